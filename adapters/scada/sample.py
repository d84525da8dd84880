"""This module samples a table's rows, so that its columns can be judged without reading all of it."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
import polars as pl

from adapters.scada.options import ReadOptions
from adapters.tables import BROKEN, NumberReader, Table, TimeReader
from twin.base.arrays import Floats
from twin.base.errors import InputError

MOST_COLUMNS = 600
GLANCE_ROWS = 60
_NUMBER = r"^\W*\d[\d\s.,'’]*(?:[eE][-+]?\d+)?\W*$"  # noqa: RUF001


class TableSample:
    """A `TableSample` holds a bounded number of a table's rows, which are read once and only when needed."""

    def __init__(self, table: Table, options: ReadOptions, numbers: Sequence[int] | None = None) -> None:
        self._table, self._options = table, options
        self.numbers = list(range(len(table.columns)) if numbers is None else numbers)[:MOST_COLUMNS]

    @cached_property
    def cells(self) -> pl.DataFrame:
        return self._table.sample(self.numbers).filter(~pl.col(BROKEN)).drop(BROKEN)

    def glance(self, number: int) -> pl.Series:
        """Gives a few of a column's cells that are not blank."""
        cells = self.cells[str(number)].drop_nulls()
        cells = cells.gather_every(len(cells) // GLANCE_ROWS + 1)
        if cells.dtype != pl.String:
            return cells
        return cells.filter(cells.str.contains(r"\w") & ~cells.str.contains(r"(?i)^\W*(nan|n/?a|null)\W*$"))

    @cached_property
    def values(self) -> dict[int, Floats]:
        """The values of the columns that hold numbers, by column number."""
        numeric = self.cells.select(str(number) for number in self.numbers if self._is_numeric(number))
        if not numeric.width:
            return {}
        try:
            reader = NumberReader(self._table.name, self._table.delimiter, self._options.decimal_mark)
            reader.read(numeric.gather_every(numeric.height * numeric.width // 20_000 + 1))
            reader.settle()
        except InputError:  # which is raised again if it concerns a column that is taken
            reader = NumberReader(self._table.name, self._table.delimiter, ".")
        found = {int(column.name): column.to_numpy() for column in reader.read(numeric) if column.count()}
        return {number: np.where(np.abs(each) < 1e15, each, np.nan) for number, each in found.items()}

    def _is_numeric(self, number: int) -> bool:
        cells = self.glance(number)
        if cells.dtype != pl.String:
            return cells.dtype.is_numeric()
        return len(cells) > 0 and 2 * int(cells.str.contains(_NUMBER).sum()) > len(cells)

    def times_us(self, stamps: pl.Series) -> pl.Series:
        """Reads the times as written, whatever the zone. Either order of day and month tells rows apart."""
        best = pl.repeat(None, len(stamps), dtype=pl.Int64, eager=True)
        if not (stamps.dtype.is_numeric() or stamps.dtype in (pl.String, pl.Date, pl.Datetime)):
            return best
        orders = (True, False) if self._options.day_first is None else (self._options.day_first,)
        for day_first in orders:
            with suppress(InputError):
                read = TimeReader(self._table.name, "UTC", day_first, list).read(stamps, stamps)
                best = max(best, read, key=pl.Series.count)
            if best.count() == stamps.count():
                break
        return best
