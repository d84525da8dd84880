"""This module fits a site's record so far: the regressions' coefficients, each pair's start, and the noise's size.

Noise is measured on differences from week to week, which slow wear does not touch. The slow noise of the farm's
residuals is measured between the references, which the turbine's own wear does not touch.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from twin.base.arrays import Floats, known_or
from twin.residuals import wind_ratio
from twin.residuals.history import ResidualHistory, Weeks
from twin.residuals.pair_starts import RESTART_WEEKS, Restart, pair_levels, pair_starts
from twin.residuals.pairs import farm_median
from twin.residuals.references import MOST_REFERENCES
from twin.residuals.regression import nonzero, unexplained
from twin.residuals.wind_ratio import BINS, UNSTEADINESS

LEAST_DAYS = 0.3  # of data, for a bin or a pair to count in a week
# The weekly noise starts at La Haute Borne's size, in points, which counts for so many weeks.
FIRST_COMMON_SD, FIRST_LOCAL_SD, FIRST_FARM_SD, PRIOR_WEEKS = 2.4, 1.3, np.array([1.0, 2.0]), 6.0
FIRST_SLOW_SHARE = 0.5  # of the weekly variance, in the residuals against the references
MOST_CORRELATION = 0.7  # between those two
# A median of three weeks keeps about this share of the weekly variance, and a month shows as much of the slow one.
MONTH_WEEKS, MONTHLY_SHARE = 4, 0.45
SLOW_LAG_WEEKS = 13  # a season, over which slow weather has changed
OUTLYING_SDS, MEDIAN_OVER_SD = 3.0, 0.6745
LASTING_SHARE = 0.4  # of a week's noise, which more data in that week does not lessen


class Residuals(NamedTuple):
    """These are the three residuals of some weeks, in points, and each one's noise variance over a usual week's.

    That variance is infinite where there is no residual.
    """

    ratio: Floats  # [week, bin]
    ratio_variance: Floats
    farm: Floats  # [week, (BY_RATIO, BY_POWER)]
    farm_variance: Floats  # [week]


class Noise(NamedTuple):
    """These are the variances of a usual week's residuals, which give the measurement noise."""

    common: float  # of the turbine's own ratio, in all bins together
    local: Floats  # [bin]
    common_slow: float  # of what lasts for weeks to months, where that is measurable; else zero or less
    local_slow: Floats  # [bin]
    farm: Floats  # [residual, residual]
    farm_slow: Floats  # [residual]


@dataclass(frozen=True)
class Fit:
    """A fit has the coefficients and sizes under which the whole history is read, until the next fit."""

    ratio_coefficients: Floats
    steepness: Floats  # [bin]
    usual_ratio_days: Floats  # [bin]
    pair_coefficients: Floats
    pair_starts: Floats  # [pair, residual]; NaN for a pair that does not count yet
    usual_pair_days: float
    restarts: tuple[Restart, ...] = ()

    @classmethod
    def of(cls, history: ResidualHistory) -> "Fit":
        weeks, coefficients, by_pair = history.weeks, history.ratio_coefficients, history.regressions.coefficients
        steepness = wind_ratio.steepness(coefficients, weeks.ratio, weeks.ratio_days)
        pair_days = float(_usual_days(weeks.pair_days.max(axis=1, initial=0)))
        starts, restarts = _starts(history, by_pair)
        return cls(coefficients, steepness, _usual_days(weeks.ratio_days), by_pair, starts, pair_days, restarts)

    def restarted(self, history: ResidualHistory) -> "Fit":
        """Gives this fit with its pairs' levels taken afresh, if the last week calls for that after work on one."""
        weeks, is_due = history.weeks, False
        for work in history.references.work:
            if work.week and work.pair < len(self.pair_starts):
                is_known = weeks.pair_days[weeks.number >= work.week, work.pair] > LEAST_DAYS
                is_due |= not len(is_known) or (bool(is_known[-1]) and is_known.sum() in RESTART_WEEKS)
        if not is_due:
            return self
        starts, restarts = _starts(history, self.pair_coefficients)
        return replace(self, pair_starts=starts, restarts=restarts)

    @cached_property
    def counted_pairs(self) -> np.ndarray:
        """The places of the pairs that have had enough weeks of data."""
        is_counted = ~np.isnan(self.pair_starts[:, 0])
        is_counted[[each.pair for each in self.restarts if not np.isnan(each.level[0])]] = True
        return np.flatnonzero(is_counted)

    @property
    def references(self) -> int:
        """How many of those pairs count at one time."""
        return min(len(self.counted_pairs), MOST_REFERENCES)

    def residuals(self, weeks: Weeks) -> Residuals:
        ratio = unexplained(weeks.ratio[..., : wind_ratio.RATIO + 1], self.ratio_coefficients)[..., 0]
        return Residuals(ratio, _variance_factor(weeks.ratio_days, self.usual_ratio_days), *self._farm(weeks))

    def _farm(self, weeks: Weeks) -> tuple[Floats, Floats]:
        if not len(counted := self.counted_pairs):
            return np.zeros((len(weeks.number), 2)), np.full(len(weeks.number), np.inf)
        differences, days = self._differences(weeks), weeks.pair_days[:, counted]
        is_known = ~np.isnan(differences[..., 0])
        count = np.maximum(is_known.sum(axis=1), 1)
        factor = _variance_factor((days * is_known).sum(axis=1) / count, self.usual_pair_days)
        fewer = (1 + 1 / count) / (1 + 1 / len(counted))
        return farm_median(differences, is_known), factor * fewer

    def noise(self, weeks: Weeks) -> Noise:
        residuals = self.residuals(weeks)
        common, local = _ratio_noise(residuals.ratio, residuals.ratio_variance)
        known = np.where(np.isfinite(residuals.ratio_variance), residuals.ratio, np.nan)
        common_slow, local_slow = _slow_ratio_noise(known)
        farm = _farm_noise(residuals.farm, residuals.farm_variance)
        farm_slow = farm.diagonal() * self._slow_share(weeks)
        return Noise(common, local, common_slow - common, local_slow - local, farm, farm_slow)

    def _differences(self, weeks: Weeks) -> Floats:
        """Gives how far each counted pair lies from its level, over [week, pair, residual], or NaN."""
        counted = self.counted_pairs
        differences = unexplained(weeks.pair[:, counted], self.pair_coefficients[counted])
        levels = pair_levels(weeks.number, self.pair_starts, self.restarts)[:, counted]
        return np.where((weeks.pair_days[:, counted] > LEAST_DAYS)[..., None], differences - levels, np.nan)

    def _slow_share(self, weeks: Weeks) -> Floats:
        """Gives how much more two references come to differ in a season than in a week, as a share of the latter."""
        known = self._differences(weeks)
        first, second = np.triu_indices(len(self.counted_pairs), 1)
        apart = known[:, first] - known[:, second]
        if len(apart) <= SLOW_LAG_WEEKS or not len(first):
            return np.full(2, FIRST_SLOW_SHARE)
        soon, late = _robust_squares(apart, 1), _robust_squares(apart, SLOW_LAG_WEEKS)
        seen = np.where(np.isfinite(late / soon), np.maximum(late / soon - 1, 0), FIRST_SLOW_SHARE)
        trust = (len(apart) - SLOW_LAG_WEEKS) / len(apart)
        return trust * seen + (1 - trust) * FIRST_SLOW_SHARE


def _starts(history: ResidualHistory, coefficients: Floats) -> tuple[Floats, tuple[Restart, ...]]:
    """Gives the starts and the restarts of the pairs that have these coefficients."""
    weeks, pairs = history.weeks, slice(len(coefficients))
    differences, is_known = unexplained(weeks.pair[:, pairs], coefficients), weeks.pair_days[:, pairs] > LEAST_DAYS
    return pair_starts(weeks.number, differences, is_known, history.references.work)


def _usual_days(days: Floats) -> Floats:
    """Gives the days of data in a usual week, from those over [week, ...]."""
    return np.asarray((days.sum(axis=0, dtype=float) + 1) / ((days > LEAST_DAYS).sum(axis=0) + 1))


def _ratio_noise(ratio: Floats, factors: Floats) -> tuple[float, Floats]:
    """Gives the variance that a week's bins share, and each one's own."""
    steps, variances = np.diff(ratio, axis=0), factors[1:] + factors[:-1]
    weights = 1 / (variances * UNSTEADINESS**2)
    shares = weights / nonzero(weights.sum(axis=1, keepdims=True))
    common = (shares * steps).sum(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        local = (steps - common[:, None]) / np.sqrt(variances * (1 - shares))
        common = common / np.sqrt((shares * np.where(shares > 0, variances, 0)).sum(axis=1))
    local = np.where((shares > 0) & (shares < 0.9), local, np.nan)  # a bin that is alone shows nothing of its own
    usual = _variance((local / UNSTEADINESS).reshape(-1, 1), np.array([FIRST_LOCAL_SD]))
    common_variance = float(_variance(common[:, None], np.array([FIRST_COMMON_SD]))[0])
    return common_variance, _variance(local, np.sqrt(usual) * UNSTEADINESS)


def _slow_ratio_noise(ratio: Floats) -> tuple[float, Floats]:
    """Gives the variance of weekly and slow noise together, in all bins and in each, from the moves over a month.

    Wear only raises the ratio, so only the months in which it fell count. One of those falls may be a repair.
    """
    if len(ratio) < SLOW_LAG_WEEKS:
        return 0.0, np.zeros(BINS)
    smooth = np.median([ratio[:-2], ratio[1:-1], ratio[2:]], axis=0)
    moves = smooth[MONTH_WEEKS:] - smooth[:-MONTH_WEEKS]
    weights = ~np.isnan(moves) / UNSTEADINESS**2
    common = (known_or(moves) * weights).sum(axis=1) / nonzero(weights.sum(axis=1))
    falls = np.sort(np.minimum(common, 0) ** 2)[:-MONTH_WEEKS]
    local = known_or(moves - common[:, None])[common <= 0] ** 2
    counts = (weights[common <= 0] > 0).sum(axis=0) + PRIOR_WEEKS
    return float(falls.sum() / len(common) / MONTHLY_SHARE), local.sum(axis=0) / counts / (2 * MONTHLY_SHARE)


def _farm_noise(farm: Floats, factors: Floats) -> Floats:
    """Gives the covariance of a week's two residuals against the references."""
    variances = factors[1:] + factors[:-1]
    steps = (np.diff(farm, axis=0) / np.sqrt(variances)[:, None])[np.isfinite(variances)]
    sds = np.sqrt(_variance(steps, FIRST_FARM_SD))
    products = np.clip(steps / sds, -OUTLYING_SDS, OUTLYING_SDS).prod(axis=1)
    correlation = np.clip(products.sum() / (len(steps) + 2 * PRIOR_WEEKS), -MOST_CORRELATION, MOST_CORRELATION)
    return np.asarray(np.outer(sds, sds) * np.where(np.eye(2), 1, correlation))


def _robust_squares(apart: Floats, lag: int) -> Floats:
    """Gives each residual's squared median move over so many weeks, or NaN."""
    moves = [np.abs(each[~np.isnan(each)]) for each in (apart[lag:] - apart[:-lag]).T]
    return np.array([float(np.median(known)) ** 2 + 1e-3 if len(known) else np.nan for known in moves])


def _variance_factor(days: Floats, usual_days: Floats | float) -> Floats:
    factor = LASTING_SHARE + (1 - LASTING_SHARE) * usual_days / np.maximum(days, LEAST_DAYS)
    return np.where(days > LEAST_DAYS, factor, np.inf)


def _variance(values: Floats, first_sd: Floats) -> Floats:
    """Gives each column's variance about zero, which starts from `first_sd`. NaN is left out.

    So is what lies far out, as that is a change point's doing. The first measure of far is the median.
    """
    ordered = np.sort(np.vstack([np.abs(values) / MEDIAN_OVER_SD, np.tile(first_sd, (int(PRIOR_WEEKS), 1))]), axis=0)
    variance, squares = ordered[(~np.isnan(ordered)).sum(axis=0) // 2, np.arange(len(first_sd))] ** 2, values**2
    for _ in range(2):
        is_kept = squares < OUTLYING_SDS**2 * variance
        total = np.where(is_kept, squares, 0).sum(axis=0) + PRIOR_WEEKS * first_sd**2
        variance = total / (is_kept.sum(axis=0) + PRIOR_WEEKS)
    return np.asarray(variance)
