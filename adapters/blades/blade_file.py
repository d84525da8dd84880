"""This module reads a blade from an AeroDyn or a windIO file, and checks it against the turbine's settings."""

from pathlib import Path

from adapters.blades.aerodyn import read_aerodyn
from adapters.blades.windio import read_windio
from twin.base.errors import InputError
from twin.physics.blade import Blade

RADIUS_TOLERANCE = 0.03  # coning and prebend make a stated diameter differ a little


def read_blade(
    path: Path, tip_radius_m: float, count: int | None = None, as_format_1: bool = False
) -> tuple[Blade, list[str]]:
    """Reads a blade of this tip radius, and gives notes on what was assumed.

    `as_format_1` reads it as a twin of format 1 did: with each airfoil's first table, and three blades for AeroDyn.
    """
    if path.suffix.lower() not in (".yaml", ".yml"):
        return read_aerodyn(path, tip_radius_m, count or (3 if as_format_1 else None), as_format_1)
    blade, stated_m, notes = read_windio(path, as_format_1)
    if count not in (None, blade.count):
        raise InputError(f"{path} describes {blade.count} blades, but blade_count is {count}. Correct one of them.")
    drawn_m = 2 * blade.tip_radius_m
    if abs(drawn_m / (2 * tip_radius_m) - 1) > RADIUS_TOLERANCE:
        if stated_m is None or abs(stated_m / (2 * tip_radius_m) - 1) > RADIUS_TOLERANCE:
            raise InputError(
                f"{path} describes a rotor of {stated_m or drawn_m:.1f} m, but rotor_diameter_m is "
                f"{2 * tip_radius_m:g}. Correct one of them."
            )
        notes.append(
            f"{path}: its blade makes a rotor of {drawn_m:.1f} m, but assembly.rotor_diameter is {stated_m:g}. "
            "The blade was scaled to that, with its chord."
        )
    return blade.resized(tip_radius_m), notes
