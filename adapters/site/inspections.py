"""An inspection table, and a farm's layout."""

from pathlib import Path

import numpy as np

from adapters.scada import ReadOptions
from adapters.site.strict_table import SmallTable
from twin.energy.delamination import SEVERITY_SIZES
from twin.energy.farm import Layout
from twin.energy.inspection import Inspection
from twin.errors import InputError
from twin.turbine import Turbine

SIZE_SPELLINGS: dict[str, tuple[str, ...]] = {"su_pct": ("su",), "sl_pct": ("sl",), "depth_pct": ("depth", "d_pct")}
MOST_SIZES_PCT = (50, 50, 10)
MOST_TURBINES = 400
_INSPECTION = {"blade": (), "r_over_R": ("r/R",), "severity": ("class", "category", "severity class")} | SIZE_SPELLINGS
_LAYOUT = {
    "turbine": ("name", "id", "turbine id"),
    "x_m": ("x", "easting", "easting m"),
    "y_m": ("y", "northing", "northing m"),
}


def read_inspection(path: Path, turbine: Turbine, options: ReadOptions) -> Inspection:
    table, count = SmallTable(path, _INSPECTION, ["r_over_R"], options), turbine.blade.count
    rows = np.column_stack([table.numbers("r_over_R", 0, 1), _sizes(path, table)])
    labels = [label.lower().removesuffix(".0") for label in table.text("blade")]
    names = [{str(number + 1), chr(ord("a") + number), "", "all"} for number in range(count)]
    for index, label in enumerate(labels):
        if not any(label in known for known in names):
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
    return Inspection(blades)


def _sizes(path: Path, table: SmallTable) -> np.ndarray:
    """A row gives its three sizes, or else a severity class."""
    if "severity" not in table and (missing := [name for name in SIZE_SPELLINGS if name not in table]):
        raise InputError(f"{path}: lacks the column {missing[0]}. Give su_pct, sl_pct and depth_pct, or severity.")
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


def read_layout(path: Path, rotor_diameter_m: float, options: ReadOptions) -> Layout:
    table = SmallTable(path, _LAYOUT, ["x_m", "y_m"], options)
    if len(table) > MOST_TURBINES:
        raise InputError(f"{path}: has {len(table):,} turbines, and the limit is {MOST_TURBINES}")
    names = [name or f"T{index + 1:02}" for index, name in enumerate(table.text("turbine"))]
    x_m, y_m = (np.array(table.numbers(column, -1e8, 1e8)) for column in ("x_m", "y_m"))
    for index in range(1, len(table)):
        apart_m = np.hypot(x_m[:index] - x_m[index], y_m[:index] - y_m[index])
        if apart_m.min() < rotor_diameter_m:
            other = f"{names[apart_m.argmin()]} in row {table.row(int(apart_m.argmin()))}"
            raise table.error(
                index, f"it is {apart_m.min():.3g} m from {other}, so their rotors would touch. Positions are in metres"
            )
        if names[index] in names[:index]:
            raise table.error(index, f"{names[index]} is already in row {table.row(names.index(names[index]))}")
    return Layout(names, x_m, y_m)
