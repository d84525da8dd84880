"""This module defines the form in which a study's result goes to the terminal and to its report."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from replay.report.charts import Figure


class Grid(NamedTuple):
    """A `Grid` is a table of text, with a title."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Page:
    """A `Page` holds a study's result in words, charts and tables."""

    title: str
    answers: dict[str, str]  # by question
    facts: dict[str, str]  # by label
    figures: list[Figure]
    notes: list[str]
    grids: Sequence[Grid] = ()
    leads_with_grids: bool = False  # they are the result itself, and not its detail
