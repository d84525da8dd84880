"""Ten-minute sums of the samples, which make every logging rate look alike to the learner."""

import math

import numpy as np

from twin.arrays import Record, record_type
from twin.compiled import inlined
from twin.sensing.operating import State
from twin.sensing.reading import Reading
from twin.units import SECOND_US

BLOCK_S = 600
BLOCK_US = BLOCK_S * SECOND_US
BLOCK = record_type(
    index=np.int64,
    covered_s=np.float64,
    steady_s=np.float64,
    steered_s=np.float64,  # under the twin's own erosion-safe mode or probe
    paired_s=np.float64,  # steady, with a measured wind; the sums below are over this time
    unlogged_pitch_s=np.float64,
    unlogged_temperature_s=np.float64,
    wind=np.float64,
    clean_wind=np.float64,
    speed=np.float64,
    power=np.float64,
    pitch=np.float64,
    direction_deg=np.float64,  # the latest
    temperature_k=np.float64,
)


@inlined
def add_to_block(block: Record, reading: Reading, clean_wind_m_s: float, steered: bool) -> None:
    span_s = reading.span_s
    block.covered_s += span_s
    block.steered_s += span_s * steered
    block.direction_deg, block.temperature_k = reading.direction_deg, reading.temperature_k
    if reading.state > State.RATED.value:
        return
    block.steady_s += span_s
    if not reading.pitch_logged:
        block.unlogged_pitch_s += span_s
    if not (reading.wind_m_s > 0 and clean_wind_m_s > 0):
        return
    block.paired_s += span_s
    block.unlogged_temperature_s += span_s * math.isnan(reading.temperature_k)
    block.wind += span_s * reading.wind_m_s
    block.clean_wind += span_s * clean_wind_m_s
    block.speed += span_s * reading.speed_rad_s
    block.power += span_s * reading.power_w
    block.pitch += span_s * reading.pitch_deg


@inlined
def empty_block(block: Record) -> None:
    block.covered_s = block.steady_s = block.steered_s = block.paired_s = 0.0
    block.unlogged_pitch_s = block.unlogged_temperature_s = 0.0
    block.wind = block.clean_wind = block.speed = block.power = block.pitch = 0.0
