"""Which blocks may teach the learner. The day's blocks are kept, each with its fate.

Regions are set by the wind that the clean rotor needs, never by the measured wind, whose noise would sort the samples.
"""

import math

import numpy as np

from twin.base.arrays import Field, Nested, Record, Records, View, as_array, record_type
from twin.base.compiled import clamp, inlined
from twin.stream.blocks import BLOCK_S, BLOCK_US, BLOCKS_PER_DAY, Fate, empty_sums, fill_block
from twin.stream.frozen_signals import NONE, RUNS, find_artefact
from twin.stream.icing import ICE, ICING_K, THAWED_K, Ice, thaw, watch_ice
from twin.stream.operating import RATED_POWER
from twin.stream.rotor_speed import held_speed_rad_s
from twin.stream.sensor_faults import Trouble, note_trouble

REGION_EDGES = np.array([0.36, 0.44, 0.52, 0.62, 0.74, 0.86, 0.96, 1.06, 1.2, 1.4, 1.65, 2.2])  # of rated wind
REGIONS = len(REGION_EDGES) - 1
LOG_CENTRES = np.log(REGION_EDGES[1:] * REGION_EDGES[:-1]) / 2
# Of rated power: where any turbine is at fine pitch. There is one more bin below them, and one above.
POWER_EDGES = np.geomspace(0.08, 0.65, 11)
POWER_BINS = len(POWER_EDGES) + 1
PARTIAL_LOAD_REGIONS = [1, 2, 3, 4]  # the same span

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

OBSERVER = record_type(
    verdicts=(np.int64, len(Fate)),
    reference_count=(np.float64, REGIONS),
    reference_ratio=(np.float64, REGIONS),
    reference_scatter=(np.float64, REGIONS),
    runs=RUNS,
    ice=ICE,
    last_wind_m_s=np.float64,
    last_power=np.float64,
    in_baseline=np.bool_,
    tracking_blocks=np.float64,
    tracked_tsr=np.float64,  # what the controller ran at in the baseline
    usual_pitch_deg=np.float64,
    # The controller's habits in each power bin, which the slow side keeps up. NaN until they are known.
    habit_log_speed=(np.float64, POWER_BINS),  # over the speed that Kω² would hold
    habit_pitch_deg=(np.float64, POWER_BINS),
    curve_sums=(np.float64, (2, FAR + 1, POWER_BINS)),  # [PITCH or SPEED, sum, power bin]
    pitch_zero_deg=np.float64,  # how far the logged pitch has moved
)


class Screen(View):
    verdicts = Field(as_array)
    reference_count = Field(as_array)
    reference_ratio = Field(as_array)
    reference_scatter = Field(as_array)
    ice = Nested(Ice)
    in_baseline = Field(bool)
    tracked_tsr = Field(float)
    habit_log_speed = Field(as_array)
    habit_pitch_deg = Field(as_array)
    curve_sums = Field(as_array)
    pitch_zero_deg = Field(float)


@inlined
def close_block(machine: Record, observer: Record, watch: Record, sums: Record, blocks: Records) -> None:
    if sums.covered_s == 0:
        return
    if observer.ice.on and sums.temperature_k > THAWED_K:
        thaw(observer.ice)
    block = blocks[sums.index % BLOCKS_PER_DAY]
    fill_block(machine, sums, block)
    fate = _screen(machine, sums, block)
    if sums.paired_s > 0:
        fate = _unless_made_up(observer, watch, sums, blocks, fate)
    if fate == Fate.LEARNED.value:
        fate = _against_habits(machine, observer, block)
    if fate == Fate.LEARNED.value:
        fate = _against_reference(machine, observer, block, sums.covered_s)
    if block.power > 0 and is_own_operation(fate):
        _add_to_curves(machine, observer, block, fate)
    block.fate = fate
    observer.verdicts[fate] += 1
    empty_sums(sums)


@inlined
def is_own_operation(fate: int) -> bool:
    """Tells whether a block with this fate shows how the controller runs the turbine."""
    is_made_up = fate == Fate.FROZEN_SENSOR.value or fate == Fate.STRAIGHT_LINE.value
    return not (is_made_up or fate == Fate.ESM_OR_PROBE.value or fate == Fate.TRIAL.value or fate == Fate.ICING.value)


@inlined
def _power_bin(power: float) -> int:
    bin_ = 0
    while bin_ < len(POWER_EDGES) and power >= POWER_EDGES[bin_]:
        bin_ += 1
    return bin_


@inlined
def _add_to_curves(machine: Record, observer: Record, block: Record, fate: int) -> None:
    bin_ = _power_bin(block.power)
    if block.pitch_logged:
        deviation = block.pitch_deg - observer.habit_pitch_deg[bin_]
        _add_deviation(observer, PITCH, bin_, deviation, LEAST_PITCH_STEP_DEG, fate != Fate.NOT_STEADY.value)
    if block.speed_rad_s > 0:
        log_speed = math.log(block.speed_rad_s / held_speed_rad_s(machine, block.power * machine.rated_power_w))
        _add_deviation(observer, SPEED, bin_, log_speed - observer.habit_log_speed[bin_], LEAST_SPEED_STEP, True)


@inlined
def _add_deviation(observer: Record, curve: int, bin_: int, deviation: float, least: float, is_steady: bool) -> None:
    """Where the curve is not known yet, the deviation is NaN, which counts as far."""
    if is_steady:
        observer.curve_sums[curve, COUNT, bin_] += 1
        observer.curve_sums[curve, DEVIATION, bin_] += clamp(deviation, -2 * least, 2 * least)
    observer.curve_sums[curve, FAR, bin_] += not abs(deviation) < least


@inlined
def _screen(machine: Record, sums: Record, block: Record) -> int:
    if sums.steered_s > 0:
        return Fate.ESM_OR_PROBE.value
    if sums.steady_s < max(0.9 * sums.covered_s, BLOCK_S / 2):
        return Fate.NOT_STEADY.value
    if sums.unlogged_pitch_s > 0.1 * sums.steady_s and block.power > UNPITCHED_POWER:
        return Fate.NO_PITCH.value
    if sums.dead_wind_s > 0:
        return Fate.DEAD_SENSOR.value
    if sums.paired_s == 0:
        return Fate.NO_WIND_SPEED.value if sums.windless_s > 0 else Fate.NO_PITCH.value
    if not REGION_EDGES[0] <= block.clean_wind_m_s / machine.rated_wind_m_s < REGION_EDGES[-1]:
        return Fate.OUTSIDE_RANGE.value
    return Fate.TRIAL.value if sums.tried_s > 0 else Fate.LEARNED.value


@inlined
def _unless_made_up(observer: Record, watch: Record, sums: Record, blocks: Records, fate: int) -> int:
    """A run shows only after some blocks, so those of today are taken back."""
    slot, stride = sums.index % BLOCKS_PER_DAY, sums.index - observer.runs.index
    trouble, earlier = find_artefact(observer.runs, blocks[slot], sums.index)
    if trouble == NONE:
        return fate
    made_up = Fate.STRAIGHT_LINE.value if trouble == Trouble.STRAIGHT_LINES.value else Fate.FROZEN_SENSOR.value
    note_trouble(watch, trouble, (sums.index - earlier * stride) * BLOCK_US, sums.index * BLOCK_US, sums.covered_s)
    for before in range(max(slot - earlier * stride, 0), slot):
        if blocks[before].power > 0:
            observer.verdicts[blocks[before].fate] -= 1
            observer.verdicts[made_up] += 1
            blocks[before].fate = made_up
    return made_up


@inlined
def _against_habits(machine: Record, observer: Record, block: Record) -> int:
    """Noise modes and light curtailment change the speed or the pitch for a given power."""
    bin_ = _power_bin(block.power)
    held_rad_s = held_speed_rad_s(machine, block.power * machine.rated_power_w)
    speed = block.speed_rad_s / held_rad_s / math.exp(observer.habit_log_speed[bin_])
    if speed < USUAL_SPEED[0] or speed > USUAL_SPEED[1]:
        return Fate.UNUSUAL_SPEED.value
    if 0 < bin_ < len(POWER_EDGES) and abs(block.pitch_deg - observer.habit_pitch_deg[bin_]) > USUAL_PITCH_DEG:
        return Fate.UNUSUAL_PITCH.value
    margin_rad_s = 0.2 * (machine.rated_speed_rad_s - machine.min_speed_rad_s)
    tracking = machine.min_speed_rad_s + margin_rad_s < block.speed_rad_s < machine.rated_speed_rad_s - margin_rad_s
    if tracking and observer.in_baseline:
        observer.tracking_blocks += 1
        share = 1 / observer.tracking_blocks
        tsr = block.speed_rad_s * machine.radius_m / block.clean_wind_m_s
        observer.tracked_tsr += share * (tsr - observer.tracked_tsr)
        observer.usual_pitch_deg += share * (block.pitch_deg - observer.usual_pitch_deg)
    return Fate.LEARNED.value


@inlined
def _against_reference(machine: Record, observer: Record, block: Record, span_s: float) -> int:
    region, ratio = 0, math.log(block.wind_m_s / block.clean_wind_m_s)
    while block.clean_wind_m_s / machine.rated_wind_m_s >= REGION_EDGES[region + 1]:
        region += 1
    if observer.reference_count[region] == 0:
        observer.reference_ratio[region], observer.reference_scatter[region] = ratio, FIRST_SCATTER
    excess, sigma = ratio - observer.reference_ratio[region], math.sqrt(observer.reference_scatter[region])
    changes = (1 - observer.last_wind_m_s / block.wind_m_s, (1 - observer.last_power / block.power) / 3)
    observer.last_wind_m_s, observer.last_power = block.wind_m_s, block.power
    gate = max(OUTLIER_SIGMAS * sigma, OUTLIER_FLOOR)
    if block.power < RATED_POWER and excess > gate / 2 and abs(changes[1]) < DERATED_CHANGE / 3:
        return Fate.DERATED.value
    if watch_ice(observer.ice, excess, _small(changes), block.temperature_k, span_s):
        return Fate.ICING.value
    _follow(observer, region, clamp(excess, -gate, gate), sigma, block.temperature_k < ICING_K)
    return Fate.OUTLIER.value if abs(excess) > gate else Fate.LEARNED.value


@inlined
def _small(changes: tuple[float, float]) -> tuple[float, float]:
    """So that one gap between blocks does not outweigh hours of them."""
    return clamp(changes[0], -0.1, 0.1), clamp(changes[1], -0.1, 0.1)


@inlined
def _follow(observer: Record, region: int, excess: float, sigma: float, cold: bool) -> None:
    """Track the region's usual ratio and scatter, slowly in the cold so that growing ice stands out."""
    observer.reference_count[region] = min(observer.reference_count[region] + 1, REFERENCE_BLOCKS)
    share = 1 / (observer.reference_count[region] + 1)
    if cold and observer.reference_count[region] > REFERENCE_BLOCKS / 3:
        share /= 10
    observer.reference_ratio[region] += share * excess
    observer.reference_scatter[region] += share * (min(excess**2, (2.5 * sigma) ** 2) - sigma**2)
