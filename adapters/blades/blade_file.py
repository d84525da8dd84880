"""A blade from either kind of file."""

from pathlib import Path

from adapters.blades.aerodyn import read_aerodyn
from adapters.blades.windio import read_windio
from twin.errors import InputError
from twin.rotor.blade import Blade

RADIUS_TOLERANCE = 0.03  # coning and prebend make a stated diameter differ a little


def read_blade(path: Path, tip_radius_m: float) -> Blade:
    if path.suffix.lower() not in (".yaml", ".yml"):
        return read_aerodyn(path, tip_radius_m)
    blade = read_windio(path)
    if abs(blade.tip_radius_m / tip_radius_m - 1) > RADIUS_TOLERANCE:
        raise InputError(
            f"{path} describes a rotor of {2 * blade.tip_radius_m:.1f} m, but rotor_diameter_m is "
            f"{2 * tip_radius_m:g}. Correct one of them."
        )
    return blade.resized(tip_radius_m)
