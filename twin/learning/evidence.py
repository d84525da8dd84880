"""What the passive learner is told: a day's mean wind ratios, and events."""

from enum import StrEnum
from typing import NamedTuple

from twin.arrays import Floats
from twin.learning.observe import COUNT

LEAST_BLOCKS = 3  # in a region, for its daily mean to count


class Day(NamedTuple):
    day: int  # counted from 1970, in UTC
    regions: list[int]
    means: Floats  # the observer's columns for those regions; COUNT stays a count


def day_of(day: int, sums: Floats) -> Day | None:
    regions = (sums[:, COUNT] >= LEAST_BLOCKS).nonzero()[0]
    if len(regions) == 0:
        return None
    means = sums[regions] / sums[regions, COUNT, None]
    means[:, COUNT] = sums[regions, COUNT]
    return Day(day, regions.tolist(), means)


class Change(StrEnum):
    # Recorded by people.
    REPAIR = "repair"
    ANEMOMETER = "anemometer"
    INSPECTION = "inspection"
    # Found in the data.
    SENSOR_STEP = "sensor_step"
    BLADE_STEP = "blade_step"
    UNCLEAR_STEP = "unclear_step"


RECORDED = (Change.REPAIR, Change.ANEMOMETER)  # the work that changes a turbine
FOUND = (Change.SENSOR_STEP, Change.BLADE_STEP, Change.UNCLEAR_STEP)


class Event(NamedTuple):
    day: int  # it holds from the start of this day
    change: Change
    # Of a step in the blades or an inspection: lift loss and drag rise. An inspection adds its tip loss in percent.
    size: tuple[float, ...] = ()
