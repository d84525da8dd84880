"""This module takes each day's blocks to that day's `Condition`.

The condition of a week's days is worked out in one go, which is far quicker than one by one and gives the same numbers.
So a day that ends is only noted, and `catch_up` does the work when the week is over, or when the result is needed.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from msgspec import Struct, field

from twin.base.arrays import Records
from twin.base.events import POWER_WORK, TUNING, Change, Event, days_of
from twin.base.intervals import Interval
from twin.condition import active
from twin.condition.active import AlphaEstimate, BestLoad
from twin.condition.estimate import Condition, WeekOfConditions
from twin.condition.learner import Learner
from twin.condition.posterior import LIFT, LOSS, Posterior
from twin.condition.rotor_response import rotor_of
from twin.physics.turbine import Turbine
from twin.residuals.daily_record import (
    LEAST_BLOCKS,
    WEEK_DAYS,
    own_tables,
    pack_records,
    shared_tables,
    valid_blocks,
    with_work_day,
)
from twin.residuals.operating_curves import OperatingCurves
from twin.residuals.plain_ratio import PlainRatio
from twin.residuals.signatures import signature_table
from twin.stream.blocks import BLOCK, BlockStatus
from twin.stream.machine import Machine
from twin.stream.screening import Screening


class SinceRepair(Struct):
    """This is what the monitor carries from day to day besides the learner. A repair resets it."""

    repair_gain_pct: Interval | None = None
    by_excitation: AlphaEstimate | None = field(default=None, name="excited")
    is_by_excitation: bool = False  # that estimate is surer than the passive learner's, so the condition has taken it
    by_seeker: BestLoad | None = field(default=None, name="sought")
    days_without_data: int = field(default=0, name="untaught_days")  # in a row, though they had samples
    untuned_loss_pct: Interval | None = None  # once there has been work that leaves the coating as it is


class PendingDay(NamedTuple):
    """A pending day has begun, and its condition has yet to be worked out."""

    yesterday: int  # the last day with samples
    today: int
    has_data: bool  # yesterday had
    has_baseline: bool


class ConditionMonitor:
    """The monitor hands each day's valid blocks to the learner, and keeps the one estimate of the blades."""

    def __init__(self, turbine: Turbine, machine: Machine, baseline_days: int) -> None:
        self.rotor, self._machine, self._turbine = rotor_of(turbine), machine, turbine
        self.curves, self.plain, self.learner = OperatingCurves(), PlainRatio(), Learner(baseline_days, machine)
        self.carried = SinceRepair()
        self.condition: Condition | None = None  # None until the baseline is complete
        self.statuses_when_valid = np.zeros(len(BlockStatus), np.int64)  # the blocks' counts on the last day with data
        self.only_records = False  # it gives each day's record, and estimates nothing
        self._ended: dict[int, tuple[bytes, np.ndarray]] = {}  # each day's blocks, and which are valid
        self._has_data = False  # the day that ended last

    @property
    def cp_loss_pct(self) -> Interval | None:
        return None if self.condition is None else self.condition.cp_loss_pct

    @property
    def untuned_loss_pct(self) -> Interval | None:
        """The loss of Cp without what washes, upgrades and corrections made beyond undoing a loss."""
        return self.condition and (self.carried.untuned_loss_pct or self.condition.cp_loss_pct)

    def end_day(self, day: int, blocks: Records, screening: Screening, logs_speed: bool) -> list[Event]:
        """Takes a day's blocks, and gives any change of control that they have made sure of."""
        valid = valid_blocks(blocks, screening.ice.today)
        found = self.curves.watch(day, blocks, screening, self._machine, logs_speed)
        self._has_data = not (found or self.curves.in_doubt) and int(np.count_nonzero(valid)) >= LEAST_BLOCKS
        if self._has_data:
            self._ended[day] = blocks.tobytes(), valid
            self.statuses_when_valid = screening.status_counts.copy()
        return found

    def open_day(self, yesterday: int, today: int) -> PendingDay:
        """Notes the start of a day, after `end_day`, and gives it for `catch_up`."""
        self.learner.note_day(yesterday if self._has_data else None, today)
        self.carried.days_without_data = 0 if self._has_data else self.carried.days_without_data + 1
        return PendingDay(yesterday, today, self._has_data, self.learner.baseline_end_day is not None)

    def take_records(self) -> dict[int, str]:
        """Hands the days that have ended with data to the learner, and gives the record of each."""
        ended, self._ended = self._ended, {}
        if not ended:
            return {}
        blocks = np.frombuffer(b"".join(blocks for blocks, _ in ended.values()), BLOCK).reshape(len(ended), -1)
        valid = np.array([valid for _, valid in ended.values()])
        shared = shared_tables(blocks, valid, self._machine)
        if not self.only_records:
            tables = own_tables(blocks, shared, self._machine, signature_table(self._turbine.table))
            self.plain.add(list(ended), tables, self._machine)
            self.learner.add_tables(dict(zip(ended, tables, strict=True)))
        work_days = days_of(self.learner.events, *POWER_WORK)
        return {
            day: with_work_day(record, max((each for each in work_days if each <= day), default=None))
            for day, record in zip(ended, pack_records(shared), strict=True)
        }

    def catch_up(self, days: list[PendingDay]) -> Iterator[list[Event]]:
        """Sets `condition` to that of each of these days of one week in turn, and yields the events known by then."""
        first = days[0]
        if first.yesterday >= 0 and first.yesterday // WEEK_DAYS != first.today // WEEK_DAYS:
            self.learner.close_week(first.yesterday, first.has_baseline)
        week, events = self._week(days[-1].today), self.learner.named_events(first.today)
        if week is not None:
            self._measure_repair(days[-1].today)
        for day in days:
            if week is not None and (day.has_baseline or self._has_active_result):
                self._set_condition(week, day.today)
            else:  # a repair may have voided an active learner's result
                self.condition = None
            yield events

    def reassess(self, today: int) -> None:
        """Works out today's condition again, after news that cannot wait for tomorrow."""
        self.condition, self.carried.is_by_excitation = None, False
        if not self.only_records and (week := self._week(today)) is not None:
            self._set_condition(week, today)
            self._measure_repair(today)

    def last_repair_day(self, today: int) -> int | None:
        """Gives the latest repair since the baseline."""
        since = self.learner.baseline_end_day or today + 1
        return max((day for day in days_of(self.learner.events, Change.REPAIR) if since <= day <= today), default=None)

    @property
    def _has_active_result(self) -> bool:
        return self.carried.by_excitation is not None or self.carried.by_seeker is not None

    def _week(self, today: int) -> WeekOfConditions | None:
        has_baseline, carried = self.learner.baseline_end_day is not None, self.carried
        if not (has_baseline or self._has_active_result):
            return None
        posterior = self.learner.posterior(today) if has_baseline else active.nothing_known(WEEK_DAYS)
        if carried.by_excitation is not None:
            posterior = self._with_excitation(posterior, carried.by_excitation, today, has_baseline)
        elif carried.by_seeker is not None:
            if not has_baseline:
                posterior = active.with_unseen_wear(posterior, self.learner.parameters.unseen_wear_sd_points)
            posterior = active.observed(posterior, LIFT, *self.rotor.lift_of_load(*carried.by_seeker))
        return WeekOfConditions.of(posterior, self.rotor)

    def _with_excitation(self, posterior: Posterior, found: AlphaEstimate, today: int, has_baseline: bool) -> Posterior:
        """Takes in the excitation learner's α, which counts from a clean rotor, if that is the surer estimate."""
        low, (loss, lift), high = (self.rotor.points_on_path(found.alpha + side * found.sd) for side in (-1, 0, 1))
        loss_sd, _ = np.maximum((high - low) / 2, 0.01)
        _, variances = posterior.moments()
        self.carried.is_by_excitation = not has_baseline or bool(loss_sd**2 < variances[today % WEEK_DAYS, LOSS])
        if not self.carried.is_by_excitation:
            return posterior
        posterior = active.with_unseen_wear(posterior, self.learner.parameters.unseen_wear_sd_points)
        return active.observed(active.observed(posterior, LOSS, loss, loss_sd), LIFT, lift, loss_sd / 2)

    def _measure_repair(self, today: int) -> None:
        """Works out the latest repair's gain, unless it lies before the days that an earlier release kept."""
        repair_day, first_day = self.last_repair_day(today), self.learner.known.first_day or 0
        if repair_day is not None and repair_day // WEEK_DAYS > first_day // WEEK_DAYS:
            self.carried.repair_gain_pct = self.learner.repair_gain_pct(today)

    def _set_condition(self, week: WeekOfConditions, today: int) -> None:
        learner, repair_day = self.learner, self.last_repair_day(today)
        since_day = repair_day or learner.baseline_end_day
        self.condition = week.on(today, learner.references(today), learner.is_compared, since_day)
        is_tuned = any(day <= today for day in days_of(learner.events, *TUNING))
        is_passive = learner.baseline_end_day is not None and not self.carried.is_by_excitation
        self.carried.untuned_loss_pct = week.untuned_loss_pct(today) if is_tuned and is_passive else None
        if since_day is not None:
            self.plain.review(today, learner.known.first_day or 0, learner.baseline_end_day or 0, since_day)
