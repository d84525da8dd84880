"""The slow side of the twin: each day's condition, and the set-point and the alerts that follow from it.

The condition of a week's days is worked out in one go, which is far quicker than one by one and gives the same numbers.
So a day that ends is only noted, and `catch_up` does the work when the week is over, or when the result is needed.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twin.assembly.kernel import Memory
from twin.base.alerts import AlertBook
from twin.base.events import Change, Event
from twin.base.intervals import Interval
from twin.base.units import DAY_US
from twin.condition import active
from twin.condition.estimate import Condition, WeekOfConditions
from twin.condition.learner import Learner
from twin.condition.posterior import LIFT, LOSS, Posterior
from twin.condition.rotor_response import rotor_of
from twin.control.excitation import Estimate
from twin.outputs.alert_rules import BLADE_ALERT, POSSIBLE_CHANCE, SURE_CHANCE, AlertRules
from twin.physics.turbine import Turbine
from twin.residuals.daily_record import LEAST_BLOCKS, WEEK_DAYS, own_tables, pack_records, shared_tables, valid_blocks
from twin.residuals.operating_curves import MEMORY_DAYS, OperatingCurves
from twin.residuals.plain_ratio import PlainRatio
from twin.residuals.signatures import signature_table
from twin.stream.blocks import BLOCK, Fate
from twin.stream.machine import Machine

LOST_LIFT_FACTOR = 0.88  # lift that is surely below this has a shape that no season showed
REPAIR_WATCH_DAYS = 60
SETPOINT_DEADBAND, SETPOINT_SLEW_PER_DAY = 0.07, 0.1


@dataclass
class Verdicts:
    """What is carried from day to day, besides the learner and the alert rules."""

    tsr: float  # the set-point, on the rotor table's scale
    repair_gain_pct: Interval | None = None
    excited: Estimate | None = None  # the excitation learner's α
    is_by_excitation: bool = False  # that is surer than the passive learner's, so the condition has taken it
    sought: tuple[float, float] | None = None  # the seeker's best load: its logarithm, and that one's deviation
    untaught_days: int = 0  # in a row, with samples
    moved_day: int | None = None  # on which the set-point last moved


class _Dawn(NamedTuple):
    """The start of a day that has yet to be judged."""

    yesterday: int  # the last day with samples
    today: int
    has_data: bool  # yesterday had
    has_baseline: bool


class Health:
    def __init__(self, turbine: Turbine, machine: Machine, baseline_days: int, alerts: AlertBook) -> None:
        self.rotor, self._machine, self._turbine = rotor_of(turbine), machine, turbine
        self.curves, self.plain, self.learner = OperatingCurves(), PlainRatio(), Learner(baseline_days, machine)
        self.verdicts, self.rules, self._alerts = Verdicts(self.rotor.clean_tsr), AlertRules(), alerts
        self.condition: Condition | None = None  # None until the baseline is complete
        self.fates_when_valid = np.zeros(len(Fate), np.int64)  # the counts of blocks on the last day with data
        self.only_records = False  # it gives each day's record, and estimates nothing
        self._ended: dict[int, tuple[bytes, np.ndarray]] = {}  # each day's blocks, and which are valid
        self._waiting: list[_Dawn] = []
        self._has_data = False  # the day that ended last

    @property
    def cp_loss_pct(self) -> Interval | None:
        return None if self.condition is None else self.condition.cp_loss_pct

    def end_day(self, day: int, memory: Memory) -> list[Event]:
        """Takes the day's blocks out of the memory, and gives any change of control that they have made sure of."""
        blocks, screen = memory.blocks, memory.observer
        valid = valid_blocks(blocks, (ice := screen.ice).today)
        found = self.curves.watch(day, blocks, screen, self._machine, memory.ledger.logs_speed)
        self._has_data = not (found or self.curves.in_doubt) and int(np.count_nonzero(valid)) >= LEAST_BLOCKS
        if self._has_data:
            self._ended[day], self.fates_when_valid = (blocks.tobytes(), valid), screen.verdicts.copy()
        memory.empty_blocks()
        ice.today = ice.on
        return found

    def open_day(self, yesterday: int, today: int) -> None:
        """Notes the start of a day, after `end_day`, for `catch_up`. All that wait must lie in one week."""
        self.learner.note_day(yesterday if self._has_data else None, today)
        self.verdicts.untaught_days = 0 if self._has_data else self.verdicts.untaught_days + 1
        if not self.only_records:
            self._waiting.append(_Dawn(yesterday, today, self._has_data, self.learner.baseline_end_day is not None))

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
        return dict(zip(ended, pack_records(shared), strict=True))

    def catch_up(self) -> Iterator[None]:
        """Judges the days that wait, after `take_records`, and yields after each."""
        waiting, self._waiting = self._waiting, []
        if (first := waiting[0]).yesterday >= 0 and first.yesterday // WEEK_DAYS != first.today // WEEK_DAYS:
            self.learner.close_week(first.yesterday, first.has_baseline)
        week, events = self._week(waiting[-1].today), self.learner.named_events
        for dawn in waiting:
            if week is not None and (dawn.has_baseline or self._has_active_result):
                self._take(week, dawn.today)
                self._follow(dawn.today, dawn.has_data, events)
            else:  # a repair may have voided an active learner's result
                self.condition = None
            yield

    def reassess(self, today: int) -> None:
        """Works out today's condition again, after news that cannot wait for tomorrow."""
        self.condition, self.verdicts.is_by_excitation = None, False
        if not self.only_records and (week := self._week(today)) is not None:
            self._take(week, today)

    def last_repair_day(self, today: int) -> int | None:
        """Gives the latest repair since the baseline."""
        since = self.learner.baseline_end_day or today + 1
        repairs = [event.day for event in self.learner.events if event.change is Change.REPAIR]
        return max((day for day in repairs if since <= day <= today), default=None)

    def acknowledge(self, event: Event, time_us: int) -> None:
        """Takes note that recorded work has taken effect."""
        self.rules.acknowledge(self._alerts, event, time_us)
        if event.change is Change.REPAIR:
            self._set_tsr(self.rotor.clean_tsr, time_us // DAY_US)
            self.verdicts, self.plain.loss_pct = Verdicts(self.verdicts.tsr, moved_day=self.verdicts.moved_day), None

    def is_own_advice(self, event: Event, tsr: float) -> bool:
        """Tells whether a new speed curve may be the controller's answer to this set-point, or to a recent move of it.

        A known rotor's table foresees what that does, so the model need not allow for it.
        """
        if event.change is not Change.SPEED_CURVE or self._turbine.generic:
            return False
        has_moved = self.verdicts.moved_day is not None and event.day - self.verdicts.moved_day <= MEMORY_DAYS
        return has_moved or event.size[0] * (tsr - self.rotor.clean_tsr) > 0

    @property
    def _has_active_result(self) -> bool:
        return self.verdicts.excited is not None or self.verdicts.sought is not None

    def _week(self, today: int) -> WeekOfConditions | None:
        has_baseline, verdicts = self.learner.baseline_end_day is not None, self.verdicts
        if not (has_baseline or self._has_active_result):
            return None
        posterior = self.learner.posterior(today) if has_baseline else active.nothing_known(WEEK_DAYS)
        if verdicts.excited is not None:
            posterior = self._with_excitation(posterior, verdicts.excited, today, has_baseline)
        elif verdicts.sought is not None:
            if not has_baseline:
                posterior = active.with_unseen_wear(posterior, self.learner.parameters.unseen_wear_sd_points)
            posterior = active.observed(posterior, LIFT, *self.rotor.lift_of_load(*verdicts.sought))
        return WeekOfConditions.of(posterior, self.rotor)

    def _with_excitation(self, posterior: Posterior, excited: Estimate, today: int, has_baseline: bool) -> Posterior:
        """Takes in the excitation learner's α, which counts from a clean rotor, if that is the surer estimate."""
        low, points, high = (self.rotor.points_on_path(excited.alpha + side * excited.sd) for side in (-1, 0, 1))
        sds = np.maximum((high - low) / 2, 0.01)
        self.verdicts.is_by_excitation = not has_baseline or bool(
            sds[0] ** 2 < posterior.moments()[1][today % WEEK_DAYS, LOSS]
        )
        if self.verdicts.is_by_excitation:
            posterior = active.with_unseen_wear(posterior, self.learner.parameters.unseen_wear_sd_points)
            posterior = active.observed(
                active.observed(posterior, LOSS, points[0], sds[0]), LIFT, points[1], sds[0] / 2
            )
        return posterior

    def _take(self, week: WeekOfConditions, today: int) -> None:
        learner, repair_day = self.learner, self.last_repair_day(today)
        since_day = repair_day or learner.baseline_end_day
        self.condition = week.on(today, learner.references(today), learner.is_compared, since_day)
        if repair_day is not None and today - repair_day <= REPAIR_WATCH_DAYS:
            self.verdicts.repair_gain_pct = week.repair_gain_pct(today)
        if since_day is not None:
            self.plain.review(today, learner.known.first_day or 0, learner.baseline_end_day or 0, since_day)

    def _follow(self, today: int, has_data: bool, events: list[Event]) -> None:
        assert self.condition is not None
        self.rules.watch_anemometer(self._alerts, self.condition, events, today)
        if has_data or self.verdicts.is_by_excitation:
            self.rules.watch_blades(self._alerts, self.condition, events, today)
        self._move_setpoint(self.condition, today)

    def _move_setpoint(self, condition: Condition, today: int) -> None:
        """It leaves the clean one only for blades that have surely changed, and goes back when that is in doubt."""
        clean_tsr, verdicts = self.rotor.clean_tsr, self.verdicts
        is_alerted = BLADE_ALERT in self._alerts.open
        held = verdicts.tsr != clean_tsr or is_alerted or condition.lift_factor.high < LOST_LIFT_FACTOR
        wanted = clean_tsr
        if condition.worse_chance > (POSSIBLE_CHANCE if held else SURE_CHANCE):
            wanted = self.rotor.safe_tsr(self.rotor.best_tsr(condition.lift_factor, condition.drag_factor))
        if abs(wanted - verdicts.tsr) > SETPOINT_SLEW_PER_DAY:
            self._set_tsr(verdicts.tsr + math.copysign(SETPOINT_SLEW_PER_DAY, wanted - verdicts.tsr), today)
        elif abs(wanted - verdicts.tsr) > SETPOINT_DEADBAND or wanted == clean_tsr:
            self._set_tsr(wanted, today)

    def _set_tsr(self, tsr: float, today: int) -> None:
        if tsr != self.verdicts.tsr:
            self.verdicts.tsr, self.verdicts.moved_day = tsr, today
