"""This module checks airfoil polars, and interpolates them to the Reynolds number at which a blade station runs."""

import numpy as np

from twin.base.arrays import Floats
from twin.base.errors import InputError
from twin.physics.blade import ATTACK_DEG, Polar

VISCOSITY_M2_S = 1.46e-5
USUAL_TIP_SPEED_M_S, USUAL_WIND_M_S = 65.0, 8.0  # in partial load, where wear is learned
LEAST_SPAN_DEG = 10.0  # all the way round is 6.3 in radians


def reynolds_number(chord_m: float, radius_r: float) -> float:
    """Gives a station's typical Reynolds number in partial load. `radius_r` is a fraction of the tip radius."""
    return float(chord_m * np.hypot(USUAL_TIP_SPEED_M_S * radius_r, USUAL_WIND_M_S) / VISCOSITY_M2_S)


def checked_polar(place: str, attack_deg: Floats, lift: Floats, drag: Floats) -> Polar:
    """Gives a polar from a file's columns, and refuses one that no airfoil could have. `place` is for the message."""
    if not (len(attack_deg) == len(lift) == len(drag) > 0 and np.isfinite([attack_deg, lift, drag]).all()):
        raise InputError(f"{place}: a polar holds a value that is not a finite number")
    if len(attack_deg) == 1:  # as for a cylinder, whatever the angle
        return Polar(np.array([-180.0, 180.0]), lift.repeat(2), drag.repeat(2))
    if (np.diff(attack_deg.clip(-1e6, 1e6)) < 0).any():
        raise InputError(f"{place}: a polar's angles of attack must rise")
    if np.abs(attack_deg).max() > 361:
        raise InputError(f"{place}: a polar's angles reach {np.abs(attack_deg).max():,.0f} degrees. Check their unit.")
    if np.ptp(attack_deg) < LEAST_SPAN_DEG:
        raise InputError(
            f"{place}: a polar spans only {np.ptp(attack_deg):.2g} degrees, so the rotor would make no power. "
            "If its angles are in radians, give them in degrees."
        )
    if np.abs(lift).max() > 10 or np.abs(drag).max() > 10 or np.median(drag) < 0:
        raise InputError(f"{place}: a polar's lift or drag is impossible. Check the order of its columns.")
    return Polar(attack_deg, lift, drag)


def at_reynolds(tables: list[tuple[float, Polar]], reynolds: float) -> Polar:
    """Interpolates between the two nearest polars, in the Reynolds number's logarithm. The ends are held."""
    if len(tables) == 1:
        return tables[0][1]
    tables = sorted(tables, key=lambda table: table[0])
    log_reynolds = np.log(np.clip([number for number, _ in tables], 1, 1e12))
    weights = [float(np.interp(np.log(max(reynolds, 1)), log_reynolds, unit)) for unit in np.eye(len(tables))]
    return blended([polar for _, polar in tables], weights)


def blended(polars: list[Polar], weights: list[float]) -> Polar:
    """Gives the weighted sum of polars, on the common grid of angles of attack."""
    curves = [[np.interp(ATTACK_DEG, polar.attack_deg, each) for each in (polar.lift, polar.drag)] for polar in polars]
    return Polar(ATTACK_DEG, *np.tensordot(weights, curves, 1))
