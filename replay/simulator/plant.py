"""This module integrates the rotor in turbulent wind: Jω·dω/dt = P_rotor − P_generator (Heine 2025, Eq. 2.26)."""

import math
from typing import NamedTuple

import numpy as np

from replay.simulator.controller import aerodynamic_power_w, control_pitch, control_torque, estimate_wind, start
from replay.simulator.inflow import WAKE, lag_wake
from replay.simulator.random_series import STEP_S
from twin.base.arrays import Floats, Record, Records, record_type
from twin.base.compiled import compiled, inlined, locate, mix
from twin.base.units import SECOND_US
from twin.control.probing import phase_rad
from twin.physics.air import air_density_kg_m3

GUST_S, ROTOR_AVERAGING_S = 30.0, 3.0  # the wind over a whole rotor has no fast eddies
PARKED_PITCH_DEG = 90.0
STALLED = 0.4  # of the minimum speed: the turbine trips, and starts again

SETUP = record_type(
    step_s=np.float64,
    steps_per_sample=np.int64,
    cut_in_m_s=np.float64,
    cut_out_m_s=np.float64,
    start_time_us=np.int64,
    is_fast=np.bool_,  # the hub's wind and the wake's lag show in the samples
)
AIR = record_type(steps=np.int64, eddy=np.float64, gust=np.float64, wake=WAKE, stalls=np.int64)
TRUTH = record_type(**dict.fromkeys(("wind_m_s", "speed_rad_s", "power_w", "pitch_deg"), np.float64))


class Plant(NamedTuple):
    """A `Plant` holds the simulated turbine's tables and state, in arrays that compiled code changes in place."""

    machine: Records
    setup: Records
    weather: Records
    loads: Floats  # the rotor's load table at even stages of wear, from clean on
    iced_load: Floats
    discs: Floats  # like the loads; empty unless it is logged fast, with a wake that lags
    command: Records
    drive: Records
    air: Records


@compiled
def advance(plant: Plant, shocks: Floats, means: Records) -> None:
    """Fills `means` with a row for each sample, from a row of `shocks` for each step.

    Such a row is one standard normal shock, or with fast logging the turbulence at the hub and over the disc.
    """
    _advance(plant, shocks, means)


@inlined
def _advance(plant: Plant, shocks: Floats, means: Records) -> None:
    setup, drive, air = plant.setup[0], plant.drive[0], plant.air[0]
    decay = math.exp(-setup.step_s / GUST_S)
    shock_size = math.sqrt((1 - decay**2) * (1 + ROTOR_AVERAGING_S / GUST_S))
    share = 1 / setup.steps_per_sample
    for step in range(len(shocks)):
        if setup.is_fast:
            hub_gust, air.gust = shocks[step, 0], shocks[step, 1]
        else:
            air.eddy = decay * air.eddy + shock_size * shocks[step, 0]
            hub_gust = air.gust = air.gust + (air.eddy - air.gust) * setup.step_s / ROTOR_AVERAGING_S
        cell, fraction = locate(air.steps * setup.step_s / STEP_S, len(plant.weather))
        air.steps += 1
        mean_m_s = mix(plant.weather[cell].wind_m_s, plant.weather[cell + 1].wind_m_s, fraction)
        wind_m_s = mean_m_s * max(1 + plant.weather[cell].turbulence * air.gust, 0.0)
        _supervise(plant, mean_m_s)
        row = means[step // setup.steps_per_sample]
        before_rad_s = drive.speed_rad_s
        if drive.running:
            row.power_w += share * _step_drivetrain(plant, plant.weather[cell], wind_m_s)
        row.wind_m_s += share * (mean_m_s * max(1 + plant.weather[cell].turbulence * hub_gust, 0.0))
        row.speed_rad_s += share * (before_rad_s + drive.speed_rad_s) / 2
        row.pitch_deg += share * drive.pitch_deg


@inlined
def _supervise(plant: Plant, mean_m_s: float) -> None:
    """Parks the turbine outside its operating range, and starts it again after a stop or a stall."""
    machine, setup, drive, command = plant.machine[0], plant.setup[0], plant.drive[0], plant.command[0]
    is_in_range = setup.cut_in_m_s < mean_m_s < setup.cut_out_m_s
    if not (is_in_range and command.speed_limit_rad_s > 0.9 * machine.min_speed_rad_s):
        drive.running, drive.speed_rad_s, drive.pitch_deg = False, 0.0, PARKED_PITCH_DEG
    elif not drive.running or drive.speed_rad_s < STALLED * machine.min_speed_rad_s:
        plant.air[0].stalls += drive.running
        plant.air[0].wake.induced_m_s = 0.0
        start(machine, drive, command, mean_m_s)


@inlined
def _step_drivetrain(plant: Plant, weather: Record, wind_m_s: float) -> float:
    """Steps the drivetrain and its controller once, and gives the electrical power."""
    machine, setup, drive, command = plant.machine[0], plant.setup[0], plant.drive[0], plant.command[0]
    step_s, before_rad_s = setup.step_s, drive.speed_rad_s
    density_kg_m3 = air_density_kg_m3(weather.temperature_k, weather.pressure_pa, weather.pressure_pa)
    wave = 0.0
    if command.dither_tsr + command.excitation_w > 0:
        time_us = setup.start_time_us + int((plant.air[0].steps - 1) * step_s * SECOND_US)
        wave = math.sin(phase_rad(time_us, command.period_s))
    if len(plant.discs):
        disc, tip_m_s = plant.discs[round(weather.wear * (len(plant.discs) - 1))], before_rad_s * machine.radius_m
        wind_m_s = lag_wake(plant.air[0].wake, disc, machine.radius_m, wind_m_s, tip_m_s, drive.pitch_deg, step_s)
    rotor_w = _rotor_power_w(plant, weather, density_kg_m3, wind_m_s, before_rad_s)
    if command.tracking:
        estimate_wind(machine, drive, command, plant.loads[0], density_kg_m3, rotor_w, step_s)
    control_torque(machine, drive, command, density_kg_m3, command.tsr + command.dither_tsr * wave, step_s)
    control_pitch(machine, drive, command, step_s)
    torque_n_m = max(drive.torque_n_m + command.excitation_w * wave / (machine.efficiency * before_rad_s), 0.0)
    # The midpoint rule: the active learners notice a skew of a tenth of a second between power and speed.
    idle_rad_s = 0.15 * machine.rated_speed_rad_s
    net_n_m = rotor_w / before_rad_s - torque_n_m
    middle_rad_s = max(before_rad_s + step_s / 2 * net_n_m / machine.inertia_kg_m2, idle_rad_s)
    net_n_m = _rotor_power_w(plant, weather, density_kg_m3, wind_m_s, middle_rad_s) / middle_rad_s - torque_n_m
    drive.speed_rad_s = max(before_rad_s + step_s * net_n_m / machine.inertia_kg_m2, idle_rad_s)
    return float(torque_n_m * middle_rad_s * machine.efficiency)


@inlined
def _rotor_power_w(plant: Plant, weather: Record, density_kg_m3: float, wind_m_s: float, speed_rad_s: float) -> float:
    machine, pitch_deg = plant.machine[0], plant.drive[0].pitch_deg
    stage, fraction = locate(weather.wear * (len(plant.loads) - 1), len(plant.loads))
    before_w = aerodynamic_power_w(machine, plant.loads[stage], density_kg_m3, wind_m_s, speed_rad_s, pitch_deg)
    after_w = aerodynamic_power_w(machine, plant.loads[stage + 1], density_kg_m3, wind_m_s, speed_rad_s, pitch_deg)
    power_w = mix(before_w, after_w, fraction)
    if weather.ice > 0:
        iced_w = aerodynamic_power_w(machine, plant.iced_load, density_kg_m3, wind_m_s, speed_rad_s, pitch_deg)
        return mix(power_w, iced_w, weather.ice)
    return power_w
