"""This module makes the `erosion` entry of a twin's summary."""

from typing import Any

from twin.assembly.parts import TwinParts
from twin.base.units import JOULES_PER_MWH, YEAR_S
from twin.control.costs import LEAST_GAIN_PCT, LifetimeCosts
from twin.control.esm_planner import ExpectedBenefit
from twin.control.options import AUTO
from twin.control.prices import ASSUMED_REPAIR_PCT
from twin.erosion.blade_state import BladeState
from twin.erosion.coatings import OLDEST_YEARS
from twin.erosion.exposure import HOURLY_FACTOR
from twin.physics.damage import RADII_R

CREDIT = "Open-Meteo.com (CC BY 4.0)"
UNDERSTATED = (
    "Part of the damage was worked out from 10-minute means whose samples left no totals. Means smooth the showers, "
    "so the damage is understated. To put that right, drop that time with `bladetwin rebuild --drop` and replay it."
)


def erosion_summary(twin: TwinParts, costs: LifetimeCosts | None) -> dict[str, Any] | None:
    """Gives the coating's damage and life, and what the erosion-safe mode has done. It is None without rain data."""
    account, planner = twin.memory.account, twin.esm_planner
    if costs is None or not account.rain_known:
        return None
    state = costs.state
    (dry, misses), (false_alarms, hits) = account.nowcast_scores.tolist()
    benefit, plan, price = planner.benefit(costs), planner.plan, twin.options.prices.energy_per_mwh
    gain_mwh, covered_s = benefit.gain_pct / 100 * costs.aep_mwh, twin.memory.ledger.covered_s
    scores = {"hits": hits, "misses": misses, "false_alarms": false_alarms, "dry": dry}
    since_repair = account.damage - account.damage_at_repair
    return {
        "rain_coverage_pct": 100 * account.rain_known_s / covered_s if covered_s else None,
        "modelled_rain_pct": 100 * account.modelled_s / account.rain_known_s if account.rain_known_s else None,
        "rain_mm": account.rain_mm,
        "damage_by_radius": dict(zip(map(str, RADII_R), since_repair.tolist(), strict=True)),
        "esm_hours": account.esm_s / 3600,
        "remaining_life_years": state.life_years._asdict(),
        "tip_damage": state.tip_damage._asdict(),
        **state.rate.as_json(),
        "years_left": state.years_left,
        "repair": costs.next_repair.as_json(),
        "mode": {
            "auto": twin.options.esm.aep_budget_pct == AUTO,
            "budget_pct": float(plan.aep_loss_pct[1]),
            "net_gain_mwh_per_year": gain_mwh,
            "net_gain_per_year": price and gain_mwh * price,
            "best_budget_pct": benefit.best_budget_pct,
        },
        "avoided_damage": account.avoided_damage,
        "spent_energy_mwh": account.spent_energy_j / JOULES_PER_MWH,
        "budget_mwh": planner.allowed_j / JOULES_PER_MWH,
        "if_obeyed": _outcome(account.normal_damage, account.advised_damage, account.advised_energy_j),
        "with_perfect_knowledge": _outcome(account.normal_damage, account.perfect_damage, account.perfect_energy_j),
        "nowcast": scores if account.nowcast_scores.any() else None,
        "notes": _mode_notes(twin, state, benefit) + _assumptions(twin, state) + _model_notes(twin),
    }


def _outcome(normal_damage: float, damage: float, energy_j: float) -> dict[str, float | None]:
    """Gives what one way of running spared and cost, against running at normal speed throughout."""
    return {
        "avoided_damage": normal_damage - damage,
        "life_extension": normal_damage / damage if damage else None,
        "energy_mwh": energy_j / JOULES_PER_MWH,
    }


def _mode_notes(twin: TwinParts, state: BladeState, benefit: ExpectedBenefit) -> list[str]:
    budget_pct, front, notes = twin.options.esm.aep_budget_pct, twin.esm_planner.front, []
    if budget_pct == AUTO:
        if "other_turbines" in state.rate.evidence and benefit.best_gain_pct - benefit.gain_pct > 2 * LEAST_GAIN_PCT:
            years = 1 / (state.rate.factor.value * twin.esm_planner.in_force.per_year)
            notes.append(
                "The mode's budget rests on this turbine's own evidence. With the farm's, "
                f"{benefit.best_budget_pct:.2f} % would pay best. To use that, set "
                f"[coating] observed_incubation_years = {years:.2g}."
            )
        return notes
    if benefit.gain_pct < -LEAST_GAIN_PCT:
        notes.append(
            f"The erosion-safe mode costs more than it saves at a budget of {budget_pct:g} %. "
            f'Set [esm] aep_budget_pct = "{AUTO}".'
        )
    if (most_pct := front.aep_loss_pct[-1]) < float(budget_pct):
        notes.append(f"The mode can spend only {most_pct:.2f} % of the annual energy, not {budget_pct:g} %.")
    return notes


def _assumptions(twin: TwinParts, state: BladeState) -> list[str]:
    options, notes = twin.options, []
    if twin.memory.account.rain_known_s < YEAR_S / 2:
        for note in options.climate.default_notes():
            notes.append(note.replace("This rests", "Until the record is longer, the life rests partly"))
    if twin.erosion.is_undated:
        notes.append(
            f"The coating's age is not known: it may have been new at the first sample, or up to {OLDEST_YEARS:g} "
            "years old. Set [site] commissioned, and record its last repair."
        )
    if "scada" in state.rate.evidence and "inspections" not in state.rate.evidence:
        notes.append("No inspection backs the life. It is learned from the power, which dirt and faults lower too.")
    if not options.prices.are_given:
        notes.append(
            f"A repair is taken to cost {ASSUMED_REPAIR_PCT:g} % of a year's energy. "
            "Set [prices] energy_per_mwh and repair."
        )
    return [*notes, UNDERSTATED] if twin.has_understated_damage else notes


def _model_notes(twin: TwinParts) -> list[str]:
    account = twin.memory.account
    notes = [f"Air pressure or temperature is from the weather models of {CREDIT}."] if account.modelled_air else []
    if account.modelled_s:
        notes.append(
            f"Rain is from the weather models of {CREDIT}. Their hourly sums smooth the downpours, so its damage "
            f"counts {HOURLY_FACTOR:g} times. They also mistime showers, so the mode saves less than is shown."
        )
    return notes
