"""This module applies the plan's speed limit to each sample in the erosion-safe mode, with hysteresis and a
slew limit.
"""

import math
from enum import IntEnum

import numpy as np

from twin.base.arrays import Field, Floats, Record, View, record_type
from twin.base.compiled import bilinear, clamp, inlined
from twin.physics.damage import rain_position
from twin.physics.steady import WIND_STEP_M_S
from twin.stream.reading import Reading
from twin.stream.rotor_speed import normal_speed

# How far below its normal speed the plan must want the rotor, as a fraction of rated speed.
START_CUT, END_CUT = 0.02, 0.005
DEADBAND = 0.02  # the limit ignores smaller changes of the plan
WIND_SMOOTHING_S = 180.0
RAIN_PLAN, WIND_ONLY_PLAN = 0, 1


class Basis(IntEnum):
    """A basis is what the mode went by when it last asked for a limit."""

    GAUGE = 0
    NOWCAST = 1
    WIND_ONLY = 2


RULES = record_type(hold_s=np.float64, slew_per_s=np.float64, without_rain_data=np.bool_)


class Governor(View):
    """This is the governor's state, with the rain gauge's latest value."""

    wind_m_s = Field(float)
    rain_mm_h = Field(float)
    rain_time_us = Field(int)  # of the latest rain value, or 0 if there never was one
    unneeded_s = Field(float)
    target = Field(float)  # this and the limit are fractions of rated speed
    limit = Field(float)
    engaged = Field(bool)
    basis = Field(int)
    had_rain_data = Field(bool)


@inlined
def planned_speed(plan: Floats, wind_m_s: float, rain_mm_h: float) -> float:
    """Gives a plan's limit as a fraction of rated speed, which is 1 without rain."""
    return bilinear(plan, rain_position(rain_mm_h), wind_m_s / WIND_STEP_M_S - 0.5) if rain_mm_h > 0 else 1.0


@inlined
def govern(machine: Record, rules: Record, governor: Record, reading: Reading, wind_m_s: float, plans: Floats) -> bool:
    """Moves the limit for one sample, and tells whether the mode is active."""
    step_s = reading.span_s if reading.unbroken else math.inf
    governor.wind_m_s += (wind_m_s - governor.wind_m_s) * min(step_s / WIND_SMOOTHING_S, 1.0)
    normal = normal_speed(machine, governor.wind_m_s)
    basis, wanted = _wanted(rules, governor, reading, plans)
    needed = normal - wanted > (END_CUT if governor.engaged else START_CUT)
    if needed and not governor.engaged:  # start from the running speed, not from rated, where the limit rests
        governor.limit = min(governor.limit, max(reading.speed_rad_s / machine.rated_speed_rad_s, normal))
    # The limit falls at once, but rises only after it has been too low for the whole hold.
    too_low = governor.engaged and (not needed or wanted > governor.target + DEADBAND)
    governor.unneeded_s = governor.unneeded_s + step_s if too_low else 0.0
    if (too_low and governor.unneeded_s >= rules.hold_s) or (needed and wanted < governor.target - DEADBAND):
        governor.engaged, governor.target, governor.unneeded_s = needed, wanted if needed else 1.0, 0.0
    if needed:
        governor.basis = basis
    reach = rules.slew_per_s * step_s
    governor.limit = clamp(governor.target, governor.limit - reach, governor.limit + reach)
    return bool(governor.limit < 1)


@inlined
def _wanted(rules: Record, governor: Record, reading: Reading, plans: Floats) -> tuple[int, float]:
    """Gives the basis and the planned speed, by the heavier of the gauge and the nowcast, or else by the wind."""
    gauge_mm_h, ahead_mm_h = reading.rain_mm_h, reading.ahead_mm_h
    if math.isnan(gauge_mm_h) and math.isnan(ahead_mm_h):
        applies = governor.had_rain_data or rules.without_rain_data
        return Basis.WIND_ONLY.value, planned_speed(plans[WIND_ONLY_PLAN], governor.wind_m_s, 1.0) if applies else 1.0
    governor.had_rain_data = True
    if math.isnan(gauge_mm_h) or ahead_mm_h > gauge_mm_h:
        return Basis.NOWCAST.value, planned_speed(plans[RAIN_PLAN], governor.wind_m_s, ahead_mm_h)
    basis = Basis.NOWCAST.value if reading.rain_modelled else Basis.GAUGE.value
    return basis, planned_speed(plans[RAIN_PLAN], governor.wind_m_s, gauge_mm_h)
