"""This module takes the simulated turbine's true means to the samples that its sensors log."""

import numpy as np

from replay.simulator.random_series import STEP_S
from replay.simulator.scenario import Scenario
from twin.base.arrays import Floats, Records
from twin.base.units import SECOND_US
from twin.physics.turbine import Turbine
from twin.stream.samples import SAMPLE, Samples


def measure(
    turbine: Turbine, scenario: Scenario, weather: Records, truth: Records, seconds: Floats, noise: np.random.Generator
) -> Samples:
    """Gives the samples of the `TRUTH` records at these seconds of a scenario, whose whole weather this is."""
    sensors, weather = scenario.sensors, weather[(seconds / STEP_S).astype(int)]
    speed_noise, power_noise, pitch_noise = noise.standard_normal((len(truth), 3)).T
    rows = np.empty(len(truth), SAMPLE)
    rows["time_us"] = scenario.start_time_us + np.rint(seconds * SECOND_US).astype(np.int64)
    rows["rotor_speed_rad_s"] = truth["speed_rad_s"] * (1 + sensors.speed_noise * speed_noise)
    rows["power_w"] = truth["power_w"] * (1 + sensors.power_noise * power_noise)
    rows["wind_speed_m_s"] = np.maximum(truth["wind_m_s"] * weather["gain"] + weather["offset_m_s"], 0)
    fine_pitch_deg = turbine.datasheet.fine_pitch_deg
    rows["pitch_deg"] = truth["pitch_deg"] + fine_pitch_deg + sensors.pitch_noise_deg * pitch_noise
    rows["air_temperature_k"], rows["air_pressure_pa"] = weather["temperature_k"], weather["pressure_pa"]
    rows["wind_direction_deg"], rows["rain_mm_h"] = weather["direction_deg"], weather["rain_mm_h"]
    rows["curtailed"] = np.nan
    return Samples(rows)
