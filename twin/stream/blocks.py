"""This module gathers samples into 10-minute means, which make every logging rate look alike to the learner."""

import math
from enum import IntEnum

import numpy as np

from twin.base.arrays import Record, record_type
from twin.base.compiled import inlined
from twin.base.units import DAY_S, SECOND_US
from twin.stream.operating import State
from twin.stream.reading import Reading

BLOCK_S = 600
BLOCK_US = BLOCK_S * SECOND_US
BLOCKS_PER_DAY = DAY_S // BLOCK_S


class BlockStatus(IntEnum):
    """A status says whether a block is valid (LEARNED), or why not. Counts are stored by number, so only append."""

    LEARNED = 0
    NOT_STEADY = 1
    NO_WIND_SPEED = 2
    NO_PITCH = 3
    ESM_OR_PROBE = 4
    OUTSIDE_RANGE = 5
    UNUSUAL_SPEED = 6
    FROZEN_SENSOR = 7
    ICING = 8
    OUTLIER = 9
    STRAIGHT_LINE = 10
    UNUSUAL_PITCH = 11
    DERATED = 12
    DEAD_SENSOR = 13
    TRIAL = 14


SUMS = record_type(
    index=np.int64,
    covered_s=np.float64,
    steady_s=np.float64,
    steered_s=np.float64,  # under the twin's own erosion-safe mode or probe
    tried_s=np.float64,  # at a set-point on trial, or settling from it
    unlogged_pitch_s=np.float64,
    windless_s=np.float64,
    dead_wind_s=np.float64,
    paired_s=np.float64,  # steady, with a measured wind; the next five are sums over this time
    wind=np.float64,
    clean_wind=np.float64,
    speed=np.float64,
    power=np.float64,
    pitch=np.float64,
    # In any production with a logged pitch, curtailed too: a moved pitch zero looks like curtailment.
    turning_s=np.float64,
    turning_power=np.float64,
    turning_pitch=np.float64,
    # The latest.
    direction_deg=np.float64,
    temperature_k=np.float64,
    pressure_pa=np.float64,
)
# A closed block. Its power is 0 where the slot is empty, and what it lacks is NaN.
BLOCK = record_type(
    **dict.fromkeys(("power", "wind_m_s", "clean_wind_m_s", "speed_rad_s", "pitch_deg"), np.float32),  # power: of rated
    **dict.fromkeys(("direction_deg", "temperature_k", "pressure_pa"), np.float32),
    status=np.uint8,
    pitch_logged=np.bool_,
)


@inlined
def add_to_block(sums: Record, reading: Reading, clean_wind_m_s: float, steered: bool) -> None:
    """Adds a sample to the open block's SUMS. `steered` says that the twin's own advice limited or probed it."""
    span_s = reading.span_s
    sums.covered_s += span_s
    sums.steered_s += span_s * steered
    sums.direction_deg, sums.temperature_k = reading.direction_deg, reading.temperature_k
    sums.pressure_pa = reading.pressure_pa
    if reading.state <= State.CURTAILED.value and reading.pitch_logged:
        sums.turning_s += span_s
        sums.turning_power += span_s * reading.power_w
        sums.turning_pitch += span_s * reading.pitch_deg
    if reading.state > State.RATED.value:
        return
    sums.steady_s += span_s
    sums.unlogged_pitch_s += span_s * (not reading.pitch_logged)
    sums.windless_s += span_s * (not reading.wind_m_s > 0)
    sums.dead_wind_s += span_s * reading.wind_dead
    if not (reading.wind_m_s > 0 and clean_wind_m_s > 0):
        return
    sums.paired_s += span_s
    sums.wind += span_s * reading.wind_m_s
    sums.clean_wind += span_s * clean_wind_m_s
    sums.speed += span_s * reading.speed_rad_s
    sums.power += span_s * reading.power_w
    sums.pitch += span_s * reading.pitch_deg


@inlined
def fill_block(machine: Record, sums: Record, block: Record) -> None:
    """Writes the means of the SUMS into a BLOCK."""
    block.direction_deg, block.temperature_k = sums.direction_deg, sums.temperature_k
    block.pressure_pa, block.pitch_logged = sums.pressure_pa, sums.turning_s > sums.covered_s / 2
    if sums.paired_s > 0:
        block.power, block.pitch_deg = sums.power / sums.paired_s / machine.rated_power_w, sums.pitch / sums.paired_s
        block.wind_m_s, block.clean_wind_m_s = sums.wind / sums.paired_s, sums.clean_wind / sums.paired_s
        block.speed_rad_s = sums.speed / sums.paired_s
        return
    block.wind_m_s = block.clean_wind_m_s = block.speed_rad_s = math.nan
    if sums.turning_s > 0:
        block.power = sums.turning_power / sums.turning_s / machine.rated_power_w
        block.pitch_deg = sums.turning_pitch / sums.turning_s


@inlined
def empty_sums(sums: Record) -> None:
    sums.covered_s = sums.steady_s = sums.steered_s = sums.paired_s = sums.unlogged_pitch_s = sums.dead_wind_s = 0.0
    sums.tried_s = sums.wind = sums.clean_wind = sums.speed = sums.power = sums.pitch = 0.0
    sums.windless_s = sums.turning_s = sums.turning_power = sums.turning_pitch = 0.0
