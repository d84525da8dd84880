"""Loggers and sensors that have stopped telling the truth, and since when."""

import math
from enum import IntEnum

import numpy as np

from twin.base.arrays import Field, Record, View, as_array, record_type
from twin.base.compiled import inlined
from twin.base.units import DAY_S, SECOND_US
from twin.stream.operating import IDLE_POWER, RATED_POWER

FROZEN_REPEATS, FROZEN_S = 2, 1800.0  # a fast logger may hold a slow signal for minutes
FROZEN_THERMOMETER_S = float(DAY_S)  # one that logs whole degrees can rest for most of a day
HELD_AIR_S = 3 * 3600.0
# No rotor makes this share of its rated power in this share of its rated wind.
PRODUCING_POWER, DEAD_WIND = 0.05, 0.08
LIVELY_CHANGES = 20
LIVELY_WIND_M_S = 3.0  # in less, a cup anemometer may rightly stand still


class Trouble(IntEnum):
    FROZEN_LOGGER = 0
    STRAIGHT_LINES = 1
    DEAD_ANEMOMETER = 2
    FROZEN_ANEMOMETER = 3
    MISSING_WIND = 4
    FROZEN_POWER = 5
    MISSING_ROTOR_SPEED = 6
    DEAD_THERMOMETER = 7
    FROZEN_THERMOMETER = 8


WATCH = record_type(
    # Each trouble's open spell, if its seconds are above zero.
    since_us=(np.int64, len(Trouble)),
    until_us=(np.int64, len(Trouble)),
    seconds=(np.float64, len(Trouble)),
    # The latest good sample, and how long it has been repeated.
    power_w=np.float64,
    wind_m_s=np.float64,
    speed_rad_s=np.float64,
    changed_us=np.int64,
    changes=np.int64,
    repeats=np.int64,
    seen_us=np.int64,  # the loop looks at a sample twice when it hands back to Python in between
    frozen_us=np.int64,  # the latest frozen sample
    temperature_k=np.float64,
    temperature_us=np.int64,  # when it was last logged
    temperature_changed_us=np.int64,
    pressure_pa=np.float64,
    pressure_us=np.int64,
    dead_winds=np.int64,
)


class Watch(View):
    since_us = Field(as_array)
    until_us = Field(as_array)
    seconds = Field(as_array)
    frozen_us = Field(int)
    dead_winds = Field(int)


@inlined
def note_trouble(watch: Record, trouble: int, since_us: int, until_us: int, span_s: float) -> None:
    if watch.seconds[trouble] == 0:
        watch.since_us[trouble] = since_us
    watch.until_us[trouble] = max(watch.until_us[trouble], until_us)
    watch.seconds[trouble] += span_s


@inlined
def is_frozen(machine: Record, watch: Record, sample: Record, span_s: float) -> bool:
    """Whether a logger is holding its last values."""
    held = _same(sample.wind_speed_m_s, watch.wind_m_s) and _same(sample.rotor_speed_rad_s, watch.speed_rad_s)
    is_new, watch.seen_us = sample.time_us != watch.seen_us, sample.time_us
    if not (held and sample.power_w == watch.power_w):
        watch.power_w, watch.wind_m_s, watch.speed_rad_s = (
            sample.power_w,
            sample.wind_speed_m_s,
            sample.rotor_speed_rad_s,
        )
        watch.changed_us, watch.changes, watch.repeats = sample.time_us, watch.changes + 1, 0
        return False
    watch.repeats += is_new
    # A controller holds power and speed at rated, and when parked. A feed that hardly ever moved may be a bench test.
    should_move = IDLE_POWER < sample.power_w / machine.rated_power_w < RATED_POWER
    evident = watch.changes > LIVELY_CHANGES and sample.wind_speed_m_s > (0.0 if should_move else LIVELY_WIND_M_S)
    longest_s = FROZEN_S if evident else DAY_S if should_move else math.inf
    if watch.repeats < FROZEN_REPEATS or watch.repeats * span_s < longest_s:
        return False
    watch.frozen_us = sample.time_us
    note_trouble(watch, Trouble.FROZEN_LOGGER.value, watch.changed_us, sample.time_us, span_s)
    return True


@inlined
def _same(value: float, other: float) -> bool:
    return value == other or (math.isnan(value) and math.isnan(other))


@inlined
def living_wind_m_s(machine: Record, watch: Record, sample: Record, span_s: float, had_wind: bool) -> float:
    """The measured wind, or NaN where the turbine's power shows that the anemometer is dead."""
    if sample.power_w < PRODUCING_POWER * machine.rated_power_w:
        return float(sample.wind_speed_m_s)
    if sample.wind_speed_m_s < DEAD_WIND * machine.rated_wind_m_s:
        watch.dead_winds += 1
        note_trouble(watch, Trouble.DEAD_ANEMOMETER.value, sample.time_us, sample.time_us, span_s)
        return math.nan
    if had_wind and math.isnan(sample.wind_speed_m_s):
        note_trouble(watch, Trouble.MISSING_WIND.value, sample.time_us, sample.time_us, span_s)
    return float(sample.wind_speed_m_s)


@inlined
def living_temperature_k(watch: Record, sample: Record, believable_k: float, span_s: float) -> float:
    """Held over a short gap, and NaN once the thermometer is dead or frozen."""
    time_us = sample.time_us
    if not math.isnan(believable_k):
        if believable_k != watch.temperature_k:
            watch.temperature_changed_us = time_us
        watch.temperature_k, watch.temperature_us = believable_k, time_us
    elif watch.temperature_k == 0 or time_us - watch.temperature_us > HELD_AIR_S * SECOND_US:
        if watch.temperature_k > 0 or not math.isnan(sample.air_temperature_k):
            since_us = watch.temperature_us if watch.temperature_k > 0 else time_us
            note_trouble(watch, Trouble.DEAD_THERMOMETER.value, since_us, time_us, span_s)
        return math.nan
    if time_us - watch.temperature_changed_us > FROZEN_THERMOMETER_S * SECOND_US:
        note_trouble(watch, Trouble.FROZEN_THERMOMETER.value, watch.temperature_changed_us, time_us, span_s)
        return math.nan
    return float(watch.temperature_k)


@inlined
def held_pressure_pa(watch: Record, time_us: int, believable_pa: float) -> float:
    if not math.isnan(believable_pa):
        watch.pressure_pa, watch.pressure_us = believable_pa, time_us
    fresh = watch.pressure_pa > 0 and time_us - watch.pressure_us <= HELD_AIR_S * SECOND_US
    return float(watch.pressure_pa) if fresh else math.nan
