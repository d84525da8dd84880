"""This module gives the rotor speed that the controller holds, from the power or from the wind."""

from twin.base.arrays import Record
from twin.base.compiled import clamp, inlined
from twin.stream.operating import IDLE_POWER


@inlined
def held_speed_rad_s(machine: Record, power_w: float) -> float:
    """Gives the speed at which Kω² control settles at this power, which stands in where none is logged.

    Wear does not move it, as the torque law ties speed to power.
    """
    if power_w < IDLE_POWER * machine.rated_power_w:
        return 0.0
    wind_m_s = machine.rated_wind_m_s * (power_w / machine.rated_power_w) ** (1 / 3)
    return clamp(machine.tsr_opt * wind_m_s / machine.radius_m, machine.min_speed_rad_s, machine.rated_speed_rad_s)


@inlined
def normal_speed(machine: Record, wind_m_s: float) -> float:
    """Gives what the controller runs at without a limit, as a fraction of rated speed."""
    tracked_rad_s = machine.tsr_opt * wind_m_s / machine.radius_m
    return float(clamp(tracked_rad_s, machine.min_speed_rad_s, machine.rated_speed_rad_s) / machine.rated_speed_rad_s)
