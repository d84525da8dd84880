"""A blade from an AeroDyn 15 input file, with the blade and airfoil files that it names."""

import re
from pathlib import Path

import numpy as np

from adapters.tables import read_text
from twin.arrays import Floats
from twin.errors import InputError
from twin.rotor.blade import Blade, Polar

_WORD = re.compile(r"""["']([^"']*)["']|([^\s,]+)""")


class _InputFile:
    """OpenFAST's format: a line holds a value and then its name, and a table follows its row count."""

    def __init__(self, path: Path) -> None:
        self.path = path
        numbered = enumerate(read_text(path).splitlines(), start=1)
        self._lines = [
            (number, [quoted or bare for quoted, bare in _WORD.findall(line)])
            for number, line in numbered
            if line.strip(" \t,") and not line.lstrip().startswith(("!", "#", "%"))
        ]

    def whole_number(self, name: str) -> int:
        number, words = self._lines[self._find(name)]
        if not words[0].isdecimal() or int(words[0]) == 0:
            raise InputError(f'{self.path}, line {number}: {name} is "{words[0]}", not a positive whole number')
        return int(words[0])

    def files(self, name: str, count: int = 1) -> list[Path]:
        start = self._find(name)
        return [self.path.parent / words[0].replace("\\", "/") for _, words in self._lines[start:][:count]]

    def table(self, count_name: str, columns: list[int], header_lines: int = 0) -> Floats:
        """The chosen columns, counted from 1, of the table that follows `count_name`."""
        count = self.whole_number(count_name)
        lines = self._lines[self._find(count_name) + 1 + header_lines :][:count]
        if len(lines) < count:
            raise InputError(f"{self.path}: {count_name} promises {count} rows, but {len(lines)} follow")
        return np.array([self._row(number, words, columns) for number, words in lines]).T

    def _row(self, number: int, words: list[str], columns: list[int]) -> list[float]:
        try:
            return [float(words[column - 1].upper().replace("D", "E")) for column in columns]
        except (IndexError, ValueError):
            raise InputError(f"{self.path}, line {number}: expected {max(columns)} numbers") from None

    def _find(self, name: str) -> int:
        for index, (_, words) in enumerate(self._lines):
            if len(words) > 1 and words[1].lower() == name.lower():
                return index
        raise InputError(f"{self.path}: no line gives {name}, so this is not the AeroDyn 15 file expected here")


def read_aerodyn(path: Path, tip_radius_m: float) -> Blade:
    """AeroDyn measures from the blade's root, so the rotor's radius has to place it."""
    main = _InputFile(path)
    airfoils = main.files("AFNames", main.whole_number("NumAFfiles"))
    columns = [main.whole_number(name) for name in ("InCol_Alfa", "InCol_Cl", "InCol_Cd")]
    polars = [Polar(*_InputFile(airfoil).table("NumAlf", columns)) for airfoil in airfoils]
    layout = _InputFile(main.files("ADBlFile(1)")[0])
    span_m, twist_deg, chord_m, airfoil_ids = layout.table("NumBlNds", [1, 5, 6, 7], header_lines=2)
    if not np.isin(airfoil_ids, np.arange(1, len(polars) + 1)).all():
        raise InputError(f"{layout.path}: BlAFID must be between 1 and {len(polars)}, the airfoils in {path.name}")
    radius_m = span_m + tip_radius_m - span_m[-1]
    try:
        return Blade.from_stations(radius_m, chord_m, twist_deg, [polars[int(i) - 1] for i in airfoil_ids])
    except InputError as error:
        raise InputError(f"{layout.path}: {error}") from error
