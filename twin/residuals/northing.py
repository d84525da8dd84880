"""This module does the northing: it gives one steady wind direction from vanes that differ, and that get turned.

Each vane is held to the others. When all turn together, or there is only one, the wakes show it: their pattern over the
logged direction turns. A cumulative sum (Page 1954) for each turn says when one fits better than none.
"""

from dataclasses import dataclass, field
from functools import cache

import numpy as np

from twin.base.arrays import Floats, known_or
from twin.base.compiled import clamp
from twin.residuals.daily_record import WEEK_DAYS
from twin.residuals.regression import nonzero, put_interpolation
from twin.stream.blocks import BLOCKS_PER_DAY

SECTORS = 36
SECTOR_DEG = 360 / SECTORS
TURNS = np.arange(SECTORS)  # in sectors
CREEP_DEG = 3.0  # by which all vanes together may drift in a week
JUMP_DEG = 15.0  # sound vanes agree within this over a day, even in each other's wakes
DOUBTFUL_LOG_ODDS, SURE_LOG_ODDS, MOST_WEEKLY_LOG_ODDS = 5.0, 25.0, 15.0  # no single week decides
LEAST_WEEKS = 6  # for the pattern to be known
HALF_SECTOR_HOURS = 3.0  # a sector's hours come together and err alike, so this many count as half of all that it gives
LEAST_VANE_BLOCKS = 20  # in a week, for two vanes to be compared
_IN_HOUR = np.ones(BLOCKS_PER_DAY // 24, np.complex64)


@dataclass
class Vanes:
    """These are how far the vanes of a turbine and its references read from their common north, its own first."""

    offsets_deg: Floats = field(default_factory=lambda: np.zeros(1))

    def add_vane(self) -> None:
        self.offsets_deg = np.append(self.offsets_deg, np.nan)

    def hourly_direction_deg(self, vanes: np.ndarray) -> Floats:
        """Gives the mean direction of each hour, or NaN, from `unit_vectors`. A vane that has jumped is left out."""
        back = np.where(np.isnan(self.offsets_deg), 0, np.exp(-1j * np.radians(known_or(self.offsets_deg))))
        hourly = (vanes.reshape(-1, len(_IN_HOUR)) @ _IN_HOUR).reshape(len(vanes), WEEK_DAYS, 24) * back[:, None, None]
        together = hourly.swapaxes(0, 1) @ hourly.conj().transpose(1, 2, 0)  # [day, vane, vane]
        allies = (together.real > np.cos(np.radians(JUMP_DEG)) * np.abs(together)).sum(axis=2).T
        total = (hourly * (allies == allies.max(axis=0))[..., None]).sum(axis=0).ravel()
        return np.where(total != 0, np.angle(total, deg=True), np.nan)

    def follow(self, vanes: np.ndarray) -> float:
        """Takes a week of `unit_vectors`, and gives how far the turbine's own vane has moved against the others."""
        is_logged = vanes != 0
        counts = is_logged.sum(axis=1)
        lead = int((counts * ~np.isnan(self.offsets_deg)).argmax())
        if not counts[lead]:
            self.offsets_deg[counts.argmax()] = known_or(self.offsets_deg[counts.argmax()])
            return 0.0
        is_compared = (is_logged & is_logged[lead]).sum(axis=1) >= LEAST_VANE_BLOCKS
        seen_deg = np.angle(vanes @ vanes[lead].conj(), deg=True) + self.offsets_deg[lead]
        moved_deg = np.where(is_compared, (seen_deg - self.offsets_deg + 180) % 360 - 180, np.nan)
        known = np.sort(moved_deg[~np.isnan(moved_deg)])
        typical_deg = (known[len(known) // 2] + known[(len(known) - 1) // 2]) / 2 if len(known) else 0.0
        others = np.sort(moved_deg[1:][~np.isnan(moved_deg[1:])])
        self.offsets_deg = np.where(is_compared, seen_deg - typical_deg, self.offsets_deg)
        return float(known_or(moved_deg[0] - others[len(others) // 2])) if len(others) else 0.0


def unit_vectors(direction_deg: Floats) -> np.ndarray:
    """Gives directions over [vane, ...] as complex numbers over [vane, slot], which are zero where it is unknown."""
    angle = np.radians(direction_deg.reshape(len(direction_deg), -1))
    vectors = np.empty(angle.shape, np.complex64)
    vectors.real, vectors.imag = np.cos(angle), np.sin(angle)
    vectors[np.isnan(angle)] = 0
    return vectors


@dataclass
class TurnWatch:
    """A turn watch is the cumulative-sum (CUSUM) search for a change of northing in one pattern of wakes."""

    log_odds: Floats = field(default_factory=lambda: np.zeros(SECTORS))
    since_week: Floats = field(default_factory=lambda: np.zeros(SECTORS))
    weeks: int = 0

    @property
    def is_in_doubt(self) -> bool:
        """Whether a turn is likely, but not yet sure."""
        return bool(self.log_odds.max() > DOUBTFUL_LOG_ODDS)

    def watch(self, week: int, misfits: Floats) -> tuple[int, float] | None:
        """Takes a week's `turn_misfits`, and gives the first week and the degrees of a turn that has become sure."""
        self.weeks += bool(misfits.any())
        if self.weeks <= LEAST_WEEKS:
            return None
        self.since_week[self.log_odds == 0] = week
        self.log_odds = np.maximum(self.log_odds + np.minimum(misfits[0] - misfits, MOST_WEEKLY_LOG_ODDS), 0)
        self.log_odds[[1, -1]] = 0  # these are within a wake's own width
        if self.log_odds[best := self.log_odds.argmax()] < SURE_LOG_ODDS:
            return None
        self.log_odds[:] = 0
        return int(self.since_week[best]), float((best * SECTOR_DEG + 180) % 360 - 180)


def creep_deg(misfits: Floats) -> float:
    """Gives the small turn that a week's `turn_misfits` suggest, by a parabola through the three smallest turns."""
    curvature = max(misfits[1] - 2 * misfits[0] + misfits[-1], 0) + (SECTOR_DEG / CREEP_DEG) ** 2
    return float(SECTOR_DEG * clamp((misfits[-1] - misfits[1]) / (2 * curvature), -0.5, 0.5))


def turn_misfits(patterns: Floats, errors: Floats, hours: Floats, sectors: Floats) -> Floats:
    """Gives the negative log likelihood of each of TURNS in one week.

    `patterns` is over [series, sector], `errors` and `hours` over [series, row], and `sectors` over [row, sector].
    """
    sector_hours, total_hours = hours @ sectors, nonzero(hours.sum(axis=1, keepdims=True))
    errors = errors - (hours * errors).sum(axis=1, keepdims=True) / total_hours
    means = (hours * errors) @ sectors / nonzero(sector_hours)
    variance = (hours * errors**2).sum(axis=1, keepdims=True) / total_hours
    precisions = sector_hours / (1 + sector_hours / HALF_SECTOR_HOURS) / np.maximum(variance, 1.0)
    to_turns, places = _turning(patterns.shape[1])
    misfits = (means + patterns)[:, None] - (patterns @ to_turns).take(places, axis=1)
    squares, sums = ((each @ precisions[..., None])[..., 0] for each in (misfits**2, misfits))
    return np.asarray((squares - sums**2 / nonzero(precisions.sum(axis=1, keepdims=True))).sum(axis=0) / 2)


@cache
def _turning(sectors: int) -> tuple[Floats, np.ndarray]:
    """Gives the matrix that interpolates a pattern at each of the TURNS, and the places in that over [turn, sector]."""
    weights = np.zeros((SECTORS, sectors))
    put_interpolation(weights, TURNS * sectors / SECTORS)
    return weights.T.copy(), (np.arange(sectors) * (SECTORS // sectors) - TURNS[:, None]) % SECTORS
