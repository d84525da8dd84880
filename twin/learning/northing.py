"""A wind direction that was northed again. A lone turbine can see that only as its wakes turning."""

from dataclasses import dataclass, field

import numpy as np

from twin.arrays import Floats
from twin.learning.evidence import Change, Event, Lesson

BINS = 36
TURNS = np.arange(2, BINS - 1)  # in bins; one bin either way is within a wake's own width
SURE_LOG_ODDS, DAILY_LOG_ODDS = 25.0, 3.0  # no single day decides
BLOCKS_PER_DRAW = 6.0  # neighbouring blocks share their errors
LEARNING_RATE_FLOOR, PRIOR_DRAWS = 1 / 400, 10.0
LEAST_DAYS = 45


@dataclass
class Northing:
    """The ratio's pattern over direction, from differences within each day, which the weather hardly touches.
    A cumulative sum (Page 1954) for each turn of that pattern says when one fits better than no turn."""

    pattern: Floats = field(default_factory=lambda: np.zeros(BINS))
    draws: Floats = field(default_factory=lambda: np.zeros(BINS))
    log_odds: Floats = field(default_factory=lambda: np.zeros(len(TURNS)))
    since_day: Floats = field(default_factory=lambda: np.zeros(len(TURNS)))
    days: int = 0

    def watch(self, day: int, lesson: Lesson, usual: Floats, scatter: Floats) -> Event | None:
        """`usual` and `scatter` are the ratio's mean and variance in each region."""
        known = np.isfinite(direction_deg := lesson.blocks["direction_deg"])
        bins = (direction_deg[known] % 360 * (BINS / 360)).astype(int) % BINS
        counts = np.bincount(bins, minlength=BINS)
        if len(seen := np.flatnonzero(counts)) < 2:
            return None
        regions = lesson.regions[known]
        means = np.bincount(bins, lesson.ratios[known] - usual[regions], BINS)[seen] / counts[seen]
        draws = np.minimum(counts[seen], BLOCKS_PER_DRAW) / BLOCKS_PER_DRAW
        errors = means - self.pattern[(seen - np.append(0, TURNS)[:, None]) % BINS]
        errors -= (errors @ draws / draws.sum())[:, None]
        self.days += 1
        if self.days > LEAST_DAYS:
            costs = errors**2 @ draws / (2 * scatter[regions].mean())
            self.since_day[self.log_odds == 0] = day
            self.log_odds = np.maximum(self.log_odds + np.minimum(costs[0] - costs[1:], DAILY_LOG_ODDS), 0)
        if self.log_odds[best := self.log_odds.argmax()] >= SURE_LOG_ODDS:
            self.pattern, self.draws = np.roll(self.pattern, TURNS[best]), np.roll(self.draws, TURNS[best])
            self.log_odds[:] = 0
            return Event(
                int(self.since_day[best]), Change.NORTHING, (float((TURNS[best] * 360 / BINS + 180) % 360 - 180),)
            )
        self.draws[seen] += draws
        self.pattern[seen] += errors[0] * draws * np.maximum(1 / (self.draws[seen] + PRIOR_DRAWS), LEARNING_RATE_FLOOR)
        return None
