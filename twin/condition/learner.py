"""This module is the passive learner, which keeps a turbine's residuals and events, and runs the filter on them.

The filter is a cache of that history. It runs again from the first week whenever the past has changed: when work is
recorded, a change point is confirmed, or the regressions and the noise are fitted afresh.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from msgspec import Struct, field

from twin.base.events import CONTROL, WORK, Change, Event, days_of, without_explained
from twin.base.intervals import Interval
from twin.condition.change_points import ChangePoint
from twin.condition.filtering import ExpectedChange, ExpectedRate, Filter, Inherited
from twin.condition.model import NOTHING, Observations, StateSpace
from twin.condition.naming import named_changes
from twin.condition.parameters import PARAMETERS, Parameters
from twin.condition.posterior import REPAIR_GAIN, Posterior
from twin.residuals.daily_record import WEEK_DAYS
from twin.residuals.fit import Fit
from twin.residuals.history import LAG_DAYS, OpenWeek, ResidualHistory
from twin.residuals.neighbours import Neighbours
from twin.residuals.pair_starts import LEAST_PAIR_WEEKS
from twin.residuals.signatures import loss_pct_of
from twin.stream.machine import Machine

LEAST_BASELINE_SHARE = 1 / 3  # of its days must have data, or the baseline runs on
LATELY_DAYS = 90  # for which the days with data are kept


class Knowledge(Struct):
    """The knowledge is all that the learner stores."""

    history: ResidualHistory = field(default_factory=ResidualHistory)
    valid_days: list[int] = field(default_factory=list)  # those of the baseline, and then the recent ones
    first_day: int | None = None  # of the baseline, once that is complete
    baseline_end_day: int | None = None
    fit: Fit | None = None
    fitted_weeks: int = 0
    noise: dict[str, float] | None = None  # as `StateSpace.sizes` gives it
    next_fit_weeks: int = 0
    confirmed: list[ChangePoint] = field(default_factory=list, name="settled")
    latest: ChangePoint | None = None  # the likeliest of those that are not confirmed
    inherited: Inherited | None = None
    expected_changes: list[ExpectedChange] = field(default_factory=list)
    expected_rates: list[ExpectedRate] = field(default_factory=list)  # in order


class _Observed(NamedTuple):
    """These are an open week's observations up to each day's end, with what they were made from."""

    week: OpenWeek
    space: StateSpace
    to_date: Observations


@dataclass
class _Run:
    """A run is a filter under these events, which has come up to a row of the closed weeks."""

    filter: Filter
    events: list[Event]
    rows: int


class Learner:
    """The learner turns a turbine's daily tables and events into a posterior for each day."""

    def __init__(self, baseline_days: int, machine: Machine, parameters: Parameters = PARAMETERS) -> None:
        self.baseline_days, self.parameters, self._machine = baseline_days, parameters, machine
        self.neighbours: Neighbours | None = None
        self.restore(Knowledge(), [])

    def restore(self, known: Knowledge, events: list[Event]) -> None:
        """Starts from this knowledge and these events, which were recorded or found in the other signals, in order."""
        self.known, self.events = known, events
        self._space: StateSpace | None = None
        self._open: OpenWeek | None = None
        self._observed: _Observed | None = None
        self._runs: dict[bool, _Run] = {}  # by whether the filter measures repairs

    @property
    def baseline_end_day(self) -> int | None:
        return self.known.baseline_end_day

    def named_events(self, today: int) -> list[Event]:
        """Gives the events, with the change points that are sure enough to be reported.

        Work that is still to come explains none, as a daemon would not have known of it.
        """
        known = self.known
        changes = known.confirmed + ([] if known.latest is None else [known.latest])
        return sorted(
            without_explained(self.events)
            + named_changes(changes, [each for each in self.events if each.day <= today], known.history)
        )

    @property
    def space(self) -> StateSpace:
        """The state-space model under the latest fit, which is made now if there is none."""
        known = self.known
        if known.fit is None:
            self._refit()
        assert known.fit is not None
        if self._space is None:
            noise = known.fit.noise(known.history.weeks.part(slice(known.fitted_weeks)))
            self._space = StateSpace(self.parameters, known.fit, noise)
        return self._space

    def references(self, today: int) -> tuple[str, ...]:
        """Gives the neighbours that have been compared with it lately."""
        references = self.known.history.references
        return tuple(sorted(references.names[place] for place in references.active(today // WEEK_DAYS)))

    def has_read(self, name: str, day: int) -> bool:
        """Tells whether a neighbour's record of this day may have mattered, once the day was long enough ago."""
        references = self.known.history.references
        return name in references.names or (day + LAG_DAYS) // WEEK_DAYS <= references.reviewed_week

    @property
    def is_compared(self) -> bool:
        """Whether the filter has the residuals against the references."""
        return self.known.fit is not None and len(self.known.fit.counted_pairs) > 0

    def farm_residuals(self, mean_weeks: int, most: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Gives at most so many days, with running means until then of the two residuals against the references."""
        weeks = self.known.history.weeks
        if self.known.fit is None or not len(weeks.number):
            return np.zeros(0, int), np.zeros(0), np.zeros(0)
        residuals = self.known.fit.residuals(weeks)
        weights = 1 / residuals.farm_variance
        series = weights, *(weights * residuals.farm.T)
        total, by_ratio, by_power = (np.convolve(each, np.ones(mean_weeks))[: len(each)] for each in series)
        kept = np.flatnonzero(total > 0)[:: -(len(total) // most + 1)][::-1]
        return (weeks.number[kept] + 1) * WEEK_DAYS, by_ratio[kept] / total[kept], by_power[kept] / total[kept]

    def note_day(self, valid_day: int | None, today: int) -> None:
        """Counts a day that has ended, if it had data, and ends the baseline when that is complete."""
        known = self.known
        if valid_day is not None:
            known.valid_days.append(valid_day)
        if known.baseline_end_day is not None:
            del known.valid_days[:-LATELY_DAYS]
            return
        days = self.baseline_so_far(today)
        if days and len(days) >= LEAST_BASELINE_SHARE * self.baseline_days and today - days[0] >= self.baseline_days:
            known.first_day, known.baseline_end_day = days[0], days[-1] + 1

    def baseline_so_far(self, today: int) -> list[int]:
        """Gives the days of an unfinished baseline. A repair starts it again."""
        repairs = [day for day in days_of(self.events, Change.REPAIR) if day <= today]
        return self.known.valid_days[bisect_left(self.known.valid_days, max(repairs, default=-1) + 1) :]

    def add(self, event: Event) -> Event:
        """Takes an event into account, and gives it with the day that it counts from."""
        known = self.known
        if known.inherited is not None:
            event = replace(event, day=max(event.day, known.inherited.first_day))
        if event.change in (*WORK, *CONTROL):  # it explains a step around then
            week = event.day // WEEK_DAYS
            known.confirmed = [each for each in known.confirmed if not _is_step_near(each, week)]
            known.latest = None if known.latest is None or _is_step_near(known.latest, week) else known.latest
            self._runs = {}
        self.events = sorted({*self.events, event})
        return event

    def expect_change(self, expected: ExpectedChange) -> None:
        """Takes what erosion should have changed by an inspection or a repair, in place of any earlier figure."""
        others = [each for each in self.known.expected_changes if each[:2] != expected[:2]]
        self.known.expected_changes, self._runs = [*others, expected], {}

    def add_tables(self, tables: dict[int, np.ndarray]) -> None:
        """Takes the tables of days that have ended."""
        self.known.history.tables |= tables
        if self._open is not None and min(tables) // WEEK_DAYS <= self._open.to_date.number[0]:
            self._open = None

    def forget_open_week(self) -> None:
        """Has the open week worked out afresh, as the neighbours may have gone on since."""
        self._open = None

    def posterior(self, today: int) -> Posterior:
        """Gives the posterior at the start of each day of this week. It is true of the days up to today."""
        space, week = self.space, self._open_week(today)  # in this order, as a first fit changes the week's rows
        running = self._caught_up(today)
        running.advance_to(today // WEEK_DAYS)
        self._observed = _Observed(week, space, space.observations(week.to_date))
        return running.posterior(self._observed.to_date.a_day_later())

    def repair_gain_pct(self, today: int) -> Interval:
        """Gives the step that the closed weeks show at the latest repair, whether or not it made the blades new."""
        running = self._caught_up(today, measures_repairs=True)
        running.advance_to(today // WEEK_DAYS)
        return Interval(*loss_pct_of(running.posterior(NOTHING).intervals()[0, REPAIR_GAIN]).tolist())

    def close_week(self, last_day: int, has_baseline: bool) -> None:
        """Learns from the week of this day, which is the last that had samples in it."""
        known, pairs = self.known, len(self.known.history.references.names)
        northing = known.history.close_week(week := self._open_week(last_day), self.neighbours)
        self._open, weeks = None, len(known.history.weeks.number)
        if northing is not None:
            self.add(northing)
        if len(known.history.references.names) > pairs:
            known.next_fit_weeks = min(known.next_fit_weeks, weeks + LEAST_PAIR_WEEKS)
        if not has_baseline:
            return
        if weeks >= known.next_fit_weeks:
            self._refit()
        elif known.fit is not None and (fit := known.fit.restarted(known.history)) is not known.fit:
            known.fit, self._space, self._runs = fit, None, {}
        observed = self._observed
        is_observed = observed is not None and observed.week is week and observed.space is self._space
        running = self._caught_up(last_day, last=observed.to_date.last() if observed and is_observed else None)
        known.latest = running.candidates.likeliest(running.week)
        if known.latest is not None and running.week >= known.latest.end_week + self._weeks_to_confirm(known.latest):
            known.confirmed, known.latest, self._runs = [*known.confirmed, known.latest], None, {}

    def work_ahead(self, today: int, most_weeks: int) -> bool:
        """Does some of the filtering that the next day will need, as after a restore. Gives whether there was any."""
        is_done = False in self._runs and self._runs[False].rows == len(self.known.history.weeks.number)
        if is_done or self.known.fit is None:
            return False
        self._caught_up(today, most_weeks)
        return True

    def _weeks_to_confirm(self, change: ChangePoint) -> int:
        clear_weeks, usual_weeks, doubtful_weeks = self.parameters.confirming_weeks
        is_sure = change.log_factor > math.log(self.parameters.sure_factor)
        if change.weeks > 1:
            return usual_weeks if is_sure else doubtful_weeks
        return clear_weeks if is_sure and change.has_clear_cause else usual_weeks

    def _open_week(self, day: int) -> OpenWeek:
        if self._open is None or self._open.to_date.number[0] != day // WEEK_DAYS:
            self._open = self.known.history.open_week(day // WEEK_DAYS, self._machine, self.neighbours)
        return self._open

    def _refit(self) -> None:
        known, weeks = self.known, len(self.known.history.weeks.number)
        known.history.solve()
        known.fit, known.fitted_weeks = Fit.of(known.history), weeks
        known.next_fit_weeks = int(self.parameters.fit_growth * weeks) + 1
        self._space, self._open, self._runs = None, None, {}
        known.noise = self.space.sizes()

    def _caught_up(
        self, today: int, most_weeks: int = 10**6, last: Observations | None = None, measures_repairs: bool = False
    ) -> Filter:
        """Gives the filter after the closed weeks. `last` has the observations of the latest, if they are at hand."""
        known, space = self.known, self.space
        assert known.first_day is not None
        assert known.baseline_end_day is not None
        events, weeks = [event for event in self.events if event.day <= today], known.history.weeks
        if (run := self._runs.get(measures_repairs)) is None or events != run.events:
            span = known.first_day // WEEK_DAYS, known.baseline_end_day // WEEK_DAYS
            first, end = weeks.number[: known.fitted_weeks].searchsorted(span).tolist()
            state = space.first_state(weeks.part(slice(first, end)))
            expected = ([], []) if measures_repairs else (known.expected_changes, known.expected_rates)
            started = Filter(space, state, span, events, known.confirmed, known.inherited, expected, measures_repairs)
            run = self._runs[measures_repairs] = _Run(started, events, int(weeks.number.searchsorted(span[0])))
        new = weeks.part(slice(run.rows, run.rows + most_weeks))
        if len(new.number):
            run.filter.run(new.number.tolist(), last if last and len(new.number) == 1 else space.observations(new))
            run.rows += len(new.number)
        return run.filter


def _is_step_near(change: ChangePoint, week: int) -> bool:
    return change.weeks == 1 and abs(change.onset_week - week) <= 1
