"""This module keeps a turbine's residuals week by week, from its first day on.

A week is kept as the means of its features and its differences, and not as a finished residual. So when the regressions
have learned more of the wakes, the whole record can be corrected with what they know now.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from twin.base.arrays import Floats
from twin.base.events import AngleChange, Change, Event
from twin.residuals import daily_record as column
from twin.residuals import northing, pairs, wind_ratio
from twin.residuals.daily_record import RECORD_COLUMNS, SHARED_COLUMNS, WEEK_DAYS, stacked
from twin.residuals.neighbours import Neighbours
from twin.residuals.northing import TurnWatch, Vanes
from twin.residuals.pairs import PairRegressions, PairWeek
from twin.residuals.references import CHOICE_DAYS, References, ReferenceWork
from twin.residuals.regression import ridge
from twin.residuals.wind_ratio import RatioWeek
from twin.stream.machine import Machine

# A neighbour's day counts this much later than the turbine's own, so that it has time to arrive. A week of the pairs
# therefore begins and ends this many days before the same week of the turbine's own ratio.
LAG_DAYS = 2
SOLVED_WEEKS = 4  # between fits, the coefficients only serve to weigh the hours and to follow the wakes


class Weeks(NamedTuple):
    """These are the means of some weeks, or of one week up to each of its days. Each field leads with that axis."""

    number: np.ndarray  # of the week, counted from 1970
    ratio: Floats  # [bin, column]
    ratio_days: Floats  # [bin]: the days' worth of data behind each mean
    pair: Floats  # [pair, column]
    pair_days: Floats  # [pair]

    @classmethod
    def empty(cls) -> "Weeks":
        shapes = (wind_ratio.BINS, wind_ratio.COLUMNS), (wind_ratio.BINS,), (0, pairs.COLUMNS), (0,)
        return cls(np.zeros(0, np.int64), *(np.zeros((0, *shape), np.float32) for shape in shapes))

    def part(self, rows: slice) -> "Weeks":
        return Weeks(*(values[rows] for values in self))

    def joined(self, later: "Weeks") -> "Weeks":
        return Weeks(*(np.concatenate(both) for both in zip(self, later, strict=True)))

    def with_another_pair(self) -> "Weeks":
        more = (0, 0), (0, 1)
        return self._replace(pair=np.pad(self.pair, (*more, (0, 0))), pair_days=np.pad(self.pair_days, more))


class _Comparison(NamedTuple):
    rows: PairWeek
    vanes: np.ndarray
    work: list[ReferenceWork]  # that is news


class OpenWeek(NamedTuple):
    """The open week is the one that is being gathered."""

    to_date: Weeks  # at the end of each of its days
    ratio: RatioWeek
    comparison: _Comparison | None


@dataclass
class ResidualHistory:
    """The history has the closed weeks, the regressions fitted to them, and the tables of the last few days."""

    weeks: Weeks = field(default_factory=Weeks.empty)
    vane_steps_deg: Floats = field(default_factory=lambda: np.zeros(0))  # [week]: against its references' vanes
    tables: dict[int, Floats] = field(default_factory=dict)  # by day
    ratio_products: Floats = field(default_factory=lambda: np.zeros((wind_ratio.RATIO + 1,) * 2))
    ratio_coefficients: Floats = field(default_factory=lambda: np.zeros((1, wind_ratio.RATIO)))
    turn_deg: float = 0.0  # how far the north of its own logged direction has moved
    own_turns: TurnWatch = field(default_factory=TurnWatch)
    references: References = field(default_factory=References)
    regressions: PairRegressions = field(default_factory=PairRegressions)
    vanes: Vanes = field(default_factory=Vanes)
    farm_turns: TurnWatch = field(default_factory=TurnWatch)

    def solve(self) -> None:
        """Brings the regressions' coefficients up to date."""
        self.ratio_coefficients = ridge(self.ratio_products, wind_ratio.PRIOR)
        self.regressions.solve()

    def open_week(self, week: int, machine: Machine, neighbours: Neighbours | None) -> OpenWeek:
        """Works out a week from the days that have ended. Each day's means rest on no later day."""
        ratio = wind_ratio.ratio_week(stacked(self.tables, week * WEEK_DAYS, WEEK_DAYS), machine, self.turn_deg)
        comparison, count = self._compare(week, neighbours), len(self.references.names)
        unknown = np.zeros((WEEK_DAYS, count, pairs.COLUMNS), np.float32), np.zeros((WEEK_DAYS, count), np.float32)
        by_pair = comparison.rows.to_date() if comparison else unknown
        return OpenWeek(Weeks(np.full(WEEK_DAYS, week), *ratio.to_date(), *by_pair), ratio, comparison)

    def close_week(self, week: OpenWeek, neighbours: Neighbours | None) -> Event | None:
        """Adds a week to the history, and gives the change of northing that it has confirmed, if any."""
        number, found = int(week.to_date.number[0]), self._watch_own_north(week)
        self.weeks = self.weeks.joined(week.to_date.part(slice(-1, None)))
        self.vane_steps_deg = np.append(self.vane_steps_deg, 0.0)
        if not self.own_turns.is_in_doubt:  # or the pattern would follow the turn before that is sure
            self.ratio_products = self.ratio_products + week.ratio.products()
        if week.comparison is not None:
            self._learn_from_pairs(-1, week.comparison)
        first_day = (number + 1) * WEEK_DAYS - LAG_DAYS - CHOICE_DAYS
        if neighbours is not None and self.references.is_due(number):
            self._review_references(number, first_day, neighbours)
        if number % SOLVED_WEEKS == 0 or len(self.weeks.number) < 2 * SOLVED_WEEKS:
            self.solve()
        self.tables = {day: table for day, table in self.tables.items() if day >= first_day + WEEK_DAYS}
        return found

    def _compare(self, week: int, neighbours: Neighbours | None) -> _Comparison | None:
        if neighbours is None or not self.references.names:
            return None
        own = stacked(self.tables, first_day := week * WEEK_DAYS - LAG_DAYS, WEEK_DAYS)
        others = np.full((len(self.references.names), WEEK_DAYS, RECORD_COLUMNS, own.shape[-1]), np.nan, np.float32)
        for place in self.references.in_use:
            others[place] = neighbours.records.tables(self.references.names[place], first_day, WEEK_DAYS)
        work = self._leave_out_work(week, others)
        directions_deg = np.concatenate([own[None, :, column.DIRECTION_DEG], others[:, :, column.DIRECTION_DEG]])
        vanes = northing.unit_vectors(directions_deg)
        return _Comparison(self.regressions.week(own, others, self.vanes.hourly_direction_deg(vanes)), vanes, work)

    def _leave_out_work(self, week: int, others: Floats) -> list[ReferenceWork]:
        """Gives the references' new work, and blanks their days since, so that a pair's week has only one level."""
        work, first_day, work_days = [], week * WEEK_DAYS - LAG_DAYS, others[:, :, column.WORK_DAY, 0].copy()
        for place in np.flatnonzero((work_days >= 0).any(axis=1)).tolist():
            is_new = work_days[place] > self.references.work_day(place)
            if not is_new.any():
                continue
            # Work from before a pair's first data parts nothing.
            is_left_out = is_new & ((work_days[place] > first_day) | self.weeks.pair_days[:, place].any())
            others[place, is_left_out] = np.nan
            work.append(ReferenceWork(place, int(work_days[place, is_new].max()), week + 1 if is_left_out.any() else 0))
        return work

    def _learn_from_pairs(self, row: int, comparison: _Comparison) -> None:
        week, rows = int(self.weeks.number[row]), comparison.rows
        self.references.note_overlap(week, self.weeks.pair_days[row] > 0)
        self.references.work += comparison.work
        self.vane_steps_deg[row] = self.vanes.follow(comparison.vanes)
        patterns = self.regressions.coefficients[:, pairs.BY_POWER, : pairs.SECTORS]
        misfits = northing.turn_misfits(patterns, rows.errors[..., pairs.BY_POWER], rows.hours, rows.sectors[:, :-1])
        turn = self.farm_turns.watch(week, misfits / len(patterns))
        self.vanes.offsets_deg += northing.creep_deg(misfits) if turn is None else turn[1]
        self.regressions.learn(rows)

    def _watch_own_north(self, week: OpenWeek) -> Event | None:
        counts, coefficients = week.ratio.counts.sum(axis=1).reshape(1, -1), self.ratio_coefficients[0]
        rows, number = week.ratio.rows.reshape(counts.size, -1), int(week.to_date.number[0])
        errors = rows[:, wind_ratio.RATIO] - rows[:, : wind_ratio.RATIO] @ coefficients.astype(np.float32)
        pattern, hours = coefficients[None, wind_ratio.SECTOR], counts / wind_ratio.HALF_DAY_BLOCKS
        misfits = northing.turn_misfits(pattern, errors[None], hours, rows[:, wind_ratio.SECTOR])
        if (turn := self.own_turns.watch(number, misfits)) is None:
            return None
        first_week, turn_deg = turn
        self.turn_deg += turn_deg
        return AngleChange(first_week * WEEK_DAYS, Change.NORTHING, turn_deg)

    def _review_references(self, week: int, first_day: int, neighbours: Neighbours) -> None:
        is_first, own = not self.references.names, stacked(self.tables, first_day, CHOICE_DAYS, SHARED_COLUMNS)
        for _ in range(self.references.review(week, own, first_day, neighbours)):
            self.weeks = self.weeks.with_another_pair()
            self.regressions.add_pair()
            self.vanes.add_vane()
        if not is_first:
            return
        # The days that chose the first references belong to the baseline, which is short enough.
        for row in np.flatnonzero(self.weeks.number * WEEK_DAYS - LAG_DAYS >= first_day).tolist():
            if (comparison := self._compare(int(self.weeks.number[row]), neighbours)) is not None:
                self.weeks.pair[row], self.weeks.pair_days[row] = (each[-1] for each in comparison.rows.to_date())
                self._learn_from_pairs(row, comparison)
