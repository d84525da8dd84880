"""A day's entry in the daily history. What was measured is known when the day ends, and the estimate may follow."""

import math
from typing import Any

from twin.assembly.kernel import Memory
from twin.base.alerts import AlertBook
from twin.base.units import JOULES_PER_MWH
from twin.condition.monitor import Health
from twin.outputs.alert_rules import BLADE_ALERT
from twin.outputs.verdict import Coverage, standing_of


def measured_entry(memory: Memory) -> dict[str, Any]:
    """Gives the part of the entry that the samples alone decide. Its totals run from the first sample."""
    account, damage = memory.account, memory.account.headline
    return {
        "day": memory.belief.day,
        "energy_mwh": memory.ledger.energy_j / JOULES_PER_MWH,
        "damage": None if math.isnan(damage) else damage,
        "rain_mm": account.rain_mm,
        "esm_hours": account.esm_s / 3600,
        "bins": memory.production.day_sums(),
    }


def estimated_entry(
    health: Health, coverage: Coverage, alerts: AlertBook, tsr_setpoint: float, coating_life_years: list[float] | None
) -> dict[str, Any]:
    """Gives the part of the entry that rests on the condition."""
    condition = health.condition
    comparison = condition and condition.comparison
    return {
        "verdict": standing_of(health, coverage, BLADE_ALERT in alerts.open).verdict.value,
        "cp_loss_pct": condition and list(condition.cp_loss_pct),
        "cp_loss_vs_farm_pct": comparison and list(comparison.vs_farm_pct),
        "shared_cp_loss_pct": comparison and comparison.shared_pct.value,
        "plain_loss_pct": health.plain.loss_pct,
        "wear": condition and list(condition.wear),
        "tsr_setpoint": tsr_setpoint,
        "coating_life_years": coating_life_years,
    }
