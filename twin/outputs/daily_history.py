"""This module makes a day's entry in the daily history. What was measured is known first, and the estimate follows."""

import math
from typing import Any

from twin.assembly.parts import TwinParts
from twin.base.units import JOULES_PER_MWH
from twin.operations.meter_record import metered_day
from twin.outputs.verdict import Coverage, coverage_of, verdict_of


def entry_so_far(twin: TwinParts) -> dict[str, Any]:
    """Gives the entry of the day that has not ended."""
    return measured_entry(twin) | estimated_entry(twin, coverage_of(twin), twin.tsr_scale)


def measured_entry(twin: TwinParts) -> dict[str, Any]:
    """Gives the part of the entry that the samples alone decide. Its totals run from the first sample."""
    memory = twin.memory
    account, damage = memory.account, memory.account.headline
    return {
        "day": memory.daily.day,
        "energy_mwh": memory.ledger.energy_j / JOULES_PER_MWH,
        "damage": None if math.isnan(damage) else damage,
        "rain_mm": account.rain_mm,
        "esm_hours": account.esm_s / 3600,
        "bins": memory.production.day_sums(),
        **metered_day(memory.meter, twin.machine.rated_power_w),
    }


def estimated_entry(twin: TwinParts, coverage: Coverage | None, tsr_scale: float) -> dict[str, Any]:
    """Gives the part of the entry that rests on the condition. A twin that only makes records has no coverage."""
    if coverage is None:
        return {}
    condition, life_years = twin.condition, twin.esm_planner.stated_life_years
    comparison, wear_pct = condition and condition.comparison, twin.esm_planner.stated_wear_pct
    return {
        "verdict": verdict_of(twin, coverage).verdict.value,
        "cp_loss_pct": condition and list(condition.cp_loss_pct),
        "cp_loss_vs_farm_pct": comparison and list(comparison.vs_farm_pct),
        "shared_cp_loss_pct": comparison and comparison.shared_pct.value,
        "plain_loss_pct": twin.monitor.plain.loss_pct,
        "wear": condition and list(condition.wear),
        "tsr_setpoint": twin.tsr * tsr_scale,
        "references": list(twin.references),
        "wear_pct": wear_pct and list(wear_pct),
        "coating_life_years": life_years and list(life_years),
    }
