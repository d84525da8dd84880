"""This module gives one turbine the daily records of the others on its farm."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from twin.base.arrays import Floats
from twin.residuals.daily_record import LEVEL

Positions: TypeAlias = Mapping[str, tuple[float, float]]  # east and north, in metres
NEAREST, FARTHEST_M = 12, 10_000.0


class FarmRecords(Protocol):
    """The farm's records are its turbines' daily ones, kept in a store or in a replay's scratch files."""

    def names(self) -> list[str]:
        """Gives the turbines that may have records."""

    def tables(self, name: str, first_day: int, days: int) -> Floats:
        """Gives a turbine's RECORD_COLUMNS over [day, column, slot], with NaN for what is unknown."""


class Neighbours(NamedTuple):
    """A turbine's neighbours are the farm's records and layout, as it sees them."""

    name: str  # of the turbine itself
    records: FarmRecords
    positions_of: Callable[[list[str]], Positions]  # by these turbines' names, however the layout spells them

    def nearby(self) -> dict[str, bool]:
        return nearby(self.name, self.records.names(), self.positions_of)

    def levels(self, nearby: dict[str, bool], first_day: int, days: int) -> dict[str, Floats]:
        """Gives the LEVEL over [day, slot] of each candidate for a reference: those `nearby` that have data then."""
        levels, placed = {}, 0
        for name, is_placed in nearby.items():
            if is_placed and placed == NEAREST:
                continue
            if not np.isnan(level := self.records.tables(name, first_day, days)[:, LEVEL]).all():
                levels[name], placed = level, placed + is_placed
        return levels


def nearby(name: str, names: Iterable[str], positions_of: Callable[[list[str]], Positions]) -> dict[str, bool]:
    """Gives the others that stand near enough to a turbine, nearest first, and for each whether its distance is known.

    One that the layout lacks goes by its data alone.
    """
    others = sorted(set(names) - {name})
    positions = positions_of([name, *others])
    if name not in positions:
        return dict.fromkeys(others, False)
    placed = [(math.dist(positions[name], positions[each]), each) for each in others if each in positions]
    near = {each: True for apart_m, each in sorted(placed) if apart_m <= FARTHEST_M}
    return near | {each: False for each in others if each not in positions}
