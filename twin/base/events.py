"""What can happen to a turbine on a known day: work that people record, and changes that the twin finds."""

from enum import StrEnum
from typing import NamedTuple


class Change(StrEnum):
    # Recorded by people.
    REPAIR = "repair"
    ANEMOMETER = "anemometer"
    INSPECTION = "inspection"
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


RECORDED = (Change.REPAIR, Change.ANEMOMETER)  # the work that changes a turbine
STEPS = (Change.SENSOR_STEP, Change.BLADE_STEP, Change.UNCLEAR_STEP, Change.STEP_BACK)
CONTROL = (Change.PITCH_ZERO, Change.SPEED_CURVE, Change.SPEED_LOGGED)


class Event(NamedTuple):
    """One such change, which holds from the start of its day."""

    day: int
    change: Change
    # Of an inspection: lift loss, drag rise, the tip loss in percent that 90 % of the radius implies, the worst loss,
    # and the points of lift and of drag. Of a step or a drift: its chance, the odds of the anemometer, the blades
    # and a step back, and its points. Of a pitch zero, a northing or a yaw misalignment: degrees. Of a speed curve: the
    # log of the speed's factor.
    size: tuple[float, ...] = ()
