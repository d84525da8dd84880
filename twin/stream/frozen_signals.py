"""Values that no turbine made: a frozen signal, or a gap that somebody filled with a straight line."""

import numpy as np

from twin.base.arrays import Record, record_type
from twin.base.compiled import inlined
from twin.stream.operating import RATED_POWER
from twin.stream.sensor_faults import Trouble

NONE = -1
# How many blocks in a row it takes. Wind that is logged to 0.1 m/s repeats, or lines up, one time in ten.
FROZEN_BLOCKS, LINE_BLOCKS, WIND_LINE_BLOCKS = 5, 3, 8
# What rounding can bend a straight line by.
WIND_BEND_M_S, COARSE_WIND_BEND_M_S, POWER_BEND = 0.015, 0.11, 5e-4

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
def find_artefact(runs: Record, block: Record, index: int) -> tuple[int, int]:
    """The trouble that this block continues, or NONE, and how many blocks before it share that."""
    wind_step_m_s, power_step = block.wind_m_s - runs.wind_m_s, block.power - runs.power
    even, free = index - runs.index == runs.stride, block.power < RATED_POWER
    bend_m_s = abs(wind_step_m_s - runs.wind_step_m_s)
    power_lines_up = free and abs(power_step - runs.power_step) < POWER_BEND
    runs.frozen_winds = runs.frozen_winds + 1 if abs(wind_step_m_s) < 1e-6 else 0
    runs.frozen_powers = runs.frozen_powers + 1 if free and abs(power_step) < 1e-7 else 0
    runs.lines = runs.lines + 1 if even and power_lines_up and bend_m_s < COARSE_WIND_BEND_M_S else 0
    runs.wind_lines = runs.wind_lines + 1 if even and bend_m_s < WIND_BEND_M_S else 0
    runs.index, runs.stride = index, index - runs.index
    runs.wind_m_s, runs.wind_step_m_s, runs.power, runs.power_step = (
        block.wind_m_s,
        wind_step_m_s,
        block.power,
        power_step,
    )
    if min(runs.frozen_winds, runs.frozen_powers) > 0:
        return Trouble.FROZEN_LOGGER.value, 0
    if runs.frozen_winds >= FROZEN_BLOCKS:
        return Trouble.FROZEN_ANEMOMETER.value, runs.frozen_winds - 1
    if runs.frozen_powers >= FROZEN_BLOCKS:
        return Trouble.FROZEN_POWER.value, runs.frozen_powers - 1
    if runs.lines >= LINE_BLOCKS or runs.wind_lines >= WIND_LINE_BLOCKS:
        return Trouble.STRAIGHT_LINES.value, max(runs.lines, runs.wind_lines)
    return NONE, 0
