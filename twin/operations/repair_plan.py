"""This module gives each turbine of a farm one action for the coming season, with what it costs and earns."""

import math
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np

from twin.assembly.parts import TwinParts
from twin.base.arrays import Floats
from twin.base.draws import normal_scores
from twin.base.events import Change, days_of
from twin.base.intervals import interval_of
from twin.base.units import DAY_S, YEAR_S, iso_date
from twin.control.costs import LifetimeCosts
from twin.control.repair_schedule import Seasons, YearlyCosts
from twin.erosion.coatings import UNSEEN_MASS_LOSS
from twin.erosion.growth import classes_at
from twin.erosion.pricing import BladeStates
from twin.erosion.wear_rate import Peers
from twin.operations.campaigns import CampaignProblem, Candidate, SeasonChoice

ACTIONS = REPAIR, INSPECT, WAIT = "repair", "inspect", "wait"
# Coatings need warm, dry weather to cure. A season is open from this month on, until a month before its end.
NORTHERN_MONTH, SOUTHERN_MONTH, OPEN_DAYS = 5, 11, 123
FRESH_DAYS = 180  # for which another inspection would show nothing new, after one or after a repair
FUTURES, FUTURES_PER_OUTCOME = 20, 2  # with fewer cases in each, chance would pass for news
LATER_YEARS = 2.0  # the futures differ by what an inspection would show after so long
READING_SD = 0.3  # in the logarithm of the loss, for an inspector's error of half a class
_READING, _TURBINES = 400, 500  # streams of draws


class Timing(NamedTuple):
    """The timing says from which day a plan counts, and when its first season is."""

    today: int
    first_year: int  # in which the season opens
    first_years: float  # until it does

    @classmethod
    def of(cls, today: int, is_southern: bool) -> "Timing":
        now, month = date(1970, 1, 1) + timedelta(today), SOUTHERN_MONTH if is_southern else NORTHERN_MONTH
        openings = (date(year, month, 1) for year in (now.year - 1, now.year, now.year + 1))
        opening = next(each for each in openings if (now - each).days < OPEN_DAYS)
        return cls(today, opening.year, max((opening - now).days, 0) * DAY_S / YEAR_S)


class Outlook(NamedTuple):
    """An outlook is what one turbine's blades cost the farm, in each case."""

    costs: LifetimeCosts
    yearly: YearlyCosts
    gain_mwh: Floats  # in a year, from a repair today
    laminate_chance: float
    candidate: Candidate


def outlook_of(twin: TwinParts, costs: LifetimeCosts, seasons: Seasons, wake_factor: float) -> Outlook:
    """Gives a turbine's outlook. `wake_factor` is the share of its own gain that the farm keeps."""
    state, work = costs.state, costs.work
    yearly = costs.yearly(seasons, 1 - state.spared_share).scaled(wake_factor)
    blades, laminate_chance = state.cases.now(), costs.today.laminate_chance
    seen_days = days_of(twin.monitor.learner.events, Change.REPAIR, Change.INSPECTION)
    is_fresh = any(0 <= twin.today - day < FRESH_DAYS for day in seen_days)
    futures, outcomes = _futures(costs, blades, is_fresh)
    # No inspection shows these errors, so their luck in a few cases must not pass for news.
    luck = (blades.cost_factor * costs.winds.energy_factors(len(blades.classes)))[:, None]
    evened = yearly.scaled(luck.mean() / luck)
    means = YearlyCosts(*(each[futures].mean(axis=1) for each in evened))
    price_mwh = work.laminate_repair_mwh if laminate_chance >= 0.5 else work.repair_mwh
    is_unexplained = twin.erosion.has_sure_loss and "scada" in state.rate.evidence and not is_fresh
    candidate = Candidate(means, outcomes, price_mwh, is_unexplained)
    gain_mwh = wake_factor * costs.today.wear.mwh_per_year
    return Outlook(costs, yearly, gain_mwh, laminate_chance, candidate)


def _futures(costs: LifetimeCosts, blades: BladeStates, is_fresh: bool) -> tuple[np.ndarray, np.ndarray]:
    """Sorts the cases into futures by what inspections would show. Gives [future, case], and each future's outcome.

    An outcome is sound edges, or a degree of erosion as an inspector reads it.
    """
    cases, count = costs.state.cases, len(blades.classes)

    def shown(states: BladeStates, stream: int) -> Floats:
        is_seen = states.classes.max(axis=(1, 2)) > classes_at(np.array(UNSEEN_MASS_LOSS))
        error = np.exp(READING_SD * normal_scores(count, stream))
        return np.asarray(cases.rotor.cp_loss_pct(states.classes) * error * is_seen)

    now = np.zeros(count) if is_fresh else shown(blades, _READING)
    later = shown(cases.after(LATER_YEARS * cases.damage_per_year * (1 - costs.state.spared_share)), _READING + 1)
    ranked = now.argsort(kind="stable").reshape(FUTURES, -1)
    # Counted from the worst, where a repair is most in question.
    outcomes = np.where(np.median(now[ranked], axis=1) > 0, np.arange(FUTURES)[::-1] // FUTURES_PER_OUTCOME, FUTURES)
    order = np.lexsort((later[ranked.ravel()], -outcomes.repeat(ranked.shape[1])))
    return ranked.ravel()[order].reshape(FUTURES, -1), outcomes


class FarmPlanner:
    """The planner holds a farm's outlooks, and the problem of choosing among them."""

    def __init__(
        self,
        twins: Mapping[str, TwinParts],
        peers: Mapping[str, Peers | None],
        wake_factors: Mapping[str, float],
        budget: float | None = None,
        is_southern: bool = False,
    ) -> None:
        costs = {
            name: replace(twin.esm_planner.lifetime_costs(peers.get(name)), step=1) for name, twin in twins.items()
        }
        first = next(iter(costs.values()))
        self.prices, self.work, self.budget = first.prices, first.work, budget
        self.timing = Timing.of(max(twin.today for twin in twins.values()), is_southern)
        self.years_left = max(each.state.years_left for each in costs.values())
        seasons = Seasons.of(self.years_left, self.work.discount_pct, self.timing.first_years)
        self.outlooks = {
            name: outlook_of(twin, costs[name], seasons, wake_factors.get(name, 1.0)) for name, twin in twins.items()
        }
        self.problem = CampaignProblem(
            [each.candidate for each in self.outlooks.values()],
            seasons,
            self.work.mobilisation_mwh,
            self.work.inspection_mwh,
            math.inf if budget is None else budget / self.prices.money_per_mwh,
        )

    def plan(self) -> dict[str, Any]:
        """Gives the actions, best first, and the season's totals."""
        choice, money = self.problem.best(), self.prices.money_per_mwh
        actions = [self._action(place, name, choice) for place, name in enumerate(self.outlooks)]
        actions.sort(key=_rank)
        mobilisation_mwh = self.work.mobilisation_mwh * choice.repaired.any()
        return {
            "as_of": iso_date(self.timing.today),
            "season": self.timing.first_year,
            "years_left": self.years_left,
            "budget": self.budget,
            "actions": actions,
            "campaign": {
                "mobilisation": money * mobilisation_mwh,
                "cost": money * mobilisation_mwh + sum(each["cost"] for each in actions),
                **self._totals(choice, mobilisation_mwh),
            },
            "expected_net_present_value": money * choice.gain_mwh,
        }

    def _action(self, place: int, name: str, choice: SeasonChoice) -> dict[str, Any]:
        outlook, money, season = self.outlooks[name], self.prices.money_per_mwh, choice.first_seasons[place]
        action, cost_mwh = WAIT, 0.0
        if choice.inspected[place]:
            action, cost_mwh, season = INSPECT, self.work.inspection_mwh, 0
        elif choice.repaired[place]:
            action, cost_mwh = REPAIR, outlook.candidate.price_mwh
        value_mwh = outlook.yearly.gain_of_one_repair_mwh(self.problem.seasons)
        return {
            "turbine": name,
            "action": action,
            "season": None if season is None else self.timing.first_year + season,
            "cost": money * cost_mwh,
            "repair_cost": money * outlook.candidate.price_mwh,
            "gain_mwh_per_year": interval_of(outlook.gain_mwh)._asdict(),
            "net_present_value": interval_of(money * value_mwh)._asdict(),
            "laminate_chance": outlook.laminate_chance,
            **outlook.costs.state.rate.basis(),
            "reason": _reason(outlook, choice, place),
        }

    def _totals(self, choice: SeasonChoice, mobilisation_mwh: float) -> dict[str, Any]:
        """Gives what the season's repairs gain together.

        Half of their error is taken as shared, as one inspector and one model of the polars are behind all.
        """
        repaired = [each for each, is_so in zip(self.outlooks.values(), choice.repaired, strict=True) if is_so]
        gains_mwh = _summed([each.gain_mwh for each in repaired])
        values_mwh = _summed([each.yearly.gain_of_one_repair_mwh(self.problem.seasons) for each in repaired])
        values_mwh = values_mwh - self.problem.seasons.discount[0] * mobilisation_mwh
        return {
            "gain_mwh_per_year": interval_of(gains_mwh)._asdict(),
            "net_present_value": interval_of(self.prices.money_per_mwh * values_mwh)._asdict(),
        }


def _summed(draws: list[Floats]) -> Floats:
    """Gives draws of the sum of several quantities, whose ranks are correlated by a half."""
    total = np.zeros(len(draws[0]) if draws else 1)
    for place, each in enumerate(draws):
        scores = normal_scores(len(each), _TURBINES) + normal_scores(len(each), _TURBINES + 1 + place)
        total += np.sort(each)[scores.argsort().argsort()]
    return total


def _rank(action: dict[str, Any]) -> tuple[int, float, float]:
    worth = action["net_present_value" if action["action"] == REPAIR else "gain_mwh_per_year"]
    return ACTIONS.index(action["action"]), -worth["value"], -worth["high"]


def _reason(outlook: Outlook, choice: SeasonChoice, place: int) -> str:
    if choice.inspected[place]:
        if outlook.candidate.must_inspect:
            return "Its SCADA shows a loss, which may also be dirt, yaw, pitch or the anemometer."
        return "A repair may pay, and knowing is worth the inspection's price."
    if choice.repaired[place]:
        is_before_laminate = outlook.laminate_chance < 0.5 and np.diff(outlook.yearly.repair_mwh.mean(axis=0)).any()
        return "It pays best now" + (", before the laminate shows." if is_before_laminate else ".")
    if choice.over_budget[place]:
        return "A repair would pay now, but is beyond the budget."
    if choice.lacks_campaign[place]:
        return "A repair would pay now only if a crew were on site anyway."
    if choice.first_seasons[place] is not None:
        return "A repair pays better later."
    if not outlook.costs.state.rate.evidence:
        return "Its state is unknown until inspected, but that would hardly change this season's plan."
    return "A repair is not expected to pay in the years left."
