"""This module gives the power that a turbine could have made, from its neighbours' or from its own curve and wind.

Both are learned from its normal running in the same month and the months before, of which older ones count less. So
they stand for the blades as they then were, and a month that has ended does not change when another is added.
"""

from typing import NamedTuple, Self

import numpy as np

from twin.base.arrays import Floats, bin_sums, known_or
from twin.physics.steady import WIND_M_S
from twin.stream.operating import IDLE_POWER

MONTHLY_MEMORY = 0.8  # the weight of a month against the next
WIND_STEP_M_S, STEPS_PER_BIN = 0.05, 10  # bins of 0.5 m/s, as in IEC 61400-12-1
WINDS_M_S = np.arange(0, WIND_M_S[-1], WIND_STEP_M_S)[:690]
POWER_BINS, SECTORS = 24, 36
PRIOR_ROWS = 3.0  # for which a bin's prior counts
WINDY_POWER = 0.25  # of rated. No wake leaves a turbine in a calm while its neighbour makes this much.
LEAST_ROWS = 50  # in common with a reference
# A power errs in proportion to its sensitivity plus this floor. Close neighbours do so by 0.3 of that, and a turbine
# with other weather by 1 or more.
NOISE_FLOOR, USUAL_SENSITIVITY, MOST_SD, LEAST_SD = 0.05, 0.25, 0.9, 0.05


class OwnCurve(NamedTuple):
    """This is a turbine's measured power curve in each month, over [month, WINDS_M_S]."""

    table: Floats

    @classmethod
    def fitted(cls, modelled: Floats, month: np.ndarray, wind_m_s: Floats, power: Floats, used: np.ndarray) -> Self:
        """Corrects the modelled curve, which is over WIND_M_S, by the mean of these rows in each bin."""
        months, used = int(month.max(initial=0)) + 1, used & ~np.isnan(wind_m_s)
        prior, step = np.interp(WINDS_M_S, WIND_M_S, modelled), _wind_step(wind_m_s[used])
        cells = _Cells(month[used], step // STEPS_PER_BIN, months, len(WINDS_M_S) // STEPS_PER_BIN)
        return cls(prior + cells.means(power[used] - prior[step]).repeat(STEPS_PER_BIN, axis=1))

    def at(self, month: np.ndarray, wind_m_s: Floats) -> Floats:
        """Gives the power, or NaN where the wind is unknown."""
        power = self.table.take(month * len(WINDS_M_S) + _wind_step(known_or(wind_m_s)))
        return np.where(np.isnan(wind_m_s), np.nan, power)


class NormalRunning(NamedTuple):
    """These are the rows in which a turbine ran normally, or waited for wind."""

    slot: np.ndarray
    power: Floats
    sector: np.ndarray  # of its own vane; the last is for an unknown direction

    @classmethod
    def of(cls, slot: np.ndarray, power: Floats, direction_deg: Floats, is_normal: np.ndarray) -> Self:
        sector = known_or(direction_deg[is_normal] % 360 * (SECTORS / 360), SECTORS).astype(np.uint8)
        return cls(slot[is_normal], power[is_normal], sector)


class Estimate(NamedTuple):
    """An estimate has a reference's figure for some of a turbine's rows, and the precision of each."""

    rows: np.ndarray
    power: Floats
    precision: Floats
    is_idle: np.ndarray  # the reference stood, and its own wind said that it was calm


def by_reference(
    reference: NormalRunning, slot: np.ndarray, month: np.ndarray, power: Floats, is_normal: np.ndarray
) -> Estimate:
    """Estimates a turbine's rows from a reference, by the mean difference at its power and then in its sector."""
    places = np.full(slot[-1] - slot[0] + 1, -1)
    places[slot - slot[0]] = np.arange(len(slot))
    start, end = reference.slot.searchsorted([slot[0], slot[-1] + 1])
    rows = places[reference.slot[start:end] - slot[0]]
    other, sector, rows = reference.power[start:end][rows >= 0], reference.sector[start:end][rows >= 0], rows[rows >= 0]
    month, months, power = month[rows], int(month[-1]) + 1, power[rows]
    # A turbine that stands with a dead anemometer seems to be waiting for wind.
    used = is_normal[rows] & ~((np.minimum(power, other) < IDLE_POWER) & (np.maximum(power, other) > WINDY_POWER))
    difference = (power - other) * used

    def by_level(power: Floats) -> _Cells:
        """Gives bins by the root of the power, which are narrow in light wind, where most rows lie."""
        return _Cells(month, (np.sqrt(power.clip(0, 0.999)) * POWER_BINS).astype(np.intp), months, POWER_BINS)

    # The pair's mean picks the bin. The reference's own power would pick on its noise, and understate windy spells.
    differences, by_sector = (
        by_level(other + difference / 2).means(difference, used),
        _Cells(month, sector, months, SECTORS + 1),
    )
    expected = by_level(other + by_level(other).read(differences) / 2).read(differences)
    sensitivity = wind_sensitivity(other)
    wake = by_sector.sums((difference - expected) * used) / (
        by_sector.sums(sensitivity * used) + PRIOR_ROWS * USUAL_SENSITIVITY
    )
    expected += sensitivity * by_sector.read(wake)

    errors = (difference - expected) / (sensitivity + NOISE_FLOOR)
    squares, counts = by_sector.sums(np.minimum(errors**2, 4 * MOST_SD**2) * used), by_sector.sums(used)
    usual = squares.sum(axis=1, keepdims=True) / np.maximum(total := counts.sum(axis=1, keepdims=True), 1)
    variance = (squares + LEAST_ROWS * usual) / (counts + LEAST_ROWS) + LEAST_SD**2
    precision = ((total >= LEAST_ROWS) & (usual < MOST_SD**2)) / variance
    return Estimate(rows, other + expected, by_sector.read(precision), other < IDLE_POWER)


def wind_sensitivity(power: Floats) -> Floats:
    """Gives how far a power moves with the wind, in proportion. That is most in mid-range, and little at rated."""
    return np.asarray(power.clip(0) * (1.05 - power).clip(0) + 0.01)


class _Cells:
    """The cells are the month and the bin of each row, over which values are summed with the earlier months'."""

    def __init__(self, month: np.ndarray, bins: np.ndarray, months: int, count: int) -> None:
        self._cell, self._shape = month * count + bins, (months, count)

    def sums(self, values: np.ndarray | None) -> Floats:
        sums = bin_sums(self._cell, values, self._shape[0] * self._shape[1]).reshape(self._shape)
        for month in range(1, len(sums)):
            sums[month] += MONTHLY_MEMORY * sums[month - 1]
        return sums

    def means(self, values: Floats, counted: np.ndarray | None = None) -> Floats:
        """Gives the means, which are nearer to 0 where a bin has few rows."""
        return self.sums(values) / (self.sums(counted) + PRIOR_ROWS)

    def read(self, table: Floats) -> Floats:
        return np.asarray(table.take(self._cell))


def _wind_step(wind_m_s: Floats) -> np.ndarray:
    return np.minimum((wind_m_s / WIND_STEP_M_S + 0.5).astype(np.intp), len(WINDS_M_S) - 1)
