"""This module solves steady blade-element momentum (BEM) theory, in the uniform wind that tilt and shear come to.

Each element solves one equation in its inflow angle (Ning 2014), with Prandtl's tip and hub losses and Buhl's thrust
for heavy loading. Drag enters the loads but not the induction, as in the reference turbines' AeroDyn settings.
"""

import math
from typing import NamedTuple

import numpy as np

from twin.base.arrays import Floats
from twin.base.compiled import compiled, inlined, mix
from twin.physics.blade import ATTACK_DEG, Blade

TOLERANCE_RAD = 1e-9
MAX_ITERATIONS = 100


class Solution(NamedTuple):
    """A solution is over [operating point, element]. Cp and Ct are each element's share of the rotor's."""

    cp: Floats
    ct: Floats
    axial_induction: Floats
    swirl_induction: Floats
    drag_cp: Floats  # the parts of Cp and Ct that drag causes, which are proportional to the drag
    drag_ct: Floats


class _Element(NamedTuple):
    solidity: float
    local_tsr: float
    setting_rad: float  # twist plus pitch
    tip_spacing: float  # Prandtl's exponents, times sin φ
    hub_spacing: float


def solve(blade: Blade, tsr: Floats, pitch_deg: Floats, elements: np.ndarray | None = None) -> Solution:
    """Solves the chosen elements (all by default) at each tip-speed ratio and pitch, which broadcast."""
    tsr, pitch_deg = np.broadcast_arrays(tsr, pitch_deg)
    chosen = np.ones(len(blade.chord_m), dtype=bool) if elements is None else elements
    radius_m, hub_m, tip_m = blade.radius_m, blade.edges_m[0], blade.tip_radius_m
    solidity = blade.count * blade.chord_m / (2 * np.pi * radius_m)
    spacings = blade.count / 2 * (tip_m - radius_m) / radius_m, blade.count / 2 * (radius_m - hub_m) / hub_m
    geometry = np.column_stack([radius_m / tip_m, solidity, np.radians(blade.twist_deg), *spacings])
    points = np.column_stack([tsr.ravel() / blade.wind_factor, np.radians(pitch_deg).ravel()])
    found = _solve_points(points, geometry[chosen], blade.lift[chosen], blade.drag[chosen])
    cp, ct, axial, swirl, drag_cp, drag_ct = found.reshape(len(found), *tsr.shape, -1)
    cp_share = (np.diff(blade.edges_m**2) / tip_m**2)[chosen] * power_factor(blade)
    ct_share = cp_share / blade.wind_factor
    return Solution(cp * cp_share, ct * ct_share, axial, swirl, drag_cp * cp_share, drag_ct * ct_share)


def power_factor(blade: Blade) -> float:
    """Gives the share of a flat rotor's power that tilt, shear and cone leave."""
    return (blade.wind_factor * math.cos(math.radians(blade.cone_deg))) ** 3


def wind_factor(tilt_deg: float, shear_exponent: float, radius_over_height: float) -> float:
    """Gives the cube root of the mean cube of the wind along the shaft, over the hub's wind.

    It is valid to second order in the shear.
    """
    sheared = 1 + 3 * shear_exponent * (3 * shear_exponent - 1) * min(radius_over_height, 1) ** 2 / 8
    return math.cos(math.radians(tilt_deg)) * math.cbrt(sheared)


@compiled
def _solve_points(points: Floats, geometry: Floats, lift: Floats, drag: Floats) -> Floats:
    found = np.empty((6, len(points), len(geometry)))
    for index in range(len(geometry)):
        fraction, solidity, twist_rad, tip_spacing, hub_spacing = geometry[index]
        for point in range(len(points)):
            tsr, pitch_rad = points[point]
            element = _Element(solidity, tsr * fraction, twist_rad + pitch_rad, tip_spacing, hub_spacing)
            for quantity, value in enumerate(_loads(element, lift[index], drag[index])):
                found[quantity, point, index] = value
    return found


@inlined
def _loads(element: _Element, lift: Floats, drag: Floats) -> tuple[float, float, float, float, float, float]:
    """Gives the annulus's local Cp and Ct, its two inductions, and drag's parts of the first two."""
    inflow_rad = _inflow_rad(element, lift)
    _, axial, swirl = _balance(inflow_rad, element, lift)
    attack_rad = inflow_rad - element.setting_rad
    cl, cd = _coefficient(lift, attack_rad), _coefficient(drag, attack_rad)
    sin, cos = math.sin(inflow_rad), math.cos(inflow_rad)
    load = element.solidity * ((1 - axial) ** 2 + (element.local_tsr * (1 + swirl)) ** 2)
    drag_cp, drag_ct = -load * cd * cos * element.local_tsr, load * cd * sin
    return load * cl * sin * element.local_tsr + drag_cp, load * cl * cos + drag_ct, axial, swirl, drag_cp, drag_ct


@inlined
def _inflow_rad(element: _Element, lift: Floats) -> float:
    """Finds the root of the momentum balance, by the Illinois method inside a bracket."""
    geometric = math.atan(1 / element.local_tsr)
    near, near_error = geometric, _balance(geometric, element, lift)[0]
    # Search away from the undisturbed angle, so that the root found is the one with least induction.
    stretch = 0.6 if near_error > 0 else 1.25
    far, far_error = near, near_error
    while far_error * near_error > 0:
        near, near_error = far, far_error
        far = near * stretch
        if not 1e-7 < far < math.pi / 2:
            return near
        far_error = _balance(far, element, lift)[0]
    for _ in range(MAX_ITERATIONS):
        if abs(far - near) < TOLERANCE_RAD or far_error == 0:
            break
        middle = far - far_error * (far - near) / (far_error - near_error)
        error = _balance(middle, element, lift)[0]
        near, near_error = (far, far_error) if error * far_error < 0 else (near, near_error / 2)
        far, far_error = middle, error
    return far


@inlined
def _balance(inflow_rad: float, element: _Element, lift: Floats) -> tuple[float, float, float]:
    """Gives Ning's residual, and the axial and swirl induction, at a trial inflow angle."""
    sin, cos = math.sin(inflow_rad), math.cos(inflow_rad)
    loss = _prandtl(element.tip_spacing / sin) * _prandtl(element.hub_spacing / sin)
    loading = element.solidity * _coefficient(lift, inflow_rad - element.setting_rad) / (4 * loss)
    thrust, torque = loading * cos / sin**2, loading / cos
    speed_up = 1 + thrust if thrust <= 2 / 3 else 1 / (1 - _buhl_induction(thrust, loss))
    residual = sin * speed_up - cos * (1 - torque) / element.local_tsr
    return residual, 1 - 1 / speed_up, torque / (1 - torque)


@inlined
def _prandtl(exponent: float) -> float:
    return 1.0 if exponent > 20 else 2 / math.pi * math.acos(math.exp(-exponent))


@inlined
def _buhl_induction(thrust: float, loss: float) -> float:
    """Gives the axial induction above 0.4, where momentum theory fails (Buhl 2005)."""
    load = 2 * loss * thrust
    root = math.sqrt(load - loss * (4 / 3 - loss))
    divisor = load - (25 / 9 - 2 * loss)
    return 1 - 1 / (2 * root) if abs(divisor) < 1e-6 else (load - (10 / 9 - loss) - root) / divisor


@inlined
def _coefficient(polar: Floats, attack_rad: float) -> float:
    attack_deg = (math.degrees(attack_rad) + 180) % 360 - 180
    cell = min(max(int(np.searchsorted(ATTACK_DEG, attack_deg)) - 1, 0), len(ATTACK_DEG) - 2)
    fraction = (attack_deg - ATTACK_DEG[cell]) / (ATTACK_DEG[cell + 1] - ATTACK_DEG[cell])
    return mix(polar[cell], polar[cell + 1], fraction)
