"""This module finds values that no turbine made: a frozen signal, or a gap that somebody filled with a straight line.

There is one rule. A run is a series of values whose steps, or whose bends, are no more than rounding, and a run that
lasts longer than chance allows is made up. The loop applies it as each sample and each block comes. Files are checked
before there is a twin, so `frozen` and `straight` apply it to a whole column.
"""

import math

import numpy as np
from numpy.typing import NDArray

from twin.base.arrays import Floats, Record, record_type
from twin.base.compiled import inlined
from twin.base.units import DAY_S, SECOND_US
from twin.stream.operating import IDLE_POWER, RATED_POWER
from twin.stream.sensor_faults import SensorFault, note_fault

NO_FAULT = -1
# How long a run must be: of samples, of blocks, and in a file's column.
FROZEN_REPEATS, FROZEN_S = 2, 1800.0  # a fast logger may hold a slow signal for minutes
FROZEN_BLOCKS, LINE_BLOCKS, WIND_LINE_BLOCKS = 5, 3, 8  # wind in steps of 0.1 m/s repeats, or lines up, one time in ten
LEAST_STEPS = 6
# What rounding can bend a straight line by.
WIND_BEND_M_S, COARSE_WIND_BEND_M_S, POWER_BEND = 0.015, 0.11, 5e-4
LIVELY_CHANGES = 20
LIVELY_WIND_M_S = 3.0  # in less, a cup anemometer may rightly stand still

# The last block's values and steps, and the length of each kind of run that ends with it.
RUNS = record_type(
    index=np.int64,
    stride=np.int64,
    wind_m_s=np.float64,
    wind_step_m_s=np.float64,
    power=np.float64,
    power_step=np.float64,
    frozen_winds=np.int64,
    frozen_powers=np.int64,
    lines=np.int64,
    wind_lines=np.int64,
)


@inlined
def is_logger_frozen(machine: Record, sensors: Record, sample: Record, span_s: float) -> bool:
    """Tells whether this sample continues a run in which power, wind and rotor speed all stand still."""
    is_new = sample.time_us != sensors.seen_us
    sensors.seen_us = sample.time_us
    is_held = _same(sample.wind_speed_m_s, sensors.wind_m_s) and _same(sample.rotor_speed_rad_s, sensors.speed_rad_s)
    if not (is_held and sample.power_w == sensors.power_w):
        sensors.power_w, sensors.wind_m_s = sample.power_w, sample.wind_speed_m_s
        sensors.speed_rad_s, sensors.changed_us = sample.rotor_speed_rad_s, sample.time_us
        sensors.changes, sensors.repeats = sensors.changes + 1, 0
        return False
    sensors.repeats += is_new
    # A controller holds power and speed at rated, and when parked. A feed that hardly ever moved may be a bench test.
    should_move = IDLE_POWER < sample.power_w / machine.rated_power_w < RATED_POWER
    evident = sensors.changes > LIVELY_CHANGES and sample.wind_speed_m_s > (0.0 if should_move else LIVELY_WIND_M_S)
    least_s = FROZEN_S if evident else DAY_S if should_move else math.inf
    if sensors.repeats < FROZEN_REPEATS or sensors.repeats * span_s < least_s:
        return False
    sensors.frozen_us = sample.time_us
    note_fault(sensors, SensorFault.FROZEN_LOGGER.value, sensors.changed_us, sample.time_us, span_s)
    return True


@inlined
def _same(value: float, other: float) -> bool:
    return value == other or (math.isnan(value) and math.isnan(other))


@inlined
def find_frozen_block(runs: Record, block: Record, index: int) -> tuple[int, int]:
    """Gives the fault whose run this block continues, or NO_FAULT, and how many blocks before it share that."""
    wind_step_m_s, power_step = block.wind_m_s - runs.wind_m_s, block.power - runs.power
    is_even, is_below_rated = index - runs.index == runs.stride, block.power < RATED_POWER
    bend_m_s = abs(wind_step_m_s - runs.wind_step_m_s)
    power_lines_up = is_below_rated and abs(power_step - runs.power_step) < POWER_BEND
    runs.frozen_winds = runs.frozen_winds + 1 if abs(wind_step_m_s) < 1e-6 else 0
    runs.frozen_powers = runs.frozen_powers + 1 if is_below_rated and abs(power_step) < 1e-7 else 0
    runs.lines = runs.lines + 1 if is_even and power_lines_up and bend_m_s < COARSE_WIND_BEND_M_S else 0
    runs.wind_lines = runs.wind_lines + 1 if is_even and bend_m_s < WIND_BEND_M_S else 0
    runs.index, runs.stride = index, index - runs.index
    runs.wind_m_s, runs.wind_step_m_s = block.wind_m_s, wind_step_m_s
    runs.power, runs.power_step = block.power, power_step
    if min(runs.frozen_winds, runs.frozen_powers) > 0:
        return SensorFault.FROZEN_LOGGER.value, 0
    if runs.frozen_winds >= FROZEN_BLOCKS:
        return SensorFault.FROZEN_ANEMOMETER.value, runs.frozen_winds - 1
    if runs.frozen_powers >= FROZEN_BLOCKS:
        return SensorFault.FROZEN_POWER.value, runs.frozen_powers - 1
    if runs.lines >= LINE_BLOCKS or runs.wind_lines >= WIND_LINE_BLOCKS:
        return SensorFault.STRAIGHT_LINES.value, max(runs.lines, runs.wind_lines)
    return NO_FAULT, 0


def frozen(time_us: NDArray[np.int64], values: Floats, least_s: float) -> NDArray[np.bool_]:
    """Tells which rows hold one value for at least that long. The times are in order."""
    return _lasting(time_us, values[1:] == values[:-1], least_s)


def straight(time_us: NDArray[np.int64], values: Floats, least_s: float, rounding: float) -> NDArray[np.bool_]:
    """Tells which rows lie on a line, flat or not, for at least that long."""
    with np.errstate(invalid="ignore", over="ignore"):
        unbent = np.abs(np.diff(values, 2)) <= rounding
    return _lasting(time_us, np.append(unbent, False)[: max(len(values) - 1, 0)], least_s)


def _lasting(time_us: NDArray[np.int64], joined: NDArray[np.bool_], least_s: float) -> NDArray[np.bool_]:
    """Tells which rows are in a long run. `joined` says of each row but the last whether the next continues it."""
    first, last = np.flatnonzero(np.diff(joined, prepend=False, append=False)).reshape(-1, 2).T
    long = (last - first >= LEAST_STEPS) & (time_us[last] - time_us[first] >= least_s * SECOND_US)
    edges = np.zeros(len(time_us) + 1, np.int64)
    edges[first[long]] += 1
    edges[last[long] + 1] -= 1
    return np.cumsum(edges[:-1]) > 0
