"""This module gives the power and thrust curves of a rotor whose blades may differ, under old or adapted control."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from twin.base.arrays import Floats
from twin.physics import bem
from twin.physics.blade import Blade
from twin.physics.rotor_table import CURVE_TSR, PITCH_DEG, TSR, CpCurve, pitch_weights, tsr_weights
from twin.physics.steady import WIND_M_S, producing, wind_power_w
from twin.physics.turbine import Datasheet

_PITCH_DEG = np.arange(PITCH_DEG[0], 40, 0.25)
_PITCH_WEIGHTS = pitch_weights(_PITCH_DEG)
_SPEEDS, _WINDS = 61, np.arange(len(WIND_M_S))


class RotorSurfaces(NamedTuple):
    """A rotor's surfaces are its Cp and Ct over [TSR, PITCH_DEG]."""

    cp: Floats
    ct: Floats

    @classmethod
    def of(cls, blades: Sequence[Blade]) -> Self:
        """Solves a rotor with these blades. Each makes its share as if all were like it."""
        solved = [bem.solve(blade, TSR[:, None], PITCH_DEG) for blade in blades]
        return cls(*np.mean([[each.cp.sum(axis=-1), each.ct.sum(axis=-1)] for each in solved], axis=0))

    @property
    def curve(self) -> CpCurve:
        return CpCurve(tsr_weights(CURVE_TSR) @ self.cp @ pitch_weights(0.0))


class PowerCurves(NamedTuple):
    """These are a turbine's steady curves over WIND_M_S, and the control that gives them."""

    power_w: Floats
    ct: Floats
    speed_rad_s: Floats
    least_pitch_deg: Floats  # where the pitch rests until the power needs shedding


def best_curves(sheet: Datasheet, rotor: RotorSurfaces, fine_until_m_s: float | None = None) -> PowerCurves:
    """Gives the curves under the speed and pitch that make the most power in each wind.

    With `fine_until_m_s`, the pitch rests at fine pitch up to that wind and never goes below it, as on most turbines.
    """
    speeds_rad_s = np.linspace(sheet.min_speed_rad_s, sheet.rated_speed_rad_s, _SPEEDS)[:, None]
    power_w = _power_w(sheet, rotor, speeds_rad_s)
    if fine_until_m_s is not None:
        power_w[:, (_PITCH_DEG < 0) | ((_PITCH_DEG > 0) & (WIND_M_S[:, None] <= fine_until_m_s))] = -np.inf
    capped_w = np.minimum(power_w.max(axis=-1), limit_w(sheet, speeds_rad_s))
    best = capped_w.argmax(axis=0)
    pitch_deg = _PITCH_DEG[power_w[best, _WINDS].argmax(axis=-1)]
    # Above rated wind, the pitch rests where it last did below it.
    below_rated = np.where(capped_w.max(axis=0) < sheet.rated_power_w, _WINDS, 0)
    return curves_under(sheet, rotor, speeds_rad_s[best, 0], pitch_deg[np.maximum.accumulate(below_rated)])


def curves_under(sheet: Datasheet, rotor: RotorSurfaces, speed_rad_s: Floats, least_pitch_deg: Floats) -> PowerCurves:
    """Gives the curves under a given schedule. The pitch still holds rated power where the rotor can reach it."""
    power_w, most_w = _power_w(sheet, rotor, speed_rad_s), limit_w(sheet, speed_rad_s)
    resting = np.searchsorted(_PITCH_DEG, least_pitch_deg)
    over = (power_w > most_w[:, None]) & (least_pitch_deg[:, None] <= _PITCH_DEG)
    last_over = np.minimum(len(_PITCH_DEG) - 1 - over[:, ::-1].argmax(axis=1), len(_PITCH_DEG) - 2)
    above_w, below_w = power_w[_WINDS, last_over] - most_w, most_w - power_w[_WINDS, last_over + 1]
    shedding_deg = _PITCH_DEG[last_over] + 0.25 * np.clip(above_w / np.maximum(above_w + below_w, 1e-9), 0, 1)
    pitch_deg = np.where(over.any(axis=1), shedding_deg, least_pitch_deg)
    ct = (tsr_weights(speed_rad_s * sheet.radius_m / WIND_M_S) @ rotor.ct * pitch_weights(pitch_deg)).sum(axis=1)
    made_w = np.where(over.any(axis=1), most_w, np.maximum(power_w[_WINDS, resting], 0))
    running = producing(sheet, WIND_M_S)
    return PowerCurves(made_w * running, np.maximum(ct, 0) * running, speed_rad_s, least_pitch_deg)


def thrust_n(sheet: Datasheet, curves: PowerCurves) -> Floats:
    return np.asarray(curves.ct * 0.5 * sheet.air_density_kg_m3 * sheet.area_m2 * WIND_M_S**2)


def _power_w(sheet: Datasheet, rotor: RotorSurfaces, speed_rad_s: Floats) -> Floats:
    cp = tsr_weights(speed_rad_s * sheet.radius_m / WIND_M_S) @ (rotor.cp @ _PITCH_WEIGHTS.T)
    return cp * wind_power_w(sheet, WIND_M_S)[:, None]


def limit_w(sheet: Datasheet, speed_rad_s: Floats) -> Floats:
    """Gives the power at rated torque."""
    return sheet.rated_power_w * (speed_rad_s / sheet.rated_speed_rad_s)
