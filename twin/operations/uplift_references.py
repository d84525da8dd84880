"""This module chooses what an uplift compares: the days about the work, and the turbines that are its references."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from twin.base.arrays import Floats
from twin.base.units import spoken_date
from twin.operations.meter_record import MeterRecord
from twin.operations.side_by_side import POWER_KNOTS, FreeRunning
from twin.residuals.daily_record import WEEK_DAYS
from twin.residuals.references import MOST_REFERENCES, best_first
from twin.stream.blocks import BLOCKS_PER_DAY
from twin.stream.operating import RATED_POWER

LEAST_DAYS_BEFORE, LEAST_DAYS_AFTER = 28, 14  # with data
CHOICE_DAYS = 56  # the last before the work that had data


class Work(NamedTuple):
    """This is work on a turbine, from the start of one day to the start of another."""

    day: int
    end_day: int


class OtherTurbines(NamedTuple):
    """These are the turbines that may be references, and the work on each turbine."""

    names: Sequence[str]
    record_of: Callable[[str], MeterRecord]
    work: Mapping[str, Sequence[Work]]


class Window(NamedTuple):
    """These are the days that are compared, in whole weeks about the work."""

    work: Work
    first_day: int  # of those that count
    end_day: int

    @property
    def days_before(self) -> int:
        return math.ceil((self.work.day - self.first_day) / WEEK_DAYS) * WEEK_DAYS

    def running(self, record: MeterRecord, is_reference: bool, part: "Window | None" = None) -> FreeRunning:
        """Gives a turbine's free running in those weeks, without the days of the work and those outside `part`."""
        days = self.days_before + math.ceil((self.end_day - self.work.day) / WEEK_DAYS) * WEEK_DAYS
        running = FreeRunning.of(record, self.work.day - self.days_before, days, is_reference)
        day = self.work.day - self.days_before + np.arange(days)
        work, first_day, end_day = part or self
        counts = ((first_day <= day) & (day < work.day)) | ((work.end_day <= day) & (day < end_day))
        running.power[~counts.repeat(BLOCKS_PER_DAY)] = np.nan
        return running

    def days_with_data(self, power: Floats) -> tuple[int, int]:
        has_data = _has_data(power)
        return int(has_data[: self.days_before].sum()), int(has_data[self.days_before :].sum())

    def without(self, other_work: Sequence[Work]) -> "Window":
        """Gives the part that lies between any other work before and after."""
        first_day = max([self.first_day, *(each.end_day for each in other_work if each.day < self.work.day)])
        end_day = min([self.end_day, *(each.day for each in other_work if each.day >= self.work.day)])
        return self._replace(first_day=min(first_day, self.work.day), end_day=end_day)


class ChosenReferences(NamedTuple):
    """These are the references' free running in the window, and why other turbines are none."""

    running: dict[str, FreeRunning]
    left_out: dict[str, str]  # what each did that rules it out
    had_work: bool  # all of them, so each counts only between its own


def joined_work(works: Iterable[Work]) -> list[Work]:
    """Gives a turbine's work in order. Pieces that are too close to be measured apart become one."""
    joined: list[Work] = []
    for work in sorted(works):
        if joined and work.day < joined[-1].end_day + LEAST_DAYS_BEFORE:
            joined[-1] = Work(joined[-1].day, max(joined[-1].end_day, work.end_day))
        else:
            joined.append(work)
    return joined


def choose_references(own: FreeRunning, window: Window, farm: OtherTurbines) -> ChosenReferences:
    """Chooses those that followed it most closely before the work. One with work of its own is a last resort."""
    parts = {name: window.without(farm.work.get(name, ())) for name in farm.names}
    worked, chosen, left_out = [name for name in farm.names if parts[name] != window], dict[str, FreeRunning](), {}
    for name in worked:
        nearest = min(farm.work[name], key=lambda each: abs(each.day - window.work.day))
        left_out[name] = f"had work on {spoken_date(nearest.day)}"
    for group in ([name for name in farm.names if name not in worked], worked):
        ranked = _closest_first(own, window, group, farm)
        left_out = {
            name: "did not run closely with it before the work" for name in group if name not in ranked
        } | left_out
        for name in ranked:
            theirs = window.running(farm.record_of(name), is_reference=True, part=parts[name])
            before, after = window.days_with_data(theirs.power + own.power)
            if before < LEAST_DAYS_BEFORE or after < LEAST_DAYS_AFTER:
                left_out.setdefault(name, "ran on too few of the same days")
                continue
            chosen[name] = theirs
            left_out.pop(name, None)
            if len(chosen) == MOST_REFERENCES:
                break
        if chosen:
            break
    return ChosenReferences(chosen, left_out, had_work=not chosen.keys().isdisjoint(worked))


def _closest_first(own: FreeRunning, window: Window, names: list[str], farm: OtherTurbines) -> list[str]:
    """Gives those of these turbines that will do, by the last days before the work on which the turbine ran."""
    days = np.flatnonzero(_has_data(own.power)[: window.days_before])[-CHOICE_DAYS:]
    first_day, count = window.work.day - window.days_before + int(days[0]), int(days[-1] - days[0]) + 1

    def level(power: Floats, places: np.ndarray) -> Floats:
        chosen = power.reshape(-1, BLOCKS_PER_DAY)[places]
        return 100 * np.log(np.where((chosen > POWER_KNOTS[1]) & (chosen < RATED_POWER), chosen, np.nan))

    powers = (FreeRunning.of(farm.record_of(name), first_day, count, is_reference=True).power for name in names)
    levels = np.array([level(power, days - days[0]) for power in powers])
    return [names[place] for place in best_first(level(own.power, days), levels)] if names else []


def _has_data(power: Floats) -> np.ndarray:
    """Tells for each day whether any of its slots has a power."""
    return np.asarray(~np.isnan(power).reshape(-1, BLOCKS_PER_DAY).all(axis=1))
