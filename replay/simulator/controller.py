"""This module is the simulated turbine's own controller: Kω² or WSE–TSR torque control, and pitch control."""

import math

import numpy as np

from twin.base.arrays import Floats, Record, record_type
from twin.base.compiled import bilinear, clamp, inlined
from twin.stream.wind_estimator import table_position

TORQUE_LOOP_RAD_S, PITCH_LOOP_RAD_S, DAMPING = 0.2, 0.35, 0.8
PITCH_RATE_DEG_S = 6.0
MAX_PITCH_DEG = 45.0
HANDOVER_DEG = 1.0
ESTIMATOR_S = 6.0

COMMAND = record_type(
    tracking=np.bool_,  # WSE–TSR; otherwise Kω²
    tsr=np.float64,
    cp=np.float64,  # what the controller assumes that the rotor gives at that tip-speed ratio
    speed_limit_rad_s=np.float64,
    # The amplitudes of the twin's probe.
    dither_tsr=np.float64,
    excitation_w=np.float64,
    period_s=np.int64,
)
DRIVE = record_type(
    running=np.bool_,
    was_pitching=np.bool_,
    speed_rad_s=np.float64,
    torque_n_m=np.float64,  # on the rotor's shaft
    pitch_deg=np.float64,
    torque_error_rad_s=np.float64,
    pitch_error_rad_s=np.float64,
    wind_estimate_m_s=np.float64,
)


@inlined
def aerodynamic_power_w(
    machine: Record, load: Floats, density_kg_m3: float, wind_m_s: float, speed_rad_s: float, pitch_deg: float
) -> float:
    """Gives the rotor's power from a load table."""
    tip_m_s = speed_rad_s * machine.radius_m
    down, across = table_position(pitch_deg, wind_m_s / tip_m_s)
    return float(0.5 * density_kg_m3 * machine.area_m2 * tip_m_s**3 * bilinear(load, down, across))


@inlined
def estimate_wind(
    machine: Record, drive: Record, command: Record, clean: Floats, density_kg_m3: float, rotor_w: float, step_s: float
) -> None:
    """Steps the wind estimator of Heine's Eq. 2.28, on the clean rotor scaled to the Cp that the controller assumes."""
    down, across = table_position(0.0, 1 / command.tsr)
    cp_scale = command.cp / (bilinear(clean, down, across) * command.tsr**3)
    wind_m_s = drive.wind_estimate_m_s
    clean_w = aerodynamic_power_w(machine, clean, density_kg_m3, wind_m_s, drive.speed_rad_s, drive.pitch_deg)
    gain = machine.rated_wind_m_s / (3 * machine.rated_power_w * ESTIMATOR_S)
    drive.wind_estimate_m_s = clamp(wind_m_s + step_s * gain * (rotor_w - cp_scale * clean_w), 2.0, 30.0)


@inlined
def control_torque(
    machine: Record, drive: Record, command: Record, density_kg_m3: float, tsr: float, step_s: float
) -> None:
    """Steps a PI loop on rotor speed (Eq. 2.30). Under Kω² it only holds the two ends of the speed range."""
    top_rad_s = command.speed_limit_rad_s
    least_n_m, most_n_m = 0.0, rated_torque_n_m(machine)
    is_pitching = drive.pitch_deg > HANDOVER_DEG
    if is_pitching:
        wanted_rad_s = top_rad_s
    elif command.tracking:
        wanted_rad_s = clamp(tsr * drive.wind_estimate_m_s / machine.radius_m, machine.min_speed_rad_s, top_rad_s)
    else:
        gain = 0.5 * density_kg_m3 * machine.area_m2 * command.cp * (machine.radius_m / tsr) ** 3
        law_n_m = min(gain * drive.speed_rad_s**2, most_n_m)
        if top_rad_s < 1.02 * machine.min_speed_rad_s:
            wanted_rad_s = top_rad_s
        elif drive.speed_rad_s < (machine.min_speed_rad_s + top_rad_s) / 2:
            wanted_rad_s, most_n_m = machine.min_speed_rad_s, law_n_m
        else:
            wanted_rad_s, least_n_m = top_rad_s, law_n_m
    error_rad_s = drive.speed_rad_s - wanted_rad_s
    if command.tracking and drive.was_pitching != is_pitching:
        drive.torque_error_rad_s = error_rad_s  # a kick from the jump of the reference would throw the pitch back
    drive.was_pitching = is_pitching
    change = _pi_change(TORQUE_LOOP_RAD_S, error_rad_s, drive.torque_error_rad_s, step_s)
    drive.torque_error_rad_s = error_rad_s
    drive.torque_n_m = clamp(drive.torque_n_m + machine.inertia_kg_m2 * change, least_n_m, most_n_m)
    if is_pitching:  # the torque holds while the pitch does the work
        drive.torque_n_m = min(drive.torque_n_m + 0.2 * step_s * most_n_m, most_n_m)


@inlined
def control_pitch(machine: Record, drive: Record, command: Record, step_s: float) -> None:
    """Steps a PI loop on overspeed, which stays out of the way until the torque has nothing left."""
    spare = 1 - drive.torque_n_m / rated_torque_n_m(machine)
    error_rad_s = drive.speed_rad_s - command.speed_limit_rad_s - 0.3 * spare * machine.rated_speed_rad_s
    shed_n_m_per_deg = 0.06 * rated_torque_n_m(machine) * (1 + drive.pitch_deg / 7)
    change = _pi_change(PITCH_LOOP_RAD_S, error_rad_s, drive.pitch_error_rad_s, step_s)
    if drive.pitch_deg == 0 and error_rad_s < 0:
        change = 0.0
    drive.pitch_error_rad_s = error_rad_s
    reach_deg = PITCH_RATE_DEG_S * step_s
    step_deg = clamp(machine.inertia_kg_m2 * change / shed_n_m_per_deg, -reach_deg, reach_deg)
    drive.pitch_deg = clamp(drive.pitch_deg + step_deg, 0.0, MAX_PITCH_DEG)


@inlined
def start(machine: Record, drive: Record, command: Record, wind_m_s: float) -> None:
    """Puts the turbine near its operating point. The run-up itself is not modelled."""
    drive.running, drive.wind_estimate_m_s = True, wind_m_s
    wanted_rad_s = command.tsr * wind_m_s / machine.radius_m
    drive.speed_rad_s = clamp(wanted_rad_s, machine.min_speed_rad_s, command.speed_limit_rad_s)
    excess = wind_m_s / machine.rated_wind_m_s
    drive.torque_n_m = rated_torque_n_m(machine) * min(excess**2, 1.0)
    drive.pitch_deg = 20 * math.sqrt(max(excess - 1, 0.0))
    drive.torque_error_rad_s = drive.pitch_error_rad_s = 0.0


@inlined
def rated_torque_n_m(machine: Record) -> float:
    return float(machine.rated_power_w / (machine.efficiency * machine.rated_speed_rad_s))


@inlined
def _pi_change(loop_rad_s: float, error_rad_s: float, last_error_rad_s: float, step_s: float) -> float:
    """Gives the change in braking, as an angular acceleration, that places the loop's poles."""
    return 2 * DAMPING * loop_rad_s * (error_rad_s - last_error_rad_s) + loop_rad_s**2 * error_rad_s * step_s
