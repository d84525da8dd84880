"""This module gives a strategy's Pareto front: what each of its plans costs and spares, in any climate."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from twin.base.arrays import Floats
from twin.base.units import JOULES_PER_MWH, YEAR_S
from twin.control.esm_strategies import Plan, Strategy, StrategyOptimiser
from twin.physics.climate import Climate
from twin.physics.damage import DamageTable
from twin.physics.turbine import Turbine

EFFORTS = np.linspace(0, 1, 81)


class ParetoFront(NamedTuple):
    """A Pareto front has each plan's lost energy and remaining damage, from never slowing to as far as it goes."""

    aep_loss_pct: Floats  # of each plan
    tip_share: Floats  # of the damage that is left
    tip_per_year: float  # without the mode
    aep_mwh: float

    def index_for(self, aep_budget_pct: float) -> float:
        """Gives the place among the plans that spends this budget, which may lie between two."""
        if aep_budget_pct <= 0:
            return 0.0
        rising_pct = np.maximum.accumulate(self.aep_loss_pct)
        return float(np.interp(aep_budget_pct, rising_pct, np.arange(len(rising_pct))))

    def at(self, plan_index: float) -> "ParetoFront":
        """Gives a front of two points: no mode, and this plan."""
        at = [0, plan_index], np.arange(len(self.tip_share))
        return self._replace(aep_loss_pct=np.interp(*at, self.aep_loss_pct), tip_share=np.interp(*at, self.tip_share))


class PlanSet:
    """A plan set holds a strategy's plans in order of effort, and gives their front in a climate.

    A plan's speeds do not depend on the climate; only its cost does. So a twin can change plans at no expense.
    """

    def __init__(self, optimiser: StrategyOptimiser, plans: Sequence[Plan], in_all_weather: bool = False) -> None:
        self._optimiser, self._in_all_weather = optimiser, in_all_weather
        self._speeds = [plan.speed for plan in plans]
        self._cost_w = np.array([plan.cost_w.ravel() for plan in plans])
        self._tip_per_s = np.array([plan.tip_per_s.ravel() for plan in plans])
        self.stops = not all(speed.all() for speed in self._speeds)
        self.front = lru_cache(maxsize=4096)(self._front)  # a farm's replay asks for each twice

    def speed(self, plan_index: float) -> Floats:
        """Gives a plan's speed limits. Those between two plans are interpolated, unless the strategy stops."""
        below, fraction = divmod(plan_index, 1)
        speed = self._speeds[int(below)]
        return speed + fraction * (self._speeds[int(below) + 1] - speed) if fraction and not self.stops else speed

    def _front(self, climate: Climate) -> ParetoFront:
        there = self._optimiser.moved_to(climate)
        cost_w = self._cost_w @ (there.all_weather_shares if self._in_all_weather else there.shares).ravel()
        tip_per_year = YEAR_S * (self._tip_per_s @ there.shares.ravel())
        aep_mwh = there.mean_power_w * YEAR_S / JOULES_PER_MWH
        loss_pct = 100 * cost_w / there.mean_power_w
        return ParetoFront(loss_pct, tip_per_year / tip_per_year[0], float(tip_per_year[0]), aep_mwh)


@lru_cache(maxsize=16)
def plan_sets(
    turbine: Turbine, table: DamageTable, climate: Climate, strategy: Strategy, least_rpm: float | None = None
) -> tuple[PlanSet, PlanSet]:
    """Gives a strategy's plans for known rain, and the wind-only plans for when the rain is unknown."""
    optimiser = StrategyOptimiser(turbine, table, climate, least_rpm)
    rain_known = PlanSet(optimiser, _distinct([optimiser.at_effort(strategy, effort) for effort in EFFORTS]))
    wind_only = _distinct([optimiser.wind_only(effort) for effort in EFFORTS])
    return rain_known, PlanSet(optimiser, wind_only, in_all_weather=True)


def _distinct(plans: Sequence[Plan]) -> list[Plan]:
    """Drops the plans that hardly differ from the one before. The last stays."""
    kept = [plans[0]]
    for plan in plans[1:-1]:
        if 1.02 * kept[-1].aep_loss_pct + 1e-3 < plan.aep_loss_pct < 0.99 * plans[-1].aep_loss_pct:
            kept.append(plan)
    return [*kept, plans[-1]]
