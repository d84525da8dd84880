"""This module says what a saved twin holds, and under which keys. `packing` reads and writes these types."""

from typing import Any, NamedTuple, Self

import numpy as np
from msgspec import Struct, field

from twin.assembly.parts import AlertCounts
from twin.base.alerts import Alert, AlertLog
from twin.base.events import STEPS, AngleChange, Change, Event, Inspected, InspectionResult, RatioChange, SpeedChange
from twin.base.finding_record import RecordedChange
from twin.base.intervals import Interval
from twin.condition.estimate import Condition
from twin.control.esm_planner import Review
from twin.control.probing import Method, Tuning
from twin.control.trial import Trial
from twin.erosion.maintenance import DayStart
from twin.residuals.operating_curves import OperatingCurves
from twin.residuals.plain_ratio import PlainRatio
from twin.state.packing import Data, FieldPlace, pack, unpack
from twin.stream.sensor_faults import FaultEpisode


class SavedEvent(NamedTuple):
    """A saved event has its figures in a row, whose meaning depends on its kind."""

    day: int
    change: Change
    figures: tuple[float, ...]
    result: InspectionResult | None = None  # format 2 has only its figures, and two of its own model after them

    def event(self) -> Event:
        day, change, figures, result = self
        if not figures:
            return Event(day, change)
        if change is Change.INSPECTION:
            return Inspected(day, change, result or InspectionResult.of(figures[:-2]))
        if change in STEPS:
            return RatioChange(day, change, *figures[:5])  # format 2's other figures belonged to its own model
        return (SpeedChange if change is Change.SPEED_CURVE else AngleChange)(day, change, figures[-1])


class SavedAlerts(Struct):
    """This is an alert log without the alerts that have yet to be sent."""

    open: list[Alert] = []
    history: list[Alert] = []
    acknowledged: list[str] = []

    @classmethod
    def of(cls, alert_log: AlertLog) -> Self:
        return cls(list(alert_log.open.values()), alert_log.history, list(alert_log.acknowledged))

    def restored(self) -> AlertLog:
        return AlertLog({alert.kind: alert for alert in self.open}, self.history, [], set(self.acknowledged))


class SavedCoating(Struct):
    """This is the coating's past, and the ESM planner's last review with the settings that it was made under."""

    day_starts: list[tuple[int, DayStart]] = field(name="dawns")
    review: Review | None = None
    life_years: Interval | None = None
    settings: str | None = None
    wear_pct: Interval | None = None


class Live(Struct):
    """The live part of a saved twin changes with each sample."""

    memory: str  # the bytes of the compiled loop's record
    refused: dict[str, int] = field(name="unreadable")
    forecasts: list[Any]  # rows of FORECAST


class Daily(Struct, kw_only=True):
    """The daily part of a saved twin has these fields in every format."""

    format: int
    basis: dict[str, float]  # what its baseline rests on
    layout: list[FieldPlace]  # of the memory
    method: Method
    tuning: Tuning | None = None
    trial: Trial = field(default_factory=Trial)
    estimator_wear: tuple[float, float] | None = None
    episodes: list[FaultEpisode] = field(default=[], name="spells")
    has_understated_damage: bool = False
    coating: SavedCoating | None = None  # format 1 has other keys for it
    alerts: SavedAlerts
    earlier_alerts: list[Alert] = []
    recorded_changes: list[RecordedChange] = []


class SavedModel(Struct, kw_only=True):
    """These are the condition model's fields in the daily part. Formats 1 and 2 had other models."""

    condition: Condition | None
    carried: Data = field(name="verdicts")  # the fields of `SinceRepair` and of `SetPoint`
    alert_counts: AlertCounts = field(name="rules")
    curves: OperatingCurves
    plain: PlainRatio
    statuses_when_valid: np.ndarray = field(name="fates_when_valid")
    learner: Data  # the fields of `Knowledge`, and `events`, which is a list of `SavedEvent`


def pack_events(events: list[Event]) -> list[SavedEvent]:
    return [SavedEvent(each.day, each.change, each.figures(), getattr(each, "result", None)) for each in events]


def unpack_events(data: object) -> list[Event]:
    return [saved.event() for saved in unpack(list[SavedEvent], data)]


def pack_alerts(alert_log: AlertLog) -> Data:
    return dict(pack(SavedAlerts.of(alert_log)))


def unpack_alerts(data: Data | None) -> AlertLog:
    return unpack(SavedAlerts, data or {}).restored()
