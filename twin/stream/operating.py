"""This module gives each sample its operating state, or the reason why it is rejected."""

import math
from enum import IntEnum

import numpy as np

from twin.base.arrays import Record
from twin.base.compiled import inlined
from twin.stream.samples import LAST_TIME_US


class State(IntEnum):
    """A state is what the turbine was doing in a sample, or what was wrong with that sample."""

    PARTIAL_LOAD = 0
    RATED = 1
    CURTAILED = 2
    STARTING = 3
    STOPPED = 4
    # The rest are bad values, which change no state.
    MISSING_VALUE = 5
    OUT_OF_RANGE = 6
    BAD_TIME = 7
    DUPLICATE = 8
    LATE = 9
    FROZEN = 10


USED = (State.PARTIAL_LOAD, State.RATED)
MISPLACED = (State.BAD_TIME, State.DUPLICATE, State.LATE)
FIRST_BAD = int(State.MISSING_VALUE)
STATE_NAMES = [state.name.lower() if state < FIRST_BAD else "bad_value" for state in State]

# Powers and speeds are fractions of rated.
POWER_RANGE = (-0.15, 1.5)
SPEED_RANGE = (-0.1, 1.5)
WIND_RANGE_M_S = (0.0, 75.0)
PITCH_RANGE_DEG = (-20.0, 120.0)
TEMPERATURE_RANGE_K = (213.0, 333.0)
PRESSURE_RANGE_PA = (50_000.0, 110_000.0)
DIRECTION_RANGE_DEG = (-360.0, 720.0)
RAIN_RANGE_MM_H = (0.0, 500.0)

IDLE_POWER = 0.002
RATED_POWER = 0.95
NEAR_RATED_POWER = 0.8
FREE_PITCH_DEG = 4.5  # controllers pitch this far in partial load, in light wind or to shave thrust
PITCH_PER_POWER_DEG = 25.0  # near rated power, a 10-minute mean mixes in pitched moments


@inlined
def outside(value: float, bounds: tuple[float, float]) -> bool:
    """Tells whether a value is out of bounds. NaN is not, as it is missing and not wrong."""
    return value < bounds[0] or value > bounds[1]


@inlined
def rejection_of(machine: Record, sample: Record, last_time_us: int, logs_speed: bool) -> int:
    """Gives the state of a bad sample, or 0. The first good sample of an instant stands, and any other is a duplicate.

    This is the streaming form of that rule. The journal, which can also take samples out of order, has the batch form.
    """
    if not 0 <= sample.time_us < LAST_TIME_US:
        return State.BAD_TIME.value
    if sample.time_us <= last_time_us:
        return State.DUPLICATE.value if sample.time_us == last_time_us else State.LATE.value
    if (
        outside(sample.power_w / machine.rated_power_w, POWER_RANGE)
        or outside(sample.rotor_speed_rad_s / machine.rated_speed_rad_s, SPEED_RANGE)
        or outside(sample.wind_speed_m_s, WIND_RANGE_M_S)
        # On a parked turbine, a service crew turns the blades all the way round.
        or (outside(sample.pitch_deg, PITCH_RANGE_DEG) and sample.power_w > IDLE_POWER * machine.rated_power_w)
    ):
        return State.OUT_OF_RANGE.value
    if math.isnan(sample.power_w) or (logs_speed and math.isnan(sample.rotor_speed_rad_s)):
        return State.MISSING_VALUE.value
    return 0


@inlined
def classify(machine: Record, sample: Record, speed_rad_s: float, pitch_deg: float, was_stopped: bool) -> int:
    """Gives the state of a good sample. The pitch is that above fine pitch."""
    power = sample.power_w / machine.rated_power_w
    if power < IDLE_POWER or speed_rad_s < 0.1 * machine.rated_speed_rad_s:
        return State.STOPPED.value
    if was_stopped or speed_rad_s < 0.9 * machine.min_speed_rad_s:
        return State.STARTING.value
    if sample.curtailed > 0:
        return State.CURTAILED.value
    if power >= RATED_POWER:
        return State.RATED.value
    allowed_deg = FREE_PITCH_DEG + PITCH_PER_POWER_DEG * max(power - NEAR_RATED_POWER, 0.0)
    return State.CURTAILED.value if pitch_deg > allowed_deg else State.PARTIAL_LOAD.value


def misplaced_counts(states: np.ndarray) -> dict[str, int]:
    """Gives, by reason, how many samples with these states had a time that cannot go into the record."""
    counts = np.bincount(states, minlength=len(State)).tolist()
    return {state.name.lower(): counts[state] for state in MISPLACED if counts[state]}
