"""This module reads small tables that people keep by hand, where every row matters and a bad one is named."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TypeAlias

import polars as pl

from adapters.scada import ReadOptions, bracketed, label, listing, named, recognise, squash, stamps
from adapters.signals import tidy_name
from adapters.tables import BROKEN, NumberReader, Table, TimeReader, open_tables, readable
from twin.base.errors import InputError
from twin.base.units import DAY_US
from twin.stream.samples import LAST_TIME_US

Spellings: TypeAlias = Mapping[str, Sequence[str]]  # each column's other names, the likelier first
Matcher: TypeAlias = Callable[[str], tuple[int, str] | None]  # gives a heading's rank, lowest best, and its column
TURBINE = (
    *("turbine id", "turb id", "turbine name", "wind turbine", "wind turbine name", "wtg", "wec", "wea", "device"),
    *("asset", "asset id", "station", "unit", "machine", "anlage", "éolienne", "aerogenerador", "风机"),
)
MOST_COLUMNS, MOST_NAMED = 200, 30
_TOTAL = r"(?i)^\s*(grand )?(totals?|sum):?\s*$"  # a spreadsheet's closing row
_EARLIEST_US = 3652 * DAY_US  # 1980


def _ranks(spellings: Spellings) -> dict[str, tuple[int, str]]:
    names = [(rank, key, name) for key, others in spellings.items() for rank, name in enumerate((key, *others))]
    return {squash(name): (rank, column) for rank, column, name in sorted(names, reverse=True)}


def _match(known: dict[str, tuple[int, str]], name: str) -> tuple[int, str] | None:
    """Gives the rank and the column that a heading spells. Case, spaces, punctuation and brackets do not count."""
    bare = name[: name.rfind(inner) - 1] if (inner := bracketed(name)) else name
    is_turbine = recognise(name)[0] == "turbine" and "turbine" in known
    return known.get(squash(name)) or known.get(squash(bare)) or ((1, "turbine") if is_turbine else None)


def matcher(spellings: Spellings | Matcher) -> Matcher:
    """Gives the function that tells which column a heading spells."""
    return spellings if callable(spellings) else partial(_match, _ranks(spellings))


def open_small(source: Path | Table, spellings: Spellings | Matcher, options: ReadOptions) -> list[Table]:
    """Opens a file's tables, whose header is the row with most of these spellings."""
    column_of = matcher(spellings)

    def score(cells: Sequence[str]) -> int:
        return sum(bool(column_of(cell)) for cell in cells[:MOST_COLUMNS])

    return open_tables(source, score, encoding=options.encoding)


class SmallTable:
    """A `SmallTable` holds a whole table, and gives its columns as text, numbers or times, or refuses a row."""

    def __init__(
        self,
        source: Path | Table,
        spellings: Spellings | Matcher,
        required: Sequence[str],
        options: ReadOptions,
        chosen: Mapping[str, str] | None = None,
        may_be_empty: bool = False,
    ) -> None:
        """Reads the table and finds its columns. `chosen` has the names that the settings give."""
        table, *others = open_small(source, spellings, options)
        self._table, self._options, self.name, self.preamble = table, options, table.name, table.preamble
        self.notes = [*table.notes, *(f"{other.name} was left out: only {table.name} was read." for other in others)]
        column_of, numbers = matcher(spellings), range(min(len(table.columns), MOST_COLUMNS))
        matches = sorted((*match, number) for number in numbers if (match := column_of(table.columns[number])))
        self._numbers = {column: number for _, column, number in reversed(matches)}
        for column, name in (chosen or {}).items():
            if (number := named(table, name)) is not None and number in numbers:
                self._numbers = {key: n for key, n in self._numbers.items() if n != number} | {column: number}
        if missing := [column for column in required if column not in self]:
            raise self.lacking(missing[0], f'Head it "{missing[0]}".')
        frame = table.read(list(numbers))
        cells = pl.col(*map(str, self._numbers.values() or numbers)).cast(pl.String)
        filled, total = cells.str.strip_chars().fill_null("") != "", cells.str.contains(_TOTAL).fill_null(False)
        with readable(table.name):
            rows = frame.with_row_index("row", offset=table.first_row)
            self._frame = rows.filter(pl.any_horizontal(filled) & ~pl.any_horizontal(total))
        if self._frame.is_empty() and not may_be_empty:
            raise InputError(f"{table.name}: has a header but no rows")
        if len(broken := self._frame[BROKEN].arg_true()):
            raise self.error(broken[0], "its cells do not match the header")
        if table.encoding_guessed and "turbine" in self and not "".join(self.text("turbine")).isascii():
            self.notes.append(f"{table.name} was read as Windows-1252. If names look wrong, set [files] encoding.")

    def __len__(self) -> int:
        return len(self._frame)

    def __contains__(self, column: str) -> bool:
        return column in self._numbers

    def _cells(self, column: str) -> pl.Series:
        return self._frame[str(self._numbers[column])].alias(column)

    def lacking(self, column: str, way_out: str) -> InputError:
        """Gives the refusal for a column that is not there."""
        return InputError(f"{self.name}: lacks the column {column}. {listing(self._table)} {way_out}")

    def heading(self, column: str) -> str:
        """Gives the column's heading as the file has it, with any unit from a row of units."""
        number = self._numbers[column]
        return f"{label(self._table, number)} {self._table.units[number]}".strip()

    def unit(self, column: str) -> str:
        """Gives the column's unit, as its heading or a row of units states it."""
        number = self._numbers[column]
        stated = bracketed(self._table.columns[number]) or self._table.units[number]
        return "%" if "%" in stated else squash(stated)

    def _spare(self) -> list[int]:
        numbers = (n for n in range(self._frame.width - 2) if n not in self._numbers.values())
        return [n for n in numbers if self._frame[str(n)].count() and not self._frame[str(n)].dtype.is_nested()]

    def spare_texts(self, distinct: bool = False) -> list[int]:
        """Gives the columns of unknown names that hold words."""
        spare = [n for n in self._spare() if not distinct or self._frame[str(n)].n_unique() == len(self)]
        return [n for n in spare if self._frame[str(n)].cast(pl.String).str.contains(r"\p{L}").any()]

    def spare_times(self) -> list[int]:
        """Gives the columns of unknown names that hold dates."""
        form = r"\d{1,4}[-/. ](\d{1,2}|\p{L}{3,9})[-/., ]+\d{2}"
        dated = {n: self._frame[str(n)].cast(pl.String).str.contains(form).sum() for n in self._spare()}
        return [n for n, count in dated.items() if 2 * count >= len(self)]

    def take_spare(self, column: str, numbers: list[int]) -> None:
        """Takes a column of an unknown name as that column, with a note. `numbers` has one or none."""
        for number in numbers:
            self._numbers[column] = number
            self.notes.append(f'{self.name}: "{label(self._table, number)}" was taken as the {column}, by its values.')

    def spare_heading(self, number: int) -> str:
        return self._table.columns[number]

    def spare_cells(self) -> dict[int, list[str]]:
        """Gives the filled cells of each column of an unknown name that holds words."""
        columns = {n: self._frame[str(n)].cast(pl.String).drop_nulls() for n in self.spare_texts()}
        return {number: [cell.strip() for cell in cells if cell.strip()] for number, cells in columns.items()}

    def spare_headed(self, column_of: Matcher, column: str) -> list[int]:
        """Gives the spare columns whose headings also spell this one."""
        return [n for n in self._spare() if (match := column_of(self._table.columns[n])) and match[1] == column]

    def leave_out(self, *columns: str) -> None:
        """Makes these columns spare again, as their cells are not what their headings suggested."""
        self._numbers = {column: number for column, number in self._numbers.items() if column not in columns}

    def rename(self, column: str, meant: str) -> None:
        self._numbers[meant] = self._numbers.pop(column)

    def unused_notes(self) -> list[str]:
        """Gives a note that names the columns of which no use was made, if there are any."""
        names = [f'"{self._table.columns[number]}"' for number in self._spare() if self._table.columns[number]]
        more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
        return [f"{self.name}: no use was made of {', '.join(names[:MOST_NAMED])}{more}."] if names else []

    def error(self, index: int, problem: str) -> InputError:
        """Gives the refusal of one row."""
        return InputError(f"{self._table.name}, row {self.row(index)}: {problem}")

    def row(self, index: int) -> int:
        """Gives a row's number as an editor or a spreadsheet shows it."""
        return int(self._frame["row"][index])

    def text(self, column: str) -> list[str]:
        """Gives the column's cells as tidy text, which is empty if there is no such column."""
        cells = self._cells(column).cast(pl.String).fill_null("") if column in self else [""] * len(self)
        is_float = column in self and self._cells(column).dtype.is_float()
        return [tidy_name(cell.removesuffix(".0") if is_float else cell) or "" for cell in cells]

    def holds_numbers(self, column: str) -> bool:
        """Tells whether the file stores the column as numbers, so that no decimal mark is in doubt."""
        return self._cells(column).dtype.is_numeric()

    def number_reader(self) -> NumberReader:
        return NumberReader(self._table.name, self._table.delimiter, self._options.decimal_mark)

    def numbers(
        self, column: str, low: float = -math.inf, high: float = math.inf, blank: float | None = None
    ) -> list[float]:
        """Gives the column's numbers, and refuses any out of range. `blank` allows empty cells, and fills them."""
        if column not in self and blank is not None:
            return [blank] * len(self)
        values = (
            self.number_reader().read(pl.DataFrame([self._cells(each) for each in self._numbers]))[column].to_list()
        )
        for index, (value, cell) in enumerate(zip(values, self.text(column), strict=True)):
            if not cell and blank is not None:
                values[index] = blank
            elif value is None or not math.isfinite(value):
                raise self.error(index, f'{column} is "{cell}", which is not a number')
            elif not low <= value <= high:
                raise self.error(index, f"{column} is {value:g}, but must be between {low:g} and {high:g}")
        return list(values)

    def has_time(self, column: str) -> bool:
        return column in self or f"{column} date" in self

    def times_us(self, column: str, required: bool = True, as_written: bool = False) -> list[int | None]:
        """Gives the times from that column, from the one called `column date`, or from both.

        Times that are taken `as_written` are in no zone, so that a date stays the same day.
        """
        parts = {part: key for part, key in (("time", column), ("date", f"{column} date")) if key in self}
        cells = stamps(pl.DataFrame({part: self._cells(key) for part, key in parts.items()}))
        zone = self._options.zone(self._table, self._numbers[next(iter(parts.values()))])
        self.notes += [note for note in zone.notes if note not in self.notes and not as_written]
        # Any of its columns of dates may settle the order of day and month.
        dates = [cells.cast(pl.String), *(self._cells(key).cast(pl.String) for key in self._numbers)]
        zone_name = "UTC" if as_written else zone.name
        reader = TimeReader(self.name, zone_name, self._options.day_first, lambda: dates, lists_events=True)
        times_us = reader.read(cells, self._frame["row"])
        is_blank = ~cells.cast(pl.String).str.contains(r"[1-9]").fill_null(False)
        # Such as 9999-12-31, for an end that has not come.
        times_us = times_us.clip(upper_bound=LAST_TIME_US)
        # Any other small number would pass for a Unix time in 1970.
        if len(missing := (times_us < _EARLIEST_US).zip_with(times_us.is_not_null(), ~is_blank | required).arg_true()):
            raise self.error(missing[0], f'{column} is "{cells[missing[0]] or ""}", which is not a date')
        return times_us.to_list()
