"""This module plans the erosion-safe mode (ESM), which slows the rotor in the rain to spare the blades' coating.

1. A plan is a speed limit for each wind and rain. `esm_strategies` works out a row of them, from never slowing to
   slowing as far as the strategy goes. A second row goes by the wind alone, for when the rain is unknown.
2. In a given climate, each plan costs energy and leaves a share of the tip's damage. Those pairs are the Pareto front
   of `esm_front`.
3. Every four weeks, and on a repair or an inspection, a review fits the climate to the turbine's own record. It also
   scales the front's costs by what earlier plans have cost in the rain that really fell.
4. The review then chooses a plan from each row. A fixed budget takes the one that spends it. The automatic budget takes
   the one with the least expected `costs` of slowing, erosion and repairs, given the state of the blades.
5. For each sample, `esm_governor` looks up the chosen plan, and moves the limit with hysteresis and a slew limit.
   `erosion.exposure` adds up the damage and the energy, on which the next review rests.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from msgspec import Struct, field, structs

from twin.base.arrays import Floats
from twin.base.intervals import Interval
from twin.base.units import JOULES_PER_MWH, YEAR_S
from twin.condition.erosion_link import ErosionLink, UsualExposure
from twin.control.costs import LifetimeCosts
from twin.control.esm_front import ParetoFront, PlanSet, plan_sets
from twin.control.esm_governor import RAIN_PLAN
from twin.control.options import AUTO, Options
from twin.control.setpoint_value import SetPointValue
from twin.erosion.blade_state import Evidence, blade_state
from twin.erosion.element_losses import eroded_rotor
from twin.erosion.exposure import Account
from twin.erosion.pricing import Winds
from twin.erosion.wear_rate import Peers
from twin.physics.climate import Climate
from twin.physics.damage import TIP, damage_table
from twin.physics.steady import WIND_M_S
from twin.physics.turbine import Turbine
from twin.stream.daily_values import DailyValues
from twin.stream.ledger import Ledger
from twin.stream.production import BINS, Production

REVIEW_DAYS = 28
# The settings' climate counts as much as this much of the turbine's own record. De Kooy says little of another site.
OWN_CLIMATE_YEARS, DEFAULT_CLIMATE_YEARS = 1.0, 0.1
PLANNING_YEARS = 0.5  # for the plan it counts at least this much, or a dry month would make it reckless
TRUSTED_COST_PCT, COST_FACTOR_RANGE = 1.0, (0.7, 1.5)  # the fit counts as much as this share of a year's energy spent
MADE_SHARE_RANGE = (0.3, 1.15)  # of the steady curve's energy. Beyond it, the meter is more likely wrong.
_WITHIN_BINS_M_S = np.arange(BINS)[:, None] + np.array([-3, -1, 1, 3]) / 8
DEFAULT_WIND_S = 3600.0  # De Kooy's wind only stands in until the turbine has seen its own


class Review(Struct, frozen=True):
    """A review holds the site's climate as it was then known, the plans that were chosen, and their cost so far."""

    day: int
    climate: Climate
    per_year: float  # the exposure at the tip, without the mode
    record_years: float
    plan_indices: tuple[float, ...] = field(name="rungs")  # of the plans for known rain, and for unknown
    cost_factor: float = 1.0  # what plans have cost in the rain that fell, over what the fitted climate gave
    foreseen_j: float = 0.0  # the latter, for the plans before this one
    allowed_j: float = 0.0  # what those could spend
    energy_j: float = 0.0  # the turbine's by then


class ExpectedBenefit(NamedTuple):
    """This is what the mode should gain over the turbine's remaining years, in percent of each year's energy."""

    gain_pct: float
    best_budget_pct: float
    best_gain_pct: float


@dataclass(eq=False)
class EsmPlanner:
    """The planner chooses one turbine's plans, and gives the climate and the costs that they rest on.

    It builds no table until it is first asked, as many turbines never have rain data.
    """

    _turbine: Turbine
    _options: Options
    _erosion: ErosionLink
    _account: Account
    _ledger: Ledger
    _daily: DailyValues
    _production: Production
    last_review: Review | None = None
    # As they were last worked out, for the daily history.
    stated_life_years: Interval | None = None
    stated_wear_pct: Interval | None = None
    _last_costs: tuple[object, LifetimeCosts] | None = None  # by what they rest on, as a live page asks often

    @property
    def in_force(self) -> Review:
        """The review in force. Before the first, it rests on the settings alone, and so not on when it is asked."""
        return self.last_review or _first_review(self._turbine, self._options)

    @property
    def is_needed(self) -> bool:
        """Whether the turbine has had rain data, or uses the mode without any."""
        return self._account.rain_known or self._options.esm.without_rain_data

    @property
    def front(self) -> ParetoFront:
        """The Pareto front of the plans for known rain, in the reviewed climate."""
        return _fronts(self._turbine, self._options, self.in_force)[RAIN_PLAN]

    @property
    def plan(self) -> ParetoFront:
        """A front of two points: no mode, and the chosen plan for known rain."""
        return self.front.at(self.in_force.plan_indices[RAIN_PLAN])

    @property
    def allowed_j(self) -> float:
        """The energy that the mode could spend so far."""
        made_j, review = self._ledger.energy_j + self._account.spent_energy_j, self.in_force
        if (budget_pct := self._options.esm.aep_budget_pct) != AUTO:
            return float(budget_pct) / 100 * made_j
        return review.allowed_j + float(self.plan.aep_loss_pct[1]) / 100 * (made_j - review.energy_j)

    def speeds(self) -> Floats:
        """Gives the governor's speed limits, of the plan for known rain and of the wind-only plan."""
        pairs = zip(_plan_sets(self._turbine, self._options), self.in_force.plan_indices, strict=True)
        return np.array([plan_set.speed(plan_index) for plan_set, plan_index in pairs])

    def is_due(self, today: int) -> bool:
        """Tells whether a review is needed today."""
        last = self.last_review
        return self.is_needed and (last is None or today // REVIEW_DAYS != last.day // REVIEW_DAYS)

    def make_review(self, today: int) -> None:
        """Fits the climate to the record so far, and chooses the plans for it."""
        account, first = self._account, _first_review(self._turbine, self._options)
        climate = first.climate.joined(max(first.record_years, PLANNING_YEARS) * YEAR_S, account.moments)
        years = first.record_years + account.rain_known_s / YEAR_S
        unspared = account.damage[TIP] * (1 + account.avoided_damage / max(account.done_damage, 1e-300))
        per_year = float(first.record_years * first.per_year + unspared) / years
        made_j = self._ledger.energy_j + account.spent_energy_j
        # The life, on which the choice may rest, is worked out in the new climate under the first plans.
        spending = *self._costs(made_j), self.allowed_j, made_j
        self.last_review = review = Review(today, climate, per_year, years, first.plan_indices, *spending)
        self.last_review = _with_plans(self._turbine, self._options, review, self.lifetime_costs)

    def usual_exposure(self) -> UsualExposure:
        """Gives the exposure of a year, assuming that the turbine keeps following the mode as often as so far."""
        return UsualExposure(self.in_force.per_year, self.in_force.record_years, self._spared_share())

    def lifetime_costs(self, peers: Peers | None = None) -> LifetimeCosts:
        """Gives the state of the blades, with what their erosion will cost in the winds that the turbine has seen."""
        evidence, winds = self._erosion.evidence(self.usual_exposure()), self.winds()
        key = evidence, peers, winds.shares.tobytes(), winds.energy_sd
        if self._last_costs is None or self._last_costs[0] != key:
            self._last_costs = key, LifetimeCosts(blade_state(evidence, peers), winds, self._options.prices)
        return self._last_costs[1]

    def winds(self) -> Winds:
        """Gives the winds of the record. Those of the settings count as a year of it, and De Kooy's hardly at all.

        The time in each wind is scaled to the energy that was really made, which allows for the air and curtailment.
        """
        climate, running_s = self._options.climate, self._production.exposure_s
        site_s = DEFAULT_WIND_S if "wind" in climate.left_at_default() else OWN_CLIMATE_YEARS * YEAR_S
        steady_w = np.interp(_WITHIN_BINS_M_S, WIND_M_S, eroded_rotor(self._turbine).clean.power_w).mean(axis=1)
        made_share = np.clip(self._ledger.energy_j / max(float(steady_w @ running_s), 1.0), *MADE_SHARE_RANGE)
        return Winds.seen(made_share * running_s, self._ledger.covered_s, climate, site_s)

    def benefit(self, costs: LifetimeCosts) -> ExpectedBenefit:
        """Gives the expected gains of the chosen plan and of the best one."""
        gains_pct = costs.gains_pct(self.front)
        best, gain_pct = costs.best(gains_pct), float(costs.gains_pct(self.plan)[1])
        return ExpectedBenefit(gain_pct, float(self.front.aep_loss_pct[best]), float(gains_pct[best]))

    def setpoint_value(self, costs: LifetimeCosts) -> SetPointValue:
        """Gives the weighing of a set-point against these costs, in the reviewed climate."""
        table = damage_table(self._turbine, self._options.coating, self._options.effects)
        return SetPointValue(costs, table, self.in_force.climate)

    def resume(self, review: Review | None, has_same_settings: bool) -> None:
        """Goes on from a stored review. Under other settings, the review is done again."""
        self.last_review = review
        if self.is_needed and not has_same_settings:
            self.last_review = review and structs.replace(review, plan_indices=(0.0, 0.0))
            self.make_review(self._daily.day)

    def _costs(self, made_j: float) -> tuple[float, float]:
        """Gives the next review's `cost_factor` and `foreseen_j`."""
        account, review, plan = self._account, self.in_force, self.plan
        share = float(plan.aep_loss_pct[1]) / 100 / review.cost_factor
        foreseen_j = review.foreseen_j + share * max(made_j - review.energy_j, 0)
        known = min(account.rain_known_s / max(self._ledger.covered_s, 1), 1)
        trusted_j = TRUSTED_COST_PCT / 100 * plan.aep_mwh * JOULES_PER_MWH
        factor = (account.perfect_energy_j + trusted_j) / (known * foreseen_j + trusted_j)
        return float(np.clip(factor, *COST_FACTOR_RANGE)), foreseen_j

    def _spared_share(self) -> float:
        """Gives the share of the tip's damage that the plan spares, as far as the turbine has obeyed it."""
        account = self._account
        advisable = account.normal_damage - account.advised_damage
        obeyed = min(account.avoided_damage / advisable, 1.0) if advisable > 0 else 0.0
        return round(obeyed, 2) * (1 - float(self.plan.tip_share[1]))


@lru_cache(maxsize=32)
def _first_review(turbine: Turbine, options: Options) -> Review:
    climate = options.climate
    years = DEFAULT_CLIMATE_YEARS if climate.left_at_default() else OWN_CLIMATE_YEARS
    review = Review(-1, climate, _plan_sets(turbine, options)[RAIN_PLAN].front(climate).tip_per_year, years, ())

    def costs_of() -> LifetimeCosts:
        years = options.observed_incubation_years, options.prices.horizon_years
        evidence = Evidence.new(eroded_rotor(turbine), review.per_year, *years, climate.yearly_damage_cv)
        return LifetimeCosts(blade_state(evidence), Winds.of(climate), options.prices)

    return _with_plans(turbine, options, review, costs_of)


def _plan_sets(turbine: Turbine, options: Options) -> tuple[PlanSet, PlanSet]:
    table = damage_table(turbine, options.coating, options.effects)
    return plan_sets(turbine, table, options.climate, options.esm.strategy, options.esm.min_rotor_speed_rpm)


def _fronts(turbine: Turbine, options: Options, review: Review) -> tuple[ParetoFront, ParetoFront]:
    rain_known, wind_only = (plan_set.front(review.climate) for plan_set in _plan_sets(turbine, options))
    return rain_known._replace(aep_loss_pct=rain_known.aep_loss_pct * review.cost_factor), wind_only


def _with_plans(turbine: Turbine, options: Options, review: Review, costs_of: Callable[[], LifetimeCosts]) -> Review:
    """Gives the review with the plans that spend the budget, or for the automatic budget those that pay best."""
    fronts = _fronts(turbine, options, review)
    if (budget_pct := options.esm.aep_budget_pct) != AUTO:
        indices = [front.index_for(float(budget_pct)) for front in fronts]
    else:
        costs = costs_of()
        indices = [float(costs.best(costs.gains_pct(front))) for front in fronts]
    return structs.replace(review, plan_indices=tuple(indices))
