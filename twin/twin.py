"""This module puts the parts of one turbine's twin to work, in order. It holds no science.

A twin works at two rates. The compiled loop takes each sample, and hands back to Python at each new day of data time.
There the day is ended, and waits until its week is over or its result is needed. `_catch_up` then gets each waiting
day's condition from the monitor, and takes the alerts, the set-point and the outputs from that.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from twin.assembly.kernel import RESULT
from twin.assembly.parts import TwinParts
from twin.base.events import (
    ON_COATING,
    ON_ROTOR,
    ON_SITE,
    TUNING,
    Change,
    Event,
    Inspected,
    InspectionResult,
    SpeedChange,
)
from twin.base.intervals import interval_of
from twin.base.units import DAY_US
from twin.condition.monitor import PendingDay, SinceRepair
from twin.control.esm_planner import REVIEW_DAYS
from twin.control.options import Options
from twin.control.probing import Method
from twin.control.trial import Arms, Trial
from twin.outputs import alert_rules
from twin.outputs.daily_history import estimated_entry, measured_entry
from twin.outputs.findings import record_changes
from twin.outputs.step_output import CpCurves, Output, put_condition
from twin.outputs.verdict import BLADE_ALERT, Coverage, coverage_of
from twin.physics.turbine import Turbine
from twin.residuals.daily_record import WEEK_DAYS
from twin.state.packing import Data
from twin.state.saving import load_into
from twin.stream.operating import misplaced_counts
from twin.stream.samples import Samples
from twin.stream.sensor_faults import close_episodes

# The wind estimator's table follows the condition once a week, when the lift or the drag factor has moved by this much.
# Less than that moves the estimate by about 0.1 %.
TABULATED_WITHIN = (0.02, 0.1)


class _Midnight(NamedTuple):
    """A midnight holds what was known as one day ended and the next began, until their condition is worked out."""

    ended: dict[str, Any]  # the entry of the daily history, without what rests on the condition
    ended_coverage: Coverage | None
    ended_tsr_scale: float
    day: PendingDay
    tsr_scale: float
    first_result: int  # its index


class TurbineTwin(TwinParts):
    """This is the twin of one turbine, and `step` is the only door into the science.

    The results do not depend on how the samples are cut into batches, nor on a save and restore between.
    """

    def __init__(self, turbine: Turbine, options: Options | None = None) -> None:
        super().__init__(turbine, options or Options())
        self.measures_days = True  # a pass that is only for the neighbours' records does without
        self._waiting: list[_Midnight] = []
        self._records: dict[int, str] = {}  # of the days that have ended, until their entries are complete

    @classmethod
    def restored(cls, saved: Data, turbine: Turbine, options: Options) -> Self:
        """Gives the twin that was saved, under today's settings."""
        twin = cls(turbine, options)
        load_into(twin, saved)
        return twin

    def step(self, samples: Samples) -> Output:
        """Takes samples in time order, and gives their results with the alerts and the days that they brought."""
        output = Output(np.zeros(1 if self.monitor.only_records else len(samples), RESULT), [], [], [])
        counted_before = self.memory.ledger.counts.sum()
        self.monitor.learner.forget_open_week()
        for index, time_us in self.loop.run(samples, output.results):
            alert_rules.check_icing(self, time_us)
            if time_us // DAY_US != self.today:
                self._start_day(time_us // DAY_US, output, index)
            if self.options.learning.method is not Method.PASSIVE:
                self._review_campaign(time_us)
        self._catch_up(output, len(samples))
        # The ledger counts all but misplaced samples. Those are rare, and looking for them takes a twentieth longer.
        if self.memory.ledger.counts.sum() - counted_before < len(samples):
            self.count_refused(misplaced_counts(output.results["state"]))
        return output._replace(alerts=self.alerts.take_unsent())

    def record(self, change: Change, time_us: int, result: InspectionResult | None = None) -> Event:
        """Takes note of work on site, past or planned. It counts from the start of its day."""
        event = self._event(change, time_us, result)
        if event not in self.monitor.learner.events:
            event = self.monitor.learner.add(event)
            if event.day <= self.today:
                self._apply(event, self.last_time_us)
                self.monitor.reassess(self.today)
                self._review_coating(
                    self.last_time_us, had_work=change not in TUNING, may_alert=change is Change.INSPECTION
                )
                self.refresh()
                self.loop.tabulate(self.wear)
            record_changes(self, self.monitor.learner.named_events(self.today), self.today)
        return event

    def retract(self, change: Change, time_us: int, result: InspectionResult | None = None) -> None:
        """Takes back work that was recorded for a day that is still to come, and so has left no trace."""
        learner, planned = self.monitor.learner, self._event(change, time_us, result)
        assert planned.day > self.today
        learner.events = [event for event in learner.events if event != planned]

    def count_refused(self, counts: dict[str, int]) -> None:
        for reason, count in counts.items():
            self.refused[reason] = self.refused.get(reason, 0) + count

    def _event(self, change: Change, time_us: int, result: InspectionResult | None) -> Event:
        day = time_us // DAY_US
        return Event(day, change) if result is None else Inspected(day, change, result)

    def _start_day(self, today: int, output: Output, index: int) -> None:
        """Ends the last day and starts this one, whose first sample has this index."""
        memory, monitor, yesterday, ended_scale = self.memory, self.monitor, self.today, self.tsr_scale
        ended = measured_entry(self) if self.measures_days else {"day": yesterday}
        coverage = None if monitor.only_records else coverage_of(self)
        if self.options.trial is not None and yesterday >= 0 and not memory.screening.ice.today:
            arms = Arms.of(memory.daily, self.curve, self.clean_tsr)
            self.trial = self.trial.close_day(
                yesterday, memory.blocks, self.machine, self.loop.tables.schedule[0], arms
            )
        found = monitor.end_day(yesterday, memory.blocks, memory.screening, memory.ledger.logs_speed)
        work = [event for event in monitor.learner.events if yesterday < event.day <= today and event.change in ON_SITE]
        is_new_week = today // WEEK_DAYS != yesterday // WEEK_DAYS
        is_reviewed = self.esm_planner.is_due(today)
        # What follows reads the condition, or changes the model.
        if (is_new_week or found or work or is_reviewed) and not monitor.only_records:
            self._catch_up(output, index)
            self.loop.tabulate(self.wear, unless_within=TABULATED_WITHIN)
            ended |= estimated_entry(self, coverage, ended_scale)
        for event in found:
            if not self._is_own_advice(event):
                monitor.learner.add(event)

        self.episodes = close_episodes(memory.sensors, self.episodes, today)
        memory.start_day(today)
        self.maintenance.open_day(today, monitor.learner.events)
        for event in work:
            self._apply(event, today * DAY_US)
        day = monitor.open_day(yesterday, today)
        memory.screening.in_baseline = not day.has_baseline
        self._waiting.append(_Midnight(ended, coverage, ended_scale, day, self.tsr_scale, index))
        if work or self.options.steers_by_condition:
            self._catch_up(output, index)
        if self.options.learning.method is Method.PASSIVE and not monitor.only_records:
            alert_rules.check_learning(self, today * DAY_US)
        had_work = any(event.change in ON_COATING for event in work)
        self._review_coating(today * DAY_US, had_work, may_alert=had_work or is_reviewed)
        is_new_month = today // REVIEW_DAYS != yesterday // REVIEW_DAYS
        if is_new_week and not monitor.only_records:
            self._look_ahead(today, is_new_month)
        if (is_new_month or work) and yesterday >= 0 and not monitor.only_records:
            self._state_wear()

    def _catch_up(self, output: Output, end: int) -> None:
        """Works out the condition of the days that wait, and puts it into their results up to this index."""
        waiting, self._waiting = self._waiting, []
        if not waiting:
            return
        self._records |= self.monitor.take_records()
        conditions = self.monitor.catch_up([midnight.day for midnight in waiting])
        ends = [*(midnight.first_result for midnight in waiting[1:]), end]
        for midnight, until in zip(waiting, ends, strict=True):
            yesterday, today = midnight.day.yesterday, midnight.day.today
            if yesterday >= 0:
                estimated = estimated_entry(self, midnight.ended_coverage, midnight.ended_tsr_scale)
                output.days.append(estimated | midnight.ended | {"record": self._records.pop(yesterday, "")})
            if not self.monitor.only_records:
                self.maintenance.note_loss(today, self.monitor.untuned_loss_pct)
                self._act_on_condition(midnight.day, events := next(conditions))
                if midnight is waiting[0]:  # the days that wait together know the same events
                    record_changes(self, events, today)
                put_condition(
                    output.results[midnight.first_result : until], self.condition, self.tsr * midnight.tsr_scale
                )
                output.curves.append(CpCurves(today * DAY_US, self.turbine.table, self.wear))
        self.refresh()

    def _act_on_condition(self, day: PendingDay, events: list[Event]) -> None:
        if (condition := self.condition) is not None:
            alert_rules.check_anemometer(self, condition, events, day.today)
            if day.has_data or self.monitor.carried.is_by_excitation:
                alert_rules.check_blades(self, condition, events, day.today)
            self.setpoint.follow(condition, self.monitor.rotor, BLADE_ALERT in self.alerts.open, day.today)

    def _is_own_advice(self, event: Event) -> bool:
        """Tells whether the set-point explains a change of control. A known rotor's table foresees what that does."""
        if not isinstance(event, SpeedChange) or self.turbine.generic:
            return False
        return self.setpoint.explains(event, self.tsr - self.clean_tsr)

    def _review_campaign(self, time_us: int) -> None:
        alert_rules.check_active_learner(self, time_us)
        if self.campaign.review(self.monitor, time_us):
            self.monitor.reassess(self.today)
            self.loop.tabulate(self.wear)
        self.refresh()

    def _review_coating(self, time_us: int, had_work: bool, may_alert: bool) -> None:
        planner = self.esm_planner
        if planner.is_due(self.today) or (had_work and planner.is_needed):
            planner.make_review(self.today)
            self.loop.follow_esm_plans()
        if may_alert and not self.monitor.only_records and self.memory.account.rain_known:
            state = self.blade_state()
            planner.stated_life_years = state.life_years if state.rate.evidence else None
            if state.rate.evidence == ("scada",):  # that loss has its own alert, which says what else it may be
                state = self.blade_state(with_scada=False)
            alert_rules.check_coating(self, state, time_us)

    def _state_wear(self) -> None:
        """Notes for the daily history what the blades cost against new ones, if an inspection or the owner has told."""
        planner = self.esm_planner
        is_known = self.erosion.has_own_evidence
        planner.stated_wear_pct = interval_of(planner.lifetime_costs().today.wear.aep_loss_pct) if is_known else None

    def _look_ahead(self, today: int, is_new_month: bool) -> None:
        """Tells the condition model what the rain should do, and the set-point what a faster tip would cost."""
        planner = self.esm_planner
        if is_new_month and self.erosion.has_own_evidence:
            self.erosion.expect_growth(today, planner.usual_exposure())
        is_stale = is_new_month or self.setpoint.erosion_pct_per_tsr is None
        if is_stale and self.condition is not None and self.setpoint.may_rise(self.condition, self.monitor.rotor):
            self.setpoint.erosion_pct_per_tsr = planner.setpoint_value(planner.lifetime_costs()).erosion_pct_per_tsr()

    def _apply(self, event: Event, time_us: int) -> None:
        """Lets recorded work take effect in each part."""
        if event.change in ON_COATING and self.erosion.has_own_evidence and not self.monitor.only_records:
            self.erosion.expect_change(event, self.esm_planner.usual_exposure())
        if isinstance(event, Inspected):
            self.maintenance.inspect(event.day, event.result.tip_loss_pct)
            return
        alert_rules.clear_after_work(self, event, time_us)
        if event.change is Change.REPAIR:
            self.setpoint.move_to(self.clean_tsr, time_us // DAY_US)
            self.monitor.carried = SinceRepair(untuned_loss_pct=self.monitor.carried.untuned_loss_pct)
            self.monitor.plain.loss_pct, self.trial = None, Trial()
            self.campaign.restart()
            self.maintenance.repair(event.day)
        elif event.change in ON_ROTOR:
            # What a trial or an active learner found is of the rotor as it was. The set-point follows the condition.
            carried, self.trial = self.monitor.carried, Trial()
            carried.by_excitation, carried.by_seeker, carried.is_by_excitation = None, None, False
            self.campaign.restart(self.memory.seeker.centre)
