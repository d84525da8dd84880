"""Simulated weather and blade condition, every ten minutes."""

import numpy as np
from scipy.signal import lfilter
from scipy.special import log_ndtr, ndtr, ndtri

from replay.simulator.scenario import Scenario
from twin.arrays import Floats, Records, record_type
from twin.units import DAY_S, SECOND_US, YEAR_S, ZERO_CELSIUS_K

STEP_S = 600.0
HOUR_S = 3600.0
WEATHER = record_type(
    **dict.fromkeys(
        ("wind_m_s", "rain_mm_h", "temperature_k", "pressure_pa", "direction_deg", "gain", "wear", "ice"), np.float64
    )
)


def simulate_weather(scenario: Scenario, random: np.random.Generator) -> Records:
    seconds = np.arange(int(scenario.days * DAY_S / STEP_S) + 2) * STEP_S
    day, climate, sensors = seconds / DAY_S, scenario.climate, scenario.sensors

    def wander(correlation_s: float) -> Floats:
        """A stationary Gaussian process with unit variance."""
        memory = np.exp(-STEP_S / correlation_s)
        shocks = random.standard_normal(len(seconds))
        shocks[1:] *= np.sqrt(1 - memory**2)
        return np.asarray(lfilter([1], [1, -memory], shocks))

    weather = np.zeros(len(seconds), WEATHER)
    weibull = (-log_ndtr(-wander(30 * HOUR_S))) ** (1 / climate.weibull_shape)
    weather["wind_m_s"] = scenario.steady_wind_m_s or climate.weibull_scale_m_s * weibull
    weather["rain_mm_h"] = _rain_mm_h(scenario, wander(3 * HOUR_S))
    season = np.cos(2 * np.pi * (seconds + scenario.start_time_us / SECOND_US - 20 * DAY_S) / YEAR_S)
    celsius = 11 - 7 * season + 3 * wander(72 * HOUR_S)
    weather["ice"] = scenario.ice(day)
    weather["temperature_k"] = ZERO_CELSIUS_K + np.where(weather["ice"] > 0, np.minimum(celsius, -2), celsius)
    weather["pressure_pa"] = 101_325 + 900 * wander(72 * HOUR_S)
    weather["direction_deg"] = np.degrees(np.arctan2(wander(48 * HOUR_S) - 0.5, wander(48 * HOUR_S) - 0.4)) % 360
    weather["gain"] = (
        (1 + sensors.anemometer_noise * wander(sensors.anemometer_correlation_s))
        * (1 + sensors.anemometer_drift_per_year * seconds / YEAR_S)
        * (1 + sensors.anemometer_jump * (day >= sensors.anemometer_jump_day))
    )
    weather["wear"] = scenario.wear(day)
    if scenario.steady_wind_m_s is not None:  # a wind tunnel: dry, and standard air
        weather["rain_mm_h"], weather["pressure_pa"] = 0.0, 101_325.0
        weather["temperature_k"] = np.where(weather["ice"] > 0, weather["temperature_k"], ZERO_CELSIUS_K + 15)
    return weather


def _rain_mm_h(scenario: Scenario, wetness: Floats) -> Floats:
    """It rains when `wetness` is in its top few percent, and harder the higher it goes."""
    climate = scenario.climate
    rank = 1 - ndtr(-wetness) / max(climate.rain_fraction_pct / 100, 1e-12)
    intensity = np.exp(climate.rain_log_mean + climate.rain_log_sd * ndtri(np.clip(rank, 1e-6, 1 - 1e-6)))
    return np.where(rank > 0, intensity, 0.0)
