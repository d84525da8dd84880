"""This module turns cells into numbers, with either decimal mark."""

import polars as pl

from twin.base.errors import InputError

PLACEHOLDERS = [-999.0, -999.9, -999.25, -9999.0, -9999.9, -9999.99, -99999.0, -999999.0]
# Spellings that fit only one convention. "1,234" and "1.234" fit both.
_ONLY = {
    ",": r"^[-+]?(\d*,(\d{1,2}|\d{4,})|(0|\d{4,})?,\d+|\d+(\.\d{3})+,\d+|\d*,\d+[eE][-+]?\d+)$",
    ".": r"^[-+]?(\d*\.(\d{1,2}|\d{4,})|(0|\d{4,})?\.\d+|\d+(,\d{3})+\.\d+|\d*\.\d+[eE][-+]?\d+)$",
}
_GROUPED = {",": r"^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$", ".": r"^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$"}
_VOTING_ROWS = 5000


class NumberReader:
    """A `NumberReader` reads one file's numbers, and keeps its decimal mark once the cells have shown it."""

    def __init__(self, name: str, delimiter: str, decimal_mark: str | None = None) -> None:
        self._name, self._delimiter, self._mark = name, delimiter, decimal_mark
        self.garbled: dict[str, tuple[int, str]] = {}  # by column: the cells with digits that are no number, and one

    def read(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Gives every column as floats. Text that is no number, and a placeholder, become null."""
        if self._mark is None:
            self._decide([column for column in frame if column.dtype == pl.String])
        numbers = pl.DataFrame([self._floats(column) for column in frame])
        return numbers.select(pl.when(~pl.all().is_in(PLACEHOLDERS)).then(pl.all()).fill_nan(None))

    def settle(self) -> None:
        """Stops looking for the decimal mark, and takes the point if none was found."""
        self._mark = self._mark or "."

    def _decide(self, columns: list[pl.Series]) -> None:
        if not columns:
            return
        cells = _tidy(pl.concat([column.gather_every(len(column) // _VOTING_ROWS + 1) for column in columns]))
        votes = {mark: cells.str.contains(pattern).sum() for mark, pattern in _ONLY.items()}
        if any(votes.values()):
            self._mark = max(votes, key=lambda mark: votes[mark])
        elif len(doubtful := cells.filter(cells.str.contains(r"^[-+]?\d+,\d+$"))):
            if self._delimiter != ";":
                raise InputError(
                    f'{self._name}: in "{doubtful[0]}" the comma may mark decimals or thousands. '
                    'Set [files] decimal_mark = "," or ".".'
                )
            self._mark = ","

    def _floats(self, column: pl.Series) -> pl.Series:
        if column.dtype != pl.String:
            if not (column.dtype.is_numeric() or column.dtype in (pl.Null, pl.Boolean)):
                return pl.Series(column.name, [None] * len(column), pl.Float64)
            return column.cast(pl.Float64)
        if self._mark == ",":
            return self._respell(column, ",")
        numbers = column.cast(pl.Float64, strict=False)
        failed = (numbers.is_null() & column.is_not_null()).arg_true()
        return numbers.scatter(failed, self._respell(column.gather(failed), ".")) if len(failed) else numbers

    def _respell(self, cells: pl.Series, mark: str) -> pl.Series:
        numbers = _respelled(cells, mark)
        if len(garbled := cells.filter(numbers.is_null() & cells.str.contains(r"\d") & ~cells.str.contains("#"))):
            count, example = self.garbled.get(cells.name, (0, garbled[0]))
            self.garbled[cells.name] = (count + len(garbled), example)
        return numbers


def _tidy(cells: pl.Series) -> pl.Series:
    bare = cells.str.normalize("NFKC").str.replace_all(r"""[\s'\u2019"=]""", "").str.replace_all("[−–]", "-")
    return bare.str.replace(r"^(?:\(([\d.,]+)\)|([\d.,]+)-)$", "-${1}${2}")  # as accountants write negatives


def _respelled(cells: pl.Series, mark: str) -> pl.Series:
    cells = _tidy(cells)
    ungrouped = cells.str.replace_all("." if mark == "," else ",", "", literal=True)
    plain = ungrouped.zip_with(cells.str.contains(_GROUPED[mark]).fill_null(False), cells)
    return plain.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
