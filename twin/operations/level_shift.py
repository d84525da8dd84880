"""This module estimates the step in a weekly series at a known week, by generalised least squares.

    value = level + step × after + noise + slow weather + a yearly wave + drift

The noise is measured from one week to the next. How large the others are is not known, so the result is averaged over
a few sizes of each, by their restricted likelihood. A steady series is so compared with all of the year before, and one
that was drifting, as wearing blades do, with its last weeks. Values are in percent.
"""

import math
from itertools import product
from typing import NamedTuple, Self

import numpy as np
from scipy.special import stdtrit

from twin.base.arrays import Floats
from twin.base.intervals import Z_95, Interval

YEAR_WEEKS = 52.18
WEATHER_WEEKS, WEATHER_SIZE = 4.0, 0.3  # sizes are of a week's noise
SEASON_SIZES = (0.15, 0.5, 1.2)
# The drift in a year before and after the step, with its prior chance: sound turbines, a sensor or a setting that
# moves, and blades that wear or foul quickly until the work.
DRIFTS_PCT = ((0.5, 0.5, 0.8), (2.0, 2.0, 0.15), (6.0, 0.5, 0.05))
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
    """A shift is the step with its standard deviation."""

    value: float
    sd: float

    def interval(self, scale: float = 1.0) -> Interval:
        return Interval(*(scale * (self.value + side * Z_95 * self.sd) for side in (0, -1, 1)))


class _Sizes(NamedTuple):
    """These are the covariances over [size, week, week] under each choice of sizes, and each one's prior chance."""

    covariances: Floats
    chances: Floats


def level_shift(series: WeeklySeries) -> LevelShift:
    """Gives the step of a series that has weeks on both sides, and four at least."""
    chances, steps, variances = _fits(series)
    step = float(chances @ steps)
    # The noise is itself measured from few weeks.
    student = float(stdtrit(len(series.week) - 2, 0.975)) / Z_95
    return LevelShift(step, student * math.sqrt(chances @ (variances + (steps - step) ** 2)))


def future_sd_shares(series: WeeklySeries, last_week: int) -> Floats:
    """Gives the step's deviation after 0, 1, 2, ... more usual weeks, as a share of today's."""
    more = np.arange(series.week[-1] + 1, last_week + 1)
    week, weight = np.append(series.week, more), np.append(series.weight, np.ones(len(more)))
    whitened = np.linalg.solve(np.linalg.cholesky(_sizes(week, weight, _noise(series)).covariances), _design(week))
    information = (whitened[..., None] * whitened[..., None, :]).cumsum(axis=1)[:, len(series.week) - 1 :]
    sds = np.sqrt(_fits(series)[0] @ np.linalg.inv(information)[..., 1, 1])
    return np.asarray(sds / sds[0])


def _fits(series: WeeklySeries) -> tuple[Floats, Floats, Floats]:
    """Gives the posterior chance of each choice of sizes, and the step and its variance under it."""
    covariances, chances = _sizes(series.week, series.weight, _noise(series))
    roots = np.linalg.cholesky(covariances)
    whitened = np.linalg.solve(roots, np.column_stack([_design(series.week), series.value]))
    products = whitened.mT @ whitened
    variances = np.linalg.inv(products[:, :2, :2])
    estimates = (variances @ products[:, :2, 2:])[..., 0]
    misfit = products[:, 2, 2] - (estimates * products[:, :2, 2]).sum(axis=1)
    log_sizes = np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1) - np.log(np.linalg.det(variances)) / 2
    likelihood = np.exp((log_likelihood := -misfit / 2 - log_sizes) - log_likelihood.max())
    return chances * likelihood / (chances @ likelihood), estimates[:, 1], variances[:, 1, 1]


def _design(week: np.ndarray) -> Floats:
    return np.column_stack([np.ones(len(week)), week >= 0])


def _noise(series: WeeklySeries) -> float:
    """Gives the variance of a usual week, from the differences between weeks on one side of the step."""
    squares = np.diff(series.value) ** 2 / (1 / series.weight[1:] + 1 / series.weight[:-1])
    return max(float(squares[~np.diff(series.week >= 0)].mean()), LEAST_NOISE_PCT**2)


def _sizes(week: np.ndarray, weight: Floats, noise: float) -> _Sizes:
    apart, is_after = np.abs(week[:, None] - week), week >= 0
    weather = np.diag(1 / weight) + WEATHER_SIZE**2 * np.exp(-apart / WEATHER_WEEKS)
    season, years = np.cos(2 * np.pi * apart / YEAR_WEEKS), np.abs(week + 0.5) / YEAR_WEEKS
    walk = np.minimum(years[:, None], years) * (is_after[:, None] == is_after)  # outward from the step
    choices = list(product(SEASON_SIZES, DRIFTS_PCT))
    covariances = [
        noise * (weather + size**2 * season) + walk * np.where(is_after, after, before) ** 2
        for size, (before, after, _) in choices
    ]
    return _Sizes(np.array(covariances), np.array([drift[2] for _, drift in choices]))
