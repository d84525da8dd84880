"""This module estimates the step in a weekly series at a known week, by generalised least squares.

    value = level + step × shape + noise + slow weather + a yearly wave + drift

The shape is 1 after the step. Before it, it is 0, unless the work gave back what was lost within the series: then it
falls from 1 to 0 over those weeks. The noise is measured from one week to the next. The other sizes and the shape are
not known, so the result is averaged over a few of each, by their restricted likelihood. A steady series is so compared
with all of the year before, and one that was moving with its last weeks. Values are in percent.
"""

import math
from itertools import product
from typing import NamedTuple, Self

import numpy as np
from scipy.special import stdtrit

from twin.base.arrays import Floats
from twin.base.intervals import Z_95, Interval

YEAR_WEEKS, WEATHER_WEEKS = 52.18, 4.0
WEATHER_SIZES, SEASON_SIZES = (0.3, 1.0), (0.15, 0.5, 1.2)  # of a week's noise
# Each has its prior chance. Sound turbines drift apart by half a percent in a year, and more if a setting moves.
DRIFTS_PCT = {0.5: 0.85, 2.0: 0.15}
# In which the gain had been lost. Erosion mostly takes longer than the series, and dirt or a fault may not.
DECLINE_YEARS = {math.inf: 0.95, 1.0: 0.03, 0.4: 0.02}
LEAST_NOISE_PCT = 0.05


class WeeklySeries(NamedTuple):
    """A weekly series has a value for each week with data. The step comes at the start of week 0."""

    week: np.ndarray
    value: Floats
    weight: Floats  # 1 for a usual week

    def part(self, kept: np.ndarray) -> Self:
        return type(self)(*(each[kept] for each in self))

    @property
    def weeks_either_side(self) -> tuple[int, int]:
        return int((self.week < 0).sum()), int((self.week >= 0).sum())


class LevelShift(NamedTuple):
    """A level shift is the step with its standard deviation."""

    value: float
    sd: float

    def interval(self, scale: float = 1.0) -> Interval:
        return Interval(*(scale * (self.value + side * Z_95 * self.sd) for side in (0, -1, 1)))


class _Models(NamedTuple):
    """These are the choices of sizes and of the shape, for some weeks."""

    steady: Floats  # [size, 1, week, week]: the covariance, without the drift after the step
    whole: Floats  # the same, with it
    designs: Floats  # [shape, week, the level or the step]
    chances: Floats  # [size, shape]

    @classmethod
    def of(cls, week: np.ndarray, weight: Floats, noise: float) -> Self:
        apart, is_after, years = np.abs(week[:, None] - week), week >= 0, np.abs(week + 0.5) / YEAR_WEEKS
        slow, wave = np.exp(-apart / WEATHER_WEEKS), np.cos(2 * np.pi * apart / YEAR_WEEKS)
        before, after = (np.minimum.outer(years * side, years * side) for side in (~is_after, is_after))
        sizes = list(product(WEATHER_SIZES, SEASON_SIZES, DRIFTS_PCT))
        weather, season, drift = np.square(sizes).T[..., None, None, None]
        steady = noise * (np.diag(1 / weight) + weather * slow + season * wave) + drift * before
        shapes = [np.where(is_after, 1, np.minimum(years / decline, 1)) for decline in DECLINE_YEARS]
        designs = np.array([np.column_stack([np.ones(len(week)), shape]) for shape in shapes])
        # In well under a year, the fit to the temperature takes up the season. That it looks small then says nothing.
        least_season = max(SEASON_SIZES) if np.ptp(week) < 0.75 * YEAR_WEEKS else 0
        by_size = [DRIFTS_PCT[drift] * (season >= least_season) for _, season, drift in sizes]
        chances = np.outer(by_size, list(DECLINE_YEARS.values()))
        return cls(steady, steady + drift * after, designs, chances)

    def posterior(self, values: Floats) -> Floats:
        """Gives the chance of each choice, over [size, shape]."""
        precisions = np.linalg.inv(self.whole)
        information = self.designs.mT @ precisions @ self.designs
        misfits = values[:, None] - self.designs @ np.linalg.solve(
            information, self.designs.mT @ precisions @ values[:, None]
        )
        deviances = (misfits.mT @ precisions @ misfits)[..., 0, 0]
        deviances += np.linalg.slogdet(self.whole)[1] + np.linalg.slogdet(information)[1]
        chances = self.chances * np.exp((deviances.min() - deviances) / 2)
        return np.asarray(chances / chances.sum())


def level_shift(series: WeeklySeries) -> LevelShift:
    """Gives the step of a series that has weeks on both sides, and four at least.

    The weeks after count alike, however the series drifts there, since a gain is wanted as it is on the whole.
    """
    models = _Models.of(series.week, series.weight, _noise(series))
    weighted = models.designs.mT @ np.linalg.inv(models.steady)
    weights = np.linalg.solve(weighted @ models.designs, weighted)[..., 1:, :]
    steps, variances = weights[..., 0, :] @ series.value, (weights @ models.whole @ weights.mT)[..., 0, 0]
    chances = models.posterior(series.value)
    step = float((chances * steps).sum())
    student = float(stdtrit(len(series.week) - 2, 0.975)) / Z_95  # the noise is itself measured from few weeks
    return LevelShift(step, student * math.sqrt((chances * (variances + (steps - step) ** 2)).sum()))


def future_sd_shares(series: WeeklySeries, last_week: int) -> Floats:
    """Gives the step's deviation after 0, 1, 2, ... more usual weeks, as a share of today's."""
    more, noise = np.arange(series.week[-1] + 1, last_week + 1), _noise(series)
    chances = _Models.of(series.week, series.weight, noise).posterior(series.value)
    later = _Models.of(np.append(series.week, more), np.append(series.weight, np.ones(len(more))), noise)
    whitened = np.linalg.inv(np.linalg.cholesky(later.whole)) @ later.designs
    information = (whitened[..., None] * whitened[..., None, :]).cumsum(axis=2)[:, :, len(series.week) - 1 :]
    sds = np.sqrt(np.tensordot(chances, np.linalg.inv(information)[..., 1, 1]))
    return np.asarray(sds / sds[0])


def _noise(series: WeeklySeries) -> float:
    """Gives the variance of a usual week, from the differences between weeks on one side of the step."""
    squares = np.diff(series.value) ** 2 / (1 / series.weight[1:] + 1 / series.weight[:-1])
    return max(float(squares[~np.diff(series.week >= 0)].mean()), LEAST_NOISE_PCT**2)
