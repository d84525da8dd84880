"""This module screens each block as it closes, and gives it a status. Only the valid ones reach the learner.

The wind bins go by the wind that the clean rotor needs, never by the measured wind, whose noise would sort the samples.
"""

import math

import numpy as np

from twin.base.arrays import ArrayField, Field, Nested, Record, Records, View
from twin.base.compiled import clamp, inlined
from twin.stream.blocks import BLOCK_S, BLOCK_US, BLOCKS_PER_DAY, BlockStatus, empty_sums, fill_block
from twin.stream.frozen_signals import NO_FAULT, RUNS, find_frozen_block
from twin.stream.icing import ICING_K, THAWED_K, Ice, thaw, watch_ice
from twin.stream.operating import RATED_POWER
from twin.stream.rotor_speed import held_speed_rad_s
from twin.stream.sensor_faults import SensorFault, note_fault

WIND_BIN_EDGES = np.array([0.36, 0.44, 0.52, 0.62, 0.74, 0.86, 0.96, 1.06, 1.2, 1.4, 1.65, 2.2])  # of rated wind
WIND_BINS = len(WIND_BIN_EDGES) - 1
LOG_CENTRES = np.log(WIND_BIN_EDGES[1:] * WIND_BIN_EDGES[:-1]) / 2
# Of rated power: where any turbine is at fine pitch. There is one more bin below them, and one above.
POWER_EDGES = np.geomspace(0.08, 0.65, 11)
POWER_BINS = len(POWER_EDGES) + 1
PARTIAL_LOAD_WIND_BINS = [1, 2, 3, 4]  # the same span

UNPITCHED_POWER = 0.7  # below this share of rated power, a block whose pitch is not logged is at fine pitch
USUAL_SPEED = (0.9, 1.25)  # of what the controller has run at, at that power
USUAL_PITCH_DEG = 1.5
OUTLIER_SIGMAS, OUTLIER_FLOOR = 4.0, 0.1
REFERENCE_BLOCKS = 300.0
FIRST_SCATTER = 0.04**2
DERATED_CHANGE = 0.01  # of the power from block to block: it stands still

LEAST_PITCH_STEP_DEG, LEAST_SPEED_STEP = 0.4, 0.04  # of an operating curve. Air density alone moves the speed by 3 %.
PITCH, SPEED = range(2)
# Of the day's blocks against an operating curve: how many there were, the sum of their winsorised deviations, and how
# many lay a least step or more away.
COUNT, DEVIATION, FAR = range(3)
_MADE_UP = BlockStatus.FROZEN_SENSOR.value, BlockStatus.STRAIGHT_LINE.value
_IMPOSED = BlockStatus.ESM_OR_PROBE.value, BlockStatus.TRIAL.value, BlockStatus.ICING.value


class Screening(View):
    """This is what blocks are screened against: each wind bin's usual wind ratio, and the operating curves."""

    status_counts = ArrayField(len(BlockStatus), int)
    reference_count = ArrayField(WIND_BINS)
    reference_ratio = ArrayField(WIND_BINS)
    reference_scatter = ArrayField(WIND_BINS)
    runs = ArrayField((), RUNS)
    ice = Nested(Ice)
    last_wind_m_s = Field(float)
    last_power = Field(float)
    in_baseline = Field(bool)
    tracking_blocks = Field(float)
    tracked_tsr = Field(float)  # what the controller ran at in the baseline
    usual_pitch_deg = Field(float)
    # The operating curves in each power bin, which `OperatingCurves` updates daily. NaN until they are known.
    curve_log_speed = ArrayField(POWER_BINS)  # over the speed that Kω² would hold
    curve_pitch_deg = ArrayField(POWER_BINS)
    curve_sums = ArrayField((2, FAR + 1, POWER_BINS))  # [PITCH or SPEED, sum, power bin]
    pitch_zero_deg = Field(float)  # how far the logged pitch has moved


@inlined
def close_block(machine: Record, screening: Record, sensors: Record, sums: Record, blocks: Records) -> None:
    """Turns the open block's sums into one of today's blocks, with its status, and empties them."""
    if sums.covered_s == 0:
        return
    if screening.ice.on and sums.temperature_k > THAWED_K:
        thaw(screening.ice)
    block = blocks[sums.index % BLOCKS_PER_DAY]
    fill_block(machine, sums, block)
    status = _screen(machine, sums, block)
    if sums.paired_s > 0:
        status = _unless_made_up(screening, sensors, sums, blocks, status)
    if status == BlockStatus.LEARNED.value:
        status = _against_operating_curves(machine, screening, block)
    if status == BlockStatus.LEARNED.value:
        status = _against_reference(machine, screening, block, sums.covered_s)
    if block.power > 0 and is_own_operation(status):
        _add_to_curves(machine, screening, block, status)
    block.status = status
    screening.status_counts[status] += 1
    empty_sums(sums)


@inlined
def is_own_operation(status: int) -> bool:
    """Tells whether a block with this status shows how the controller runs the turbine."""
    return not (status in _MADE_UP or status in _IMPOSED)


@inlined
def _power_bin(power: float) -> int:
    bin_ = 0
    while bin_ < len(POWER_EDGES) and power >= POWER_EDGES[bin_]:
        bin_ += 1
    return bin_


@inlined
def _add_to_curves(machine: Record, screening: Record, block: Record, status: int) -> None:
    bin_ = _power_bin(block.power)
    if block.pitch_logged:
        deviation = block.pitch_deg - screening.curve_pitch_deg[bin_]
        _add_deviation(screening, PITCH, bin_, deviation, LEAST_PITCH_STEP_DEG, status != BlockStatus.NOT_STEADY.value)
    if block.speed_rad_s > 0:
        log_speed = math.log(block.speed_rad_s / held_speed_rad_s(machine, block.power * machine.rated_power_w))
        _add_deviation(screening, SPEED, bin_, log_speed - screening.curve_log_speed[bin_], LEAST_SPEED_STEP, True)


@inlined
def _add_deviation(screening: Record, curve: int, bin_: int, deviation: float, least: float, is_steady: bool) -> None:
    """Adds a block to the day's sums against one curve. Where that is unknown, the deviation is NaN, and far."""
    if is_steady:
        screening.curve_sums[curve, COUNT, bin_] += 1
        screening.curve_sums[curve, DEVIATION, bin_] += clamp(deviation, -2 * least, 2 * least)
    screening.curve_sums[curve, FAR, bin_] += not abs(deviation) < least


@inlined
def _screen(machine: Record, sums: Record, block: Record) -> int:
    """Gives the status that a block's own sums show."""
    if sums.steered_s > 0:
        return BlockStatus.ESM_OR_PROBE.value
    if sums.steady_s < max(0.9 * sums.covered_s, BLOCK_S / 2):
        return BlockStatus.NOT_STEADY.value
    if sums.unlogged_pitch_s > 0.1 * sums.steady_s and block.power > UNPITCHED_POWER:
        return BlockStatus.NO_PITCH.value
    if sums.dead_wind_s > 0:
        return BlockStatus.DEAD_SENSOR.value
    if sums.paired_s == 0:
        return BlockStatus.NO_WIND_SPEED.value if sums.windless_s > 0 else BlockStatus.NO_PITCH.value
    if not WIND_BIN_EDGES[0] <= block.clean_wind_m_s / machine.rated_wind_m_s < WIND_BIN_EDGES[-1]:
        return BlockStatus.OUTSIDE_RANGE.value
    return BlockStatus.TRIAL.value if sums.tried_s > 0 else BlockStatus.LEARNED.value


@inlined
def _unless_made_up(screening: Record, sensors: Record, sums: Record, blocks: Records, status: int) -> int:
    """Gives the status, unless the block is in a frozen or straight run. Today's earlier ones then get that too."""
    slot, stride = sums.index % BLOCKS_PER_DAY, sums.index - screening.runs.index
    fault, earlier = find_frozen_block(screening.runs, blocks[slot], sums.index)
    if fault == NO_FAULT:
        return status
    is_line = fault == SensorFault.STRAIGHT_LINES.value
    made_up = BlockStatus.STRAIGHT_LINE.value if is_line else BlockStatus.FROZEN_SENSOR.value
    note_fault(sensors, fault, (sums.index - earlier * stride) * BLOCK_US, sums.index * BLOCK_US, sums.covered_s)
    for before in range(max(slot - earlier * stride, 0), slot):
        if blocks[before].power > 0:
            screening.status_counts[blocks[before].status] -= 1
            screening.status_counts[made_up] += 1
            blocks[before].status = made_up
    return made_up


@inlined
def _against_operating_curves(machine: Record, screening: Record, block: Record) -> int:
    """Rejects a block whose speed or pitch is unusual for its power, as in a noise mode or light curtailment.

    In the baseline, the others also give the controller's usual λ and pitch.
    """
    bin_ = _power_bin(block.power)
    held_rad_s = held_speed_rad_s(machine, block.power * machine.rated_power_w)
    speed = block.speed_rad_s / held_rad_s / math.exp(screening.curve_log_speed[bin_])
    if speed < USUAL_SPEED[0] or speed > USUAL_SPEED[1]:
        return BlockStatus.UNUSUAL_SPEED.value
    if 0 < bin_ < len(POWER_EDGES) and abs(block.pitch_deg - screening.curve_pitch_deg[bin_]) > USUAL_PITCH_DEG:
        return BlockStatus.UNUSUAL_PITCH.value
    margin_rad_s = 0.2 * (machine.rated_speed_rad_s - machine.min_speed_rad_s)
    tracking = machine.min_speed_rad_s + margin_rad_s < block.speed_rad_s < machine.rated_speed_rad_s - margin_rad_s
    if tracking and screening.in_baseline:
        screening.tracking_blocks += 1
        share = 1 / screening.tracking_blocks
        tsr = block.speed_rad_s * machine.radius_m / block.clean_wind_m_s
        screening.tracked_tsr += share * (tsr - screening.tracked_tsr)
        screening.usual_pitch_deg += share * (block.pitch_deg - screening.usual_pitch_deg)
    return BlockStatus.LEARNED.value


@inlined
def _against_reference(machine: Record, screening: Record, block: Record, span_s: float) -> int:
    """Rejects a block that its wind ratio shows to be derated, iced or an outlier."""
    wind_bin, ratio = 0, math.log(block.wind_m_s / block.clean_wind_m_s)
    while block.clean_wind_m_s / machine.rated_wind_m_s >= WIND_BIN_EDGES[wind_bin + 1]:
        wind_bin += 1
    if screening.reference_count[wind_bin] == 0:
        screening.reference_ratio[wind_bin], screening.reference_scatter[wind_bin] = ratio, FIRST_SCATTER
    excess, sigma = ratio - screening.reference_ratio[wind_bin], math.sqrt(screening.reference_scatter[wind_bin])
    measured_change = 1 - screening.last_wind_m_s / block.wind_m_s
    implied_change = (1 - screening.last_power / block.power) / 3  # of the wind, as the power has it
    screening.last_wind_m_s, screening.last_power = block.wind_m_s, block.power
    gate = max(OUTLIER_SIGMAS * sigma, OUTLIER_FLOOR)
    if block.power < RATED_POWER and excess > gate / 2 and abs(implied_change) < DERATED_CHANGE / 3:
        return BlockStatus.DERATED.value
    if watch_ice(screening.ice, excess, (measured_change, implied_change), block.temperature_k, span_s):
        return BlockStatus.ICING.value
    _follow(screening, wind_bin, clamp(excess, -gate, gate), sigma, block.temperature_k < ICING_K)
    return BlockStatus.OUTLIER.value if abs(excess) > gate else BlockStatus.LEARNED.value


@inlined
def _follow(screening: Record, wind_bin: int, excess: float, sigma: float, cold: bool) -> None:
    """Tracks the wind bin's usual ratio and scatter, slowly in the cold so that growing ice stands out."""
    count = screening.reference_count[wind_bin] = min(screening.reference_count[wind_bin] + 1, REFERENCE_BLOCKS)
    share = 1 / (count + 1)
    if cold and count > REFERENCE_BLOCKS / 3:
        share /= 10
    screening.reference_ratio[wind_bin] += share * excess
    screening.reference_scatter[wind_bin] += share * (min(excess**2, (2.5 * sigma) ** 2) - sigma**2)
