"""An inspection table."""

import re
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
MOST_SIZES_PCT = (50, 50, 10)
ONE_VISIT_DAYS = 30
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
    """Of the turbine of that name, if the file has several. With notes."""
    table, count = SmallTable(path, _INSPECTION, [], options), turbine.blade.count
    rows, wanted = np.column_stack([_radii_r(table, turbine), _sizes(path, table)]), _rows_of(table, name)
    labels = [
        re.sub(r"^(blade|blatt|pal[ae]|b(?=\d))\W*", "", label.lower()).removesuffix(".0")
        for label in table.text("blade")
    ]
    labels = [label if index in wanted else "other" for index, label in enumerate(labels)]
    names = [{str(number + 1), chr(ord("a") + number), "", "all"} for number in range(count)]
    for index, label in enumerate(labels):
        if index in wanted and not any(label in known for known in names):
            raise table.error(index, f'there is no blade "{label}". Use 1 to {count}, or leave it empty for all')
    blades = []
    for number, known in enumerate(names, start=1):
        own = sorted((index for index, label in enumerate(labels) if label in known), key=lambda index: rows[index, 0])
        if len(repeats := np.flatnonzero(np.diff(rows[own, 0]) == 0)):
            raise table.error(
                own[repeats[0] + 1], f"blade {number} already has this radius in row {table.row(own[repeats[0]])}"
            )
        if len(own) == 1 and rows[own, 1:].any():
            raise table.error(
                own[0], f"it is blade {number}'s only row, so the damage has no length. Add where it ends"
            )
        blades.append(rows[own])
    if name and (known := set(table.text("turbine")) - {""}) and matching(name, known) is None:
        table.notes.append(f"{path}: its rows are for {min(known)}, and were taken for {name}.")
    return Inspection(blades), table.notes + table.unused_notes()


def _rows_of(table: SmallTable, name: str | None) -> set[int]:
    turbines, dates = table.text("turbine"), table.text("date")
    known = sorted(set(turbines) - {""})
    own = matching(name, known) if name else None
    if own is None and len(known) > 1:
        way_out = f"None of them is {name}." if name else f"Choose one: --turbine {known[0]}"
        raise InputError(f"{table.name}: has rows for {', '.join(known[:12])}. {way_out}")
    wanted = {index for index, each in enumerate(turbines) if own is None or each in ("", own)}
    times_us = table.times_us("date", required=False) if len({dates[index] for index in wanted}) > 1 else []
    days = [time_us // DAY_US for index, time_us in enumerate(times_us) if time_us and index in wanted]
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
    """A row gives its three sizes, or else a severity class."""
    if "severity" not in table and (missing := [name for name in SIZE_SPELLINGS if name not in table]):
        raise InputError(f"{path}: lacks the column {missing[0]}. Give su_pct, sl_pct and depth_pct, or severity.")
    for name in (
        name for name in SIZE_SPELLINGS if name in table and table.unit(name) not in ("", "%", "pct", "percent")
    ):
        raise InputError(f"{path}: {name} is in {table.unit(name)}, but must be in % of the chord")
    blank = np.nan if "severity" in table else None
    sizes = np.array(
        [table.numbers(name, 0, most, blank) for name, most in zip(SIZE_SPELLINGS, MOST_SIZES_PCT, strict=True)]
    ).T
    classes = table.numbers("severity", 0, len(SEVERITY_SIZES) - 1, blank=np.nan)
    for index in np.flatnonzero(np.isnan(sizes).any(axis=1)).tolist():
        if not classes[index].is_integer():
            raise table.error(index, "it needs all three sizes, or a whole severity class")
        sizes[index] = SEVERITY_SIZES[int(classes[index])]
    return sizes
