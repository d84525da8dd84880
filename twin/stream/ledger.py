"""This module counts samples and energy, and works out how much time each sample stands for."""

import math

from twin.base.arrays import ArrayField, Field, Record, View
from twin.base.compiled import inlined
from twin.base.units import SECOND_US
from twin.stream import operating
from twin.stream.operating import State, outside

WEATHER_SIGNALS = ("air_temperature_c", "air_pressure_hpa", "wind_direction_deg", "rain_mm_h")
JITTER_S = 60.0  # a pause this short is never a gap
LONGEST_INTERVAL_S = 3600.0


class Ledger(View):
    """The ledger has the counts and totals of a turbine's whole record, and its logging interval."""

    counts = ArrayField(len(State), int)
    ignored = ArrayField(len(WEATHER_SIGNALS), int)
    first_time_us = Field(int)
    last_time_us = Field(int)  # -1 before the first good sample
    last_metered_us = Field(int)
    last_state = Field(int)
    steps_s = ArrayField(2)  # the two latest, newest first
    interval_s = Field(float)
    first_power_w = Field(float)
    energy_j = Field(float)
    covered_s = Field(float)
    wind_samples = Field(int)
    logs_speed = Field(bool)  # until it does, the twin runs on the speed that the controller would hold
    estimate_samples = Field(int)
    estimate_sum_m_s = Field(float)


@inlined
def advance(ledger: Record, sample: Record) -> tuple[float, bool]:
    """Counts a good sample. Gives the seconds that it stands for, and whether it follows on without a gap."""
    previous_us, ledger.last_time_us = ledger.last_time_us, sample.time_us
    if previous_us < 0:
        ledger.first_time_us, ledger.first_power_w = sample.time_us, sample.power_w
        return 0.0, False
    step_s = (sample.time_us - previous_us) / SECOND_US
    newer_s, older_s = ledger.steps_s[0], ledger.steps_s[1]
    ledger.steps_s[0], ledger.steps_s[1] = step_s, newer_s
    if older_s == 0:
        typical_s = step_s if newer_s == 0 else min(step_s, newer_s)
    elif step_s > 1.5 * ledger.interval_s and max(step_s, newer_s, older_s) > 1.1 * min(step_s, newer_s, older_s):
        typical_s = ledger.interval_s  # it takes three like steps to show that logging has slowed
    else:
        typical_s = max(min(step_s, newer_s), min(max(step_s, newer_s), older_s))  # their median
    ledger.interval_s = min(typical_s, LONGEST_INTERVAL_S)
    unbroken = step_s <= max(1.5 * ledger.interval_s, JITTER_S)
    span_s = step_s if unbroken else ledger.interval_s
    if newer_s == 0:  # only now is the first sample's span known
        ledger.energy_j += ledger.first_power_w * span_s
    ledger.energy_j += sample.power_w * span_s
    ledger.covered_s += span_s
    return span_s, unbroken


@inlined
def meter_only(ledger: Record, sample: Record) -> float:
    """Adds the energy of a sample that lacks its rotor speed, and gives it.

    In fast data, the next good sample stands for a short pause. A pause that grows too long for that is added whole.
    """
    pause_s = (sample.time_us - ledger.last_time_us) / SECOND_US
    if sample.time_us <= ledger.last_metered_us or pause_s + ledger.interval_s <= JITTER_S:
        return 0.0
    is_first = ledger.last_metered_us <= ledger.last_time_us and pause_s <= JITTER_S
    ledger.last_metered_us = sample.time_us
    energy_j = float(sample.power_w * (pause_s if is_first else ledger.interval_s))
    ledger.energy_j += energy_j
    return energy_j


@inlined
def plausible_weather(ledger: Record, sample: Record) -> tuple[float, float, float, float]:
    """Gives WEATHER_SIGNALS, with absurd values counted and dropped, so that a broken gauge costs no sample."""
    return (
        _plausible(ledger, 0, sample.air_temperature_k, operating.TEMPERATURE_RANGE_K),
        _plausible(ledger, 1, sample.air_pressure_pa, operating.PRESSURE_RANGE_PA),
        _plausible(ledger, 2, sample.wind_direction_deg, operating.DIRECTION_RANGE_DEG),
        _plausible(ledger, 3, sample.rain_mm_h, operating.RAIN_RANGE_MM_H),
    )


@inlined
def _plausible(ledger: Record, signal: int, value: float, bounds: tuple[float, float]) -> float:
    if outside(value, bounds):
        ledger.ignored[signal] += 1
        return math.nan
    return value
