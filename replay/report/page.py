"""A study's result, as the terminal and its report both show it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from replay.report.charts import Figure


class Grid(NamedTuple):
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Page:
    title: str
    answers: list[tuple[str, str]]
    facts: list[tuple[str, str]]
    figures: list[Figure]
    notes: list[str]
    grids: Sequence[Grid] = ()
