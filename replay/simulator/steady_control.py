"""This module gives the points at which the simulated controller settles, and the energy that follows from them."""

from functools import lru_cache

import numpy as np

from twin.base.arrays import Floats, Records
from twin.base.units import STANDARD_DENSITY_KG_M3
from twin.physics.air import DRY_AIR_J_KG_K
from twin.physics.rotor_table import CURVE_TSR, CpCurve
from twin.physics.turbine import Turbine

WIND_STEP_M_S = 0.1
WIND_M_S = WIND_STEP_M_S * (np.arange(350) + 0.5)  # the middles of the classes of wind


def own_speed_rad_s(turbine: Turbine, wind_m_s: Floats, tsr: float | None = None) -> Floats:
    """Gives the rotor's speed at a tip-speed ratio, by default the clean rotor's best, within its range."""
    sheet = turbine.datasheet
    wanted_rad_s = (tsr or turbine.table.clean.tsr_opt) * wind_m_s / sheet.radius_m
    return np.asarray(np.clip(wanted_rad_s, sheet.min_speed_rad_s, sheet.rated_speed_rad_s))


def steady_speed_and_power(
    turbine: Turbine, curve: CpCurve, density_kg_m3: float = STANDARD_DENSITY_KG_M3
) -> tuple[Floats, Floats]:
    """Gives the speed in rad/s and the power in W over WIND_M_S, under the Kω² law of the clean rotor."""
    sheet, clean = turbine.datasheet, turbine.table.clean
    load = curve.cp / CURVE_TSR**3
    falling = slice(None, int(load.argmax()), -1)  # the stable side, on which a rotor that slows gains torque
    tsr = float(np.interp(clean.at(clean.tsr_opt) / clean.tsr_opt**3, load[falling], CURVE_TSR[falling]))
    speed_rad_s = own_speed_rad_s(turbine, WIND_M_S, tsr)
    cp = np.interp(speed_rad_s * sheet.radius_m / WIND_M_S, CURVE_TSR, curve.cp, right=0.0)
    power_w = sheet.efficiency * 0.5 * density_kg_m3 * sheet.area_m2 * cp * WIND_M_S**3
    is_rated = np.maximum.accumulate(power_w) >= sheet.rated_power_w
    return (
        np.where(is_rated, sheet.rated_speed_rad_s, speed_rad_s),
        np.where(is_rated, sheet.rated_power_w, np.maximum(power_w, 0)),
    )


@lru_cache(maxsize=16)
def spread_by_turbulence(turbulence: float) -> Floats:
    """Gives the share of time in each class of wind, over [mean wind, wind]."""
    sd_m_s = np.maximum(turbulence * WIND_M_S[:, None], 1e-3)
    shares = np.exp(-0.5 * ((WIND_M_S - WIND_M_S[:, None]) / sd_m_s) ** 2)
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def density_kg_m3(weather: Records) -> Floats:
    return np.asarray(weather["pressure_pa"] / (DRY_AIR_J_KG_K * weather["temperature_k"]))


def is_running(turbine: Turbine, wind_m_s: Floats) -> np.ndarray:
    return (turbine.datasheet.cut_in_m_s < wind_m_s) & (wind_m_s < turbine.datasheet.cut_out_m_s)


def running_steps(turbine: Turbine, weather: Records, turbulence: float) -> Floats:
    """Gives how many of the weather's steps the turbine runs in each class of wind, taken to standard air."""
    wind_m_s = weather["wind_m_s"] * np.cbrt(density_kg_m3(weather) / STANDARD_DENSITY_KG_M3)
    classes = np.minimum(wind_m_s[is_running(turbine, weather["wind_m_s"])] // WIND_STEP_M_S, len(WIND_M_S) - 1)
    return np.asarray(np.bincount(classes.astype(int), minlength=len(WIND_M_S)) @ spread_by_turbulence(turbulence))


def energy_loss_pct(turbine: Turbine, curve: CpCurve, new: CpCurve, steps: Floats) -> float:
    """Gives the energy that a rotor loses against a new one, in winds like those of `running_steps`."""
    made, made_new = (float(steps @ steady_speed_and_power(turbine, each)[1]) for each in (curve, new))
    return 100 * (1 - made / made_new) if made_new > 0 else 0.0
