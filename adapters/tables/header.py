"""This module finds the header of a sheet or a text file, which may have several rows of names and one of units."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from adapters.tables.table import HeaderScore

SEARCH_ROWS = 300
DATA_ROWS = 20  # so many wide rows of numbers show that the header is past
MORE_ROWS = 3  # of units or names, on either side
_DATUM = re.compile(r"[-+]?[.,]?\d|[A-Za-z]{3,9}\.? \d{1,2},? \d{4}")
_UNIT = re.compile(r"[(\[/%°]|^(-|[kMm]?[Wm]h?|rpm|deg|rad|s|TS|UTC|h?Pa|K|C)$", re.IGNORECASE)


class Header(NamedTuple):
    """A `Header` holds a table's names and units, where they stand, and how likely they are to be the header."""

    score: int  # higher is likelier
    width: int  # the number of columns that have a name, which settles a tie
    row: int
    first_data_row: int
    columns: list[str]
    units: list[str]


def find_header(rows: Sequence[Sequence[str]], score: HeaderScore) -> Header | None:
    """Gives the header around the row that scores best, and the widest of equals, or None if there is no text."""
    named, texts, widths = [], [], []
    for index, cells in enumerate(rows[:SEARCH_ROWS]):
        names = _names(cells)
        named.append(names)
        if _is_text(names) or _numbers_turbines(names, score):
            texts.append(index)
        elif any(names):
            widths.append(_width(names))
        if len(widths) >= DATA_ROWS and texts and index - texts[-1] >= DATA_ROWS and widths[-1] > 20:
            break
    widths.sort()
    # A title, or a line such as "Turbine,T01", is narrower than the data.
    texts = [index for index in texts if widths and 2 * _width(named[index]) > widths[len(widths) // 2]] or texts
    if not texts:
        return None
    row = max(texts, key=lambda index: (score(named[index]), _width(named[index]), -index))
    columns, units, first_data_row = named[row], [""] * len(named[row]), row + 1
    for index in range(row + 1, min(row + 1 + MORE_ROWS, len(rows))):
        cells = [cell.strip() for cell in rows[index]]
        if any(map(_is_datum, cells)):
            break
        if not any(units) and any(_UNIT.search(cell) for cell in cells):
            units = (cells + units)[: len(columns)]
        elif joined := _joined(columns, _names(cells), score, is_above=False):
            columns = joined
        elif any(cells) and not any(units):
            break
        first_data_row = index + 1
    for _ in range(min(MORE_ROWS, row)):
        if not (joined := _joined(columns, named[row - 1], score, is_above=True)):
            break
        columns, row = joined, row - 1
    return Header(score(columns), _width(columns), row, first_data_row, columns, units)


def _joined(columns: list[str], other: list[str], score: HeaderScore, is_above: bool) -> list[str] | None:
    """Joins the names with those of the next row if that tells equal names apart or makes them known, or gives None."""
    if _width(other) < (2 if is_above else 1) or any(other[len(columns) :]):
        return None
    other = (other + [""] * len(columns))[: len(columns)]
    upper, lower = (other, columns) if is_above else (columns, other)
    if _repeats(lower):  # a merged cell holds its text only in its first column
        upper = list(accumulate(upper, lambda last, cell: str(cell or last)))
    joined = [" ".join(dict.fromkeys(filter(None, pair))) for pair in zip(upper, lower, strict=True)]
    if _repeats(joined) < _repeats(columns) and _repeats(columns) > 0.3 * _width(columns):
        is_first_known = score(columns[:1]) and columns.count(columns[0]) == 1  # such as the time
        return [columns[0], *joined[1:]] if is_first_known else joined
    is_as_wide = 2 * _width(other) > len(columns) + is_above or not all(columns)
    return joined if is_as_wide and score(joined) > score(columns) else None


def _width(names: list[str]) -> int:
    return len(names) - names.count("")


def _repeats(names: list[str]) -> int:
    return _width(names) - len(set(names) - {""})


def _names(cells: Sequence[str]) -> list[str]:
    plain = (unicodedata.normalize("NFKC", cell.replace("\ufeff", "").replace("º", "°")) for cell in cells)
    names = [" ".join(name.split()) for name in plain]
    return [names[0].lstrip('# "').rstrip('"'), *names[1:]] if names else names


def _is_text(names: list[str]) -> bool:
    numbers = sum(bool(re.fullmatch(r"[-+.,]+|[-+.,]*\d[-+\d.,:/ TZeE]*", name)) for name in names)
    return _width(names) > 2 * numbers


def _numbers_turbines(names: list[str], score: HeaderScore) -> bool:
    """Tells whether the row is a header that numbers the turbines, such as time,1,2,3."""
    is_counted = len(set(names[1:])) == len(names) - 1 > 1 and all(re.fullmatch(r"\d{1,3}", name) for name in names[1:])
    return is_counted and score(names[:1]) > 0


def _is_datum(cell: str) -> bool:
    """Tells whether the cell is a number or a date. 1/min is a unit, but 1/2/2024 is a date."""
    return bool(_DATUM.match(cell)) and not re.match(r"1/(?!\d)", cell)
