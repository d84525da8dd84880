"""The erosion-safe mode, sample by sample: the plan's speed limit, with hysteresis and a rate limit."""

import math

import numpy as np

from twin.arrays import Floats, Record, record_type
from twin.compiled import bilinear, clamp, inlined
from twin.erosion.damage import rain_position
from twin.erosion.strategies import WIND_STEP_M_S
from twin.sensing.reading import Reading
from twin.units import SECOND_US

# How far below its normal speed the plan must want the rotor, as a fraction of rated speed.
START_CUT, END_CUT = 0.02, 0.005
WIND_SMOOTHING_S = 60.0
RAIN_STALE_S = 1800.0  # a gauge often reports more slowly than the turbine

RULES = record_type(hold_s=np.float64, slew_per_s=np.float64)
GOVERNOR = record_type(
    wind_m_s=np.float64,
    rain_mm_h=np.float64,
    rain_time_us=np.int64,  # of the latest rain value, or 0 if there never was one
    unneeded_s=np.float64,
    target=np.float64,  # this and the limit are fractions of rated speed
    limit=np.float64,
    engaged=np.bool_,
)


@inlined
def current_rain_mm_h(governor: Record, time_us: int, rain_mm_h: float, interval_s: float) -> float:
    """The sample's rain, or on fast data the gauge's latest value while it is fresh. Otherwise unknown."""
    if not math.isnan(rain_mm_h):
        governor.rain_mm_h, governor.rain_time_us = rain_mm_h, time_us
        return rain_mm_h
    fresh = governor.rain_time_us > 0 and time_us - governor.rain_time_us < RAIN_STALE_S * SECOND_US
    return float(governor.rain_mm_h) if fresh and interval_s < 600 else math.nan


@inlined
def normal_speed(machine: Record, wind_m_s: float) -> float:
    """What the controller runs at without a limit, as a fraction of rated speed."""
    tracked_rad_s = machine.tsr_opt * wind_m_s / machine.radius_m
    return float(clamp(tracked_rad_s, machine.min_speed_rad_s, machine.rated_speed_rad_s) / machine.rated_speed_rad_s)


@inlined
def govern(machine: Record, rules: Record, governor: Record, reading: Reading, wind_m_s: float, plan: Floats) -> bool:
    """Move the limit for one sample, and say whether the mode is active."""
    step_s = reading.span_s if reading.unbroken else math.inf
    governor.wind_m_s += (wind_m_s - governor.wind_m_s) * min(step_s / WIND_SMOOTHING_S, 1.0)
    wanted = normal = normal_speed(machine, governor.wind_m_s)
    if reading.rain_mm_h > 0:
        wanted = bilinear(plan, rain_position(reading.rain_mm_h), governor.wind_m_s / WIND_STEP_M_S - 0.5)
    if normal - wanted > (END_CUT if governor.engaged else START_CUT):
        if not governor.engaged:  # start from the running speed, not from rated, where the limit rests
            governor.limit = min(governor.limit, max(reading.speed_rad_s / machine.rated_speed_rad_s, normal))
        governor.engaged, governor.unneeded_s, governor.target = True, 0.0, wanted
    elif governor.engaged:
        governor.unneeded_s += step_s
        if governor.unneeded_s >= rules.hold_s:
            governor.engaged, governor.target, governor.unneeded_s = False, 1.0, 0.0
    reach = rules.slew_per_s * step_s
    governor.limit = clamp(governor.target, governor.limit - reach, governor.limit + reach)
    return bool(governor.limit < 1)
