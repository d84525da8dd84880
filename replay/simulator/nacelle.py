"""This module simulates the errors of a nacelle's anemometer in field weather. None of them touches the blades."""

import numpy as np

from replay.simulator.atmosphere import MEAN_PRESSURE_PA, MEAN_TEMPERATURE_K, Atmosphere, season
from replay.simulator.random_series import HOUR_S, RandomSeries
from replay.simulator.site import POINT, Site
from twin.base.arrays import Floats
from twin.base.units import DAY_S

MIDDLE_WIND_M_S = 7.0  # of partial load, where an offset is counted in points
# Random walks and jumps together, in gain and offset together, come to 2 points in a year.
WALK, JUMP, JUMPS_PER_YEAR = 1.2 * POINT, 3 * POINT, 1 / 16


def flow_gain(site: Site, air: Atmosphere, time_s: Floats, series: RandomSeries, own: RandomSeries) -> Floats:
    """Gives the wind that a sound anemometer reads, over the wind that drives the rotor.

    `series` is shared with the neighbours, and `own` is this turbine's alone.
    """
    brisk = np.tanh((air.wind_m_s - MIDDLE_WIND_M_S) / 2.5)

    def profile(lasting_s: float, arriving_s: float) -> Floats:
        """Draws shear and veer, which one point cannot see. Light and strong winds each have some of their own."""
        return series.levels(lasting_s, arriving_s) + 0.9 * brisk * series.levels(lasting_s, arriving_s)

    thin_air = site.per_kelvin * (air.temperature_k - MEAN_TEMPERATURE_K)
    thin_air += site.per_pressure * (air.pressure_pa / MEAN_PRESSURE_PA - 1)
    # Cups overspeed in convective gusts, and a stable night's shear brings the rotor more than the hub sees.
    stability = site.convection * air.convection * (1 + 0.4 * brisk)
    # Crops and leaves change the roughness upwind, on a calendar of their own and not alike in any two years.
    foliage = site.foliage * season(time_s, site.foliage_peak_day) * (1 + 0.4 * series.red_noise(365 * DAY_S))
    upflow = site.slope * np.cos(np.radians(air.direction_deg - site.slope_deg))
    passing = site.air_masses * profile(1.2 * DAY_S, 3 * HOUR_S) + site.regimes * profile(30 * DAY_S, 3 * DAY_S)
    # A point and a disc meet different eddies, even over ten minutes.
    eddies = site.eddies * np.sqrt(air.turbulence_factor) * own.white_noise()
    log_gain = thin_air + stability + foliage * (1 - 0.7 * brisk) + upflow + air.wake_at_hub + passing + eddies
    return np.asarray(np.exp(log_gain))


def ageing(series: RandomSeries) -> tuple[Floats, Floats]:
    """Draws an anemometer's gain and its offset in m/s, as bearings wear and cups are knocked or swapped unrecorded."""
    gain, offset = (WALK * series.random_walk() + JUMP * series.jumps(JUMPS_PER_YEAR) for _ in range(2))
    return np.exp(gain), MIDDLE_WIND_M_S * offset
