"""A bounded sample of a table, read once and only if a question needs it."""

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


class Sample:
    def __init__(self, table: Table, numbers: list[int], options: ReadOptions) -> None:
        self._table, self.numbers, self._options = table, numbers[:MOST_COLUMNS], options

    @cached_property
    def cells(self) -> pl.DataFrame:
        return self._table.sample(self.numbers).filter(~pl.col(BROKEN)).drop(BROKEN)

    def glance(self, number: int) -> pl.Series:
        """A few of a column's cells that are not blank."""
        cells = self.cells[str(number)].drop_nulls()
        cells = cells.gather_every(len(cells) // GLANCE_ROWS + 1)
        return (
            cells.filter(cells.str.contains(r"\w") & ~cells.str.contains(r"(?i)^\W*(nan|n/?a|null)\W*$"))
            if cells.dtype == pl.String
            else cells
        )

    @cached_property
    def values(self) -> dict[int, Floats]:
        """Of the columns that hold numbers."""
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
        """As written, whatever the zone. Either order of day and month will do to tell rows apart."""
        if not (stamps.dtype.is_numeric() or stamps.dtype in (pl.String, pl.Date, pl.Datetime)):
            return pl.Series([None] * len(stamps), dtype=pl.Int64)
        orders = (True, False) if self._options.day_first is None else (self._options.day_first,)
        best = None
        for day_first in orders:
            try:
                read = TimeReader(self._table.name, "UTC", day_first, list).read(stamps, stamps)
            except InputError:
                read = pl.Series([None] * len(stamps), dtype=pl.Int64)
            best = read if best is None or read.count() > best.count() else best
            if best.count() == stamps.count():
                break
        assert best is not None
        return best
