"""This module gives the second and third residuals, which compare a turbine with each of its references.

A ridge regression for each pair takes out direction, load, hour and air.

Each pair gives two differences, in points: how much more wind the turbine needs by the two anemometers (BY_RATIO), and
how much less power it makes (BY_POWER). Wear raises both by its size, and an anemometer only the first.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from twin.base.arrays import Floats
from twin.physics.air import STANDARD_TEMPERATURE_K
from twin.residuals import daily_record as column
from twin.residuals.daily_record import WEEK_DAYS
from twin.residuals.regression import nonzero, put_sectors, ridge, sector_precision, within_week_products
from twin.stream.blocks import BLOCKS_PER_DAY

BY_RATIO, BY_POWER = range(2)
SECTORS = 36  # a wake is 15 to 30 degrees wide
HOURS = WEEK_DAYS * 24  # blocks within an hour err alike, so a row is an hour at any rate of logging
# The pair's mean load picks the blocks. Either one's own would pick on the very difference that is measured.
MOST_MEAN_LOAD_PCT, MOST_LOAD_PCT = 60.0, 87.0
HALF_DAY_HOURS = 24.0  # a day's hours share its weather, so this many count as half of all that it can give
FIRST_VARIANCE, PRIOR_HOURS = np.array([8.0, 16.0]) ** 2, 6.0  # of an hour's two differences, and what that counts for
WINSORISED_SDS = 2.0
AGREEING_POINTS = np.array([1.25, 6.0])  # two sound pairs lie about this far apart in a week

# A row's columns: the sectors, the wind and its square, the hour, the temperature, and then the two differences.
WIND, WIND_SQUARED, NIGHT, MORNING, WARMTH, FEATURES = range(SECTORS, SECTORS + 6)
COLUMNS = FEATURES + 2
PRIOR = block_diag(sector_precision(SECTORS), 4 * np.eye(FEATURES - SECTORS))  # in hours of data
_HOUR_ANGLE = 2 * np.pi * (np.arange(HOURS) + 0.5) / 24
_IN_HOUR = np.ones(BLOCKS_PER_DAY // 24, np.float32)
_NIGHT, _MORNING = np.cos(_HOUR_ANGLE), np.sin(_HOUR_ANGLE)


class PairWeek(NamedTuple):
    """A pair week has a week's hours as rows for each pair's regression."""

    rows: Floats  # [pair, hour, column]
    hours: Floats  # [pair, hour]: the share of the hour in which both ran in partial load
    weights: Floats  # the same, less in a sector that scatters more
    errors: Floats  # [pair, hour, difference]: what the features leave
    sectors: Floats  # [hour, sector]; the last is for an unknown direction

    def to_date(self) -> tuple[Floats, Floats]:
        """Gives the means over [day, pair, column] of the week up to each day's end, and the days behind each."""
        weights = self.weights.reshape(-1, WEEK_DAYS, 1, 24)
        share = 1 / ((hours := weights.sum(axis=-1)) + HALF_DAY_HOURS)
        sums = ((weights @ self.rows.reshape(-1, WEEK_DAYS, 24, COLUMNS))[:, :, 0] * share).cumsum(axis=1)
        days = (hours * share).cumsum(axis=1)
        means = sums / nonzero(days)
        return means.swapaxes(0, 1).astype(np.float32, order="C"), days[..., 0].T.astype(np.float32, order="C")


@dataclass
class PairRegressions:
    """These hold what each pair has shown so far of its wakes and its scatter. Each array leads with the pair."""

    products: Floats = field(default_factory=lambda: np.zeros((0, COLUMNS, COLUMNS)))
    coefficients: Floats = field(default_factory=lambda: np.zeros((0, 2, FEATURES)))
    squares: Floats = field(default_factory=lambda: np.zeros((0, SECTORS + 1, 2)))  # of the errors, by sector
    hours: Floats = field(default_factory=lambda: np.zeros((0, SECTORS + 1, 1)))

    def add_pair(self) -> None:
        for name, values in vars(self).items():
            setattr(self, name, np.concatenate([values, np.zeros((1, *values.shape[1:]))]))

    def week(self, own: Floats, others: Floats, direction_deg: Floats) -> PairWeek:
        """Gives a week's winsorised rows from the turbine's tables, each reference's, and each hour's direction."""
        rows, hours = _hourly_rows(own, others)
        sectors = np.zeros((HOURS, SECTORS + 1), np.float32)
        put_sectors(sectors[:, :SECTORS], direction_deg)
        sectors[:, SECTORS], rows[..., :SECTORS] = np.isnan(direction_deg), sectors[:, :SECTORS]
        usual = (self.squares.sum(axis=1) + PRIOR_HOURS * FIRST_VARIANCE) / (self.hours.sum(axis=1) + PRIOR_HOURS)
        sds = np.sqrt(sectors @ ((self.squares + PRIOR_HOURS * usual[:, None]) / (self.hours + PRIOR_HOURS)))
        weights = hours * np.sqrt(usual.prod(axis=-1))[:, None] / (sds[..., BY_RATIO] * sds[..., BY_POWER])
        weights = weights.astype(np.float32)
        errors = rows[..., FEATURES:] - rows[..., :FEATURES] @ self.coefficients.mT.astype(np.float32)
        within_day = _less_daily_mean(errors, weights)
        most = WINSORISED_SDS * sds
        rows[..., FEATURES:] += np.minimum(np.maximum(within_day, -most), most) - within_day
        return PairWeek(rows, hours, weights, errors, sectors)

    def learn(self, week: PairWeek) -> None:
        """Adds a week to the regressions' cross products, and to the scatter in each sector."""
        self.products = self.products + within_week_products(week.rows, week.weights)
        if self.coefficients.any():  # before that, the errors are the wakes themselves
            total = nonzero(week.weights.sum(axis=1))[:, None, None]
            errors = week.errors - week.weights[:, None] @ week.errors / total
            self.squares = self.squares + week.sectors.T @ (week.hours[..., None] * errors**2)
            self.hours = self.hours + week.sectors.T @ week.hours[..., None]

    def solve(self) -> None:
        self.coefficients = ridge(self.products, PRIOR)


def _hourly_rows(own: Floats, others: Floats) -> tuple[Floats, Floats]:
    """Gives the rows without their sectors, and each one's share of an hour."""
    own_load, load = own[:, column.LOAD_PCT], others[:, :, column.LOAD_PCT]
    both = own_load + load
    values = np.empty((5, *load.shape), np.float32)
    values[0] = (both > 0) & (both < 2 * MOST_MEAN_LOAD_PCT) & (np.maximum(own_load, load) < MOST_LOAD_PCT)
    values[1] = (own[:, column.LEVEL] + others[:, :, column.LEVEL]) / 120
    values[2] = (own[:, column.TEMPERATURE_K] - STANDARD_TEMPERATURE_K) / 10
    values[3] = own[:, column.RATIO] - others[:, :, column.RATIO]
    values[4] = others[:, :, column.LEVEL] - own[:, column.LEVEL]
    values *= values[0]
    values[np.isnan(values)] = 0
    sums = (values.reshape(-1, len(_IN_HOUR)) @ _IN_HOUR).reshape(len(values), -1, HOURS)

    rows = np.empty((len(others), HOURS, COLUMNS), np.float32)
    rows[..., WIND], rows[..., WARMTH], rows[..., -2], rows[..., -1] = sums[1:] / np.maximum(sums[0], 1)
    rows[..., WIND_SQUARED], rows[..., NIGHT], rows[..., MORNING] = rows[..., WIND] ** 2, _NIGHT, _MORNING
    blocks = sums[0].reshape(-1, WEEK_DAYS, 24)
    return rows, np.sqrt(blocks / np.maximum(blocks.max(axis=(0, 2), keepdims=True), 1)).reshape(-1, HOURS)


def _less_daily_mean(errors: Floats, weights: Floats) -> Floats:
    """Gives a week's errors over [series, row, difference], less each day's mean."""
    by_day = errors.reshape(len(errors), WEEK_DAYS, -1, errors.shape[-1])
    day_weights = weights.reshape(len(errors), WEEK_DAYS, 1, -1)
    means = day_weights @ by_day / nonzero(day_weights.sum(axis=-1, keepdims=True))
    return (by_day - means).reshape(errors.shape)


def farm_median(differences: Floats, is_known: np.ndarray) -> Floats:
    """Gives the median over the known pairs of [week, pair, difference], which count from each pair's start.

    The turbine has a vote too, as it has not changed against itself. Where the next pair toward zero lies nearer to
    zero than to the median, half of the farm stands with the turbine, and the result goes only as far as that allows.
    """
    count, weeks = is_known.sum(axis=1), np.arange(len(differences))
    ordered = np.sort(np.where(is_known[..., None], differences, 1e9), axis=1)
    last = np.maximum(count - 1, 0)
    middle = (ordered[weeks, last // 2] + ordered[weeks, count // 2]) / 2 * (count > 0)[:, None]
    below = np.maximum(count // 2 - 1, 0)
    most = 2 * np.maximum(ordered[weeks, below], 0) + AGREEING_POINTS
    least = 2 * np.minimum(ordered[weeks, last - below], 0) - AGREEING_POINTS
    return np.asarray(np.minimum(np.maximum(middle, least), most))
