"""A blade from a windIO turbine file: version 1 (radians) or version 2 (degrees)."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from adapters.extras import import_extra
from adapters.tables import read_text
from twin.arrays import Floats
from twin.errors import InputError
from twin.rotor.blade import ATTACK_DEG, Blade, Polar

_SPAN = np.linspace(0, 1, 201)


def read_windio(path: Path) -> Blade:
    document = _load(path)
    try:
        return _blade(document)
    except KeyError as error:
        raise InputError(f"{path}: {error} is missing, and a windIO turbine file needs it") from error
    except (TypeError, ValueError, IndexError) as error:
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


def _blade(document: Any) -> Blade:
    blade = document["components"]["blade"]
    if "outer_shape_bem" in blade:
        shape, to_deg = blade["outer_shape_bem"], 180 / np.pi
        axis, positions = shape["reference_axis"], shape["airfoil_position"]
        placed = list(zip(positions["grid"], positions["labels"], strict=True))
    else:
        shape, to_deg, axis = blade["outer_shape"], 1.0, blade["reference_axis"]
        placed = [(airfoil["spanwise_position"], airfoil["name"]) for airfoil in shape["airfoils"]]
    airfoils = {airfoil["name"]: airfoil for airfoil in document["airfoils"]}
    polars = np.array([_lift_and_drag(airfoils[name], to_deg) for _, name in placed])
    weights = np.array([np.interp(_SPAN, [at for at, _ in placed], unit) for unit in np.eye(len(placed))]).T
    return Blade.from_stations(
        radius_m=document["components"]["hub"]["diameter"] / 2 + _along_span(axis["z"]),
        chord_m=_along_span(shape["chord"]),
        twist_deg=_along_span(shape["twist"]) * to_deg,
        polars=[Polar(ATTACK_DEG, lift, drag) for lift, drag in np.tensordot(weights, polars, 1)],
        count=int(document["assembly"].get("number_of_blades", 3)),
    )


def _along_span(curve: Any) -> Floats:
    return np.asarray(np.interp(_SPAN, curve["grid"], curve["values"]))


def _lift_and_drag(airfoil: Any, to_deg: float) -> list[Floats]:
    polar = airfoil["polars"][0]
    if "re_sets" in polar:
        curves = polar["re_sets"][0]["cl"], polar["re_sets"][0]["cd"]
    else:
        curves = polar["c_l"], polar["c_d"]
    return [np.interp(ATTACK_DEG, np.array(curve["grid"]) * to_deg, curve["values"]) for curve in curves]
