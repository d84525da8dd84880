"""The twin of one turbine. `Twin.step` is the only door into the science."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from twin import kernel
from twin.alerts import Alert, AlertBook
from twin.arrays import Records
from twin.erosion.life import Life
from twin.erosion.nowcast import Nowcast, NowcastBook
from twin.erosion.rate import Peers
from twin.farm import testimony
from twin.findings import Spell, close_spells
from twin.health import Health
from twin.learning.assessment import SETPOINT_RANGE
from twin.learning.campaign import Campaign
from twin.learning.evidence import RECORDED, Change, Event
from twin.learning.probing import Method
from twin.learning.signatures import signature_table
from twin.learning.trial import Arms, Trial
from twin.machine import Machine
from twin.options import Options
from twin.rotor.table import CpCurve
from twin.samples import Samples
from twin.sensing.estimator import load_table
from twin.sensing.modelled import NOT_MODELLED, Hours
from twin.steward import Steward
from twin.tables import dry_tables, wet_tables
from twin.turbine import Turbine
from twin.units import DAY_US, JOULES_PER_MWH
from twin.watches import watch_coating, watch_icing, watch_learning

LEAST_DRAG_FACTOR = 0.3
Curves: TypeAlias = tuple[int, CpCurve, CpCurve]  # the day's start, the clean and the degraded curve


class Output(NamedTuple):
    results: Records  # a row of kernel.RESULT per sample, bad ones too
    alerts: list[Alert]
    days: list[dict[str, Any]]  # an entry as `Twin.diary` gives it, with its testimony, for each day that ended
    curves: list[Curves]  # for each day that began


def joined_outputs(parts: list[Output]) -> Output:
    """Gives the output of several steps as that of one."""
    results = np.frombuffer(b"".join(part.results.tobytes() for part in parts), kernel.RESULT)
    return Output(
        results,
        [alert for part in parts for alert in part.alerts],
        [day for part in parts for day in part.days],
        [curves for part in parts for curves in part.curves],
    )


class Twin:
    """The results do not depend on how the samples are cut into batches, nor on a save and restore between."""

    def __init__(self, turbine: Turbine, options: Options | None = None) -> None:
        self.turbine, self.options = turbine, options or Options()
        self.alerts = AlertBook()
        self.health = Health(turbine, self.options.baseline_days, self.alerts)
        self.nowcasts = NowcastBook(self.options.nowcast)
        self.unreadable: dict[str, int] = {}  # inputs that never became samples, by reason
        self.has_understated_damage = False  # it has stepped means of rain whose samples left no totals
        self.spells: list[Spell] = []  # of trouble with the logger or a sensor, that have ended
        self.memories = np.zeros(1, kernel.MEMORY)
        self.memory = kernel.Memory(self.memories[0])
        self.steward = Steward(turbine, self.options, self.memory)
        self.weather: Hours | None = None  # it belongs to the site, and is not part of the state
        self.peers: Peers | None = None  # only in a view of the twin that the farm's other coatings have a say in
        self.campaign = Campaign(turbine, self.options.learning, self.memory)
        self.trial = Trial()
        self.curve = turbine.table.clean  # as degraded as the twin believes
        self._tables, self._tabulated_wear = dry_tables(turbine, self.options), (1.0, 1.0)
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
        results, days, curves = np.zeros(len(rows), kernel.RESULT), list[dict[str, Any]](), list[Curves]()
        index, told = 0, kernel.Told(self.nowcasts.outlook(rows["time_us"]), modelled)
        while (index := kernel.run(self._tables, self.memories, rows, told, results, index)) < len(rows):
            self._pause(int(rows["time_us"][index]), days, curves)
        self.nowcasts.forget_before(self.last_time_us)
        return Output(results, self.alerts.take_unsent(), days, curves)

    def record(self, change: Change, time_us: int, size: tuple[float, ...] = ()) -> Event:
        """Take note of work on site, past or planned. It counts from the start of its day."""
        if change is Change.INSPECTION:
            size = (*size, *self.health.assessor.points_of(*size[:2]))
        event = Event(time_us // DAY_US, change, size)
        if event not in self.health.learner.events:
            event = self.health.learner.add(event)
            if event.day <= self.today:
                self._apply(event, self.last_time_us)
                self.health.reassess(self.today, self.memory.production.exposure_s)
                self._review_coating(self.last_time_us, had_work=True, may_alert=change is Change.INSPECTION)
                self.refresh()
        return event

    def retract(self, change: Change, time_us: int, size: tuple[float, ...] = ()) -> None:
        """Take back work that was recorded for a day that is still to come, and so has left no trace."""
        learner, planned = self.health.learner, (time_us // DAY_US, change, size)
        assert planned[0] > self.today
        learner.events = [e for e in learner.events if (e.day, e.change, e.size[: len(size)]) != planned]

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
    def wear(self) -> tuple[float, float]:
        """The lift and drag factors of the rotor that the estimator runs on."""
        if (assessment := self.health.assessment) is None:
            return 1.0, 1.0
        return min(assessment.lift_factor.value, 1.0), max(assessment.drag_factor.value, LEAST_DRAG_FACTOR)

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
        """The current day so far, for charts. Totals run from the first sample."""
        account, production, assessment = self.memory.account, self.memory.production, self.health.assessment
        return {
            "day": self.today,
            "cp_loss_pct": assessment and list(assessment.cp_loss_pct),
            "plain_loss_pct": self.health.plain_loss_pct(self.today),
            "wear": assessment and list(self.wear),
            "tsr_setpoint": self.memory.belief.tsr_setpoint,
            "energy_mwh": self.memory.ledger.energy_j / JOULES_PER_MWH,
            "damage": None if math.isnan(self.damage) else self.damage,
            "rain_mm": account.rain_mm,
            "esm_hours": account.esm_s / 3600,
            "bins": [
                sums.round(1).tolist()
                for sums in (production.seconds, production.wind, production.estimate, production.power)
            ],
        }

    def forget_plans(self) -> None:
        """They are looked up again with the next samples."""
        self._tables = self._tables._replace(power_w=np.empty((0, 0)))

    def _follow_plans(self) -> None:
        self._tables = wet_tables(self._tables, self.turbine, self.options, self.steward.speeds())

    def refresh(self) -> None:
        """Hand the slow side's conclusions to the compiled loop."""
        belief, assessment = self.memory.belief, self.health.assessment
        self.memory.observer.in_baseline = self.health.learner.checkpoint is None
        belief.anchor_tsr = belief.anchor_tsr or self.turbine.table.clean.tsr_opt
        belief.tsr_setpoint = self.tsr * self.tsr_scale
        belief.clean_tsr, belief.tried_tsr = (
            self.turbine.table.clean.tsr_opt * self.tsr_scale,
            self.tried_tsr * self.tsr_scale,
        )
        belief.alpha = math.nan if assessment is None else assessment.alpha.value
        belief.cp_loss_pct = math.nan if assessment is None else assessment.cp_loss_pct.value
        if self.wear != self._tabulated_wear:
            table, self._tabulated_wear = self.turbine.table, self.wear
            self.curve = table.degraded(*self.wear)
            self._tables = self._tables._replace(worn_load=load_table(table.cp_surface(*self.wear)))

    def _pause(self, time_us: int, days: list[dict[str, Any]], curves: list[Curves]) -> None:
        """The work that the compiled loop hands back, ahead of the sample at this time."""
        watch_icing(self.alerts, self.memory.observer.ice, time_us)
        if time_us // DAY_US != self.today:
            ended = [self.diary()] if self.today >= 0 else []
            told = self._open_day(time_us // DAY_US)
            days += [entry | {"testimony": told} for entry in ended]
            curves.append((self.today * DAY_US, self.turbine.table.clean, self.curve))
        if self.options.learning.method is not Method.PASSIVE:
            self._review_probing(time_us)

    def _review_probing(self, time_us: int) -> None:
        if self.campaign.review(self.alerts, self.health, time_us):
            self.health.reassess(self.today, self.memory.production.exposure_s)
        self.refresh()

    def _open_day(self, today: int) -> Any:
        """Gives its testimony of the day that ended."""
        observer, production, yesterday = self.memory.observer, self.memory.production, self.today
        machine, signatures = Machine(self._tables.machine[0]), signature_table(self.turbine.table)
        if self.options.trial is not None and yesterday >= 0 and not observer.ice.today:
            self.trial = self.trial.close_day(
                yesterday, self.memory.blocks, machine, self._tables.schedule[0], self._arms()
            )
        evidence, lesson, found = self.health.observer.close_day(yesterday, self.memory, machine, signatures)
        events = [self.health.learner.add(event) for event in found if not self._is_own_advice(event)]
        self.spells = close_spells(self.memory.watch, self.spells, today)
        production.seconds = production.wind = production.estimate = production.power = 0.0
        self.memory.belief.day, self.memory.belief.anchor_tsr = today, observer.tracked_tsr
        self.steward.upkeep.open_day(today, self.health.cp_loss_pct, self.health.learner.events)
        for event in self.health.learner.events:
            if yesterday < event.day <= today and event.change in (*RECORDED, Change.INSPECTION):
                self._apply(event, today * DAY_US)
                events.append(event)
        self.health.close_day(evidence, today, production.exposure_s)
        if self.options.learning.method is Method.PASSIVE:
            watch_learning(self.alerts, self.health, self.memory, today * DAY_US)
        had_work = any(event.change in (Change.REPAIR, Change.INSPECTION) for event in events)
        self._review_coating(today * DAY_US, had_work, may_alert=had_work or today // 7 != yesterday // 7)
        self.refresh()
        opened = {kind: self.alerts.open[kind].message for kind in testimony.ALERTS if kind in self.alerts.open}
        changes = [event.change.value for event in events]
        return testimony.pack(evidence and lesson, machine, self.health.assessment, changes, opened)

    def _meets_rain(self, rows: Records, modelled: Records) -> bool:
        if self.steward.is_needed or self.memory.governor.had_rain_data or len(self.nowcasts.forecasts):
            return True
        return any((each["rain_mm_h"] >= 0).any() for each in (rows, modelled))

    def _review_coating(self, time_us: int, had_work: bool, may_alert: bool) -> None:
        if self.steward.is_needed and (had_work or self.steward.is_due(self.today)):
            self.steward.review(self.today, self.health)
            self._follow_plans()
        if may_alert and (life := self.coating_life) is not None:
            watch_coating(self.alerts, life, time_us)

    def _arms(self) -> Arms:
        belief, clean_tsr = self.memory.belief, self.turbine.table.clean.tsr_opt
        expected_pct = self.curve.gain_pct(clean_tsr * belief.tried_tsr / belief.clean_tsr, clean_tsr)
        return Arms(belief.clean_tsr, belief.tried_tsr, expected_pct)

    def _is_own_advice(self, event: Event) -> bool:
        """A controller that follows the set-point changes its speed, and a known rotor's table foresees the result."""
        moved = self.tsr - self.turbine.table.clean.tsr_opt
        return event.change is Change.SPEED_CURVE and not self.turbine.generic and event.size[0] * moved > 0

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
