"""The slow side of erosion: the site's climate, the coating's life, and the plan that the erosion-safe mode follows."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from twin.assembly.kernel import Memory
from twin.assembly.tables import ladders
from twin.base.arrays import Floats
from twin.base.units import DAY_S, DAY_US, JOULES_PER_MWH, YEAR_S
from twin.condition.estimate import NOTABLE_LOSS_PCT
from twin.condition.monitor import Health
from twin.control.costs import Repair, Stakes
from twin.control.esm_front import Front
from twin.control.esm_governor import RAIN_PLAN
from twin.control.options import AUTO, Options
from twin.erosion.eroded_rotor import wear_of
from twin.erosion.growth import TIP_LOSSES_PCT, tip_loss_pct
from twin.erosion.life import Coat, Life, life_of
from twin.erosion.maintenance import Dawn, Past, Upkeep
from twin.erosion.observations import Lessons
from twin.erosion.wear_rate import Peers
from twin.physics.climate import Climate
from twin.physics.damage import TIP
from twin.physics.turbine import Turbine

REVIEW_DAYS = 28
# The settings' climate counts as much as this much of the turbine's own record. De Kooy says little of another site.
OWN_CLIMATE_YEARS, DEFAULT_CLIMATE_YEARS = 1.0, 0.1
PLANNING_YEARS = 0.5  # for the plan it counts at least this much, or a dry month would make it reckless
TRUSTED_COST_PCT, COST_FACTOR_RANGE = 1.0, (0.7, 1.5)  # the fit counts as much as this share of a year's energy spent
LEAST_YEARS_LEFT = 1.0
MOST_COSTLIER = 2.5  # as a V80 is, for the drag that its power curve shows


@dataclass(frozen=True)
class Review:
    day: int
    climate: Climate
    per_year: float  # the exposure at the tip, without the mode
    record_years: float
    rungs: tuple[float, ...]  # the plans for known rain, and for unknown
    cost_factor: float = 1.0  # what plans have cost in the rain that fell, over what the fitted climate gave
    foreseen_j: float = 0.0  # the latter, for the plans before this one
    allowed_j: float = 0.0  # what those could spend
    energy_j: float = 0.0  # the turbine's by then


class Worth(NamedTuple):
    """Over the turbine's remaining years. The gains are expected, in percent of each year's energy."""

    years: float
    gain_pct: float
    best_budget_pct: float
    best_gain_pct: float
    repair: Repair


class Steward:
    """It builds no table until it is first asked, as many turbines never have rain data."""

    def __init__(self, turbine: Turbine, options: Options, memory: Memory) -> None:
        self._turbine, self._options, self._memory = turbine, options, memory
        self.upkeep = Upkeep(memory.account, memory.ledger, options.commissioned_day)
        self._review: Review | None = None
        self.stated_life_years: list[float] | None = None  # as it was last worked out, for the daily history

    @property
    def standing(self) -> Review:
        """Before the first review it rests on the settings alone, and so not on when it is first asked for."""
        return self._review or _first_review(self._turbine, self._options)

    @property
    def is_needed(self) -> bool:
        return self._memory.account.rain_known or self._options.esm.without_rain_data

    @property
    def front(self) -> Front:
        return _fronts(self._turbine, self._options, self.standing)[RAIN_PLAN]

    @property
    def plan(self) -> Front:
        """No mode, and the plan for known rain."""
        return self.front.at(self.standing.rungs[RAIN_PLAN])

    @property
    def allowed_j(self) -> float:
        """What the mode could spend so far."""
        made_j, review = self._memory.ledger.energy_j + self._memory.account.spent_energy_j, self.standing
        if (budget_pct := self._options.esm.aep_budget_pct) != AUTO:
            return float(budget_pct) / 100 * made_j
        return review.allowed_j + float(self.plan.aep_loss_pct[1]) / 100 * (made_j - review.energy_j)

    def speeds(self) -> Floats:
        pairs = zip(ladders(self._turbine, self._options), self.standing.rungs, strict=True)
        return np.array([ladder.speed(rung) for ladder, rung in pairs])

    def is_due(self, today: int) -> bool:
        return self._review is None or today // REVIEW_DAYS != self._review.day // REVIEW_DAYS

    def review(self, today: int, health: Health) -> None:
        account, first = self._memory.account, _first_review(self._turbine, self._options)
        climate = first.climate.joined(max(first.record_years, PLANNING_YEARS) * YEAR_S, account.moments)
        years = first.record_years + account.rain_known_s / YEAR_S
        unspared = account.damage[TIP] * (1 + account.avoided_damage / max(account.done_damage, 1e-300))
        per_year = float(first.record_years * first.per_year + unspared) / years
        made_j = self._memory.ledger.energy_j + account.spent_energy_j
        self._review = Review(
            today, climate, per_year, years, first.rungs, *self._costs(made_j), self.allowed_j, made_j
        )
        rungs = _rungs(self._turbine, self._options, self._review, lambda: self._stakes(self.life(health), health))
        self._review = replace(self._review, rungs=rungs)

    def lessons(self, health: Health) -> Lessons:
        return self._lessons(health, self.upkeep.past(health.learner.events, self.standing.per_year))

    def life(self, health: Health, peers: Peers | None = None) -> Life:
        """If the turbine goes on obeying the mode as much as it has."""
        options, review = self._options, self.standing
        past = self.upkeep.past(health.learner.events, review.per_year)
        coat = Coat(
            self._lessons(health, past),
            options.observed_incubation_years,
            past.exposure(past.now_day),
            past.is_eroded(),
            self._spared_share(),
            options.climate.yearly_damage_cv,
            review.record_years,
        )
        return life_of(coat, peers)

    def is_undated(self, health: Health) -> bool:
        past = self.upkeep.past(health.learner.events, 0.0)
        return past.exposure(past.now_day).is_undated

    def worth(self, life: Life, health: Health) -> Worth:
        stakes = self._stakes(life, health)
        gains_pct = stakes.gains_pct(self.front)
        best, gain_pct = stakes.best(gains_pct), float(stakes.gains_pct(self.plan)[1])
        repair = stakes.repair(1 - self._spared_share())
        return Worth(stakes.years, gain_pct, float(self.front.aep_loss_pct[best]), float(gains_pct[best]), repair)

    def pack(self) -> dict[str, Any]:
        review = self._review and asdict(self._review)
        dawns, life_years = list(self.upkeep.dawns.items()), self.stated_life_years
        return {"dawns": dawns, "review": review, "life_years": life_years, "settings": self._settings()}

    def unpack(self, packed: dict[str, Any], today: int, health: Health) -> None:
        """Under other settings, the review is done again."""
        self.upkeep.dawns, self._review = {day: Dawn(*dawn) for day, dawn in packed["dawns"]}, None
        self.stated_life_years = packed.get("life_years")
        if review := packed.get("review"):
            self._review = Review(**review | {"climate": Climate(**review["climate"]), "rungs": tuple(review["rungs"])})
        if self.is_needed and packed.get("settings") != self._settings():
            self._review = self._review and replace(self._review, rungs=(0.0, 0.0))
            self.review(today, health)

    def _costs(self, made_j: float) -> tuple[float, float]:
        """The next review's `cost_factor` and `foreseen_j`."""
        account, review, plan = self._memory.account, self.standing, self.plan
        share = float(plan.aep_loss_pct[1]) / 100 / review.cost_factor
        foreseen_j = review.foreseen_j + share * max(made_j - review.energy_j, 0)
        known = min(account.rain_known_s / max(self._memory.ledger.covered_s, 1), 1)
        trusted_j = TRUSTED_COST_PCT / 100 * plan.aep_mwh * JOULES_PER_MWH
        factor = (account.perfect_energy_j + trusted_j) / (known * foreseen_j + trusted_j)
        return float(np.clip(factor, *COST_FACTOR_RANGE)), foreseen_j

    def _settings(self) -> str:
        return repr((self._options, self._turbine.datasheet))

    def _lessons(self, health: Health, past: Past) -> Lessons:
        end_day = health.learner.baseline_end_day
        middle_day = None if end_day is None else end_day - self._options.baseline_days / 2
        lost = () if middle_day is None else self.upkeep.lost(past, middle_day, health.cp_loss_pct)
        cp_loss_pct = tuple(wear_of(self._turbine).cp_loss_pct.tolist()) if lost else ()
        return Lessons(past.inspected(), lost, self.standing.per_year, cp_loss_pct)

    def _stakes(self, life: Life, health: Health) -> Stakes:
        """Where erosion has surely cost this rotor more than the reference's curve has it, it will do so again."""
        stakes = _stakes(self._turbine, self._options, self.standing, life, self._years_left())
        periods, loss_pct = life.rate.cases.pace * (life.case_damage - 1), health.cp_loss_pct
        if (
            loss_pct is None
            or loss_pct.low <= NOTABLE_LOSS_PCT
            or life.tip_damage.value <= 1
            or not (periods > 0).any()
        ):
            return stakes
        expected_pct = np.interp(tip_loss_pct(periods[periods > 0]), TIP_LOSSES_PCT, wear_of(self._turbine).cp_loss_pct)
        return replace(
            stakes, eroded_pct=stakes.eroded_pct * np.clip(loss_pct.value / expected_pct.mean(), 1, MOST_COSTLIER)
        )

    def _spared_share(self) -> float:
        account = self._memory.account
        advisable = account.normal_damage - account.advised_damage
        obeyed = min(account.avoided_damage / advisable, 1.0) if advisable > 0 else 0.0
        return round(obeyed, 2) * (1 - float(self.plan.tip_share[1]))

    def _years_left(self) -> float:
        ledger, options = self._memory.ledger, self._options
        began_day = ledger.first_time_us // DAY_US if options.commissioned_day is None else options.commissioned_day
        run_years = max(self._memory.belief.day - began_day, 0) * DAY_S / YEAR_S
        return max(options.prices.horizon_years - run_years, LEAST_YEARS_LEFT)


@lru_cache(maxsize=32)
def _first_review(turbine: Turbine, options: Options) -> Review:
    climate = options.climate
    years = DEFAULT_CLIMATE_YEARS if climate.left_at_default() else OWN_CLIMATE_YEARS
    review = Review(-1, climate, ladders(turbine, options)[RAIN_PLAN].front(climate).tip_per_year, years, ())
    coat = Coat.new(review.per_year, options.observed_incubation_years, climate.yearly_damage_cv)
    rungs = _rungs(
        turbine, options, review, lambda: _stakes(turbine, options, review, life_of(coat), options.prices.horizon_years)
    )
    return replace(review, rungs=rungs)


def _fronts(turbine: Turbine, options: Options, review: Review) -> tuple[Front, Front]:
    seeing, blind = (ladder.front(review.climate) for ladder in ladders(turbine, options))
    return seeing._replace(aep_loss_pct=seeing.aep_loss_pct * review.cost_factor), blind


def _rungs(turbine: Turbine, options: Options, review: Review, at_stake: Callable[[], Stakes]) -> tuple[float, ...]:
    fronts = _fronts(turbine, options, review)
    if (budget_pct := options.esm.aep_budget_pct) != AUTO:
        return tuple(front.rung_for(float(budget_pct)) for front in fronts)
    stakes = at_stake()
    return tuple(float(stakes.best(stakes.gains_pct(front))) for front in fronts)


def _stakes(turbine: Turbine, options: Options, review: Review, life: Life, years: float) -> Stakes:
    repair_pct = options.prices.repair_pct(ladders(turbine, options)[RAIN_PLAN].front(review.climate).aep_mwh)
    return Stakes(life, review.per_year, wear_of(turbine).aep_loss_pct(review.climate), repair_pct, years)
