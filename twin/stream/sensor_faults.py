"""This module finds dead and frozen sensors, and keeps the episodes of every sensor fault."""

import math
from enum import IntEnum
from typing import NamedTuple

from twin.base.arrays import ArrayField, Field, Record, View
from twin.base.compiled import inlined
from twin.base.units import DAY_S, DAY_US, SECOND_US

FROZEN_THERMOMETER_S = float(DAY_S)  # one that logs whole degrees can rest for most of a day
HELD_AIR_S = 3 * 3600.0
# No rotor makes this share of its rated power in this share of its rated wind.
PRODUCING_POWER, DEAD_WIND = 0.05, 0.08
LEAST_EPISODE_S = 6 * 3600.0  # a shorter fault is only counted
QUIET_DAYS = 3  # an episode is over once its fault has not been seen for this long


class SensorFault(IntEnum):
    """These are the kinds of fault. Their episodes are stored by these numbers."""

    FROZEN_LOGGER = 0
    STRAIGHT_LINES = 1
    DEAD_ANEMOMETER = 2
    FROZEN_ANEMOMETER = 3
    MISSING_WIND = 4
    FROZEN_POWER = 5
    MISSING_ROTOR_SPEED = 6
    DEAD_THERMOMETER = 7
    FROZEN_THERMOMETER = 8


class SensorFlags(View):
    """This is what the compiled loop remembers of the sensors."""

    # Each fault's open episode, if its seconds are above zero.
    since_us = ArrayField(len(SensorFault), int)
    until_us = ArrayField(len(SensorFault), int)
    seconds = ArrayField(len(SensorFault))
    reported_us = ArrayField(len(SensorFault), int)  # when it had lasted long enough to be a finding
    # The latest good sample, and how long it has been repeated.
    power_w = Field(float)
    wind_m_s = Field(float)
    speed_rad_s = Field(float)
    changed_us = Field(int)
    changes = Field(int)
    repeats = Field(int)
    seen_us = Field(int)  # the loop looks at a sample twice when it hands back to Python in between
    frozen_us = Field(int)  # the latest frozen sample
    temperature_k = Field(float)
    temperature_us = Field(int)  # when it was last logged
    temperature_changed_us = Field(int)
    pressure_pa = Field(float)
    pressure_us = Field(int)
    dead_winds = Field(int)


class FaultEpisode(NamedTuple):
    """An episode is a stretch of time in which one fault kept being seen."""

    since_us: int
    until_us: int
    fault: SensorFault
    seconds: float  # that it affected in between
    reported_us: int = 0  # when it became a finding. Earlier releases did not keep that.


def open_episodes(sensors: SensorFlags) -> list[FaultEpisode]:
    """Gives the episodes that have not yet ended."""
    parts = (sensors.since_us.tolist(), sensors.until_us.tolist(), SensorFault, sensors.seconds.tolist())
    return [episode for episode in map(FaultEpisode, *parts, sensors.reported_us.tolist()) if episode.seconds > 0]


def close_episodes(sensors: SensorFlags, past: list[FaultEpisode], today: int) -> list[FaultEpisode]:
    """Gives the past episodes, with those that have now ended. A fault has at most one in four days, so all stay."""
    if not any(sensors.seconds.tolist()):  # as on most days
        return past
    for episode in open_episodes(sensors):
        if today - episode.until_us // DAY_US > QUIET_DAYS:
            sensors.seconds[episode.fault] = 0
            if episode.seconds >= LEAST_EPISODE_S:
                past = [*past, episode]
    return past


@inlined
def note_fault(sensors: Record, fault: int, since_us: int, until_us: int, span_s: float) -> None:
    """Adds a span to a fault's open episode, which begins at `since_us` if there was none."""
    if sensors.seconds[fault] == 0:
        sensors.since_us[fault] = since_us
    sensors.until_us[fault] = max(sensors.until_us[fault], until_us)
    if sensors.seconds[fault] < LEAST_EPISODE_S:
        sensors.reported_us[fault] = sensors.until_us[fault]
    sensors.seconds[fault] += span_s


@inlined
def checked_wind_m_s(machine: Record, sensors: Record, sample: Record, span_s: float, had_wind: bool) -> float:
    """Gives the measured wind, or NaN where the turbine's power shows that the anemometer is dead."""
    if sample.power_w < PRODUCING_POWER * machine.rated_power_w:
        return float(sample.wind_speed_m_s)
    if sample.wind_speed_m_s < DEAD_WIND * machine.rated_wind_m_s:
        sensors.dead_winds += 1
        note_fault(sensors, SensorFault.DEAD_ANEMOMETER.value, sample.time_us, sample.time_us, span_s)
        return math.nan
    if had_wind and math.isnan(sample.wind_speed_m_s):
        note_fault(sensors, SensorFault.MISSING_WIND.value, sample.time_us, sample.time_us, span_s)
    return float(sample.wind_speed_m_s)


@inlined
def checked_temperature_k(sensors: Record, sample: Record, plausible_k: float, span_s: float) -> float:
    """Gives the temperature, which is held over a short gap, and NaN once the thermometer is dead or frozen."""
    time_us = sample.time_us
    if not math.isnan(plausible_k):
        if plausible_k != sensors.temperature_k:
            sensors.temperature_changed_us = time_us
        sensors.temperature_k, sensors.temperature_us = plausible_k, time_us
    elif sensors.temperature_k == 0 or time_us - sensors.temperature_us > HELD_AIR_S * SECOND_US:
        if sensors.temperature_k > 0 or not math.isnan(sample.air_temperature_k):
            since_us = sensors.temperature_us if sensors.temperature_k > 0 else time_us
            note_fault(sensors, SensorFault.DEAD_THERMOMETER.value, since_us, time_us, span_s)
        return math.nan
    if time_us - sensors.temperature_changed_us > FROZEN_THERMOMETER_S * SECOND_US:
        note_fault(sensors, SensorFault.FROZEN_THERMOMETER.value, sensors.temperature_changed_us, time_us, span_s)
        return math.nan
    return float(sensors.temperature_k)


@inlined
def held_pressure_pa(sensors: Record, time_us: int, plausible_pa: float) -> float:
    """Gives the pressure, which is held over a short gap, and NaN after that."""
    if not math.isnan(plausible_pa):
        sensors.pressure_pa, sensors.pressure_us = plausible_pa, time_us
    fresh = sensors.pressure_pa > 0 and time_us - sensors.pressure_us <= HELD_AIR_S * SECOND_US
    return float(sensors.pressure_pa) if fresh else math.nan
