"""This module adds up the coating's damage, a Palmgren-Miner sum, and what the erosion-safe mode saves and costs."""

import math

from twin.base.arrays import ArrayField, Field, Floats, Record, View
from twin.base.compiled import bilinear, inlined
from twin.physics.climate import LOG_RAIN, MOMENTS, WET_WIND, WIND
from twin.physics.damage import HEADLINE, RADII_R, SPEED_STEP, WIND_STEP_M_S, damage_per_s
from twin.stream.operating import State
from twin.stream.reading import Reading
from twin.stream.rotor_speed import normal_speed

LEAST_FORECAST_MM_H = 0.1  # less counts as dry when a nowcast is scored
LEAST_WET_MM_H = 0.05  # less would only stretch the fitted spread of the rain
# De Kooy's rain does more damage as it fell than as hourly means: 1.06 times at the tip, and 1.12 further in.
HOURLY_FACTOR = 1.09


class Account(View):
    """The account has the running sums of damage, rain and energy over the turbine's whole record."""

    damage = ArrayField(len(RADII_R))  # Palmgren-Miner sums, over the turbine's whole record
    damage_at_repair = ArrayField(len(RADII_R))  # what to subtract; an inspection revises it
    rain_known = Field(bool)
    inspected = Field(bool)
    rain_known_s = Field(float)
    modelled_s = Field(float)  # the part of that which a weather model gave
    modelled_air = Field(bool)
    moments = ArrayField((len(MOMENTS), 3))  # of the climate, while the rain was known
    rain_mm = Field(float)
    esm_s = Field(float)
    # At the headline radius: as the turbine ran, and as it would have at normal speed, on the advice, and
    # on the plan with perfect knowledge of the rain.
    done_damage = Field(float)
    normal_damage = Field(float)
    advised_damage = Field(float)
    perfect_damage = Field(float)
    avoided_damage = Field(float)  # by running slower than normal while the mode was active
    spent_energy_j = Field(float)
    advised_energy_j = Field(float)
    perfect_energy_j = Field(float)
    nowcast_scores = ArrayField((2, 2), int)  # samples, by [rain was forecast, it rained]

    @property
    def headline(self) -> float:
        """The damage at 90 % of the radius since the last repair, or NaN where it is unknown."""
        return float(headline_damage(self.record))


@inlined
def add_damage(machine: Record, account: Record, reading: Reading, wind_m_s: float, log_rate: Floats) -> None:
    """Adds a sample's damage at each radius, its weather's moments and its nowcast's score, if its rain is known."""
    rain_mm_h = reading.rain_mm_h
    if math.isnan(rain_mm_h):
        return
    account.rain_known = True
    account.rain_known_s += reading.span_s
    account.modelled_s += reading.span_s * reading.rain_modelled
    _add_moments(account.moments[WIND], wind_m_s, reading.span_s)
    if rain_mm_h >= LEAST_WET_MM_H:
        _add_moments(account.moments[WET_WIND], wind_m_s, reading.span_s)
        _add_moments(account.moments[LOG_RAIN], math.log(rain_mm_h), reading.span_s)
    if not (math.isnan(reading.foreseen_mm_h) or reading.rain_modelled):
        was_forecast, has_rained = reading.foreseen_mm_h >= LEAST_FORECAST_MM_H, rain_mm_h >= LEAST_FORECAST_MM_H
        account.nowcast_scores[int(was_forecast), int(has_rained)] += 1
    if rain_mm_h > 0:
        account.rain_mm += rain_mm_h * reading.span_s / 3600
        speed = reading.speed_rad_s / machine.rated_speed_rad_s
        for radius in range(len(RADII_R)):
            added = _wearing_s(reading) * damage_per_s(log_rate[radius], wind_m_s, speed, rain_mm_h)
            account.damage[radius] += added
            account.done_damage += added if radius == HEADLINE else 0.0


@inlined
def _add_moments(sums: Floats, value: float, span_s: float) -> None:
    sums[0] += span_s
    sums[1] += span_s * value
    sums[2] += span_s * value * value


@inlined
def _wearing_s(reading: Reading) -> float:
    return reading.span_s * (HOURLY_FACTOR if reading.rain_modelled else 1.0)


@inlined
def compare_speeds(
    machine: Record,
    account: Record,
    reading: Reading,
    wind_m_s: float,
    speeds: tuple[float, float],
    tables: tuple[Floats, Floats],
) -> None:
    """Adds what a sample costs in energy and damage at the normal, advised, planned and actual speeds.

    `speeds` are the limit that was in force as the sample began, and the plan's for the rain that then fell.
    """
    (limit, planned), (log_rate, power_w), span_s = speeds, tables, reading.span_s
    if reading.state == State.STOPPED.value and limit > 0:
        return
    normal = normal_speed(machine, wind_m_s)
    advised, perfect = min(limit, normal), min(planned, normal)
    running = min(max(reading.speed_rad_s / machine.rated_speed_rad_s, advised), normal)
    account.spent_energy_j += span_s * _shed_w(power_w, wind_m_s, normal, running)
    account.advised_energy_j += span_s * _shed_w(power_w, wind_m_s, normal, advised)
    if reading.rain_mm_h > 0:
        rates, rain_mm_h, wearing_s = log_rate[HEADLINE], reading.rain_mm_h, _wearing_s(reading)
        normal_per_s = damage_per_s(rates, wind_m_s, normal, rain_mm_h)
        account.normal_damage += wearing_s * normal_per_s
        account.advised_damage += wearing_s * damage_per_s(rates, wind_m_s, advised, rain_mm_h)
        account.perfect_damage += wearing_s * damage_per_s(rates, wind_m_s, perfect, rain_mm_h)
        account.avoided_damage += wearing_s * (normal_per_s - damage_per_s(rates, wind_m_s, running, rain_mm_h))
        account.perfect_energy_j += span_s * _shed_w(power_w, wind_m_s, normal, perfect)


@inlined
def _shed_w(power_w: Floats, wind_m_s: float, normal: float, speed: float) -> float:
    row = wind_m_s / WIND_STEP_M_S
    return max(bilinear(power_w, row, normal / SPEED_STEP) - bilinear(power_w, row, speed / SPEED_STEP), 0.0)


@inlined
def headline_damage(account: Record) -> float:
    """Gives the damage at 90 % of the radius since the last repair. Without rain data or an inspection it is NaN."""
    since_repair = account["damage"][HEADLINE] - account["damage_at_repair"][HEADLINE]
    return float(since_repair) if account["rain_known"] or account["inspected"] else math.nan
