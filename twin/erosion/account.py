"""The running account of coating damage, and of what the erosion-safe mode saves and costs."""

import math

import numpy as np

from twin.arrays import Floats, Record, record_type
from twin.compiled import bilinear, inlined
from twin.erosion.damage import HEADLINE, RADII_R, SPEED_STEP, WIND_STEP_M_S, damage_per_s
from twin.erosion.governor import normal_speed
from twin.sensing.operating import State
from twin.sensing.reading import Reading

ACCOUNT = record_type(
    damage=(np.float64, len(RADII_R)),  # Palmgren-Miner sums, over the turbine's whole record
    damage_at_repair=(np.float64, len(RADII_R)),
    rain_known=np.bool_,
    rain_known_s=np.float64,
    rain_mm=np.float64,
    esm_s=np.float64,
    avoided_damage=np.float64,  # by running slower than normal while the mode was active
    spent_energy_j=np.float64,
    avoidable_damage=np.float64,  # by running faster than the limit
    unspent_energy_j=np.float64,
)


@inlined
def add_damage(machine: Record, account: Record, reading: Reading, wind_m_s: float, log_rate: Floats) -> None:
    if math.isnan(reading.rain_mm_h):
        return
    account.rain_known = True
    account.rain_known_s += reading.span_s
    if reading.rain_mm_h > 0:
        account.rain_mm += reading.rain_mm_h * reading.span_s / 3600
        speed = reading.speed_rad_s / machine.rated_speed_rad_s
        for radius in range(len(RADII_R)):
            account.damage[radius] += reading.span_s * damage_per_s(
                log_rate[radius], wind_m_s, speed, reading.rain_mm_h
            )


@inlined
def add_esm(
    machine: Record,
    account: Record,
    reading: Reading,
    wind_m_s: float,
    limit: float,
    log_rate: Floats,
    power_w: Floats,
) -> None:
    """Split the step from normal speed down to the limit into the part taken and the part left."""
    account.esm_s += reading.span_s
    if reading.state == State.STOPPED.value and limit > 0:
        return
    normal = normal_speed(machine, wind_m_s)
    advised = min(limit, normal)
    running = min(max(reading.speed_rad_s / machine.rated_speed_rad_s, advised), normal)
    row = wind_m_s / WIND_STEP_M_S
    running_w = bilinear(power_w, row, running / SPEED_STEP)
    account.spent_energy_j += reading.span_s * max(bilinear(power_w, row, normal / SPEED_STEP) - running_w, 0.0)
    account.unspent_energy_j += reading.span_s * max(running_w - bilinear(power_w, row, advised / SPEED_STEP), 0.0)
    if reading.rain_mm_h > 0:
        rates, rain_mm_h = log_rate[HEADLINE], reading.rain_mm_h
        running_per_s = damage_per_s(rates, wind_m_s, running, rain_mm_h)
        account.avoided_damage += reading.span_s * (damage_per_s(rates, wind_m_s, normal, rain_mm_h) - running_per_s)
        account.avoidable_damage += reading.span_s * (running_per_s - damage_per_s(rates, wind_m_s, advised, rain_mm_h))


@inlined
def headline_damage(account: Record) -> float:
    """At 90 % of the radius, since the last repair. Unknown until rain is."""
    since_repair = account["damage"][HEADLINE] - account["damage_at_repair"][HEADLINE]
    return float(since_repair) if account["rain_known"] else math.nan
