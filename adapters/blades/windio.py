"""This module reads a blade from a windIO turbine file, of version 1 (radians) or version 2 (degrees)."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from adapters.blades.polars import at_reynolds, blended, checked_polar, reynolds_number
from adapters.extras import import_extra
from adapters.tables import read_text
from twin.base.arrays import Floats
from twin.base.errors import InputError
from twin.physics.blade import ATTACK_DEG, Blade, Polar

_SPAN = np.linspace(0, 1, 201)


def read_windio(path: Path, first_tables: bool) -> tuple[Blade, float | None, list[str]]:
    """Reads a blade, the rotor's diameter if the file states one, and notes on what was assumed."""
    document, notes = _load(path), list[str]()
    try:
        blade = _blade(document, first_tables, notes)
        stated_m = float(document["assembly"].get("rotor_diameter") or 0)
        return blade, stated_m or None, [f"{path}: {note}" for note in dict.fromkeys(notes)]
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except KeyError as error:
        raise InputError(f"{path}: {error} is missing, and a windIO turbine file needs it") from error
    except (TypeError, ValueError, IndexError, AttributeError, ZeroDivisionError, StopIteration) as error:
        raise InputError(f"{path}: not a usable windIO turbine: {error}") from error


def _load(path: Path) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # netCDF4, which windIO imports, warns about NumPy's ABI
        windio = import_extra("windIO", "windio", "Reading a windIO blade")
    text = io.StringIO(read_text(path))
    text.name = str(path)  # for !include
    try:
        return windio.load_yaml(text)
    except Exception as error:  # the YAML parser and its !include tag raise many kinds
        raise InputError(f"{path}: not readable as YAML: {error}") from error


def _blade(document: Any, first_tables: bool, notes: list[str]) -> Blade:
    blade = document["components"]["blade"]
    if "outer_shape_bem" in blade:  # version 1
        shape, to_deg = blade["outer_shape_bem"], 180 / np.pi
        axis, positions = shape["reference_axis"], shape["airfoil_position"]
        placed = [(at, {"name": name}) for at, name in zip(positions["grid"], positions["labels"], strict=True)]
    else:
        shape, to_deg, axis = blade["outer_shape"], 1.0, blade["reference_axis"]
        placed = [(airfoil["spanwise_position"], airfoil) for airfoil in shape["airfoils"]]
    airfoils = {airfoil["name"]: airfoil for airfoil in document["airfoils"]}
    if first_tables:
        for airfoil in airfoils.values():
            first = airfoil["polars"][0]
            airfoil["polars"] = [first | ({"re_sets": first["re_sets"][:1]} if "re_sets" in first else {})]
    spans, chord_m = [at for at, _ in placed], _along_span(shape["chord"])
    polars = [
        _polar(airfoils[use["name"]], use, reynolds_number(local_chord_m, at), to_deg, notes)
        for (at, use), local_chord_m in zip(placed, np.interp(spans, _SPAN, chord_m), strict=True)
    ]
    curves = np.array([(polar.lift, polar.drag) for polar in polars])
    if not 1 <= (count := int(document["assembly"].get("number_of_blades", 3))) <= 6:
        raise InputError(f"number_of_blades is {count}")
    weights = np.array([np.interp(_SPAN, spans, unit) for unit in np.eye(len(placed))]).T
    return Blade.from_stations(
        radius_m=document["components"]["hub"]["diameter"] / 2 + _along_span(axis["z"]),
        chord_m=chord_m,
        twist_deg=_along_span(shape["twist"]) * to_deg,
        polars=[Polar(ATTACK_DEG, lift, drag) for lift, drag in np.tensordot(weights, curves, 1)],
        count=count,
    )


def _along_span(curve: Any) -> Floats:
    return np.asarray(np.interp(_SPAN, curve["grid"], curve["values"]))


def _polar(airfoil: Any, use: Any, reynolds: float, to_deg: float, notes: list[str]) -> Polar:
    """Blends the airfoil's configurations that the blade names, by their weights, or else takes the first."""
    tables: dict[str, list[tuple[float, Polar]]] = {}
    for polar in airfoil["polars"]:
        for each in polar.get("re_sets", [polar]):
            lift, drag = (each[key] for key in (("cl", "cd") if "re_sets" in polar else ("c_l", "c_d")))
            angles_deg = np.union1d(lift["grid"], drag["grid"]) * to_deg
            curves = (np.interp(angles_deg, np.array(one["grid"]) * to_deg, one["values"]) for one in (lift, drag))
            table = float(each.get("re", 1e6)), checked_polar(f"airfoil {airfoil['name']}", angles_deg, *curves)
            tables.setdefault(str(polar.get("configuration", "default")).lower(), []).append(table)
    names = [str(name).lower() for name in use.get("configuration", [])]
    weights = use.get("weight") or [1.0] * len(names)
    if not names or not set(names) <= tables.keys():
        names, weights = [next(iter(tables))], [1.0]
        if len(tables) > 1:
            notes.append(f'airfoil {airfoil["name"]} has several configurations, and "{names[0]}" was taken.')
    if any(len(tables[name]) > 1 for name in names):
        notes.append("its airfoils have several tables, and each station's Reynolds number chose between them.")
    return blended([at_reynolds(tables[name], reynolds) for name in names], [each / sum(weights) for each in weights])
