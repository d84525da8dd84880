"""The rotor speed of a turbine that logs none."""

from twin.base.arrays import Record
from twin.base.compiled import clamp, inlined
from twin.stream.operating import IDLE_POWER


@inlined
def held_speed_rad_s(machine: Record, power_w: float) -> float:
    """Where Kω² control settles at this power. Wear does not move it: the torque law ties speed to power."""
    if power_w < IDLE_POWER * machine.rated_power_w:
        return 0.0
    wind_m_s = machine.rated_wind_m_s * (power_w / machine.rated_power_w) ** (1 / 3)
    return clamp(machine.tsr_opt * wind_m_s / machine.radius_m, machine.min_speed_rad_s, machine.rated_speed_rad_s)


@inlined
def normal_speed(machine: Record, wind_m_s: float) -> float:
    """What the controller runs at without a limit, as a fraction of rated speed."""
    tracked_rad_s = machine.tsr_opt * wind_m_s / machine.radius_m
    return float(clamp(tracked_rad_s, machine.min_speed_rad_s, machine.rated_speed_rad_s) / machine.rated_speed_rad_s)
