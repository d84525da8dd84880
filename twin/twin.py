"""The twin of one turbine. `TurbineTwin.step` is the only door into the science."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from twin.assembly import kernel
from twin.assembly.tables import dry_tables, wet_tables
from twin.base.alerts import AlertBook
from twin.base.arrays import Records
from twin.base.events import RECORDED, Change, Event
from twin.base.units import DAY_US
from twin.condition.estimate import Condition
from twin.condition.monitor import Health
from twin.condition.rotor_response import SETPOINT_RANGE
from twin.control.campaign import Campaign
from twin.control.esm_planner import Steward
from twin.control.options import Options
from twin.control.probing import Method
from twin.control.trial import Arms, Trial
from twin.erosion.life import Life
from twin.erosion.wear_rate import Peers
from twin.outputs.daily_history import estimated_entry, measured_entry
from twin.outputs.findings import Spell, close_spells
from twin.outputs.step_output import CpCurves, Output, degraded_curve, put_condition
from twin.outputs.verdict import Coverage, coverage_of
from twin.outputs.watches import watch_coating, watch_icing, watch_learning
from twin.physics.rotor_table import CpCurve
from twin.physics.turbine import Turbine
from twin.residuals.daily_record import WEEK_DAYS
from twin.residuals.neighbours import Neighbours
from twin.stream.machine import Machine
from twin.stream.modelled_weather import NOT_MODELLED, Hours
from twin.stream.nowcast import Nowcast, NowcastBook
from twin.stream.samples import Samples
from twin.stream.wind_estimator import load_table

# The wind estimator's table follows the condition once a week, when the lift or the drag factor has moved by this much.
# Less than that moves the estimate by about 0.1 %.
TABULATED_WITHIN = (0.02, 0.1)


class _Turnover(NamedTuple):
    """The start of a day whose condition has yet to be worked out."""

    ended: dict[str, Any]  # the diary's entry for the day before, without what rests on the condition
    coverage: Coverage | None  # as that day ended
    today: int
    tsr_scale: float
    first_result: int  # its index
    ended_tsr_scale: float


class TurbineTwin:
    """The results do not depend on how the samples are cut into batches, nor on a save and restore between."""

    def __init__(self, turbine: Turbine, options: Options | None = None) -> None:
        self.turbine, self.options = turbine, options or Options()
        self.alerts = AlertBook()
        self._tables = dry_tables(turbine, self.options)
        self._machine = Machine(self._tables.machine)
        self.health = Health(turbine, self._machine, self.options.baseline_days, self.alerts)
        self.nowcasts = NowcastBook(self.options.nowcast)
        self.unreadable: dict[str, int] = {}  # inputs that never became samples, by reason
        self.has_understated_damage = False  # it has stepped means of rain whose samples left no totals
        self.spells: list[Spell] = []  # of trouble with the logger or a sensor, that have ended
        self.memories = np.zeros(1, kernel.MEMORY)
        self.memory = kernel.Memory(self.memories)
        self.steward = Steward(turbine, self.options, self.memory)
        self.weather: Hours | None = None  # it belongs to the site, and is not part of the state
        self.peers: Peers | None = None  # only in a view of the twin that the farm's other coatings have a say in
        self.campaign = Campaign(turbine, self.options.learning, self.memory)
        self.trial = Trial()
        self.estimator_wear = (1.0, 1.0)  # the lift and drag factors of the wind estimator's table
        self._waiting: list[_Turnover] = []
        self._records: dict[int, str] = {}  # of the days that have ended, until their entries are complete
        self.memory.ledger.last_time_us = self.memory.belief.day = -1
        self.memory.governor.limit = self.memory.governor.target = 1.0
        self.memory.observer.tracked_tsr = turbine.table.clean.tsr_opt
        self.memory.observer.habit_log_speed = self.memory.observer.habit_pitch_deg = np.nan
        self.refresh()

    def step(self, samples: Samples) -> Output:
        rows = np.ascontiguousarray(samples.rows)
        modelled = NOT_MODELLED if self.weather is None else self.weather.at(rows["time_us"])
        if not self._tables.power_w.size and self._meets_rain(rows, modelled):
            self._follow_plans()
        output = Output(results := np.zeros(1 if self.health.only_records else len(rows), kernel.RESULT), [], [], [])
        self.health.learner.forget_open_week()
        index, told = 0, kernel.Told(self.nowcasts.outlook(rows["time_us"]), modelled)
        while (index := kernel.run(self._tables, self.memories, rows, told, results, index)) < len(rows):
            self._pause(int(rows["time_us"][index]), output, index)
        self._catch_up(output, len(rows))
        self.nowcasts.forget_before(self.last_time_us)
        return output._replace(alerts=self.alerts.take_unsent())

    def record(self, change: Change, time_us: int, size: tuple[float, ...] = ()) -> Event:
        """Take note of work on site, past or planned. It counts from the start of its day."""
        if change is Change.INSPECTION:
            size = (*size, *self.health.rotor.points_of(*size[:2]))
        event = Event(time_us // DAY_US, change, size)
        if event not in self.health.learner.events:
            event = self.health.learner.add(event)
            if event.day <= self.today:
                self._apply(event, self.last_time_us)
                self.health.reassess(self.today)
                self._review_coating(self.last_time_us, had_work=True, may_alert=change is Change.INSPECTION)
                self.refresh()
                self.tabulate(self.wear)
        return event

    def retract(self, change: Change, time_us: int, size: tuple[float, ...] = ()) -> None:
        """Take back work that was recorded for a day that is still to come, and so has left no trace."""
        learner, planned = self.health.learner, (time_us // DAY_US, change, size)
        assert planned[0] > self.today
        learner.known.events = [e for e in learner.events if (e.day, e.change, e.size[: len(size)]) != planned]

    def foresee(self, nowcasts: Iterable[Nowcast]) -> None:
        """Take rain nowcasts. Each counts for the samples from its time of issue on."""
        self.nowcasts.add(nowcasts)

    def expect_rotor_speed(self) -> None:
        """The source logs it, so even a first sample without it is a bad value."""
        self.memory.ledger.logs_speed = True

    def count_unreadable(self, reason: str, count: int = 1) -> None:
        self.unreadable[reason] = self.unreadable.get(reason, 0) + count

    @property
    def today(self) -> int:
        """The UTC day of the latest sample, counted from 1970, or -1."""
        return self.memory.belief.day

    @property
    def last_time_us(self) -> int:
        return self.memory.ledger.last_time_us

    @property
    def damage(self) -> float:
        return self.memory.account.headline

    @property
    def coating_life(self) -> Life | None:
        return self.steward.life(self.health, self.peers) if self.memory.account.rain_known else None

    @property
    def neighbours(self) -> Neighbours | None:
        """The farm's other turbines. Their records belong to the farm, and are not part of the state."""
        return self.health.learner.neighbours

    @neighbours.setter
    def neighbours(self, neighbours: Neighbours | None) -> None:
        self.health.learner.neighbours = neighbours

    @property
    def condition(self) -> Condition | None:
        """The one estimate of the blades. It is None until the baseline is complete."""
        return self.health.condition

    @property
    def wear(self) -> tuple[float, float]:
        """The lift and drag factors of the degraded rotor."""
        return (1.0, 1.0) if self.condition is None else self.condition.wear

    @property
    def curve(self) -> CpCurve:
        """The Cp curve of the degraded rotor."""
        return degraded_curve(self.turbine.table, self.wear)

    @property
    def tsr(self) -> float:
        """The standing set-point, on the rotor table's scale."""
        seeking = self.options.learning.method is Method.EXTREMUM_SEEKING
        return self.memory.seeker.centre if seeking else self.health.verdicts.tsr

    @property
    def tried_tsr(self) -> float:
        """What a trial sets against the clean one, on the same scale."""
        if self.options.trial is None or self.options.trial.tsr_setpoint is None:
            return self.tsr
        lowest, highest = (each * self.turbine.table.clean.tsr_opt for each in SETPOINT_RANGE)
        return min(max(self.options.trial.tsr_setpoint / self.tsr_scale, lowest), highest)

    @property
    def tsr_scale(self) -> float:
        """A scaled reference rotor does not know the real optimum, so the baseline's own control anchors it."""
        tracked = self.memory.belief.anchor_tsr / self.turbine.table.clean.tsr_opt
        return tracked if self.turbine.generic else 1.0

    def diary(self) -> dict[str, Any]:
        """Gives the current day so far, as an entry of the daily history. Totals run from the first sample."""
        return measured_entry(self.memory) | self._estimated(coverage_of(self.health, self.memory), self.tsr_scale)

    def _estimated(self, coverage: Coverage | None, tsr_scale: float) -> dict[str, Any]:
        if coverage is None:
            return {}
        return estimated_entry(self.health, coverage, self.alerts, self.tsr * tsr_scale, self.steward.stated_life_years)

    def forget_plans(self) -> None:
        """They are looked up again with the next samples."""
        self._tables = self._tables._replace(power_w=np.empty((0, 0)))

    def _follow_plans(self) -> None:
        self._tables = wet_tables(self._tables, self.turbine, self.options, self.steward.speeds())

    def refresh(self) -> None:
        """Hands the slow side's conclusions to the compiled loop."""
        belief, condition, scale = self.memory.belief, self.condition, self._anchor()
        belief.tsr_setpoint, belief.tried_tsr = self.tsr * scale, self.tried_tsr * scale
        belief.clean_tsr = self.turbine.table.clean.tsr_opt * scale
        belief.alpha = math.nan if condition is None else condition.alpha.value
        belief.cp_loss_pct = math.nan if condition is None else condition.cp_loss_pct.value

    def tabulate(self, wear: tuple[float, float], unless_within: tuple[float, float] = (0.0, 0.0)) -> None:
        """Gives the wind estimator the table of a rotor with these lift and drag factors."""
        if any(abs(new - old) > near for new, old, near in zip(wear, self.estimator_wear, unless_within, strict=True)):
            self.estimator_wear = wear
            self._tables = self._tables._replace(worn_load=load_table(self.turbine.table.cp_surface(*wear)))

    def _anchor(self) -> float:
        belief = self.memory.belief
        self.memory.observer.in_baseline = self.health.learner.baseline_end_day is None
        belief.anchor_tsr = belief.anchor_tsr or self.turbine.table.clean.tsr_opt
        return self.tsr_scale

    def _pause(self, time_us: int, output: Output, index: int) -> None:
        """Does the work that the compiled loop hands back, ahead of the sample at this time and index."""
        watch_icing(self.alerts, self.memory.observer.ice, time_us)
        if time_us // DAY_US != self.today:
            self._open_day(time_us // DAY_US, output, index)
        if self.options.learning.method is not Method.PASSIVE:
            if self.campaign.review(self.alerts, self.health, time_us):
                self.health.reassess(self.today)
                self.tabulate(self.wear)
            self.refresh()

    def _open_day(self, today: int, output: Output, index: int) -> None:
        memory, health, yesterday, scale = self.memory, self.health, self.today, self.tsr_scale
        ended, coverage = {"day": yesterday}, None
        if not health.only_records:
            ended, coverage = measured_entry(memory), coverage_of(health, memory)
        if self.options.trial is not None and yesterday >= 0 and not memory.observer.ice.today:
            schedule = self._tables.schedule[0]
            self.trial = self.trial.close_day(yesterday, memory.blocks, self._machine, schedule, self._arms())
        found = health.end_day(yesterday, memory)
        work = [
            e
            for e in health.learner.events
            if yesterday < e.day <= today and e.change in (*RECORDED, Change.INSPECTION)
        ]
        is_new_week = today // WEEK_DAYS != yesterday // WEEK_DAYS
        is_reviewed = self.steward.is_needed and self.steward.is_due(today)
        # What follows reads the condition, or changes the model.
        if (is_new_week or found or work or is_reviewed) and not health.only_records:
            self._catch_up(output, index)
            self.tabulate(self.wear, unless_within=TABULATED_WITHIN)
            ended |= self._estimated(coverage, scale)
        for event in found:
            if not health.is_own_advice(event, self.tsr):
                health.learner.add(event)
        self.spells = close_spells(memory.watch, self.spells, today)
        memory.production.empty_day()
        memory.belief.day, memory.belief.anchor_tsr = today, memory.observer.tracked_tsr
        self.steward.upkeep.open_day(today, health.learner.events)
        for event in work:
            self._apply(event, today * DAY_US)
        health.open_day(yesterday, today)
        self._waiting.append(_Turnover(ended, coverage, today, self._anchor(), index, scale))
        if work or self.options.steers_by_condition:
            self._catch_up(output, index)
        if self.options.learning.method is Method.PASSIVE and not health.only_records:
            watch_learning(self.alerts, health, memory, today * DAY_US)
        had_work = any(event.change is not Change.ANEMOMETER for event in work)
        self._review_coating(today * DAY_US, had_work, may_alert=had_work or is_reviewed)

    def _catch_up(self, output: Output, end: int) -> None:
        """Works out the condition of the days that wait, and puts it into their results up to this index."""
        if not (waiting := self._waiting):
            return
        self._waiting, self._records = [], self._records | self.health.take_records()
        if self.health.only_records:
            ended = (each.ended for each in waiting if each.ended["day"] >= 0)
            output.days.extend(entry | {"record": self._records.pop(entry["day"], "")} for entry in ended)
            self.refresh()
            return
        judging = self.health.catch_up()
        for turnover, until in zip(waiting, [*(each.first_result for each in waiting[1:]), end], strict=True):
            if turnover.ended["day"] >= 0:
                estimated = self._estimated(turnover.coverage, turnover.ended_tsr_scale)
                output.days.append(
                    estimated | turnover.ended | {"record": self._records.pop(turnover.ended["day"], "")}
                )
            self.steward.upkeep.note_loss(turnover.today, self.health.cp_loss_pct)
            next(judging)
            put_condition(output.results[turnover.first_result : until], self.condition, self.tsr * turnover.tsr_scale)
            output.curves.append(CpCurves(turnover.today * DAY_US, self.turbine.table, self.wear))
        self.refresh()

    def _meets_rain(self, rows: Records, modelled: Records) -> bool:
        if self.steward.is_needed or self.memory.governor.had_rain_data or len(self.nowcasts.forecasts):
            return True
        return any((each["rain_mm_h"] >= 0).any() for each in (rows, modelled))

    def _review_coating(self, time_us: int, had_work: bool, may_alert: bool) -> None:
        if self.steward.is_needed and (had_work or self.steward.is_due(self.today)):
            self.steward.review(self.today, self.health)
            self._follow_plans()
        if may_alert and not self.health.only_records and (life := self.coating_life) is not None:
            self.steward.stated_life_years = list(life.years)
            watch_coating(self.alerts, life, time_us)

    def _arms(self) -> Arms:
        belief, clean_tsr = self.memory.belief, self.turbine.table.clean.tsr_opt
        expected_pct = self.curve.gain_pct(clean_tsr * belief.tried_tsr / belief.clean_tsr, clean_tsr)
        return Arms(belief.clean_tsr, belief.tried_tsr, expected_pct)

    def _apply(self, event: Event, time_us: int) -> None:
        if event.change is Change.INSPECTION:
            self.steward.upkeep.inspect(event.day, event.size[2])
            return
        self.health.acknowledge(event, time_us)
        if event.change is Change.REPAIR:
            self.campaign.restart()
            self.trial = Trial()
            self.steward.upkeep.repair(event.day)
            self.alerts.clear(time_us, "coating_life", "A repair was recorded, and the damage starts from zero.")
