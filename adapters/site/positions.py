"""This module reads where turbines stand, from a table in metres or in degrees."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from adapters.scada import ReadOptions
from adapters.signals import matching
from adapters.site.strict_table import TURBINE, SmallTable
from adapters.tables import Table
from twin.base.errors import InputError
from twin.operations.layout import FarmLayout
from twin.residuals.neighbours import Positions

METRES_PER_DEGREE = 111_195.0
LEAST_APART_M = 10.0
MOST_TURBINES = 400  # of a study
_METRES = {"": 1.0, "m": 1.0, "km": 1000.0, "ft": 0.3048}
_COLUMNS = {
    "turbine": (*TURBINE, "name", "title", "id", "label"),
    "x_m": ("x", "east", "easting", "easting m", "utm x", "utm easting", "rechtswert"),
    "y_m": ("y", "north", "northing", "northing m", "utm y", "utm northing", "hochwert"),
    "latitude": ("lat", "latitude deg"),
    "longitude": ("lon", "long", "lng", "longitude deg"),
}


def read_positions(source: Path | Table, options: ReadOptions) -> dict[str, tuple[float, float]]:
    """Gives each turbine's position east and north, in metres."""
    table = SmallTable(source, _COLUMNS, ["turbine"], options)
    layout = _layout(table, table.text("turbine"), LEAST_APART_M)
    return dict(zip(layout.names, zip(layout.x_m.tolist(), layout.y_m.tolist(), strict=True), strict=True))


def positions_among(layout: Positions, turbines: Collection[str]) -> dict[str, tuple[float, float]]:
    """Gives the positions under the names of these turbines, where the layout spells them otherwise."""
    return {matching(name, turbines) or name: place for name, place in layout.items()}


def read_layout(path: Path, rotor_diameter_m: float, options: ReadOptions) -> tuple[FarmLayout, list[str]]:
    """Gives a farm's layout for a study, and notes. Turbines without names are numbered."""
    table = SmallTable(path, _COLUMNS, [], options)
    if len(table) > MOST_TURBINES:
        raise InputError(f"{path}: has {len(table):,} turbines, and the limit is {MOST_TURBINES}")
    if "turbine" not in table:
        table.take_spare("turbine", table.spare_texts(distinct=True)[:1])
    names = [name or f"T{index + 1:02}" for index, name in enumerate(table.text("turbine"))]
    numbered = [] if "turbine" in table else [f"{path}: names no turbine, so they are numbered in its order."]
    return _layout(table, names, rotor_diameter_m), table.notes + numbered + table.unused_notes()


def _layout(table: SmallTable, names: list[str], least_apart_m: float) -> FarmLayout:
    if "latitude" in table and "longitude" in table:
        east, north = _in_metres(table)
    elif "x_m" in table and "y_m" in table:
        east, north = (np.array(table.numbers(column, -1e8, 1e8)) * _scale(table, column) for column in ("x_m", "y_m"))
    else:
        raise table.lacking("y_m" if "x_m" in table else "x_m", "It needs x_m and y_m, or latitude and longitude.")
    for index, name in enumerate(names):
        if not name:
            raise table.error(index, "the turbine has no name")
        if (first := names.index(name)) < index:
            raise table.error(index, f"{name} is already in row {table.row(first)}")
        apart_m = np.hypot(east[:index] - east[index], north[:index] - north[index])
        if index and apart_m.min() < least_apart_m:
            other = f"{names[apart_m.argmin()]} in row {table.row(int(apart_m.argmin()))}"
            hint = "If these are degrees, name the columns longitude and latitude, and give five decimals"
            raise table.error(index, f"it is {apart_m.min():.3g} m from {other}, so their rotors would touch. {hint}")
    return FarmLayout(names, east, north)


def _scale(table: SmallTable, column: str) -> float:
    if (unit := table.unit(column)) in ("deg", "degrees"):
        raise InputError(f"{table.name}: {column} is in degrees, so name the columns longitude and latitude")
    return _METRES.get(unit, 1.0)  # anything else names a datum


def _in_metres(table: SmallTable) -> tuple[np.ndarray, np.ndarray]:
    longitude_deg = np.array(table.numbers("longitude", -180, 360))
    latitude_deg = np.array(table.numbers("latitude", -90, 90))
    east_deg = (longitude_deg - longitude_deg[0] + 180) % 360 - 180
    east_deg *= np.cos(np.radians(np.median(latitude_deg)))
    return METRES_PER_DEGREE * east_deg, METRES_PER_DEGREE * (latitude_deg - latitude_deg[0])
