"""This module simulates the weather, the anemometer's errors and the blades' condition, every ten minutes."""

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from replay.simulator.atmosphere import simulate_atmosphere, wakes_at
from replay.simulator.farm import local_flow, own_site, vane_error_deg
from replay.simulator.nacelle import ageing, flow_gain
from replay.simulator.random_series import HOUR_S, STEP_S, RandomSeries, gauss_markov
from replay.simulator.scenario import Conditions, Scenario
from replay.simulator.site import draw_site
from twin.base.arrays import Floats, Records, record_type
from twin.base.errors import InputError
from twin.base.units import DAY_S, SECOND_US, YEAR_S, ZERO_CELSIUS_K

ICING_CELSIUS = -2.0
_AIR = ("wind_m_s", "turbulence", "rain_mm_h", "temperature_k", "pressure_pa", "direction_deg")
# The gain and the offset are the anemometer's. Wear and ice run from 0 to 1.
WEATHER = record_type(**dict.fromkeys((*_AIR, "gain", "offset_m_s", "wear", "ice"), np.float64))


def simulate_weather(scenario: Scenario, random: np.random.Generator) -> Records:
    """Gives a `WEATHER` record for each ten-minute step of a scenario."""
    seconds = np.arange(int(scenario.days * DAY_S / STEP_S) + 2) * STEP_S
    own = random if scenario.place is None else scenario.own_random()
    weather = _kind_weather(scenario, seconds, random, own)
    if scenario.weather == Conditions.FIELD:
        _apply_field_weather(weather, scenario, seconds, random, own)
    elif scenario.place is not None and scenario.steady_wind_m_s is None:
        wind_m_s = weather["wind_m_s"]
        wind_m_s *= 1 - wakes_at(scenario.place.wakes(), weather["direction_deg"], wind_m_s, 0 * wind_m_s)[0]
    return weather


def _kind_weather(
    scenario: Scenario, seconds: Floats, random: np.random.Generator, own: np.random.Generator
) -> Records:
    day, climate, sensors = seconds / DAY_S, scenario.climate, scenario.sensors

    def red_noise(correlation_s: float) -> Floats:
        return gauss_markov(random, len(seconds), correlation_s)

    weather = np.zeros(len(seconds), WEATHER)
    weibull = (-log_ndtr(-red_noise(30 * HOUR_S))) ** (1 / climate.weibull_shape)
    weather["wind_m_s"] = scenario.steady_wind_m_s or climate.weibull_scale_m_s * weibull
    weather["turbulence"] = scenario.turbulence
    weather["rain_mm_h"] = _rain_mm_h(scenario, red_noise(3 * HOUR_S))
    season = np.cos(2 * np.pi * (seconds + scenario.start_time_us / SECOND_US - 20 * DAY_S) / YEAR_S)
    celsius = 11 - 7 * season + 3 * red_noise(72 * HOUR_S)
    weather["ice"] = scenario.ice(day)
    weather["temperature_k"] = ZERO_CELSIUS_K + _cold_when_iced(celsius, weather["ice"])
    weather["pressure_pa"] = 101_325 + 900 * red_noise(72 * HOUR_S)
    weather["direction_deg"] = np.degrees(np.arctan2(red_noise(48 * HOUR_S) - 0.5, red_noise(48 * HOUR_S) - 0.4)) % 360
    weather["gain"] = (
        (1 + sensors.anemometer_noise * gauss_markov(own, len(seconds), sensors.anemometer_correlation_s))
        * (1 + sensors.anemometer_drift_per_year * seconds / YEAR_S)
        * (1 + sensors.anemometer_jump * (day >= sensors.anemometer_jump_day))
    )
    weather["offset_m_s"] = sensors.anemometer_offset_drift_m_s * seconds / YEAR_S
    weather["offset_m_s"] += sensors.anemometer_offset_jump_m_s * (day >= sensors.anemometer_jump_day)
    weather["wear"] = scenario.wear(day)
    if scenario.steady_wind_m_s is not None:  # a wind tunnel: dry, and standard air
        weather["rain_mm_h"], weather["pressure_pa"] = 0.0, 101_325.0
        weather["temperature_k"] = np.where(weather["ice"] > 0, weather["temperature_k"], ZERO_CELSIUS_K + 15)
    return weather


def _apply_field_weather(
    weather: Records, scenario: Scenario, seconds: Floats, random: np.random.Generator, own: np.random.Generator
) -> None:
    """Replaces the air with field weather. The rain, the blades and the scenario's own sensor faults stay."""
    if scenario.steady_wind_m_s is not None:
        raise InputError("a steady wind cannot go with field weather, which brings its own")
    for_site, for_series = random.spawn(2)
    site, time_s = draw_site(for_site), seconds + scenario.start_time_us / SECOND_US
    series = own_series = RandomSeries(for_series, len(seconds))
    if scenario.place is not None:
        site, own_series = own_site(site, scenario.place, own), RandomSeries(own.spawn(4)[3], len(seconds))
    air = simulate_atmosphere(site, scenario.climate, time_s, series)
    celsius = _cold_when_iced(air.temperature_k - ZERO_CELSIUS_K, weather["ice"])
    air = air._replace(temperature_k=ZERO_CELSIUS_K + celsius)
    weather["wind_m_s"], weather["direction_deg"] = air.wind_m_s, air.direction_deg
    weather["temperature_k"], weather["pressure_pa"] = air.temperature_k, air.pressure_pa
    weather["turbulence"] *= air.turbulence_factor
    gain, offset_m_s = ageing(own_series)
    weather["gain"] *= gain * flow_gain(site, air, time_s, series, own_series)
    weather["offset_m_s"] += offset_m_s
    if scenario.place is not None:
        local, read = local_flow(air, time_s, own_series, own)
        weather["wind_m_s"] *= local
        weather["gain"] *= read
        weather["direction_deg"] = (air.direction_deg + vane_error_deg(own_series, own)) % 360


def _cold_when_iced(celsius: Floats, ice: Floats) -> Floats:
    return np.where(ice > 0, np.minimum(celsius, ICING_CELSIUS), celsius)


def _rain_mm_h(scenario: Scenario, wetness: Floats) -> Floats:
    """Gives the rain, which falls when `wetness` is in its top few percent, and harder the higher it goes."""
    climate = scenario.climate
    rank = 1 - ndtr(-wetness) / max(climate.rain_fraction_pct / 100, 1e-12)
    intensity = np.exp(climate.rain_log_mean + climate.rain_log_sd * ndtri(np.clip(rank, 1e-6, 1 - 1e-6)))
    return np.where(rank > 0, intensity, 0.0)
