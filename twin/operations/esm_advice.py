"""This module advises on the erosion-safe mode: to use it on its best budget, to leave it off, or to inspect first."""

from typing import Any

from twin.base.arrays import Floats
from twin.base.intervals import interval_of
from twin.control.costs import LifetimeCosts
from twin.control.esm_front import ParetoFront

USE, OFF, INSPECT_FIRST = "use", "off", "inspect first"


def esm_advice(costs: LifetimeCosts, front: ParetoFront, gains_pct: Floats, best: int) -> dict[str, Any]:
    """Gives the advice, from each plan's gain over [plan, case] and the plan that is expected to pay best.

    Knowing the rate is worth what the best budget for each case gains over the one budget for all.
    """
    money, worth_years = costs.prices.money_per_mwh, float(costs.seasons.worth_years.sum())
    gains_mwh = gains_pct / 100 * costs.aep_mwh
    knowing_mwh = worth_years * float((gains_mwh.max(axis=0) - gains_mwh[best]).mean())
    action = USE if front.aep_loss_pct[best] > 0 else OFF
    if not costs.state.rate.evidence and knowing_mwh > costs.work.inspection_mwh:
        action = INSPECT_FIRST
    return {
        "action": action,
        "budget_pct": float(front.aep_loss_pct[best]),
        "gain_mwh_per_year": interval_of(gains_mwh[best])._asdict(),
        "gain_money_per_year": interval_of(money * gains_mwh[best])._asdict(),
        "net_present_value": interval_of(money * worth_years * gains_mwh[best])._asdict(),
        "expected_net_present_value": money * worth_years * float(gains_mwh[best].mean()),
        "pays_chance": float((gains_mwh[best] > 0).mean()),
        "value_of_knowing": money * knowing_mwh,
        "years_left": costs.state.years_left,
        **costs.prices.as_used(costs.work, "mobilisation"),
    }
