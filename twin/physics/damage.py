"""This module tabulates the rate of coating damage over wind, rotor speed, rain and radius.

Damage is the Palmgren-Miner sum of Barfknecht (2024, §4.2, Eq. 4.1 and 4.9), with the impact speed of his Eq. 4.30 to
4.32. A damage of 1 ends the incubation period. The table covers winds to 35 m/s, 1.3 times rated speed and rain from
0.01 to 600 mm/h, and is held at its edges.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline

from twin.base.arrays import Floats
from twin.base.compiled import bilinear, inlined, locate, mix
from twin.physics import bem
from twin.physics.coating import Coating
from twin.physics.drops import slowdowns_m_s, terminal_velocity_m_s, water_shares
from twin.physics.steady import operate
from twin.physics.turbine import Datasheet, Turbine

RADII_R = (0.7, 0.8, 0.9, 0.95, 1.0)
HEADLINE, TIP = RADII_R.index(0.9), RADII_R.index(1.0)
LAST_SECTION_R = 0.99  # beyond it a blade is rounded off, and the flow is not that of an airfoil

WIND_STEP_M_S = 1.0
WIND_M_S = np.arange(36) * WIND_STEP_M_S
SPEED_STEP = 0.025
SPEED = np.arange(53) * SPEED_STEP  # of rated speed
LEAST_RAIN_MM_H, RAIN_LOG_STEP = 0.01, 0.25
RAIN_MM_H = LEAST_RAIN_MM_H * np.exp(RAIN_LOG_STEP * np.arange(45))

_SIZE_EDGES_MM = np.linspace(0.05, 7.05, 36)
_SIZES_MM = (_SIZE_EDGES_MM[1:] + _SIZE_EDGES_MM[:-1]) / 2
_AZIMUTH_COSINES = np.cos((np.arange(4) + 0.5) * np.pi / 4)  # Gauss-Chebyshev over a turn
_APPROACH_M_S = np.arange(10.0, 171, 16)
_MM_H_IN_M_S = 1e-3 / 3600


@dataclass(frozen=True)
class DropEffects:
    """These are the four switches of Barfknecht's Table 4.1."""

    rotation: bool = True
    impact_angle: bool = True
    drop_size_law: bool = True
    slowdown: bool = True


@dataclass(frozen=True, eq=False)
class DamageTable:
    """A damage table holds one turbine's rates of damage, and the power that it makes at each wind and speed."""

    log_rate: Floats  # ln(damage per second, per mm/h) over [RADII_R, RAIN_MM_H, WIND_M_S, SPEED]
    power_w: Floats  # over [WIND_M_S, SPEED], with the pitch that the rates assume

    def rate_per_s(
        self, wind_m_s: Floats | float, speed: Floats | float, rain_mm_h: Floats | float, radius: int = HEADLINE
    ) -> Floats:
        """Gives the damage per second at one of RADII_R. `speed` is a fraction of rated. The arguments broadcast."""
        from scipy.ndimage import map_coordinates  # it is slow to load, and many sites have no rain data

        at = np.array(np.broadcast_arrays(rain_positions(rain_mm_h), wind_m_s / WIND_STEP_M_S, speed / SPEED_STEP))
        found = map_coordinates(self.log_rate[radius], at.reshape(3, -1), order=1, mode="nearest")
        return np.asarray(rain_mm_h * np.exp(found.reshape(at.shape[1:])))


def rain_positions(rain_mm_h: Floats | float) -> Floats:
    """Gives where these intensities lie on the table's axis of rain."""
    return np.log(np.maximum(rain_mm_h, LEAST_RAIN_MM_H) / LEAST_RAIN_MM_H) / RAIN_LOG_STEP


@inlined
def rain_position(rain_mm_h: float) -> float:
    """Does the same in compiled code, for one intensity above zero."""
    return math.log(rain_mm_h / LEAST_RAIN_MM_H) / RAIN_LOG_STEP


@inlined
def damage_per_s(log_rate: Floats, wind_m_s: float, speed: float, rain_mm_h: float) -> float:
    """Gives one radius of `DamageTable.rate_per_s`, for compiled code. The rain must be above zero."""
    cell, fraction = locate(rain_position(rain_mm_h), len(log_rate))
    lighter = bilinear(log_rate[cell], wind_m_s / WIND_STEP_M_S, speed / SPEED_STEP)
    heavier = bilinear(log_rate[cell + 1], wind_m_s / WIND_STEP_M_S, speed / SPEED_STEP)
    return rain_mm_h * math.exp(mix(lighter, heavier, fraction))


@lru_cache(maxsize=32)
def damage_table(turbine: Turbine, coating: Coating, effects: DropEffects) -> DamageTable:
    """Solves the flow and the drops' impacts at each radius. That takes about a second, so it is cached."""
    sheet, blade = turbine.datasheet, turbine.blade
    wind_m_s = np.maximum(WIND_M_S, 0.1)[:, None]
    speed_rad_s = np.maximum(SPEED, 0.001) * sheet.rated_speed_rad_s
    operation = operate(sheet, turbine.table.cp_surface(), wind_m_s, speed_rad_s)
    tsr = np.clip(speed_rad_s * sheet.radius_m / wind_m_s, 0.5, 20)
    flow = bem.solve(blade, tsr, operation.pitch_deg)
    rates = []
    for radius_m in np.array(RADII_R) * sheet.radius_m:
        section_m = min(radius_m, LAST_SECTION_R * sheet.radius_m)
        weights = np.array([np.interp(section_m, blade.radius_m, unit) for unit in np.eye(len(blade.chord_m))])
        section = _Section(
            radius_m=radius_m,
            chord_m=float(weights @ blade.chord_m),
            around_m_s=speed_rad_s * radius_m * (1 + flow.swirl_induction @ weights),
            through_m_s=wind_m_s * (1 - flow.axial_induction @ weights),
            # Eq. 4.30 subtracts the twist. Both turn the nose into the wind, so here they add.
            setting_rad=np.radians(operation.pitch_deg + weights @ blade.twist_deg),
        )
        rates.append(_rate_per_rain(sheet, section, coating, effects))
    return DamageTable(np.ascontiguousarray(np.log(rates)), operation.power_w)


@dataclass(frozen=True)
class _Section:
    """A section is the air as one radius meets it, over [WIND_M_S, SPEED]."""

    radius_m: float
    chord_m: float
    around_m_s: Floats
    through_m_s: Floats
    setting_rad: Floats


def _rate_per_rain(sheet: Datasheet, section: _Section, coating: Coating, effects: DropEffects) -> Floats:
    """Gives Eq. 4.1 and 4.9 over [RAIN_MM_H, WIND_M_S, SPEED], summed over drop size and averaged over a turn."""
    sizes_mm, upward = _SIZES_MM[:, None, None, None], _AZIMUTH_COSINES[:, None, None]
    falling_m_s = terminal_velocity_m_s(sizes_mm, sheet.hub_height_m + section.radius_m * upward) * upward
    relative_m_s = np.hypot(section.around_m_s + falling_m_s * effects.rotation, section.through_m_s)
    inflow_rad = np.arctan2(section.through_m_s, section.around_m_s + falling_m_s * effects.impact_angle)
    head_on = np.maximum(np.cos(inflow_rad - section.setting_rad), 1e-3)  # Eq. 4.31
    slowdown_m_s = _slowdown_m_s(sheet, section.chord_m, relative_m_s) if effects.slowdown else 0.0
    impact_m_s = head_on * np.maximum(relative_m_s - slowdown_m_s, 0.1)  # Eq. 4.32
    by_size = effects.drop_size_law
    allowed_m = coating.allowance_m(impact_m_s, sizes_mm) if by_size else coating.averaged_allowance_m(impact_m_s)
    per_water_content = (head_on * relative_m_s / allowed_m).mean(axis=1)
    shares = water_shares(_SIZE_EDGES_MM, RAIN_MM_H)
    mean_fall_m_s = shares @ terminal_velocity_m_s(_SIZES_MM, sheet.hub_height_m)
    return np.tensordot(shares * _MM_H_IN_M_S / mean_fall_m_s[:, None], per_water_content, 1)


def _slowdown_m_s(sheet: Datasheet, chord_m: float, relative_m_s: Floats) -> Floats:
    table = slowdowns_m_s(_SIZES_MM, _APPROACH_M_S, sheet.nose_radius_per_chord * chord_m, sheet.nose_exponent, True)
    smooth_m_s = np.arange(0, _APPROACH_M_S[-1] + 1)
    smooth = CubicSpline([0, *_APPROACH_M_S], np.pad(table, ((0, 0), (1, 0))), axis=1)(smooth_m_s)
    return np.array([np.interp(speeds, smooth_m_s, row) for speeds, row in zip(relative_m_s, smooth, strict=True)])
