"""This module checks and completes one good sample, for the per-sample models to read."""

import math
from typing import NamedTuple

from twin.base.arrays import Record
from twin.base.compiled import inlined
from twin.base.units import SECOND_US
from twin.physics.air import air_density_kg_m3
from twin.stream.ledger import advance, meter_only, plausible_weather
from twin.stream.operating import NEAR_RATED_POWER, State, classify
from twin.stream.rotor_speed import held_speed_rad_s
from twin.stream.sensor_faults import SensorFault, checked_temperature_k, checked_wind_m_s, held_pressure_pa, note_fault

RAIN_STALE_S = 1800.0  # a gauge often reports more slowly than the turbine


class Reading(NamedTuple):
    """A reading is a good sample with its operating state, its air and its rain. What is unknown is NaN."""

    time_us: int
    span_s: float  # the time that it stands for
    unbroken: bool  # it follows the previous sample without a gap
    state: int
    is_flagged: bool  # as held back, by the source or a status log
    speed_rad_s: float
    speed_logged: bool
    power_w: float
    pitch_deg: float  # above fine pitch; assumed below rated power where it is not logged
    pitch_logged: bool
    density_kg_m3: float
    temperature_k: float
    pressure_pa: float
    wind_m_s: float  # measured
    wind_dead: bool
    direction_deg: float
    rain_mm_h: float
    rain_modelled: bool  # it is a weather model's
    ahead_mm_h: float  # the heaviest rain that a fresh nowcast expects soon
    foreseen_mm_h: float  # what a nowcast said of this moment


@inlined
def read_sample(machine: Record, memory: Record, sample: Record, outlook: Record, modelled: Record) -> Reading:
    """Counts a good sample, and gives it with its state, and with what it lacks filled in where that can be done."""
    ledger, sensors = memory.ledger, memory.sensors
    span_s, unbroken = advance(ledger, sample)
    ledger.logs_speed = not math.isnan(sample.rotor_speed_rad_s)
    speed_rad_s = sample.rotor_speed_rad_s if ledger.logs_speed else held_speed_rad_s(machine, sample.power_w)
    pitch_deg = sample.pitch_deg - machine.fine_pitch_deg - memory.screening.pitch_zero_deg
    state = classify(machine, sample, speed_rad_s, pitch_deg, ledger.last_state == State.STOPPED.value)
    ledger.counts[state] += 1
    ledger.last_state = state
    wind_m_s = checked_wind_m_s(machine, sensors, sample, span_s, ledger.wind_samples > 0)
    ledger.wind_samples += not math.isnan(sample.wind_speed_m_s)
    temperature_k, pressure_pa, direction_deg, rain_mm_h = plausible_weather(ledger, sample)
    temperature_k = checked_temperature_k(sensors, sample, temperature_k, span_s)
    pressure_pa = held_pressure_pa(sensors, sample.time_us, pressure_pa)
    # Only where it never had its own: the two differ, and each change between them would be a step.
    if sensors.temperature_k == 0 and not math.isnan(modelled.temperature_k):
        temperature_k, memory.account.modelled_air = modelled.temperature_k, True
    if sensors.pressure_pa == 0 and not math.isnan(modelled.pressure_pa):
        pressure_pa, memory.account.modelled_air = modelled.pressure_pa, True
    rain_mm_h = _held_rain_mm_h(memory.governor, sample.time_us, rain_mm_h, ledger.interval_s)
    if math.isnan(pitch_deg) and sample.power_w < NEAR_RATED_POWER * machine.rated_power_w:
        pitch_deg = memory.screening.usual_pitch_deg
    return Reading(
        sample.time_us,
        span_s,
        unbroken,
        state,
        sample.curtailed > 0,
        speed_rad_s,
        ledger.logs_speed,
        sample.power_w,
        pitch_deg,
        not math.isnan(sample.pitch_deg),
        air_density_kg_m3(temperature_k, pressure_pa, machine.usual_pressure_pa),
        temperature_k,
        pressure_pa,
        wind_m_s,
        math.isnan(wind_m_s) and not math.isnan(sample.wind_speed_m_s),
        direction_deg,
        modelled.rain_mm_h if math.isnan(rain_mm_h) else rain_mm_h,
        math.isnan(rain_mm_h) and not math.isnan(modelled.rain_mm_h),
        outlook.ahead_mm_h,
        outlook.foreseen_mm_h,
    )


@inlined
def _held_rain_mm_h(governor: Record, time_us: int, rain_mm_h: float, interval_s: float) -> float:
    """Gives the sample's rain, or on fast data the gauge's latest value while it is fresh, or else NaN."""
    if not math.isnan(rain_mm_h):
        governor.rain_mm_h, governor.rain_time_us = rain_mm_h, time_us
        return rain_mm_h
    fresh = governor.rain_time_us > 0 and time_us - governor.rain_time_us < RAIN_STALE_S * SECOND_US
    return float(governor.rain_mm_h) if fresh and interval_s < 600 else math.nan


@inlined
def count_rejected(ledger: Record, sensors: Record, sample: Record, state: int) -> float:
    """Counts a sample with bad values, and gives the energy that it adds all the same.

    One with a misplaced time leaves no trace, as the journal would not keep it.
    """
    if not State.BAD_TIME.value <= state <= State.LATE.value:
        ledger.counts[state] += 1
    if state != State.MISSING_VALUE.value or math.isnan(sample.power_w):
        return 0.0
    note_fault(sensors, SensorFault.MISSING_ROTOR_SPEED.value, sample.time_us, sample.time_us, ledger.interval_s)
    return meter_only(ledger, sample)
