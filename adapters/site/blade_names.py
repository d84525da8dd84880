"""This module tells which of a rotor's blades an inspection table's names mean."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from adapters.site.finding_words import is_blank
from adapters.site.strict_table import SmallTable

_WORD = re.compile(r"(?i)^((?:rotor ?)?(?:blade|blatt)|pal[ae]|vinge|r?b(?=\W?\d\b)|#)[\W_]*(?:n[or]\b\W*)?")
_ALL = ("", "all", "all blades", "rotor", "alle", "toutes", "todas")
_SERIES = (tuple("123456"), tuple("abcdef"), ("i", "ii", "iii", "iv", "v", "vi"))
_PLACES = {key: place for series in _SERIES for place, key in enumerate(series)}


class NamedBlades(NamedTuple):
    """These are a rotor's blades by name, and those that each row is about."""

    names: list[str]
    of_row: dict[int, list[int]]


def name_blades(table: SmallTable, cells: dict[int, str], count: int, other_visits: Sequence[str]) -> NamedBlades:
    """Names the blades from one visit's cells, which are by row.

    A, B, C and the like keep their places. Other names are in alphabetical order, among those of the turbine's other
    visits unless a blade has been exchanged. The word "blade" is not part of a name.
    """
    listed = {index: _listed(cell) for index, cell in cells.items()}
    written: dict[str, str] = {}
    for index, name in ((index, name) for index, names in listed.items() for name in names):
        written.setdefault(_key(name), name)
        if len(written) > count and not written.keys() <= _PLACES.keys():
            names = ", ".join(written.values())
            raise table.error(index, f'"{name}" is one blade too many: the rotor has {count}, and these are {names}')
    if written.keys() <= _PLACES.keys():
        for index, name in ((index, name) for index, names in listed.items() for name in names):
            if _PLACES[_key(name)] >= count:
                raise table.error(index, f'there is no blade "{name}". Use 1 to {count}, or leave it empty for all')
        places = {key: _PLACES[key] for key in written}
        series = next(each for each in _SERIES if next(iter(written), "1") in each)
        names_by_place = dict(enumerate(key.upper() for key in series))
    else:
        known = {_key(name): name for cell in other_visits for name in _listed(cell)} | written
        written = known if len(known) <= count else written
        places = {key: place for place, key in enumerate(sorted(written))}
        names_by_place = {place: f"unnamed {place - len(places) + 1}" for place in range(count)}
    names_by_place |= {places[key]: re.sub(r"(?i)^blade[ _-]+(?=\S)", "", name) for key, name in written.items()}
    of_row = {
        index: sorted({places[_key(name)] for name in names}) or [*range(count)] for index, names in listed.items()
    }
    return NamedBlades([names_by_place[place] for place in range(count)], of_row)


def _key(name: str) -> str:
    return re.sub(r"^0+(?=\d)", "", _WORD.sub("", name).casefold().removesuffix(".0"))


def _listed(cell: str) -> list[str]:
    """Gives the names in a cell, such as "A" or "A, B". There are none where it means all."""
    parts = re.split(r" ?(?:[,;/&+]|\band\b) ?", cell)
    return (
        []
        if is_blank(cell) or _key(cell) in _ALL
        else parts
        if all(_key(part) in _PLACES for part in parts)
        else [cell]
    )
