"""Small tables that people keep by hand, where every row matters and a bad one is named."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import polars as pl

from adapters.scada import ReadOptions, listing, squash
from adapters.signals import tidy_name
from adapters.tables import BROKEN, NumberReader, TimeReader, open_tables
from twin.errors import InputError
from twin.units import DAY_US

_TOTAL = r"(?i)^\s*(grand )?(totals?|sum):?\s*$"  # a spreadsheet's closing row
_EARLIEST_US = 3652 * DAY_US  # 1980


class SmallTable:
    def __init__(
        self, path: Path, spellings: Mapping[str, Sequence[str]], required: Sequence[str], options: ReadOptions
    ) -> None:
        """`spellings` gives each column's other names. Case, spaces and punctuation do not count."""
        known = {squash(name): column for column, others in spellings.items() for name in (column, *others)}
        table = open_tables(
            path, lambda cells: sum(squash(cell) in known for cell in cells), encoding=options.encoding
        )[0]
        numbers: dict[str, int] = {}
        for number, name in enumerate(table.columns):
            if squash(name) in known:
                numbers.setdefault(known[squash(name)], number)
        if missing := [column for column in required if column not in numbers]:
            raise InputError(f"{table.name}: lacks the column {missing[0]}. {listing(table)}")
        frame = table.read(sorted(numbers.values())).select(BROKEN, **{name: str(n) for name, n in numbers.items()})
        filled = pl.any_horizontal(pl.col(*numbers).cast(pl.String).str.strip_chars().fill_null("") != "")
        total = pl.any_horizontal(pl.col(*numbers).cast(pl.String).str.contains(_TOTAL).fill_null(False))
        self._frame = frame.with_row_index("row", offset=table.first_row).filter(filled & ~total)
        self._table, self._options, self.preamble = table, options, table.preamble
        if self._frame.is_empty():
            raise InputError(f"{table.name}: has a header but no rows")
        if len(broken := self._frame[BROKEN].arg_true()):
            raise self.error(broken[0], "its cells do not match the header")

    def __len__(self) -> int:
        return len(self._frame)

    def __contains__(self, column: str) -> bool:
        return column in self._frame.columns

    def error(self, index: int, problem: str) -> InputError:
        return InputError(f"{self._table.name}, row {self.row(index)}: {problem}")

    def row(self, index: int) -> int:
        """As an editor or a spreadsheet numbers it."""
        return int(self._frame["row"][index])

    def text(self, column: str) -> list[str]:
        cells = self._frame[column].cast(pl.String).fill_null("") if column in self else [""] * len(self)
        return [tidy_name(cell) or "" for cell in cells]

    def numbers(
        self, column: str, low: float = -math.inf, high: float = math.inf, blank: float | None = None
    ) -> list[float]:
        """`blank` stands for an empty cell, where that is allowed."""
        if column not in self and blank is not None:
            return [blank] * len(self)
        reader = NumberReader(self._table.name, self._table.delimiter, self._options.decimal_mark)
        values = reader.read(self._frame.drop("row", BROKEN))[column].to_list()
        for index, (value, cell) in enumerate(zip(values, self.text(column), strict=True)):
            if not cell and blank is not None:
                values[index] = blank
            elif value is None or not math.isfinite(value):
                raise self.error(index, f'{column} is "{cell}", which is not a number')
            elif not low <= value <= high:
                raise self.error(index, f"{column} is {value:g}, but must be between {low:g} and {high:g}")
        return list(values)

    def times_us(self, column: str, required: bool = True) -> list[int | None]:
        cells, options = self._frame[column], self._options
        reader = TimeReader(
            self._table.name, options.time_zone, options.day_first, lambda: [cells.cast(pl.String)], sparse=True
        )
        times_us = reader.read(cells, self._frame["row"])
        # Any other small number would pass for a Unix time in 1970.
        if len(missing := (times_us < _EARLIEST_US).fill_null(required).arg_true()):
            raise self.error(missing[0], f'{column} is "{self.text(column)[missing[0]]}", which is not a date')
        return times_us.to_list()
