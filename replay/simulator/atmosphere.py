"""This module simulates a site's air in field weather: seasons, days and nights, passing weather, and wakes."""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from replay.simulator.random_series import HOUR_S, RandomSeries
from replay.simulator.site import Site, Wake
from twin.base.arrays import Floats
from twin.base.units import DAY_S, YEAR_S, ZERO_CELSIUS_K
from twin.physics.climate import Climate

LATITUDE_RAD, EARTH_TILT_RAD = np.radians([48.5, 23.4])  # on the Greenwich meridian, so noon is 12:00 UTC
MEAN_TEMPERATURE_K, MEAN_PRESSURE_PA = ZERO_CELSIUS_K + 12, 101_325.0


class Atmosphere(NamedTuple):
    """An `Atmosphere` holds the state of the air at each ten-minute step."""

    wind_m_s: Floats  # over the rotor
    direction_deg: Floats
    temperature_k: Floats
    pressure_pa: Floats
    turbulence_factor: Floats
    convection: Floats  # from −1 on a still, clear night to 1 under a high sun
    wake_at_hub: Floats  # the relative wind at the hub less that over the rotor


def season(time_s: Floats, peak_day: float) -> Floats:
    """Gives a yearly cosine that peaks on this day of the year."""
    return np.asarray(np.cos(2 * np.pi * (time_s - peak_day * DAY_S) / YEAR_S))


def simulate_atmosphere(site: Site, climate: Climate, time_s: Floats, series: RandomSeries) -> Atmosphere:
    """Simulates the air at these times, which count from 1970."""
    highs, summer = series.red_noise(96 * HOUR_S), season(time_s, 200)
    clear_sky = 0.5 + 0.5 * np.tanh(0.4 * highs + 0.8 * series.red_noise(24 * HOUR_S) + 0.3 * summer)
    # The parts' variances sum to one, which keeps the climate's Weibull distribution.
    storminess = 0.82 * series.red_noise(30 * HOUR_S) + 0.42 * series.red_noise(4 * HOUR_S) - 0.32 * highs
    storminess += 0.31 * season(time_s, 25)
    free_m_s = climate.weibull_scale_m_s * (-log_ndtr(-storminess)) ** (1 / climate.weibull_shape)
    veer_rad = np.arctan2(series.red_noise(48 * HOUR_S), series.red_noise(48 * HOUR_S) + 0.6 - 0.4 * highs)
    direction_deg = (site.prevailing_deg + np.degrees(veer_rad) + 4 * series.red_noise(HOUR_S / 2)) % 360

    # The sun warms the ground, which radiates it away again, most in summer. Strong wind mixes both away.
    heating = (0.4 + clear_sky) * (2.5 * _sunshine(time_s) - 0.5 - 0.35 * summer)
    convection = np.tanh(heating / (0.7 + (free_m_s / 12) ** 2))
    afternoon = np.cos(2 * np.pi * (time_s - 14 * HOUR_S) / DAY_S)
    warmth_k = 8 * summer + (2.2 + 1.2 * summer) * (0.5 + clear_sky) * afternoon
    warmth_k += 3.5 * series.red_noise(60 * HOUR_S) + 1.3 * series.levels(30 * DAY_S, 3 * DAY_S)

    deficit, at_hub = wakes_at(site.wakes, direction_deg, free_m_s, convection)
    return Atmosphere(
        wind_m_s=free_m_s * (1 - deficit),
        direction_deg=direction_deg,
        temperature_k=MEAN_TEMPERATURE_K + warmth_k,
        pressure_pa=MEAN_PRESSURE_PA + 800 * highs,
        turbulence_factor=np.hypot(np.exp(0.4 * convection), 6 * deficit),
        convection=convection,
        wake_at_hub=at_hub,
    )


def _sunshine(time_s: Floats) -> Floats:
    """Gives the sine of the sun's elevation, and zero at night."""
    declination_rad = EARTH_TILT_RAD * season(time_s, 172)
    daily = np.cos(LATITUDE_RAD) * np.cos(declination_rad) * np.cos(2 * np.pi * time_s / DAY_S)
    return np.asarray(np.maximum(np.sin(LATITUDE_RAD) * np.sin(declination_rad) - daily, 0))


def wakes_at(
    wakes: tuple[Wake, ...], direction_deg: Floats, free_m_s: Floats, convection: Floats
) -> tuple[Floats, Floats]:
    """Gives the rotor's wake deficit, and the hub's wind against the rotor's.

    The hub's is lower in a wake's core, and higher at its edge.
    """
    deficit, at_hub = np.zeros_like(free_m_s), np.zeros_like(free_m_s)
    # Wakes last longer in stable air, and fade once the neighbour pitches.
    strength = (1 - 0.3 * convection) / (1 + (free_m_s / 13) ** 4)
    for wake in wakes:
        across = ((direction_deg - wake.direction_deg + 180) % 360 - 180) / wake.width_deg
        own = wake.deficit * strength * np.exp(-(across**2) / 2)
        deficit = np.hypot(deficit, own)
        at_hub += 0.06 * own * (across**2 - 1)
    return deficit, at_hub
