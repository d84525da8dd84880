"""This module gives a turbine's ten-minute means from its steady operating points, far faster than the plant does."""

import numpy as np
from scipy.ndimage import map_coordinates

from replay.simulator.aerodynamics import fine_pitch_curve
from replay.simulator.plant import PARKED_PITCH_DEG, TRUTH
from replay.simulator.steady_control import (
    WIND_M_S,
    density_kg_m3,
    is_running,
    spread_by_turbulence,
    steady_speed_and_power,
)
from twin.base.arrays import Floats, Records
from twin.physics.rotor_table import PITCH_DEG, tsr_weights
from twin.physics.turbine import Turbine

DENSITIES_KG_M3 = np.array([1.1, 1.18, 1.26, 1.36])
TURBULENCES = np.array([0.05, 0.09, 0.13, 0.2])


def steady_means(turbine: Turbine, cp_surface: Floats, weather: Records) -> Records:
    """Gives a `TRUTH` record for each step of the weather: the steady points, averaged over its turbulence."""
    curve, points = fine_pitch_curve(cp_surface), []
    for density in DENSITIES_KG_M3:
        speed_rad_s, power_w = steady_speed_and_power(turbine, curve, density)
        points.append((speed_rad_s, power_w, _pitch_deg(turbine, cp_surface, density, power_w)))
    # Over [signal, turbulence, density, wind].
    tables = np.array([np.array(points) @ spread_by_turbulence(each).T for each in TURBULENCES]).transpose(2, 0, 1, 3)
    axes = (
        (weather["turbulence"], TURBULENCES),
        (density_kg_m3(weather), DENSITIES_KG_M3),
        (weather["wind_m_s"], WIND_M_S),
    )
    positions = np.array([np.interp(values, axis, np.arange(len(axis))) for values, axis in axes])
    truth, running = np.zeros(len(weather), TRUTH), is_running(turbine, weather["wind_m_s"])
    truth["wind_m_s"] = weather["wind_m_s"]
    parked = {"speed_rad_s": 0.0, "power_w": 0.0, "pitch_deg": PARKED_PITCH_DEG}
    for (signal, at_rest), table in zip(parked.items(), tables, strict=True):
        truth[signal] = np.where(running, map_coordinates(table, positions, order=1, mode="nearest"), at_rest)
    return truth


def _pitch_deg(turbine: Turbine, cp_surface: Floats, density: float, power_w: Floats) -> Floats:
    """Gives the pitch over WIND_M_S, which sheds what is beyond rated power, on the side toward feather."""
    sheet = turbine.datasheet
    is_rated = power_w >= sheet.rated_power_w
    wind_m_s = WIND_M_S[is_rated]
    wanted_cp = sheet.rated_power_w / (sheet.efficiency * 0.5 * density * sheet.area_m2 * wind_m_s**3)
    cp = tsr_weights(sheet.tip_speed_m_s / wind_m_s) @ cp_surface
    excess = np.maximum.accumulate(cp[:, ::-1], axis=1)[:, ::-1] - wanted_cp[:, None]
    last = np.clip(np.count_nonzero(excess > 0, axis=1) - 1, 0, len(PITCH_DEG) - 2)
    above, below = np.take_along_axis(excess, last[:, None] + [0, 1], axis=1).T
    pitch_deg = np.zeros(len(WIND_M_S))
    pitch_deg[is_rated] = PITCH_DEG[last] + np.diff(PITCH_DEG)[last] * above / np.maximum(above - below, 1e-9)
    return np.maximum(pitch_deg, 0)
