"""This module models raindrops: their sizes, their fall, and how the air ahead of a blade slows them.

The equations are Barfknecht's (2024): Best's drop sizes (Eq. 4.10) and fall speed (Eq. 4.23), and the slowdown of a
deforming drop (§3.3, Eq. 3.6 to 3.23).
"""

import math

import numpy as np

from twin.base.arrays import Floats
from twin.base.compiled import compiled, inlined
from twin.base.units import STANDARD_DENSITY_KG_M3 as AIR_KG_M3

# Barfknecht 2024, Table 3.3.
WATER_KG_M3 = 999.1
SURFACE_TENSION_N_M = 0.07349
AIR_VISCOSITY_PA_S = 1.7965e-5
DISK_DRAG = 1.17
DYNAMIC_DRAG = 9.0
START_GAP_RADII = 20.0


def terminal_velocity_m_s(diameter_mm: Floats, height_m: Floats | float) -> Floats:
    """Gives the fall speed in still air (Best 1950; Barfknecht 2024, Eq. 4.23)."""
    return 9.32 * np.exp(0.0405 * height_m / 1000) * -np.expm1(-((0.565 * diameter_mm) ** 1.147))


def water_shares(edges_mm: Floats, rain_mm_h: Floats) -> Floats:
    """Gives the share of the airborne water in each size class, over [rain, class] (Best 1950; Eq. 4.10)."""
    below = -np.expm1(-((edges_mm / (1.3 * rain_mm_h[:, None] ** 0.232)) ** 2.25))
    return np.asarray(np.diff(below) / (below[:, -1:] - below[:, :1]))


@compiled
def slowdowns_m_s(
    diameters_mm: Floats, speeds_m_s: Floats, nose_radius_m: float, nose_exponent: float, deforming: bool
) -> Floats:
    """Gives how much slower than the blade's speed a drop hits it, over [diameter, speed] (§3.3)."""
    table = np.empty((len(diameters_mm), len(speeds_m_s)))
    for row, diameter_mm in enumerate(diameters_mm):
        for column, speed_m_s in enumerate(speeds_m_s):
            table[row, column] = _approach(diameter_mm / 2e3, speed_m_s, nose_radius_m, nose_exponent, deforming)
    return table


@inlined
def _approach(radius_m: float, blade_m_s: float, nose_m: float, exponent: float, deforming: bool) -> float:
    """Follows one drop to impact in the ground frame (Eq. 3.22, 3.23), and gives the speed that it gained."""
    mass_kg = 4 / 3 * math.pi * radius_m**3 * WATER_KG_M3
    weber = AIR_KG_M3 * blade_m_s**2 * 2 * radius_m / SURFACE_TENSION_N_M
    widest = min(2.2, 3.4966 * weber**-0.1391) if deforming else 1.0  # Eq. 3.20
    ringing_s = math.sqrt(WATER_KG_M3 * radius_m**3 / SURFACE_TENSION_N_M)
    gap_m, drop_m_s, width, widening_per_s = START_GAP_RADII * nose_m, 0.0, 1.0, 0.0
    while gap_m > 0 and drop_m_s < 0.99 * blade_m_s:
        closing_m_s = blade_m_s - drop_m_s
        step_s = min(0.002 * (gap_m + nose_m) / blade_m_s, 0.05 * ringing_s, gap_m / closing_m_s + 1e-12)
        air_m_s = blade_m_s / (1 + gap_m / nose_m) ** exponent
        air_m_s2 = air_m_s * exponent * closing_m_s / (gap_m + nose_m)
        slip_m_s = air_m_s - drop_m_s
        drop_m_s += step_s * _acceleration_m_s2(radius_m, mass_kg, width, slip_m_s, air_m_s2)
        gap_m -= step_s * closing_m_s
        if width < widest:
            widening_per_s += step_s * 16 / 3 * _spreading_n(radius_m, width, slip_m_s) / (mass_kg * radius_m)
            width = min(width + step_s * widening_per_s, widest)
            if width < 1:  # the model has no prolate shapes
                width, widening_per_s = 1.0, 0.0
    return drop_m_s


@inlined
def _acceleration_m_s2(radius_m: float, mass_kg: float, width: float, slip_m_s: float, air_m_s2: float) -> float:
    """Gives a drop's acceleration (Eq. 3.6 to 3.10). The dynamic drag depends on it, so acts as an added mass."""
    reynolds = min(max(abs(slip_m_s) * AIR_KG_M3 * 2 * radius_m / AIR_VISCOSITY_PA_S, 1.0), 1000.0)
    sphere_drag = 24 / reynolds * (1 + 0.15 * reynolds**0.687)
    roundness = width**-3
    swept_kg_m = 0.5 * AIR_KG_M3 * math.pi * (width * radius_m) ** 2
    static_n = swept_kg_m * slip_m_s * abs(slip_m_s) * sphere_drag**roundness * DISK_DRAG ** (1 - roundness)
    added_kg = swept_kg_m * DYNAMIC_DRAG * radius_m / width**2
    return float((static_n + added_kg * air_m_s2) / (mass_kg + added_kg))


@inlined
def _spreading_n(radius_m: float, width: float, slip_m_s: float) -> float:
    """Gives the force of the air's pressure, which flattens the drop, less surface tension (Eq. 3.11 to 3.17)."""
    pressure_n = 0.5 * AIR_KG_M3 * slip_m_s**2 * DISK_DRAG * math.pi * radius_m**2
    if width < 1 + 1e-5:
        return pressure_n
    eccentricity = math.sqrt(1 - width**-6)
    shape = math.atanh(eccentricity) / eccentricity
    growth = width - 2 * shape / width**5 + 1.5 * (width**6 - shape) / (width**5 * (width**6 - 1))
    return pressure_n - 4 / 3 * SURFACE_TENSION_N_M * 4 * math.pi * radius_m * growth
