"""This module gives how a variable-speed, pitch-regulated turbine runs in steady wind.

Its power is P = η·½ρA·U³·Cp, up to the generator's rated torque (Barfknecht 2024, Eq. 4.36).
"""

from typing import NamedTuple

import numpy as np

from twin.base.arrays import Floats
from twin.physics.rotor_table import CURVE_TSR, pitch_weights, tsr_weights
from twin.physics.turbine import Datasheet

# The classes of wind over which steady curves and annual energy are worked out.
WIND_STEP_M_S = 0.25
WIND_M_S = (np.arange(140) + 0.5) * WIND_STEP_M_S
WIND_EDGES_M_S = np.arange(len(WIND_M_S) + 1) * WIND_STEP_M_S
_PITCH_DEG = np.arange(0, 45.1, 0.25)
_PITCH_WEIGHTS = pitch_weights(_PITCH_DEG)


class Operation(NamedTuple):
    """An operation is the power and the pitch at each wind and rotor speed."""

    power_w: Floats  # electrical
    pitch_deg: Floats  # above fine pitch


def normal_speed_rad_s(sheet: Datasheet, tsr: Floats | float, wind_m_s: Floats) -> Floats:
    """Gives the rotor speed that tracks `tsr`, within the turbine's range of speeds."""
    return np.clip(tsr * wind_m_s / sheet.radius_m, sheet.min_speed_rad_s, sheet.rated_speed_rad_s)


def operate(sheet: Datasheet, cp_surface: Floats, wind_m_s: Floats, speed_rad_s: Floats) -> Operation:
    """Pitches for the most torque that the generator takes, at a given rotor speed (Barfknecht, Eq. 4.36)."""
    wind_m_s, speed_rad_s = np.broadcast_arrays(np.maximum(wind_m_s, 0.1), speed_rad_s)
    cp = tsr_weights(speed_rad_s * sheet.radius_m / wind_m_s) @ (cp_surface @ _PITCH_WEIGHTS.T)
    power_w = cp * wind_power_w(sheet, wind_m_s)[..., None]
    limit_w = sheet.rated_power_w * np.minimum(speed_rad_s / sheet.rated_speed_rad_s, 1)
    excess_w = power_w - limit_w[..., None]
    last_over = np.clip(len(_PITCH_DEG) - 1 - (excess_w[..., ::-1] > 0).argmax(-1), 0, len(_PITCH_DEG) - 2)
    over_w, under_w = np.moveaxis(np.take_along_axis(excess_w, last_over[..., None] + [0, 1], -1), -1, 0)
    shedding_deg = _PITCH_DEG[last_over] + _PITCH_DEG[1] * over_w / np.maximum(over_w - under_w, 1e-9)
    most_w = power_w.max(axis=-1)
    pitch_deg = np.where(most_w > limit_w, np.clip(shedding_deg, 0, 45), _PITCH_DEG[power_w.argmax(axis=-1)])
    return Operation(np.clip(most_w, 0, limit_w), pitch_deg)


def power_curves_w(sheet: Datasheet, cp_curves: Floats, tsr: float, wind_m_s: Floats) -> Floats:
    """Gives the electrical power over [..., wind] when tracking `tsr`, for Cp curves at fine pitch."""
    running_tsr = normal_speed_rad_s(sheet, tsr, wind_m_s) * sheet.radius_m / wind_m_s
    cell, fraction = np.divmod(np.interp(running_tsr, CURVE_TSR[:-1], np.arange(len(CURVE_TSR) - 1.0)), 1)
    below, above = cp_curves[..., cell.astype(int)], cp_curves[..., cell.astype(int) + 1]
    power_w = (below + (above - below) * fraction) * wind_power_w(sheet, wind_m_s)
    # Past the wind that first gives rated power, pitch holds it; the fine-pitch curve would stall.
    held_w = np.clip(np.maximum.accumulate(power_w, axis=-1), 0, sheet.rated_power_w)
    return np.asarray(held_w * producing(sheet, wind_m_s))


def producing(sheet: Datasheet, wind_m_s: Floats) -> np.ndarray:
    """Tells which winds lie from cut-in to cut-out."""
    return (wind_m_s >= sheet.cut_in_m_s) & (wind_m_s <= sheet.cut_out_m_s)


def wind_power_w(sheet: Datasheet, wind_m_s: Floats) -> Floats:
    """Gives the electrical power per unit of Cp."""
    return sheet.efficiency * 0.5 * sheet.air_density_kg_m3 * sheet.area_m2 * wind_m_s**3
