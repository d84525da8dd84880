"""This module chooses a farm's repairs and inspections for the coming season, at the least expected cost.

A calendar is the set of seasons in which a crew is brought to the site, and each costs one mobilisation. Within one
calendar, each turbine's best repairs are its own affair (`repair_schedule`), but for the budget of the coming season,
which is a knapsack. Calendars are found by local search.

An inspection shows which of a few outcomes a turbine has, and the repairs and the calendar can then follow that. It is
advised where the better choice for the coming season alone is worth its price, as later seasons can have their own.
All is counted in MWh, and discounted to today.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from twin.base.arrays import Floats
from twin.base.draws import even_shares
from twin.control.repair_schedule import Seasons, YearlyCosts

Calendar: TypeAlias = frozenset[int]
Flags: TypeAlias = np.ndarray  # one for each turbine
LONGEST_PERIOD = 8  # seasons, of the regular calendars from which the search starts
SCENARIOS_PER_FUTURE = 10
_TOLERANCE_MWH = 1e-6
_SCENARIOS = 300  # the first of the streams of draws


class Candidate(NamedTuple):
    """A candidate is one turbine's costs in each of its futures, which are equally likely.

    An inspection now tells only the outcomes apart. Later ones tell the futures apart, so later repairs follow those.
    """

    yearly: YearlyCosts  # over [future, year]
    outcome_of_future: np.ndarray
    price_mwh: float  # what its repair would take of the budget
    must_inspect: bool = False


class SeasonChoice(NamedTuple):
    """A choice is what to do in the coming season, and what that leads one to expect."""

    inspected: Flags
    repaired: Flags
    over_budget: Flags  # a repair would pay, if there were money for it
    lacks_campaign: Flags  # a repair would pay, if the crew were there anyway
    first_seasons: list[int | None]  # of each turbine's next repair, where that is likely
    gain_mwh: float  # against never repairing


class _Costs(NamedTuple):
    """These are one calendar's costs over [turbine, future], with a repair now and without.

    Each is the mean of the futures with that outcome.
    """

    campaigns_mwh: float
    now_mwh: Floats
    later_mwh: Floats
    later_season: np.ndarray  # of the first repair then, where the last stands for never

    @property
    def gain_now_mwh(self) -> Floats:
        """What each turbine is expected to gain by a repair now."""
        return np.asarray((self.later_mwh - self.now_mwh).mean(axis=-1))


@dataclass(eq=False)
class CampaignProblem:
    """A campaign problem is a farm's candidates, with the costs that they share."""

    candidates: Sequence[Candidate]
    seasons: Seasons
    mobilisation_mwh: float
    inspection_mwh: float
    budget_mwh: float = math.inf

    def __post_init__(self) -> None:
        self._yearly = YearlyCosts(*map(np.array, zip(*(each.yearly for each in self.candidates), strict=True)))
        outcomes = np.array([each.outcome_of_future for each in self.candidates])
        is_alike = outcomes[:, :, None] == outcomes[:, None]
        self._by_outcome = is_alike / is_alike.sum(axis=-1, keepdims=True)
        self._prices_mwh = np.array([each.price_mwh for each in self.candidates])
        self._known: dict[Calendar, _Costs] = {}

    def best(self) -> SeasonChoice:
        """Gives the choice for the coming season."""
        inspected, informed_mwh = self._inspections()
        spare_mwh = self.budget_mwh - self.inspection_mwh * inspected.sum()
        calendar = self._best_calendar(spare_mwh, inspected)
        repaired = self._repairs(calendar, spare_mwh, inspected)
        costs, with_crew = self._costs(calendar), self._costs(calendar | {0})
        pays = (with_crew.gain_now_mwh > 0) & ~repaired & ~inspected
        over_budget = self._repairs(self._best_calendar(math.inf, inspected), math.inf, inspected) & ~repaired
        expected_mwh = informed_mwh if inspected.any() else self._blind_mwh(calendar, spare_mwh, inspected)
        return SeasonChoice(
            inspected,
            repaired,
            over_budget,
            pays & ~over_budget,
            [0 if is_now else self._likely_season(costs, turbine) for turbine, is_now in enumerate(repaired)],
            float(self._costs(frozenset()).later_mwh.mean(axis=-1).sum()) - expected_mwh,
        )

    def _best_calendar(self, budget_mwh: float, inspected: Flags) -> Calendar:
        return min(self._calendars, key=lambda each: self._blind_mwh(each, budget_mwh, inspected))

    def _costs(self, calendar: Calendar) -> _Costs:
        if calendar not in self._known:
            allowed = np.isin(np.arange(len(self.seasons.discount)), list(calendar))
            by_first_mwh = self._yearly.by_first_repair(self.seasons, allowed)
            campaigns_mwh = self.mobilisation_mwh * float(self.seasons.discount @ allowed)
            later_mwh = by_first_mwh[..., 1:]
            now = self._of_outcome(by_first_mwh[..., 0]) if 0 in calendar else by_first_mwh[..., 0]
            later = self._of_outcome(later_mwh.min(axis=-1))
            self._known[calendar] = _Costs(campaigns_mwh, now, later, later_mwh.argmin(axis=-1) + 1)
        return self._known[calendar]

    def _of_outcome(self, by_future: Floats) -> Floats:
        return np.asarray((self._by_outcome @ by_future[..., None])[..., 0])

    def _repairs(self, calendar: Calendar, budget_mwh: float, inspected: Flags) -> Flags:
        """Gives the turbines to repair now without an inspection."""
        costs = self._costs(calendar)
        gains_mwh = np.where(inspected, 0, costs.gain_now_mwh)
        return _knapsack(gains_mwh, self._prices_mwh, budget_mwh - self.mobilisation_mwh)

    def _blind_mwh(self, calendar: Calendar, budget_mwh: float, inspected: Flags) -> float:
        """Gives a calendar's expected cost, where it is fixed before any inspection's result is known."""
        if 0 in calendar and budget_mwh < self.mobilisation_mwh:
            return math.inf
        costs, repaired = self._costs(calendar), self._repairs(calendar, budget_mwh, inspected)
        is_affordable = self._prices_mwh <= budget_mwh - self.mobilisation_mwh
        informed_mwh = np.minimum(costs.now_mwh, costs.later_mwh).mean(axis=-1)
        unrepaired_mwh = np.where(inspected & is_affordable, informed_mwh, costs.later_mwh.mean(axis=-1))
        return costs.campaigns_mwh + float(np.where(repaired, costs.now_mwh.mean(axis=-1), unrepaired_mwh).sum())

    @cached_property
    def _calendars(self) -> list[Calendar]:
        """The calendars that are worth a look: the simple ones, and the best with a campaign now and without."""
        count, none = len(self.seasons.discount), np.zeros(len(self.candidates), bool)
        simple = [frozenset[int]()]
        for first in range(count):
            simple += [frozenset([first]), frozenset([0, first])]
        for period in range(1, LONGEST_PERIOD + 1):
            simple += [frozenset(range(first, count - period // 2, period)) for first in range(period + 1)]
        blind_mwh: dict[Calendar, float] = {}

        def cost_mwh(calendar: Calendar) -> float:
            if calendar not in blind_mwh:
                blind_mwh[calendar] = self._blind_mwh(calendar, self.budget_mwh, none)
            return blind_mwh[calendar]

        found = []
        for has_campaign_now in (False, True):
            best = min((each for each in simple if (0 in each) == has_campaign_now), key=cost_mwh)
            while cost_mwh(nearby := min(_neighbours(best, count), key=cost_mwh, default=best)) < cost_mwh(best):
                best = nearby
            found += [best, best ^ {0}]
        return list(dict.fromkeys([*simple, *found]))

    def _inspections(self) -> tuple[Flags, float]:
        """Gives the turbines to inspect now, and the expected cost of all that follows.

        A campaign may pay only if several inspections turn out badly. So the search starts both from none and from all.
        """
        forced = np.array([each.must_inspect for each in self.candidates])
        forced &= forced.cumsum() <= self._affordable_inspections(0.0)
        # No inspection may take the money of a repair that pays without one.
        spare_mwh = self.budget_mwh - self.inspection_mwh * forced.sum()
        repaired = self._repairs(self._best_calendar(spare_mwh, forced), spare_mwh, forced)
        most = self._affordable_inspections(self._prices_mwh @ repaired + self.mobilisation_mwh * repaired.any())
        has_room = self.budget_mwh >= self.mobilisation_mwh + self._prices_mwh.min()
        calendars = [each for each in self._calendars if 0 not in each or has_room]
        waits = np.array([0 not in each for each in calendars])
        blind_mwh, news_mwh = self._scenarios(calendars)

        def gain_mwh(totals_mwh: Floats, inspected: Flags) -> float:
            """Gives what a campaign now adds. What the news does for later ones can be had by inspecting then."""
            added_mwh = totals_mwh[waits].min(axis=0) - totals_mwh.min(axis=0)
            return float(added_mwh.mean()) - self.inspection_mwh * int(inspected.sum())

        found = []
        for inspected in (forced, forced | news_mwh.any(axis=(1, 2))):
            totals_mwh, has_moved = blind_mwh[:, None] + news_mwh[inspected].sum(axis=0), True
            while has_moved:
                has_moved = False
                for turbine in np.flatnonzero(~forced):
                    other = inspected ^ (np.arange(len(forced)) == turbine)
                    other_mwh = totals_mwh + (1 if other[turbine] else -1) * news_mwh[turbine]
                    is_better = gain_mwh(other_mwh, other) > gain_mwh(totals_mwh, inspected) + _TOLERANCE_MWH
                    if is_better and other.sum() <= max(most, inspected.sum()):
                        inspected, totals_mwh, has_moved = other, other_mwh, True
            if inspected.sum() <= most:
                found.append((totals_mwh, inspected))
        totals_mwh, inspected = max(found, key=lambda each: gain_mwh(*each))
        return inspected, float(totals_mwh.min(axis=0).mean()) + self.inspection_mwh * int(inspected.sum())

    def _affordable_inspections(self, spent_mwh: float) -> float:
        return (self.budget_mwh - spent_mwh + 2 * _TOLERANCE_MWH) / max(self.inspection_mwh, _TOLERANCE_MWH / 1e6)

    def _scenarios(self, calendars: list[Calendar]) -> tuple[Floats, Floats]:
        """Gives each calendar's cost without news, and each inspection's change, over [turbine, calendar, scenario].

        The turbines' outcomes are taken as independent. The budget acts here as a surcharge on each repair now.
        """
        costs = [self._costs(each) for each in calendars]
        now_mwh, later_mwh = np.array([each.now_mwh for each in costs]), np.array([each.later_mwh for each in costs])
        spare_mwh = self.budget_mwh - self.mobilisation_mwh
        surcharges = np.array([self._surcharge(each.gain_now_mwh) for each in costs])
        added_mwh = np.where(self._prices_mwh <= spare_mwh, surcharges[:, None] * self._prices_mwh, np.inf)
        now_mwh = now_mwh + added_mwh[..., None]
        blind_mwh = np.minimum(now_mwh.mean(axis=-1), later_mwh.mean(axis=-1))
        news_mwh = (np.minimum(now_mwh, later_mwh) - blind_mwh[..., None]).swapaxes(0, 1)
        futures = news_mwh.shape[-1]
        drawn = (even_shares(SCENARIOS_PER_FUTURE * futures, _SCENARIOS + n) * futures for n in range(len(news_mwh)))
        news_mwh = np.array([own[:, future.astype(int)] for own, future in zip(news_mwh, drawn, strict=True)])
        none = np.zeros(len(self.candidates), bool)
        return np.array([self._blind_mwh(each, self.budget_mwh, none) for each in calendars]), news_mwh

    def _surcharge(self, gains_mwh: Floats) -> float:
        """Gives what one more unit of budget would gain, which is nothing while all repairs that pay fit into it."""
        ratios = gains_mwh / np.maximum(self._prices_mwh, _TOLERANCE_MWH)
        order = np.argsort(-ratios)
        left_out = self._prices_mwh[order].cumsum() > self.budget_mwh - self.mobilisation_mwh
        return float(ratios[order][left_out].max(initial=0))

    def _likely_season(self, costs: _Costs, turbine: int) -> int | None:
        season = int(np.quantile(costs.later_season[turbine], 0.5, method="higher"))
        return season if season < len(self.seasons.discount) else None


def _neighbours(calendar: Calendar, count: int) -> Iterator[Calendar]:
    """Yields the calendars with one later campaign added, dropped or moved, or with all from one on shifted."""
    later = range(1, count)
    for season in later:
        yield calendar ^ {season}
    for season in calendar - {0}:
        for step in (-2, -1, 1, 2):
            if season + step in later:
                yield calendar - {season} | {season + step}
                yield frozenset(each + step * (each >= season) for each in calendar).intersection(range(count))


def _knapsack(gains: Floats, prices: Floats, budget: float) -> Flags:
    """Gives the items with the greatest gain whose prices fit the budget."""
    chosen = (gains > 0) & (prices <= budget + _TOLERANCE_MWH)
    if prices[chosen].sum() > budget + _TOLERANCE_MWH and chosen.any():
        fits = LinearConstraint(prices[chosen], ub=budget + _TOLERANCE_MWH)
        chosen[chosen] = milp(-gains[chosen], constraints=fits, integrality=1, bounds=Bounds(0, 1)).x > 0.5
    return chosen
