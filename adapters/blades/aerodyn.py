"""This module reads a blade from an AeroDyn 15 input file, and from the blade and airfoil files that it names."""

import re
from pathlib import Path

import numpy as np

from adapters.blades.polars import at_reynolds, checked_polar, reynolds_number
from adapters.tables import read_text
from twin.base.arrays import Floats
from twin.base.errors import InputError
from twin.physics.blade import Blade, Polar

_WORD = re.compile(r"""["']([^"']*)["']|([^\s,]+)""")


class _InputFile:
    """This parses OpenFAST's format, where a line has a value and then its name, and a table follows its length."""

    def __init__(self, path: Path) -> None:
        self.path = path
        numbered = enumerate(read_text(path).splitlines(), start=1)
        self._lines = [
            (number, [quoted or bare for quoted, bare in _WORD.findall(line)])
            for number, line in numbered
            if line.strip(" \t,") and not line.lstrip().startswith(("!", "#", "%"))
        ]
        self._names = [words[1].lower() if len(words) > 1 else None for _, words in self._lines]

    def lines_named(self, name: str) -> list[int]:
        return [index for index, found in enumerate(self._names) if found == name.lower()]

    def numbers(self, name: str) -> list[float]:
        """Gives the value of every line that has this name."""
        return [self._row(*self._lines[place], [1])[0] for place in self.lines_named(name)]

    def whole_number(self, name: str, repeat: int = 0) -> int:
        """Gives the positive whole number of this name. `repeat` skips so many earlier lines of the name."""
        number, words = self._lines[self._find(name, repeat)]
        if not re.fullmatch("[0-9]{1,6}", words[0]) or int(words[0]) == 0:
            raise InputError(f'{self.path}, line {number}: {name} is "{words[0]}", not a positive whole number')
        return int(words[0])

    def files(self, name: str, count: int = 1) -> list[Path]:
        """Gives the paths on `count` lines, from the line of this name on."""
        start = self._find(name)
        return [self.path.parent / words[0].replace("\\", "/") for _, words in self._lines[start:][:count]]

    def table(self, count_name: str, columns: list[int], header_lines: int = 0, repeat: int = 0) -> Floats:
        """Gives the chosen columns, counted from 1, of the table that follows `count_name`."""
        count = self.whole_number(count_name, repeat)
        lines = self._lines[self._find(count_name, repeat) + 1 + header_lines :][:count]
        if len(lines) < count:
            raise InputError(f"{self.path}: {count_name} promises {count} rows, but {len(lines)} follow")
        return np.array([self._row(number, words, columns) for number, words in lines]).T

    def _row(self, number: int, words: list[str], columns: list[int]) -> list[float]:
        try:
            return [float(words[column - 1].upper().replace("D", "E")) for column in columns]
        except (IndexError, ValueError):
            raise InputError(f"{self.path}, line {number}: expected {max(columns)} numbers") from None

    def _find(self, name: str, repeat: int = 0) -> int:
        if len(lines_named := self.lines_named(name)) <= repeat:
            raise InputError(f"{self.path}: no line gives {name}, so this is not the AeroDyn 15 file expected here")
        return lines_named[repeat]


def read_aerodyn(path: Path, tip_radius_m: float, count: int | None, first_tables: bool) -> tuple[Blade, list[str]]:
    """Reads a blade, and gives notes on what was assumed.

    AeroDyn measures from the blade's root, so the rotor's radius is needed to place the blade. With `first_tables`,
    only the first polar of each airfoil is used.
    """
    main, notes = _InputFile(path), list[str]()
    if not main.lines_named("NumAFfiles"):
        raise InputError(
            f"{path}: no line gives NumAFfiles. [turbine] blade takes AeroDyn 15's main input file, which names the "
            "blade's and the airfoils' files, or a windIO turbine file that ends in .yaml. It takes no Cp table."
        )
    blade_files = [main.files(key)[0] for key in ("ADBlFile(1)", "ADBlFile(2)", "ADBlFile(3)") if main.lines_named(key)]
    layout = _InputFile(main.files("ADBlFile(1)")[0])
    airfoils = _airfoils(main, first_tables, notes)
    span_m, twist_deg, chord_m, airfoil_ids = layout.table("NumBlNds", [1, 5, 6, 7], header_lines=2)
    if not np.isin(airfoil_ids, np.arange(1, len(airfoils) + 1)).all():
        raise InputError(f"{layout.path}: BlAFID must be between 1 and {len(airfoils)}, the airfoils in {path.name}")
    if not (np.abs([span_m, twist_deg, chord_m]) < 1000).all():
        raise InputError(f"{layout.path}: a span, twist or chord is impossible. They are in metres and degrees.")
    if count is None:
        count = 2 if len(blade_files) == 2 else 3
        notes.append(
            f"{path}: AeroDyn does not give the number of blades, so {count} were taken. [turbine] blade_count sets it."
        )
    if len(set(blade_files[:count])) > 1:
        notes.append(f"{path}: its blades have different files, and the first was taken for all.")
    radius_m = span_m + tip_radius_m - span_m[-1]
    stations = zip(airfoil_ids, chord_m, radius_m / tip_radius_m, strict=True)
    polars = [at_reynolds(airfoils[int(number) - 1], reynolds_number(*station)) for number, *station in stations]
    try:
        return Blade.from_stations(radius_m, chord_m, twist_deg, polars, count), notes
    except InputError as error:
        raise InputError(f"{layout.path}: {error}") from error


def _airfoils(main: _InputFile, first_tables: bool, notes: list[str]) -> list[list[tuple[float, Polar]]]:
    """Reads each airfoil's polars with their Reynolds numbers. AFTabMod is 2 where they are to be interpolated."""
    columns = [main.whole_number(name) for name in ("InCol_Alfa", "InCol_Cl", "InCol_Cd")]
    by_reynolds = main.numbers("AFTabMod")[:1] == [2] and not first_tables
    airfoils, with_several = [], []
    for file in map(_InputFile, main.files("AFNames", main.whole_number("NumAFfiles"))):
        count = file.whole_number("NumTabs") if file.lines_named("NumTabs") else 1
        if count > 1:
            with_several.append(file.path.name)
        millions = file.numbers("Re")[:count] if by_reynolds and count > 1 else [1.0]
        if by_reynolds and (len(millions) < count or not all(0 < each < 1000 for each in millions)):
            raise InputError(f"{file.path}: NumTabs promises {count} tables, and each needs its Re, in millions")
        tables = (checked_polar(str(file.path), *file.table("NumAlf", columns, repeat=n)) for n in range(len(millions)))
        airfoils.append([(1e6 * each, table) for each, table in zip(millions, tables, strict=True)])
    if with_several and by_reynolds:
        notes.append(f"{with_several[0]} has several tables, and each station's Reynolds number chose between them.")
    elif with_several:
        notes.append(f"{with_several[0]} has several tables, and AFTabMod is not 2, so the first was taken.")
    return airfoils
