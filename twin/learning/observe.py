"""From blocks to the learner's evidence: screened, then summed by day and region.

Regions are set by the wind that the clean rotor needs, never by the measured wind, whose noise would sort the samples.
"""

import math
from enum import IntEnum

import numpy as np

from twin.arrays import Floats, Record, record_type
from twin.compiled import bilinear, clamp, inlined
from twin.learning.blocks import BLOCK_S, empty_block
from twin.learning.signatures import TERMS
from twin.sensing.estimator import table_position
from twin.units import ZERO_CELSIUS_K

REGION_EDGES = np.array([0.36, 0.44, 0.52, 0.62, 0.74, 0.86, 0.96, 1.06, 1.2, 1.4, 1.65, 2.2])  # of rated wind
REGIONS = len(REGION_EDGES) - 1
SECTORS = 18

# The columns of a day's evidence, which has a row per region. All but COUNT are sums over blocks.
COUNT, RATIO, SCATTER, SIGNATURE = 0, 1, 2, 3
THIN_AIR = SIGNATURE + TERMS
SECTOR = THIN_AIR + 1
COLUMNS = SECTOR + SECTORS

UNPITCHED_POWER = 0.7  # below this share of rated power, a block whose pitch is not logged is at fine pitch
USUAL_SPEED = (0.9, 1.25)  # of what the controller ran at in the baseline
FROZEN_BLOCKS = 2
OUTLIER_SIGMAS, OUTLIER_FLOOR = 4.0, 0.1
REFERENCE_BLOCKS = 300.0
FIRST_SCATTER = 0.04**2

# IEA Task 19's rule: a lasting deficit near freezing. The ratio is in wind, so 5 % is about 14 % of power.
ICING_K, THAWED_K = ZERO_CELSIUS_K + 3.0, ZERO_CELSIUS_K + 6.0
ICING_SIGMAS, ICING_FLOOR, ICING_BLOCKS = 3.0, 0.05, 6


class Verdict(IntEnum):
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


OBSERVER = record_type(
    evidence=(np.float64, (2, REGIONS, COLUMNS)),  # today's, from warm and from cold blocks
    verdicts=(np.int64, len(Verdict)),
    reference_count=(np.float64, REGIONS),
    reference_ratio=(np.float64, REGIONS),
    reference_scatter=(np.float64, REGIONS),
    last_wind_m_s=np.float64,
    last_power_w=np.float64,
    repeats=np.int64,
    deficit_blocks=np.int64,
    deficit=np.float64,
    icing=np.bool_,
    iced_today=np.bool_,
    in_baseline=np.bool_,
    tracking_blocks=np.float64,
    tracked_tsr=np.float64,  # what the controller ran at in the baseline
    usual_pitch_deg=np.float64,
)


@inlined
def close_block(machine: Record, observer: Record, block: Record, signatures: Floats) -> None:
    if block.covered_s == 0:
        return
    if block.temperature_k > THAWED_K:
        observer.icing, observer.deficit_blocks = False, 0
    verdict = _screen(machine, block)
    if verdict == Verdict.LEARNED.value:
        verdict = _weigh(machine, observer, block, signatures)
    observer.verdicts[verdict] += 1
    empty_block(block)


@inlined
def _screen(machine: Record, block: Record) -> int:
    if block.steady_s < max(0.9 * block.covered_s, BLOCK_S / 2):
        return Verdict.NOT_STEADY.value
    if block.steered_s > 0:
        return Verdict.ESM_OR_PROBE.value
    near_rated = block.power > UNPITCHED_POWER * machine.rated_power_w * block.paired_s
    if block.unlogged_pitch_s > 0.1 * block.steady_s and near_rated:
        return Verdict.NO_PITCH.value
    if block.paired_s == 0:
        return Verdict.NO_WIND_SPEED.value
    if not REGION_EDGES[0] <= block.clean_wind / block.paired_s / machine.rated_wind_m_s < REGION_EDGES[-1]:
        return Verdict.OUTSIDE_RANGE.value
    return Verdict.LEARNED.value


@inlined
def _weigh(machine: Record, observer: Record, block: Record, signatures: Floats) -> int:
    if _frozen(machine, observer, block):
        return Verdict.FROZEN_SENSOR.value
    if _unusual_speed(machine, observer, block):
        return Verdict.UNUSUAL_SPEED.value
    region = 0
    while block.clean_wind / block.paired_s / machine.rated_wind_m_s >= REGION_EDGES[region + 1]:
        region += 1
    ratio = math.log(block.wind / block.clean_wind)
    cold = block.temperature_k < ICING_K
    if observer.reference_count[region] == 0:
        observer.reference_ratio[region], observer.reference_scatter[region] = ratio, FIRST_SCATTER
    excess, sigma = ratio - observer.reference_ratio[region], math.sqrt(observer.reference_scatter[region])
    if _iced(observer, excess, max(ICING_SIGMAS * sigma, ICING_FLOOR), cold):
        return Verdict.ICING.value
    gate = max(OUTLIER_SIGMAS * sigma, OUTLIER_FLOOR)
    _follow(observer, region, clamp(excess, -gate, gate), cold)
    if abs(excess) > gate:
        return Verdict.OUTLIER.value
    _add_evidence(machine, observer.evidence[int(cold), region], block, signatures)
    observer.evidence[int(cold), region, SCATTER] += observer.reference_scatter[region]
    return Verdict.LEARNED.value


@inlined
def _frozen(machine: Record, observer: Record, block: Record) -> bool:
    """Wind never repeats to nine digits, block after block, and power does so only when it is held at rated."""
    wind_m_s, power_w = block.wind / block.paired_s, block.power / block.paired_s
    stuck_power = abs(power_w - observer.last_power_w) < 1e-9 * power_w < 0.95e-9 * machine.rated_power_w
    stuck = stuck_power or abs(wind_m_s - observer.last_wind_m_s) < 1e-9
    observer.last_wind_m_s, observer.last_power_w = wind_m_s, power_w
    observer.repeats = observer.repeats + 1 if stuck else 0
    return bool(observer.repeats >= FROZEN_BLOCKS)


@inlined
def _unusual_speed(machine: Record, observer: Record, block: Record) -> bool:
    """Noise modes and derating change the speed for a given wind. The baseline shows what is usual."""
    speed_rad_s, wind_m_s = block.speed / block.paired_s, block.clean_wind / block.paired_s
    margin_rad_s = 0.2 * (machine.rated_speed_rad_s - machine.min_speed_rad_s)
    tracking = machine.min_speed_rad_s + margin_rad_s < speed_rad_s < machine.rated_speed_rad_s - margin_rad_s
    if tracking and observer.in_baseline:
        observer.tracking_blocks += 1
        share = 1 / observer.tracking_blocks
        observer.tracked_tsr += share * (speed_rad_s * machine.radius_m / wind_m_s - observer.tracked_tsr)
        observer.usual_pitch_deg += share * (block.pitch / block.paired_s - observer.usual_pitch_deg)
    tracked_rad_s = observer.tracked_tsr * wind_m_s / machine.radius_m
    usual_rad_s = clamp(tracked_rad_s, machine.min_speed_rad_s, machine.rated_speed_rad_s)
    return not USUAL_SPEED[0] < speed_rad_s / usual_rad_s < USUAL_SPEED[1]


@inlined
def _iced(observer: Record, excess: float, threshold: float, cold: bool) -> bool:
    deficit = excess > threshold / 2 if observer.icing else cold and excess > threshold
    observer.deficit_blocks = min(max(observer.deficit_blocks + (1 if deficit else -1), 0), ICING_BLOCKS)
    if observer.deficit_blocks == ICING_BLOCKS:
        observer.icing, observer.deficit = True, excess
    elif observer.deficit_blocks == 0:
        observer.icing = False
    observer.iced_today |= observer.icing
    return bool(observer.icing)


@inlined
def _follow(observer: Record, region: int, excess: float, cold: bool) -> None:
    """Track the region's usual ratio and scatter, slowly in the cold so that growing ice stands out."""
    observer.reference_count[region] = min(observer.reference_count[region] + 1, REFERENCE_BLOCKS)
    share = 1 / (observer.reference_count[region] + 1)
    if cold and observer.reference_count[region] > REFERENCE_BLOCKS / 3:
        share /= 10
    observer.reference_ratio[region] += share * excess
    observer.reference_scatter[region] += share * (excess**2 - observer.reference_scatter[region])


@inlined
def _add_evidence(machine: Record, row: Floats, block: Record, signatures: Floats) -> None:
    row[COUNT] += 1
    row[RATIO] += math.log(block.wind / block.clean_wind)
    down, across = table_position(block.pitch / block.paired_s, block.clean_wind / (block.speed * machine.radius_m))
    for term in range(TERMS):
        row[SIGNATURE + term] += bilinear(signatures[term], down, across)
    row[THIN_AIR] += bilinear(signatures[TERMS], down, across) * block.unlogged_temperature_s / block.paired_s
    if not math.isnan(block.direction_deg):
        row[SECTOR + int(block.direction_deg % 360 / 360 * SECTORS) % SECTORS] += 1
