"""This module follows the operating curves, the pitch and the speed for each power, and finds when one changed.

The compiled loop sums up how far each day's blocks lie from the curves. On most days that shows no change, and is all
that the curves need to follow the controller. Only the other days' blocks are looked at here.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from twin.base.arrays import Floats, Records, bin_medians
from twin.base.events import AngleChange, Change, Event, SpeedChange
from twin.stream.blocks import BlockStatus
from twin.stream.machine import Machine
from twin.stream.screening import (
    LEAST_PITCH_STEP_DEG,
    LEAST_SPEED_STEP,
    PITCH,
    POWER_BINS,
    POWER_EDGES,
    SPEED,
    Screening,
    is_own_operation,
)

ODD_FIRST_PITCH_DEG = 3.0  # no rotor runs this far from fine pitch, so a record that starts there has another zero
SURE_DAYS = 4  # a weekend's noise mode is no new curve
MEMORY_DAYS = 30
LEAST_BINS, LEAST_BLOCKS = 3, 8  # derating sits at one power
_IS_OWN = np.array([is_own_operation(status) for status in BlockStatus])


class Shift(NamedTuple):
    """A shift is how far a day's blocks lay from a curve, or from which day on they have."""

    first_day: int
    size: float


@dataclass
class Curve:
    """A curve counts the days behind its values, and its odd days. The values are in the compiled loop's memory."""

    days: list[float] = field(default_factory=lambda: [0.0] * POWER_BINS)  # behind each bin's usual value
    odd: list[Shift] = field(default_factory=list)  # for each odd day in a row

    def follows_from(self, usual: Floats, sums: list[list[float]]) -> bool:
        """Follows a day by its sums alone, if they show it to be like the last. Tells whether they did."""
        counts, deviations, far = sums
        is_unknown = 0 in self.days and any(n >= 2 and not days for n, days in zip(counts, self.days, strict=True))
        if self.odd or is_unknown or not any(self.days) or 2 * sum(far[1:-1]) >= max(sum(counts[1:-1]), LEAST_BLOCKS):
            return False
        steps = [0.0] * POWER_BINS
        for bin_, (count, days) in enumerate(zip(counts, self.days, strict=True)):
            if count >= 2:
                days = self.days[bin_] = days + 1 if days < MEMORY_DAYS else days
                steps[bin_] = deviations[bin_] / (count * days)
        usual += steps
        return True

    def follow(self, usual: Floats, bins: np.ndarray, values: Floats, least: float) -> None:
        """Follows a day by its blocks."""
        medians, counts = bin_medians(bins, values, POWER_BINS)
        seen = counts >= 2
        self.days = np.minimum(np.add(self.days, seen), MEMORY_DAYS).tolist()
        step = np.clip(medians - usual, -3 * least, 3 * least) / np.maximum(self.days, 1)
        usual[seen] = np.where(np.isnan(usual), medians, usual + step)[seen]

    def note(self, day: int, shift: float, least: float) -> Shift | None:
        """Gives the first day and the size of a shift that has lasted."""
        alike = [odd for odd in self.odd if abs(odd.size - shift) < max(least, abs(shift) / 2)]
        self.odd = [*alike, Shift(day, shift)] if abs(shift) >= least else []
        if len(self.odd) < SURE_DAYS:
            return None
        (days, sizes), self.odd = np.array(self.odd).T, []
        return Shift(int(days[0]), float(np.median(sizes)))


@dataclass
class OperatingCurves:
    """The operating curves show a moved pitch zero or a new speed curve, which must not pass for wear."""

    pitch: Curve = field(default_factory=Curve)
    speed: Curve = field(default_factory=Curve)
    speed_was_derived: bool = False

    @property
    def in_doubt(self) -> bool:
        """Whether one of them may have changed, so that the day must not count."""
        return bool(self.pitch.odd or self.speed.odd)

    def watch(self, day: int, blocks: Records, screening: Screening, machine: Machine, logs_speed: bool) -> list[Event]:
        """Follows both curves through a day, and gives the changes that have lasted."""
        sums, found = screening.curve_sums.tolist(), []
        screening.curve_sums = 0
        if any(map(any, sums[PITCH])) and not self.pitch.follows_from(screening.curve_pitch_deg, sums[PITCH]):
            found.append(self._watch_pitch(day, _own(blocks, blocks["pitch_logged"]), screening))
        if not logs_speed or self.speed_was_derived:
            self.speed_was_derived = not logs_speed and (self.speed_was_derived or any(sums[SPEED][0]))
            found.append(Event(day + 1, Change.SPEED_LOGGED) if logs_speed else None)
        elif not self.speed.follows_from(screening.curve_log_speed, sums[SPEED]):
            found.append(self._watch_speed(day, _own(blocks, blocks["speed_rad_s"] > 0), screening, machine))
        return [event for event in found if event is not None]

    def _watch_pitch(self, day: int, blocks: Records, screening: Screening) -> Event | None:
        bins, pitch_deg, usual_deg = _bins(blocks), blocks["pitch_deg"], screening.curve_pitch_deg
        first = not any(self.pitch.days)
        if (quartiles := _quartiles(bins, pitch_deg - (0 if first else usual_deg[bins]))) is None:
            return None
        low, shift, high = quartiles
        if high - low > max(LEAST_PITCH_STEP_DEG, ODD_FIRST_PITCH_DEG * first):  # a zero moves every block alike
            return None
        if found := self.pitch.note(day, shift, ODD_FIRST_PITCH_DEG if first else LEAST_PITCH_STEP_DEG):
            screening.pitch_zero_deg += found.size
            return AngleChange(found.first_day, Change.PITCH_ZERO, found.size)
        if not self.pitch.odd:
            steady = blocks["status"] != BlockStatus.NOT_STEADY
            self.pitch.follow(usual_deg, bins[steady], pitch_deg[steady], LEAST_PITCH_STEP_DEG)
        return None

    def _watch_speed(self, day: int, blocks: Records, screening: Screening, machine: Machine) -> Event | None:
        tracking_rad_s = machine.tsr_opt * machine.rated_wind_m_s * np.cbrt(blocks["power"]) / machine.radius_m
        held_rad_s = np.clip(tracking_rad_s, machine.min_speed_rad_s, machine.rated_speed_rad_s)
        bins, log_speed, usual = _bins(blocks), np.log(blocks["speed_rad_s"] / held_rad_s), screening.curve_log_speed
        quartiles = _quartiles(bins, log_speed - usual[bins])
        if quartiles and (found := self.speed.note(day, quartiles[1], LEAST_SPEED_STEP)):
            usual[:], self.speed = np.nan, Curve()
            return SpeedChange(found.first_day, Change.SPEED_CURVE, found.size)
        if not self.speed.odd:
            self.speed.follow(usual, bins, log_speed, LEAST_SPEED_STEP)
        return None


def _own(blocks: Records, wanted: np.ndarray) -> Records:
    return blocks.compress(wanted & (blocks["power"] > 0) & _IS_OWN[blocks["status"]])


def _bins(blocks: Records) -> np.ndarray:
    return np.searchsorted(POWER_EDGES, blocks["power"], side="right")


def _quartiles(bins: np.ndarray, shifts: Floats) -> list[float] | None:
    """Gives the shifts' quartiles over the middle of the power range, if the day saw enough of it."""
    middle = (bins > 0) & (bins < POWER_BINS - 1) & np.isfinite(shifts)
    if (count := int(middle.sum())) < LEAST_BLOCKS or (np.bincount(bins[middle]) >= count / 12).sum() < LEAST_BINS:
        return None
    return list(np.sort(shifts[middle])[[count // 4, count // 2, 3 * count // 4]].tolist())
