"""This module gives the plain ratio, a diagnostic that needs no model. Seasons and the anemometer move it too.

It is the median of ln(wind³ × density / power) in each power bin, less that bin's median in the baseline.
"""

from dataclasses import dataclass, field

import numpy as np

from twin.base.arrays import Floats, bin_medians, known_or
from twin.physics.air import STANDARD_TEMPERATURE_K
from twin.residuals import daily_record as column
from twin.residuals.daily_record import WEEK_DAYS
from twin.residuals.signatures import loss_pct_of
from twin.stream.machine import Machine
from twin.stream.screening import PARTIAL_LOAD_WIND_BINS, POWER_EDGES

BINS = len(POWER_EDGES) - 1
RECENT_DAYS, BRIDGE_DAYS = 90, 21
LEAST_DAYS = 7  # fewer are only a spell of weather


@dataclass
class PlainRatio:
    """The plain ratio keeps each day's medians in place of its blocks, and works out the loss once a week."""

    days: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    table: np.ndarray = field(default_factory=lambda: np.zeros((0, 2, BINS), np.float32))  # the median and the count
    baseline: Floats | None = None
    loss_pct: float | None = None
    reviewed_week: int = -1
    # Format 1 kept no blocks. Its last days' change, in points, bridges its baseline and the days from this one on.
    bridge: tuple[int, float] | None = None

    def add(self, days: list[int], tables: Floats, machine: Machine) -> None:
        """Takes the tables of these days."""
        table = tables.swapaxes(0, 1).astype(float)
        pressure_pa = np.where(table[column.PRESSURE_PA] > 0, table[column.PRESSURE_PA], machine.usual_pressure_pa)
        temperature_k = table[column.TEMPERATURE_K]
        density = pressure_pa / np.where(temperature_k > 0, temperature_k, STANDARD_TEMPERATURE_K)
        power = np.maximum(table[column.POWER], 1e-9)
        points = table[column.LEVEL] + table[column.RATIO] + 100 * np.log(column.LEVEL_WIND_M_S**3 * density / power)
        is_used = (power >= POWER_EDGES[0]) & (power < POWER_EDGES[-1]) & ~np.isnan(points)
        bins = np.searchsorted(POWER_EDGES[1:-1], power[is_used], side="right") + BINS * is_used.nonzero()[0]
        medians = known_or(np.array(bin_medians(bins, points[is_used], BINS * len(tables)))).reshape(2, -1, BINS)
        self.days = np.append(self.days, days)
        self.table = np.concatenate([self.table, medians.swapaxes(0, 1).astype(np.float32)])

    def review(self, today: int, first_day: int, baseline_end_day: int, since_day: int) -> None:
        """Works out the loss over the recent days from `since_day` on, if a week has begun or none is known."""
        if self.loss_pct is not None and today // WEEK_DAYS == self.reviewed_week:
            return
        if self.baseline is None and not self._end_baseline(today, first_day, baseline_end_day):
            return
        assert self.baseline is not None
        kept = self.days >= self.days[self.days < today].max(initial=0) - RECENT_DAYS + 1
        self.days, self.table, self.reviewed_week = self.days[kept], self.table[kept], today // WEEK_DAYS
        table = self.table[(self.days >= since_day) & (self.days < today)]
        change, counts = table[:, 0] - self.baseline, table[:, 1] * np.isfinite(self.baseline)
        is_enough = counts.any(axis=1).sum() >= LEAST_DAYS
        self.loss_pct = float(loss_pct_of(weighted_median(change.ravel(), counts.ravel()))) if is_enough else None

    def bridge_from(self, today: int, baseline: Floats, days: list[Floats]) -> None:
        """Starts from format 1's baseline wind ratio by wind bin, and its days' rows of bin, count and ratio."""

        def change_points(some: list[Floats]) -> float:
            wind_bins, counts, ratios = np.concatenate(some).T
            change = ratios - baseline[wind_bins.astype(int)]
            return weighted_median(change, counts * (np.isfinite(change) & np.isin(wind_bins, PARTIAL_LOAD_WIND_BINS)))

        if len(days) >= LEAST_DAYS and np.isfinite(points := change_points(days[-BRIDGE_DAYS:])):
            self.bridge, self.loss_pct = (today, points), float(loss_pct_of(change_points(days[-RECENT_DAYS:])))

    def _end_baseline(self, today: int, first_day: int, end_day: int) -> bool:
        less_points = 0.0
        if self.bridge is not None:
            (first_day, less_points), end_day = self.bridge, today
        table = self.table[(self.days >= first_day) & (self.days < end_day)]
        if self.bridge is not None and len(table) < BRIDGE_DAYS:
            return False
        self.baseline = np.array([weighted_median(*table[:, :, number].T) for number in range(BINS)]) - less_points
        return True


def weighted_median(values: Floats, weights: Floats) -> float:
    """Gives the weighted median, or NaN where nothing has any weight."""
    values, weights = values[weights > 0], weights[weights > 0]
    if not len(values):
        return np.nan
    order = values.argsort()
    return float(np.interp(weights.sum() / 2, weights[order].cumsum() - weights[order] / 2, values[order]))
