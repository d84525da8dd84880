"""This module defines what browsing a server gives, without importing asyncua."""

from dataclasses import dataclass, field
from typing import TypeAlias

Series: TypeAlias = list[tuple[int, float]]  # times and values


@dataclass
class Variable:
    """A `Variable` is a numeric node that browsing found, with its present value and stretches of its history."""

    path: tuple[str, ...]  # of names, from where the browsing began
    node: str  # with its namespace's URI, which outlasts a restart
    unit: str = ""
    value: float = float("nan")
    time_us: int = 0
    has_history: bool = False
    stretches: dict[int, Series] = field(default_factory=dict)  # of its history, by their start


@dataclass
class Exploration:
    """An `Exploration` is the result of browsing a server."""

    variables: list[Variable]  # those that hold one number
    browsed: int  # nodes
    limit: str | None  # the bound that ended it early
    stretch_values: int  # the most in one stretch: one that has so many ends early
