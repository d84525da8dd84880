"""This module works out the erosion-safe plans that buy the most coating life for their energy.

The strategies are Barfknecht's (2024, §4.3), and the best speeds follow from his Eq. B.6.
"""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from twin.base.arrays import Floats
from twin.base.units import YEAR_S
from twin.physics.climate import Climate
from twin.physics.damage import HEADLINE, RAIN_LOG_STEP, RAIN_MM_H, TIP, DamageTable
from twin.physics.steady import WIND_EDGES_M_S, WIND_M_S, normal_speed_rad_s, operate, producing
from twin.physics.turbine import Turbine

_RAIN_EDGES_MM_H = np.append(RAIN_MM_H, RAIN_MM_H[-1] * np.exp(RAIN_LOG_STEP)) * np.exp(-RAIN_LOG_STEP / 2)
_CHOICES = 65  # rotor speeds between the lowest and the normal one
_BISECTIONS = 22
_PRICE_DECADES = 5.0


class Strategy(StrEnum):
    """A strategy says what a plan's speed limit may depend on."""

    STOP = "s"  # stop when the rain passes a threshold
    CONSTANT = "c"  # one speed limit in any rain
    WIND = "v"  # the best limit for each wind speed
    WIND_AND_RAIN = "vi"  # the best limit for each wind speed and rain intensity


@dataclass(frozen=True, eq=False)
class Plan:
    """A plan is a speed limit for each rain and wind, with what it costs and buys in the optimiser's climate."""

    speed: Floats  # in the rain, as a fraction of rated speed, over [RAIN_MM_H, WIND_M_S]
    normal_speed: Floats  # over WIND_M_S
    aep_loss_pct: float
    life_years: float
    life_extension: float
    exhausted: bool  # the strategy can go no further
    cost_w: Floats  # this and the damage at the tip are laid out as `speed` is
    tip_per_s: Floats


class StrategyOptimiser:
    """The optimiser trades energy against damage for one turbine in one climate.

    No plan asks for less than `least_rpm`. With that, the strategy that would stop slows as far as it may instead.
    """

    def __init__(self, turbine: Turbine, table: DamageTable, climate: Climate, least_rpm: float | None = None) -> None:
        sheet = turbine.datasheet
        self._normal = normal_speed_rad_s(sheet, turbine.table.clean.tsr_opt, WIND_M_S) / sheet.rated_speed_rad_s
        self._floor = min((least_rpm or 0.0) / sheet.rated_rotor_speed_rpm, 1.0)
        self._lowest = max(sheet.min_speed_rad_s / sheet.rated_speed_rad_s, self._floor)
        self._speeds = np.linspace(self._normal, np.minimum(self._normal, self._lowest), _CHOICES, axis=-1)
        speeds_rad_s = self._speeds * sheet.rated_speed_rad_s
        power_w = operate(sheet, turbine.table.cp_surface(), WIND_M_S[:, None], speeds_rad_s).power_w
        self._cost_w = np.maximum(power_w[:, :1] - power_w, 0)
        self._power_w = power_w[:, 0]
        grid = WIND_M_S[:, None], self._speeds, RAIN_MM_H[:, None, None]
        self._rate_per_s, self._tip_per_s = table.rate_per_s(*grid, HEADLINE), table.rate_per_s(*grid, TIP)
        self._table, self._producing = table, producing(sheet, WIND_M_S)
        self._set_climate(climate)

    def moved_to(self, climate: Climate) -> "StrategyOptimiser":
        """Gives the optimiser for another climate, which shares this one's tables."""
        moved = copy.copy(self)
        moved._set_climate(climate)
        return moved

    def _set_climate(self, climate: Climate) -> None:
        wind_shares = climate.wind_shares(WIND_EDGES_M_S) * self._producing
        self._rain_shares = climate.rain_shares(_RAIN_EDGES_MM_H)
        self.shares = np.outer(self._rain_shares, climate.wet.wind_shares(WIND_EDGES_M_S) * self._producing)
        self.all_weather_shares = np.broadcast_to(wind_shares / len(RAIN_MM_H), self.shares.shape)
        self.mean_power_w = float(wind_shares @ self._power_w)
        self.life_years = self._life_years(self._rate_per_s[..., 0])
        self.__dict__.pop("_mean_rate_per_s", None)

    @cached_property
    def _mean_rate_per_s(self) -> Floats:
        return np.tensordot(self._rain_shares / self._rain_shares.sum(), self._rate_per_s, 1)

    def life_years_at(self, radius: int) -> float:
        """Gives the life without the mode, at one of RADII_R."""
        return self._life_years(self._table.rate_per_s(WIND_M_S, self._normal, RAIN_MM_H[:, None], radius))

    def _life_years(self, rate_per_s: Floats) -> float:
        return 1 / (YEAR_S * float((self.shares * rate_per_s).sum()))

    def for_budget(self, strategy: Strategy, aep_budget_pct: float) -> Plan:
        """Gives the plan with the longest life within the budget."""
        return self._search(strategy, lambda plan: plan.aep_loss_pct <= aep_budget_pct and aep_budget_pct > 0)[0]

    def for_life(self, strategy: Strategy, life_years: float) -> Plan:
        """Gives the cheapest plan that reaches a life, or else the longest-lived."""
        return self._search(strategy, lambda plan: plan.life_years < life_years)[1]

    def wind_only(self, effort: float) -> Plan:
        """Gives a plan for when the rain is unknown. It applies in all weather, so it gets less far."""
        return self._evaluate(self._best_choice(self._mean_rate_per_s, effort), effort, self.all_weather_shares)

    def at_effort(self, strategy: Strategy, effort: float) -> Plan:
        """Gives a plan on the strategy's front, from 0 (never slow down) to 1 (as far as it goes)."""
        if strategy is Strategy.STOP:
            return self._stopping(effort)
        if strategy is Strategy.CONSTANT:
            cap = 1 - effort * (1 - self._lowest)
            choice = np.abs(self._speeds - cap).argmin(axis=-1)
        else:
            rate_per_s = self._rate_per_s if strategy is Strategy.WIND_AND_RAIN else self._mean_rate_per_s
            choice = self._best_choice(rate_per_s, effort)
        return self._evaluate(choice, effort, self.shares)

    def _best_choice(self, rate_per_s: Floats, effort: float) -> np.ndarray:
        """Solves Eq. B.6 in its Lagrangian form: damage gets a price, and the cheapest speed wins everywhere."""
        if effort in (0, 1):
            return np.full(len(WIND_M_S), int(effort) * (_CHOICES - 1))
        typical_price_j = self.mean_power_w * self.life_years * YEAR_S / 100
        price_j = typical_price_j * 10 ** (_PRICE_DECADES * (2 * effort - 1))
        return np.asarray((self._cost_w + price_j * rate_per_s).argmin(axis=-1))

    def _evaluate(self, choice: np.ndarray, effort: float, cost_shares: Floats) -> Plan:
        rain, wind = np.arange(len(RAIN_MM_H))[:, None], np.arange(len(WIND_M_S))
        speed = np.broadcast_to(self._speeds[wind, choice], self.shares.shape)
        cost_w = np.broadcast_to(self._cost_w[wind, choice], self.shares.shape)
        rates = [each[rain, wind, choice] for each in (self._rate_per_s, self._tip_per_s)]
        return self._plan(speed, cost_w, cost_shares, rates, effort)

    def _stopping(self, effort: float) -> Plan:
        """Gives the plan that stops in the heaviest share `effort` of the rain, but never in the lightest 1 %."""
        shares = np.maximum(self._rain_shares / self._rain_shares.sum(), 1e-300)
        heavier = np.cumsum(shares[::-1])[::-1] - shares
        stopped = np.clip((0.99 * effort - heavier) / shares, 0, 1)[:, None]
        if self._floor:
            both = self._rate_per_s, self._tip_per_s
            rates = [(1 - stopped) * each[..., 0] + stopped * each[..., -1] for each in both]
            speed = np.where(stopped > 0.5, self._speeds[:, -1], self._normal)
            return self._plan(speed, stopped * self._cost_w[:, -1], self.shares, rates, effort)
        rates = [(1 - stopped) * each[..., 0] for each in (self._rate_per_s, self._tip_per_s)]
        speed = np.where(stopped > 0.5, 0.0, self._normal)
        return self._plan(speed, stopped * self._power_w, self.shares, rates, effort)

    def _plan(self, speed: Floats, cost_w: Floats, cost_shares: Floats, rates: list[Floats], effort: float) -> Plan:
        """Gives the plan with these speeds. `rates` are its damage at the headline radius and at the tip."""
        life_years = self._life_years(rates[0])
        loss_pct = 100 * float((cost_shares * cost_w).sum()) / self.mean_power_w
        extension = life_years / self.life_years
        if self._floor:  # also in light wind, where the rotor is slower of its own accord
            speed = np.maximum(speed, self._floor)
        return Plan(speed, self._normal, loss_pct, life_years, extension, effort == 1, cost_w, rates[1])

    def _search(self, strategy: Strategy, holds: Callable[[Plan], bool]) -> tuple[Plan, Plan]:
        """Gives the plans on either side of the effort at which `holds` stops being true, by bisection."""
        low, high = 0.0, 1.0
        below, above = self.at_effort(strategy, low), self.at_effort(strategy, high)
        if holds(above):
            return above, above
        if not holds(below):
            return below, below
        for _ in range(_BISECTIONS):
            plan = self.at_effort(strategy, middle := (low + high) / 2)
            if holds(plan):
                low, below = middle, plan
            else:
                high, above = middle, plan
        return below, above
