"""This module reads distances and lengths along a blade, with their units in the heading or in the cells."""

import math
import re
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import polars as pl

from adapters.site.finding_words import ROOT, TIP, is_blank, plain
from adapters.site.strict_table import SmallTable

SHARES = {"%": 0.01, "r/R": 1.0}
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}
_UNITS = {
    "m": r"m|mtrs?|met(?:er|re|ro)s?",
    "cm": r"cm|[cz]entimet(?:er|re|ro)s?",
    "mm": r"mm|mill?imet(?:er|re|ro)s?",
    "ft": r"ft|feet|foot|['\u2032]",
    "in": r'in|inch|inches|["\u2033]',
    "%": r"%|pct|percent",
}
_NUMBER = r"(?:\d{1,3}(?:[ ']\d{3})+|\d[\d.,]*|[.,]\d+)(?:e[-+]?\d+)?"
_AMOUNT = re.compile(
    rf"(?:[~≈<>]|ca\.?|approx\.?|[rzl] ?=?)? ?({_NUMBER}) ?([^\W\d]+\.?|[%'\u2032\"\u2033])?(?: (\D+))?"
)
_FEET_AND_INCHES = re.compile(r"(\d{1,3}) ?(?:ft|['\u2032])[ -]?(\d{1,2}) ?(?:in|[\"\u2033])")
_RANGE = re.compile(r"(?<!\de)[-–]|\.{2,}| (?:to|bis|à|a|til) ")


class Origin(StrEnum):
    """An `Origin` is where a distance is measured from."""

    ROOT = "the blade's root"
    TIP = "the tip"
    CENTRE = "the rotor's centre"


class Amount(NamedTuple):
    """An `Amount` is one distance or length as it was written."""

    value: float  # NaN where the cell cannot be read
    unit: str | None
    origin: Origin | None = None

    def metres(self, whole_m: float) -> float:
        """Gives it in metres, which it is taken to be in without a unit. A share is one of `whole_m`."""
        return self.value * (SHARES[self.unit] * whole_m if self.unit in SHARES else METRES[self.unit or "m"])


def unit_named(word: str) -> str | None:
    return next((unit for unit, pattern in _UNITS.items() if re.fullmatch(pattern, word.casefold().rstrip("."))), None)


def unit_in(heading: str) -> str | None:
    """Gives the unit that a heading states. "in" is one only at the end, as it is also a word."""
    *others, last = plain(heading).split() or [""]
    named = [unit for word in (last, *(word for word in others if word != "in")) if (unit := unit_named(word))]
    if "%" in heading or named:
        return "%" if "%" in heading else named[0]
    return "r/R" if re.search(r"\br (?:over )?r\b", plain(heading)) else None


def origin_in(text: str) -> Origin | None:
    """Gives the origin that a heading or a cell names. Of "root to tip", that is the first."""
    said = plain(text)
    patterns = {Origin.CENTRE: r"(?:rotor|hub|naben) ?(?:cent|axis|mitte)", Origin.ROOT: ROOT, Origin.TIP: TIP}
    found = [(match.start(), origin) for origin, pattern in patterns.items() if (match := re.search(pattern, said))]
    if found:
        return min(found, key=lambda each: each[0])[1]
    return Origin.CENTRE if re.search(r"\b(?:radius|radio|rayon|r)\b", said) else None


def is_middle(heading: str) -> bool:
    """Tells whether the heading says that its distance is that of a finding's middle."""
    return bool(
        re.search(r"(?<!rotor )(?<!hub )\b(?:mid|middle|midpoint|centre|center|mitte)\b(?! of rotor)", plain(heading))
    )


def is_amount(cell: str) -> bool:
    """Tells whether the cell is written as a distance, or as a range of them."""
    return bool(re.search(r"\d", cell)) and all(number for number, _, _ in _parts(cell))


def read_amounts(table: SmallTable, columns: Sequence[str]) -> dict[str, list[list[Amount]]]:
    """Gives each cell's amounts: none if it is blank, and two for a range. The columns share a decimal mark."""
    cells = {column: [_parts(cell) for cell in table.text(column)] for column in columns}
    texts = [column for column in columns if not table.holds_numbers(column)]
    written = sorted({number for column in texts for parts in cells[column] for number, _, _ in parts})
    values = table.number_reader().read(pl.DataFrame({"": written}, {"": pl.String})).to_series()
    value_of = dict(zip(written, values.fill_null(math.nan), strict=True))
    row_units, found = [unit_named(cell) for cell in table.text("unit")], dict[str, list[list[Amount]]]()
    for column in columns:
        heading_unit, found[column] = unit_in(table.heading(column)), []
        for index, parts in enumerate(cells[column]):
            amounts = []
            for number, own_unit, origin in parts:
                unit = own_unit or parts[-1][1] or heading_unit or row_units[index]
                value = value_of[number] if column in texts else float(number or "nan")
                if column in texts and unit == "mm" and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", number) and value < 1000:
                    problem = f'in "{number}" mm the mark may be that of thousands. Write the number without it'
                    raise table.error(index, problem)
                amounts.append(Amount(value, unit, origin))
            found[column].append(amounts)
    return found


def _parts(cell: str) -> list[tuple[str, str | None, Origin | None]]:
    """Gives the number, the unit and the origin of each end of a range. The number is empty if there is none."""
    if is_blank(cell):
        return []
    cell = cell[:100].casefold()
    if both := _FEET_AND_INCHES.fullmatch(cell):
        return [(str(12 * int(both[1]) + int(both[2])), "in", None)]
    if len(sides := re.split(r"(?<=[\dm ])[x×](?=[\d ])", cell)) > 1:  # length by width
        number, unit, _ = _part(sides[0].strip())
        return [(number, unit or _part(sides[-1].strip())[1], None)]
    ends = [cell] if _part(cell)[0] else _RANGE.split(cell)
    return [_part(end.strip()) for end in ends] if len(ends) <= 2 else [("", None, None)]


def _part(text: str) -> tuple[str, str | None, Origin | None]:
    if re.fullmatch(rf"(?:blade |blatt)?(?:{ROOT}|{TIP})", text):
        return "0", None, origin_in(text)
    if found := _AMOUNT.fullmatch(text):
        number, word, rest = found.groups("")
        unit = unit_named(word)
        rest = rest if unit else f"{word} {rest}".strip()
        if not rest or (origin_in(rest) and not re.match(r"to\b|bis\b", rest)):
            return number, unit, origin_in(rest)
    return "", None, None
