"""Finding the header, and any rows of units, among the first rows of a sheet or a text file."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from adapters.tables.table import HeaderScore

SEARCH_ROWS = 300
MAX_UNIT_ROWS = 3
_DATUM = re.compile(r"[-+]?[.,]?\d|[A-Za-z]{3,9}\.? \d{1,2},? \d{4}")
_UNIT = re.compile(r"[(\[/%°]|^(-|[kMm]?[Wm]h?|rpm|deg|rad|s|TS|UTC|h?Pa|K|C)$", re.IGNORECASE)


class Header(NamedTuple):
    rank: tuple[int, int]  # higher is likelier
    row: int
    first_data_row: int
    columns: list[str]
    units: list[str]


def find_header(rows: Sequence[Sequence[str]], score: HeaderScore) -> Header | None:
    """The row that scores best, and the widest of equals. None if there is no text at all."""
    named = [(index, _names(cells)) for index, cells in enumerate(rows[:SEARCH_ROWS])]
    ranked = [((score(names), sum(map(bool, names))), -index, names) for index, names in named if _is_text(names)]
    if not ranked:
        return None
    rank, negative_row, columns = max(ranked)
    row, units = -negative_row, [""] * len(columns)
    first_data_row = row + 1
    for index in range(row + 1, min(row + 1 + MAX_UNIT_ROWS, len(rows))):
        cells = [cell.strip() for cell in rows[index]]
        if any(_DATUM.match(cell) and not cell.startswith("1/") for cell in cells) or _looks_like_data(cells):
            break
        if any(cells) and not any(units) and not any(_UNIT.search(cell) for cell in cells):
            break
        first_data_row = index + 1
        if not any(units):
            units = (cells + units)[: len(columns)]
    return Header(rank, row, first_data_row, columns, units)


def _names(cells: Sequence[str]) -> list[str]:
    names = [
        " ".join(unicodedata.normalize("NFKC", cell.replace("\ufeff", "").replace("º", "°")).split()) for cell in cells
    ]
    return [names[0].lstrip('# "').rstrip('"'), *names[1:]] if names else names


def _is_text(names: list[str]) -> bool:
    numbers = sum(bool(re.fullmatch(r"[-+\d.,:/ TZeE]+", name)) for name in names)
    return sum(map(bool, names)) > 2 * numbers


def _looks_like_data(cells: list[str]) -> bool:
    return any(re.match(r"\d{1,4}/\d", cell) for cell in cells)
