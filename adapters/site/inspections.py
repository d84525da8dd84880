"""This module reads an inspection table, which gives the damage along each blade."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from adapters.scada import ReadOptions
from adapters.signals import matching
from adapters.site.strict_table import TURBINE, SmallTable
from twin.base.errors import InputError
from twin.base.units import DAY_US, iso_date
from twin.operations.inspection import Inspection
from twin.physics.delamination import SEVERITY_SIZES
from twin.physics.turbine import Turbine

SIZE_SPELLINGS: dict[str, tuple[str, ...]] = {"su_pct": ("su",), "sl_pct": ("sl",), "depth_pct": ("depth", "d_pct")}
MOST_SIZES_PCT = {"su_pct": 50, "sl_pct": 50, "depth_pct": 10}
ONE_VISIT_DAYS = 30
_BLADE_WORD = re.compile(r"^(blade|blatt|pal[ae]|b(?=\d))\W*")
_INSPECTION = SIZE_SPELLINGS | {
    "turbine": TURBINE,
    "blade": (
        "blade no",
        "blade nr",
        "blade number",
        "blade id",
        "blade name",
        "blade position",
        "blatt",
        "pale",
        "pala",
    ),
    "r_over_R": ("r/R",),
    "radius_m": ("radius", "r", "r_m"),
    "severity": ("class", "category", "severity class"),
    "date": ("time", "inspection date", "timestamp"),
}


def read_inspection(
    path: Path, turbine: Turbine, options: ReadOptions, name: str | None = None
) -> tuple[Inspection, list[str]]:
    """Gives the inspection and notes. If the file has several turbines, `name` chooses one."""
    table = SmallTable(path, _INSPECTION, [], options)
    rows = np.column_stack([_radii_r(table, turbine), _sizes(path, table)])
    wanted, count = _rows_of(table, name), turbine.blade.count
    labels = [_BLADE_WORD.sub("", label.lower()).removesuffix(".0") for label in table.text("blade")]
    spellings = [{str(number + 1), chr(ord("a") + number), "", "all"} for number in range(count)]
    for index in wanted:
        if not any(labels[index] in known for known in spellings):
            way_out = f"Use 1 to {count}, or leave it empty for all"
            raise table.error(index, f'there is no blade "{labels[index]}". {way_out}')
    blades = []
    for number, known in enumerate(spellings, start=1):
        own = sorted((index for index in wanted if labels[index] in known), key=lambda index: rows[index, 0])
        for inner, outer in pairwise(own):
            if rows[inner, 0] == rows[outer, 0]:
                raise table.error(outer, f"blade {number} already has this radius in row {table.row(inner)}")
        if len(own) == 1 and rows[own, 1:].any():
            problem = f"it is blade {number}'s only row, so the damage has no length. Add where it ends"
            raise table.error(own[0], problem)
        blades.append(rows[own])
    if name and (known := set(table.text("turbine")) - {""}) and matching(name, known) is None:
        table.notes.append(f"{path}: its rows are for {min(known)}, and were taken for {name}.")
    return Inspection(blades), table.notes + table.unused_notes()


def _rows_of(table: SmallTable, name: str | None) -> list[int]:
    """Gives the indices of the named turbine's rows, and refuses rows from more than one visit."""
    turbines, dates = table.text("turbine"), table.text("date")
    known = sorted(set(turbines) - {""})
    own = matching(name, known) if name else None
    if own is None and len(known) > 1:
        way_out = f"None of them is {name}." if name else f"Choose one: --turbine {known[0]}"
        raise InputError(f"{table.name}: has rows for {', '.join(known[:12])}. {way_out}")
    wanted = [index for index, each in enumerate(turbines) if own is None or each in ("", own)]
    if len({dates[index] for index in wanted}) <= 1:
        return wanted
    times_us = table.times_us("date", required=False)
    days = [time_us // DAY_US for index in wanted if (time_us := times_us[index])]
    if days and max(days) - min(days) > ONE_VISIT_DAYS:
        span = f"{iso_date(min(days))} to {iso_date(max(days))}"
        raise InputError(f"{table.name}: runs from {span}, so it holds several inspections. Give one in each file.")
    return wanted


def _radii_r(table: SmallTable, turbine: Turbine) -> np.ndarray:
    if "r_over_R" in table:
        whole = 100 if table.unit("r_over_R") == "%" else 1
        return np.asarray(np.array(table.numbers("r_over_R", 0, whole)) / whole)
    if "radius_m" not in table or max(radii_m := table.numbers("radius_m", 0, turbine.datasheet.radius_m)) <= 1:
        raise table.lacking("r_over_R", 'Head it "r_over_R", or give "radius_m" from the rotor\'s centre.')
    return np.asarray(np.array(radii_m) / turbine.datasheet.radius_m)


def _sizes(path: Path, table: SmallTable) -> np.ndarray:
    """Gives each row's three sizes of damage, which are those of its severity class if it lacks one."""
    if "severity" not in table and (missing := [name for name in SIZE_SPELLINGS if name not in table]):
        raise InputError(f"{path}: lacks the column {missing[0]}. Give su_pct, sl_pct and depth_pct, or severity.")
    for name in SIZE_SPELLINGS:
        if name in table and table.unit(name) not in ("", "%", "pct", "percent"):
            raise InputError(f"{path}: {name} is in {table.unit(name)}, but must be in % of the chord")
    blank = np.nan if "severity" in table else None
    sizes = np.array([table.numbers(name, 0, most, blank) for name, most in MOST_SIZES_PCT.items()]).T
    classes = table.numbers("severity", 0, len(SEVERITY_SIZES) - 1, blank=np.nan)
    for index in np.flatnonzero(np.isnan(sizes).any(axis=1)).tolist():
        if not classes[index].is_integer():
            raise table.error(index, "it needs all three sizes, or a whole severity class")
        sizes[index] = SEVERITY_SIZES[int(classes[index])]
    return sizes
