"""This module defines what can happen to a turbine on a known day: recorded work, and changes that the twin finds."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple


class Change(StrEnum):
    """A change is the kind of an event, by the name that users see."""

    # Recorded by people.
    REPAIR = "repair"
    ANEMOMETER = "anemometer"
    INSPECTION = "inspection"
    WASH = "wash"
    UPGRADE = "upgrade"
    PITCH = "pitch"
    YAW = "yaw"
    # Change points of the residuals, by their likeliest cause.
    SENSOR_STEP = "sensor_step"
    BLADE_STEP = "blade_step"
    UNCLEAR_STEP = "unclear_step"
    STEP_BACK = "step_back"
    SENSOR_DRIFT = "sensor_drift"
    YAW_MISALIGNMENT = "yaw_misalignment"
    # Found in the other signals.
    PITCH_ZERO = "pitch_zero"
    SPEED_CURVE = "speed_curve"
    SPEED_LOGGED = "speed_logged"
    NORTHING = "northing"


TUNING = (Change.WASH, Change.UPGRADE, Change.PITCH, Change.YAW)  # work that leaves the coating as it is
ON_ROTOR = (Change.WASH, Change.UPGRADE, Change.PITCH)  # of that, what may change its curve of Cp over λ
POWER_WORK = (Change.REPAIR, *TUNING)  # that may change what a turbine makes in a given wind
WORK = (*POWER_WORK, Change.ANEMOMETER)  # that changes a turbine
ON_COATING = (Change.REPAIR, Change.INSPECTION)
ON_SITE = (*WORK, Change.INSPECTION)
WORK_NAMES = {
    Change.REPAIR: "repair",
    Change.WASH: "wash",
    Change.UPGRADE: "upgrade",
    Change.PITCH: "pitch correction",
    Change.YAW: "yaw correction",
}
STEPS = (Change.SENSOR_STEP, Change.BLADE_STEP, Change.UNCLEAR_STEP, Change.STEP_BACK)
CONTROL = (Change.PITCH_ZERO, Change.SPEED_CURVE, Change.SPEED_LOGGED)
SAME_WORK_DAYS = 7  # a calm can keep a change of control from showing for so long


# Inspectors often differ by one erosion class, so a stated one is trusted to half of that.
STATED_CLASS_SD = 0.5
MOST_TIP_LOSS_PCT = 65.0  # of lift over drag, which a stored result holds to


class OtherFinding(NamedTuple):
    """This is a finding that is not leading-edge erosion, such as a crack. It is listed, and never priced."""

    blade: str
    kind: str
    side: str = ""
    from_root_m: float | None = None
    length_m: float | None = None
    category: int | None = None  # the contractor's, from 1 to 5, which says how urgent it is


def most_urgent_first(category: int | None) -> float:
    """Gives a key to sort by. A finding without a category may be serious, so it comes before those that can wait."""
    return -(3.5 if category is None else category)


class InspectionResult(NamedTuple):
    """An inspection's result is what the damage that it found comes to in the twin's terms.

    Formats 1 and 2 stored only the first four figures.
    """

    lift_loss: float  # this and the drag are shares of the clean blade's, over its outer part
    drag_rise: float
    tip_loss_pct: float  # of lift over drag, as the damage at 90 % of the radius implies it
    worst_loss_pct: float
    classes: tuple[tuple[float, ...], ...] = ()  # of erosion, over [blade, element]
    class_sd: float = STATED_CLASS_SD
    others: tuple[OtherFinding, ...] | None = None  # None where the table was of erosion alone
    blade_names: tuple[str, ...] = ()

    @classmethod
    def of(cls, figures: Sequence[float]) -> "InspectionResult":
        """Gives the result for stored figures. Format 1 has no worst loss, so the tip's stands for it."""
        lift_loss, drag_rise, *losses_pct = figures
        return cls(lift_loss, drag_rise, losses_pct[0], losses_pct[-1])


@dataclass(frozen=True)
class Event:
    """An event is one change, which holds from the start of its day. A kind that has figures has its own class."""

    day: int
    change: Change

    def figures(self) -> tuple[float, ...]:
        """Gives the other fields in a row, as they are stored."""
        return tuple(value for name, value in vars(self).items() if name not in ("day", "change"))

    def __lt__(self, other: "Event") -> bool:
        return (self.day, self.change, self.figures()) < (other.day, other.change, other.figures())


@dataclass(frozen=True)
class Inspected(Event):
    """This event is an inspection, with what it found."""

    result: InspectionResult

    def figures(self) -> tuple[float, ...]:
        return self.result[:4]


@dataclass(frozen=True)
class RatioChange(Event):
    """This event is a step or a drift of the wind ratio, with the odds of each cause."""

    chance: float  # that there was a change at all
    anemometer_odds: float
    blades_odds: float
    step_back_odds: float
    points: float


@dataclass(frozen=True)
class AngleChange(Event):
    """This event is a new pitch zero, a new northing or a yaw misalignment."""

    angle_deg: float


@dataclass(frozen=True)
class SpeedChange(Event):
    """This event is a new speed-torque curve, which multiplies the rotor's speed at a given power by a factor."""

    log_factor: float


def without_explained(events: Sequence[Event]) -> list[Event]:
    """Gives the events without the changes of control that a recorded upgrade or pitch correction accounts for."""
    work_days = days_of(events, Change.UPGRADE, Change.PITCH)
    return [
        event
        for event in events
        if event.change not in (Change.PITCH_ZERO, Change.SPEED_CURVE)
        or all(abs(event.day - day) > SAME_WORK_DAYS for day in work_days)
    ]


def days_of(events: Iterable[Event], *changes: Change) -> list[int]:
    """Gives the days of the events of these kinds."""
    return [event.day for event in events if event.change in changes]
