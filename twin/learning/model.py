"""The state-space model behind the passive learner: its states, how they drift, and what a day measures.

A day's mean wind ratio in a region is the sum of the blades' signature, the anemometer's gain, fixed offsets
for the region and the wind's direction, and weather. Weather lasts days or months, and moves all regions
together or only neighbouring ones. Without those terms a filter is sure of nonsense within a week.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from twin.arrays import Floats
from twin.learning.evidence import Day
from twin.learning.observe import COUNT, REGIONS, SCATTER, SECTOR, SECTORS, SIGNATURE, THIN_AIR
from twin.learning.signatures import term_slopes, terms

LIFT_LOSS, DRAG_RISE, LOG_GAIN, SEASON, COMMON_FAST, COMMON_SLOW = range(6)
BLADE = slice(LIFT_LOSS, DRAG_RISE + 1)
BLADE_BEFORE_REPAIR = slice(6, 8)
WEAR_RATE = slice(8, 10)  # per year
# The model is never quite this rotor. A lasting misfit with the shape of wear must not pass for wear.
MISFIT = slice(10, 13)  # of the signature's first three terms
OFFSET, LOCAL_FAST, LOCAL_SLOW, DIRECTION = (13 + REGIONS * block for block in range(4))
STATES = DIRECTION + SECTORS

FAST_DAYS, SLOW_DAYS = 3.0, 90.0
NEIGHBOUR_REGIONS = 2.5
# A baseline is too short to show the slow weather, so that is scaled from the fast.
SLOW_COMMON_RATIO, SLOW_LOCAL_RATIO = 0.7, 0.5
OFFSET_SD = 0.3
MISFIT_SD = np.array([0.5, 2.0, 0.2])
SEASONAL_DENSITY_SD = 0.02  # the yearly swing, where no temperature is logged
COLDEST_DAY = 20

# The spread of (lift loss, drag rise) in a year of heavy wear. Lost lift tends to come with added drag.
WEAR = np.array([[0.2**2, 0.4 * 0.2 * 0.9], [0.4 * 0.2 * 0.9, 0.9**2]])
# Wear creeps: most of it follows a rate that lasts about a year, and a little is a random walk.
RATE_COVARIANCE, RATE_DAYS, WALK_PER_YEAR = 2 * WEAR, 365.0, WEAR / 10
GAIN_SD = 0.005  # the anemometer's drift in a year

_NEIGHBOURS = np.exp(-np.abs(np.subtract.outer(np.arange(REGIONS), np.arange(REGIONS))) / NEIGHBOUR_REGIONS)


def _block(start: int, size: int = REGIONS) -> tuple[slice, slice]:
    return slice(start, start + size), slice(start, start + size)


DECAY_PER_DAY = np.zeros(STATES)
DECAY_PER_DAY[WEAR_RATE] = 1 / RATE_DAYS
DECAY_PER_DAY[[COMMON_FAST, *range(LOCAL_FAST, LOCAL_SLOW)]] = 1 / FAST_DAYS
DECAY_PER_DAY[[COMMON_SLOW, *range(LOCAL_SLOW, DIRECTION)]] = 1 / SLOW_DAYS


_FIXED, _COMMON, _LOCAL, _DIRECTION = np.zeros((4, STATES, STATES))
_FIXED[WEAR_RATE, WEAR_RATE] = RATE_COVARIANCE
_FIXED[MISFIT, MISFIT] = np.diag(MISFIT_SD**2)
_FIXED[SEASON, SEASON] = SEASONAL_DENSITY_SD**2
_FIXED[_block(OFFSET)] = OFFSET_SD**2 * np.eye(REGIONS)
_COMMON[COMMON_FAST, COMMON_FAST], _COMMON[COMMON_SLOW, COMMON_SLOW] = 1, SLOW_COMMON_RATIO**2
_LOCAL[_block(LOCAL_FAST)], _LOCAL[_block(LOCAL_SLOW)] = _NEIGHBOURS, SLOW_LOCAL_RATIO**2 * _NEIGHBOURS
_DIRECTION[_block(DIRECTION, SECTORS)] = np.eye(SECTORS)


@dataclass(frozen=True)
class Noise:
    """Standard deviations of the wind ratio. The defaults are a field turbine's, and a baseline refits them.

    The fit tries several at once, with an array over [candidate, 1, 1] in each field.
    """

    common_daily: float = 0.008
    common_fast: float = 0.008
    local_daily: float = 0.006
    local_fast: float = 0.006
    direction: float = 0.008
    blocks_per_draw: float = 3.0  # 10-minute blocks are correlated: this many count as one

    @cached_property
    def stationary(self) -> Floats:
        """The covariance of the states that do not walk."""
        return _FIXED + self.common_fast**2 * _COMMON + self.local_fast**2 * _LOCAL + self.direction**2 * _DIRECTION

    def of(self, day: Day) -> Floats:
        """The covariance of the part of a day's means that tomorrow will not share."""
        sampling = np.diag(day.means[:, SCATTER] / day.means[:, COUNT])
        local = self.local_daily**2 * _NEIGHBOURS[day.regions][:, day.regions]
        return np.asarray(self.common_daily**2 + local + self.blocks_per_draw * sampling + 1e-7 * np.eye(len(sampling)))

    def relaxed(self, covariance: Floats, kept: Floats) -> Floats:
        """A covariance after each state has kept only this share of itself."""
        return np.asarray(self.stationary + kept[:, None] * kept * (covariance - self.stationary))


def expected(day: Day, mean: Floats, lift_variance: float) -> tuple[Floats, Floats]:
    """The day's wind ratios that a state predicts, and their slopes over [region, state]."""
    rows, regions = np.arange(len(day.regions)), np.array(day.regions)
    slopes = np.zeros((len(rows), STATES))
    slopes[:, [LOG_GAIN, COMMON_FAST, COMMON_SLOW]] = 1
    slopes[:, SEASON] = day.means[:, THIN_AIR] * np.cos(2 * np.pi * (day.day - COLDEST_DAY) / 365.25)
    for start in (OFFSET, LOCAL_FAST, LOCAL_SLOW):
        slopes[rows, start + regions] = 1
    slopes[:, DIRECTION:] = day.means[:, SECTOR:]
    lift_loss, drag_rise = min(max(mean[LIFT_LOSS], -0.5), 0.5), min(max(mean[DRAG_RISE], -3.0), 3.0)
    signature = day.means[:, SIGNATURE:THIN_AIR]
    slopes[:, MISFIT] = signature[:, : len(MISFIT_SD)]
    slopes[:, BLADE] = signature @ term_slopes(lift_loss, drag_rise, min(lift_variance, 0.3**2))
    curvature = signature @ terms(lift_loss, drag_rise) - slopes[:, BLADE] @ (lift_loss, drag_rise)
    return slopes @ mean + curvature, slopes
