"""This package holds the reference turbines, whose tables ship with bladetwin. `make presets` rebuilds them."""

from functools import cache
from pathlib import Path

import numpy as np

from twin.base.errors import InputError
from twin.physics.blade import Blade
from twin.physics.rotor_table import RotorTable
from twin.physics.turbine import Datasheet, Turbine

FOLDER = Path(__file__).parent
DATASHEETS = {
    "nrel5mw": Datasheet(
        rotor_diameter_m=126.0,
        hub_height_m=90.0,
        rated_power_kw=5000.0,
        min_rotor_speed_rpm=6.9,
        rated_rotor_speed_rpm=12.1,
        inertia_kg_m2=4.37e7,
    ),
    "iea15mw": Datasheet(
        rotor_diameter_m=241.94,
        hub_height_m=150.0,
        rated_power_kw=15000.0,
        min_rotor_speed_rpm=5.0,
        rated_rotor_speed_rpm=7.5,  # its 95 m/s limit on tip speed
        inertia_kg_m2=3.54e8,
        efficiency=0.9576,
        tilt_deg=6.0,
        cone_deg=4.0,
        nose_radius_per_chord=0.0282,  # FFA-W3-211
        nose_exponent=1.0974,
    ),
}
_BLADE_ARRAYS = ("edges_m", "chord_m", "twist_deg", "lift", "drag")


@cache
def load_preset(name: str) -> Turbine:
    """Gives a reference turbine by its name, with its blade and its rotor table."""
    if name not in DATASHEETS:
        raise InputError(f'there is no model "{name}". Choose {" or ".join(DATASHEETS)}.')
    with np.load(FOLDER / f"{name}.npz") as stored:
        arrays = {key: stored[key].astype(np.float64) for key in stored.files}
    blade = Blade(**{key: arrays[key] for key in _BLADE_ARRAYS})
    return Turbine(DATASHEETS[name], blade, RotorTable(arrays["cp"], arrays["ct"]))


def save_preset(path: Path, turbine: Turbine) -> None:
    """Writes a turbine's blade and rotor table in single precision, for `load_preset`."""
    arrays = {key: getattr(turbine.blade, key) for key in _BLADE_ARRAYS}
    arrays |= {"cp": turbine.table.cp, "ct": turbine.table.ct}
    np.savez_compressed(path, **{key: array.astype(np.float32) for key, array in arrays.items()})
