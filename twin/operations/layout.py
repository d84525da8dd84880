"""This module describes where a farm's turbines stand, and from where its wind comes."""

from typing import NamedTuple, TypeAlias

from twin.base.arrays import Floats
from twin.physics.climate import Climate

Rose: TypeAlias = list[tuple[float, Climate]]  # each sector's share of the time and its wind, from north


class FarmLayout(NamedTuple):
    """A layout has each turbine's name and position."""

    names: list[str]
    x_m: Floats  # east
    y_m: Floats  # north
