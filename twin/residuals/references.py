"""This module chooses a turbine's references: the neighbours that share its weather, to which it is compared."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from twin.base.arrays import Floats
from twin.residuals.daily_record import LEVEL
from twin.residuals.neighbours import Neighbours

MOST_REFERENCES = 5  # their median outvotes two
LEAST_DAYS, LEAST_BLOCKS = 6, 50
# Of the wind within each day. Distant sites share their fronts and their afternoons, but not their lulls and gusts.
LEAST_CORRELATION = 0.65
WORST_OVER_BEST, CLOSE_POINTS = 2.0, 15.0  # the scatter of the difference
CHOICE_DAYS = 14  # of data, on which references are chosen
REVIEW_WEEKS, SILENT_WEEKS = 4, 13  # a reference with nothing in common for so long gives way to another


class ReferenceWork(NamedTuple):
    """This is recorded work that may have changed a reference's power."""

    pair: int
    day: int
    week: int  # from which the pair has only days after it; 0 if it never had any other


@dataclass
class References:
    """These are all the turbines that have been a reference, in the order of their pairs."""

    names: list[str] = field(default_factory=list)
    met_weeks: list[int] = field(default_factory=list)  # in which each last had data in common, or was chosen
    in_use: list[int] = field(default_factory=list)  # their places
    reviewed_week: int = -REVIEW_WEEKS  # in which it last looked at every candidate
    work: list[ReferenceWork] = field(default_factory=list)  # in order

    def work_day(self, place: int) -> int:
        """Gives the day of the latest work that is known of a reference, or -1."""
        return max((each.day for each in self.work if each.pair == place), default=-1)

    def active(self, week: int) -> list[int]:
        """Gives the places of those that are in use and not silent."""
        return [place for place in self.in_use if week - self.met_weeks[place] < SILENT_WEEKS]

    def note_overlap(self, week: int, has_overlap: np.ndarray) -> None:
        """Notes which references had data in common with the turbine in this week."""
        self.met_weeks = np.where(has_overlap, week, self.met_weeks).tolist()

    def is_due(self, week: int) -> bool:
        """Tells whether to look for more references."""
        is_rested = not self.names or week - self.reviewed_week >= REVIEW_WEEKS
        return is_rested and len(self.active(week)) < MOST_REFERENCES

    def review(self, week: int, own: Floats, first_day: int, neighbours: Neighbours) -> int:
        """Fills the free places from the tables of CHOICE_DAYS, and gives how many new pairs that makes."""
        self.reviewed_week, active, pairs = week, self.active(week), len(self.names)
        if set(nearby := neighbours.nearby()) <= {self.names[place] for place in active}:
            return 0
        others = list(levels := neighbours.levels(nearby, first_day, CHOICE_DAYS))
        ranked = best_first(own[:, LEVEL], np.array(list(levels.values()))) if others else []
        for name in (others[place] for place in ranked):
            if name not in self.names and len(active) < MOST_REFERENCES:
                self.names, self.met_weeks = [*self.names, name], [*self.met_weeks, week]
            if len(active) < MOST_REFERENCES and (place := self.names.index(name)) not in active:
                active, self.met_weeks[place] = [*active, place], week
        self.in_use = list(dict.fromkeys([*active, *self.in_use]))[:MOST_REFERENCES]
        return len(self.names) - pairs


def best_first(own: Floats, others: Floats) -> list[int]:
    """Gives the places of those that will do, among the levels of `others` over [turbine, day, slot]."""
    shared = np.isfinite(own + others)
    counts = shared.sum(axis=2, keepdims=True)
    first, second = (np.where(shared, part, 0) for part in (own, others))
    total = np.maximum(counts.sum(axis=(1, 2)), 1)
    scatter = np.sqrt(np.maximum(_sum((first - second) ** 2) / total - (_sum(first - second) / total) ** 2, 0))
    first, second = (shared * (part - part.sum(2, keepdims=True) / np.maximum(counts, 1)) for part in (first, second))
    correlation = _sum(first * second) / np.sqrt(_sum(first**2) * _sum(second**2) + 1e-9)
    fit = (correlation > LEAST_CORRELATION) & (total >= LEAST_BLOCKS) & (_sum(counts >= 3) >= LEAST_DAYS)
    fit &= scatter <= WORST_OVER_BEST * max(scatter[fit].min(initial=np.inf), CLOSE_POINTS)
    return [int(place) for place in scatter.argsort(kind="stable") if fit[place]]


def _sum(values: np.ndarray) -> Floats:
    return np.asarray(values.sum(axis=(1, 2), dtype=float))
