"""This module gives the first residual, which is a turbine's own wind ratio in a few wind bins.

A ridge regression takes out load, direction, hour and air.

The bins go by the wind that the clean rotor needs, never by the measured wind, whose noise would sort the blocks.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from twin.base.arrays import Floats
from twin.base.units import ZERO_CELSIUS_K
from twin.physics.air import STANDARD_TEMPERATURE_K
from twin.residuals import daily_record as column
from twin.residuals.regression import nonzero, put_interpolation, put_sectors, sector_precision, within_week_products
from twin.residuals.signatures import POINTS
from twin.stream.blocks import BLOCKS_PER_DAY
from twin.stream.machine import Machine
from twin.stream.screening import LOG_CENTRES

# Of rated wind. Drag shows most in the first bin and lost lift near rated. In the last two the blades are pitched,
# so drag hardly shows, while an anemometer's gain shows in full.
BIN_EDGES = np.array([0.46, 0.6, 0.78, 0.96, 1.25])
BINS = len(BIN_EDGES) + 1
PARTIAL_LOAD_BINS = slice(1, 4)
UNSTEADINESS = np.array([2.2, 1.2, 1.0, 1.2, 1.8, 2.0])  # of each bin's ratio: near cut-in and pitched, errors grow
SECTORS = 18
OFFSET_WIND = 0.6  # of rated: an anemometer's offset is counted by what it does at this wind
FADING_POWER = (0.7, 1.0)  # of rated: a mean holds ever more moments at rated power, in which no loss shows
HALF_DAY_BLOCKS = 6.0  # a day's blocks share its weather, so this many in a bin count as half of all that it can give

# A row's columns: the regression's features and its target, and then what only the condition model uses.
KNOTS, SECTOR = slice(0, len(LOG_CENTRES)), slice(len(LOG_CENTRES), len(LOG_CENTRES) + SECTORS)
NIGHT, MORNING, WARMTH, PRESSURE, RATIO, *_OTHERS = range(SECTOR.stop, SECTOR.stop + 14)
LIFT, DRAG, EVEN, OFFSET, THIN_AIR, NO_TEMPERATURE, NO_PRESSURE, FREEZING, COLUMNS = _OTHERS
# In blocks of data. The table is never quite this rotor, so the curve over the wind is nearly free.
PRIOR = block_diag(0.05 * np.eye(KNOTS.stop), 30 * sector_precision(SECTORS), 30 * np.eye(4))
_HOUR_ANGLE = 2 * np.pi * np.arange(BLOCKS_PER_DAY) / BLOCKS_PER_DAY
_NIGHT, _MORNING = np.cos(_HOUR_ANGLE), np.sin(_HOUR_ANGLE)


class RatioWeek(NamedTuple):
    """A ratio week has a week's blocks as rows for the regression."""

    rows: Floats  # [day, block, column]
    counts: Floats  # [day, bin, block]: how many blocks each row stands for, in its own bin

    def to_date(self) -> tuple[Floats, Floats]:
        """Gives the means over [day, bin, column] from the week's start to each day's end, and the days behind each."""
        blocks = self.counts.sum(axis=-1)
        share = 1 / (blocks + HALF_DAY_BLOCKS)
        sums, days = ((self.counts @ self.rows) * share[..., None]).cumsum(axis=0), (blocks * share).cumsum(axis=0)
        return (sums / nonzero(days)[..., None]).astype(np.float32), days.astype(np.float32)

    def products(self) -> Floats:
        """Gives what the week adds to the regression."""
        weights = UNSTEADINESS**-2 @ self.counts
        return within_week_products(self.rows.reshape(-1, COLUMNS)[:, : RATIO + 1], weights.ravel().astype(np.float32))


def ratio_week(tables: Floats, machine: Machine, turn_deg: float) -> RatioWeek:
    """Gives the rows of a week's daily tables. `turn_deg` is how far the logged direction's north has moved."""
    table = tables.swapaxes(0, 1)
    log_wind = table[column.LEVEL] / POINTS + math.log(column.LEVEL_WIND_M_S / machine.rated_wind_m_s)
    rows, temperature_k = np.zeros((*log_wind.shape, COLUMNS), np.float32), table[column.TEMPERATURE_K]
    put_wind_knots(rows.reshape(-1, COLUMNS), log_wind.ravel())
    put_sectors(rows.reshape(-1, COLUMNS)[:, SECTOR], table[column.DIRECTION_DEG].ravel() - turn_deg)
    rows[..., NIGHT], rows[..., MORNING] = _NIGHT, _MORNING
    rows[..., WARMTH] = (temperature_k - STANDARD_TEMPERATURE_K) / 10
    rows[..., PRESSURE] = 100 * (table[column.PRESSURE_PA] / float(machine.usual_pressure_pa) - 1)
    rows[..., RATIO], rows[..., LIFT], rows[..., DRAG] = table[column.RATIO], table[column.LIFT], table[column.DRAG]
    rows[..., EVEN] = np.interp(table[column.POWER], FADING_POWER, (1, 0))
    rows[..., OFFSET] = OFFSET_WIND * np.exp(-log_wind)
    rows[..., NO_TEMPERATURE], rows[..., NO_PRESSURE] = np.isnan(temperature_k), np.isnan(table[column.PRESSURE_PA])
    rows[..., THIN_AIR] = table[column.THIN_AIR] * rows[..., NO_TEMPERATURE]
    rows[..., FREEZING] = temperature_k < ZERO_CELSIUS_K + 1
    rows[np.isnan(rows)] = 0
    return RatioWeek(rows, bin_membership(log_wind))


def put_wind_knots(rows: Floats, log_wind: Floats) -> None:
    """Fills the rows' features for the ratio's curve over the logarithm of the wind, which is of rated."""
    put_interpolation(rows[:, KNOTS], np.interp(log_wind, LOG_CENTRES, np.arange(KNOTS.stop)))


def bin_membership(log_wind: Floats) -> Floats:
    """Gives 1 over [day, bin, block] where a block is in a bin. A wind that is NaN is in none."""
    bins = np.where(np.isnan(log_wind), -1, np.searchsorted(np.log(BIN_EDGES), log_wind))
    return np.asarray(bins[:, None] == np.arange(BINS)[:, None], np.float32)


def steepness(coefficients: Floats, means: Floats, days: Floats) -> Floats:
    """Gives, by bin, how much more the measured wind must rise for a gain in power than the rotor's table has it.

    A loss shows in the ratio by that much more, and an anemometer's gain does not.
    """
    use = (means[..., KNOTS] * days[..., None]).sum(axis=0)
    if (is_known := use.sum(axis=0) >= 1).sum() < 2:  # with a day's worth of data
        return np.ones(BINS)
    slopes = np.gradient(coefficients[0, KNOTS][is_known] / POINTS, LOG_CENTRES[is_known])
    by_knot = np.clip(np.interp(LOG_CENTRES, LOG_CENTRES[is_known], slopes), -0.5, 0.5)
    return np.asarray(1 + use @ by_knot / nonzero(use.sum(axis=1)))
