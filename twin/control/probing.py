"""This module has what the active learners share: when the turbine may be perturbed, and the rotor's own power."""

import math
from enum import StrEnum

from twin.base.arrays import Field, Record, View
from twin.base.compiled import inlined
from twin.base.units import SECOND_US
from twin.stream.operating import State
from twin.stream.reading import Reading

PAPER_PERIOD_S = 64  # Heine's 0.0155 Hz, rounded so that a cycle holds whole samples
SLOW_PERIOD_S = 600  # the wake takes tens of seconds to follow, which at 64 s puts the best λ off by 1 to 2
EXCITED_PERIOD_S = 900  # α is more sensitive to that, and reads 0.13 high at 600 s
SLOWEST_INTERVAL_S = 4.0  # the rotor's stored energy must show
MEAN_WIND_S, GUST_S = 300.0, 10.0
SETTLE_S = 128.0
SWITCH_S = 15.0  # the slow probe starts and ends only this soon after its sine has passed zero
STALLING_SPEED = 0.85  # of the least: any probe ends at once
STEADY_TURBULENCE = 0.03  # in more, a sine on the power can drag a slow rotor into stall
SPEED_MARGIN = 0.03


class Method(StrEnum):
    """A method is the learner that runs. The passive one also runs beside either of the others."""

    PASSIVE = "passive"
    EXCITATION = "excitation"
    EXTREMUM_SEEKING = "extremum-seeking"


class Tuning(StrEnum):
    """A tuning chooses between the slow probe for real wind and the papers' own."""

    SLOW = "slow"
    PAPER = "paper"  # Heine's sine on the power, and Kumar and Rotea's LP-PIESC


class Probe(View):
    """This is the perturbation's state, its cost so far, and the wind and power by which it is switched."""

    wanted = Field(bool)  # the learner has something to learn
    on = Field(bool)
    tsr = Field(float)  # the set-point while it is on
    resting_tsr = Field(float)
    dither = Field(float)  # of the set-point; 0 where the sine is on the power
    stage = Field(int)
    cost_share = Field(float)  # of the power, as the rotor's table has it
    spent_j = Field(float)  # in this campaign
    rested_loss_pct = Field(float)
    mean_speed_rad_s = Field(float)
    on_s = Field(float)  # since it last came on
    total_s = Field(float)
    mean_wind_m_s = Field(float)
    gust = Field(float)
    gust_variance = Field(float)
    last_speed_rad_s = Field(float)
    last_power_w = Field(float)
    # Midway between the last two samples.
    speed_rad_s = Field(float)
    rotor_w = Field(float)


def needs_speed(method: Method) -> str:
    """Gives the message for an active learner that has no measured rotor speed."""
    return (
        f"The {method} learner watches how the rotor's speed answers a perturbation, so it needs a measured speed. "
        'Use [learning] method = "passive".'
    )


def too_slow(method: Method, interval_s: float) -> str | None:
    """Gives the reason why a learner refuses data at this interval, if it does."""
    if method is Method.PASSIVE or interval_s <= SLOWEST_INTERVAL_S:
        return None
    return (
        f"The {method} learner watches the rotor's answer to a perturbation, "
        f"so it needs a sample every {SLOWEST_INTERVAL_S:g} s or faster, and these come every {interval_s:g} s. "
        'Use [learning] method = "passive".'
    )


@inlined
def phase_rad(time_us: int, period_s: int) -> float:
    """Gives the probe's phase. It counts from 1970, so that the controller and the twin agree without talking."""
    return 2 * math.pi * (time_us % (period_s * SECOND_US)) / (period_s * SECOND_US)


@inlined
def follow(machine: Record, probe: Record, reading: Reading, wind_m_s: float, allowed: bool, period_s: int) -> bool:
    """Turns the perturbation on or off, and tells whether this sample shows a settled answer to it."""
    span_s = reading.span_s
    fast = reading.unbroken and span_s <= SLOWEST_INTERVAL_S and reading.state <= State.CURTAILED.value
    fast = fast and reading.speed_logged
    if fast and probe.mean_wind_m_s > 0:
        stored_w = 0.5 * machine.inertia_kg_m2 * (reading.speed_rad_s**2 - probe.last_speed_rad_s**2) / span_s
        probe.rotor_w = (reading.power_w + probe.last_power_w) / (2 * machine.efficiency) + stored_w
        probe.speed_rad_s = (reading.speed_rad_s + probe.last_speed_rad_s) / 2
        probe.mean_wind_m_s += (wind_m_s - probe.mean_wind_m_s) * span_s / MEAN_WIND_S
        probe.mean_speed_rad_s += (probe.speed_rad_s - probe.mean_speed_rad_s) * span_s / MEAN_WIND_S
        probe.gust += (wind_m_s / probe.mean_wind_m_s - 1 - probe.gust) * span_s / GUST_S
        probe.gust_variance += (probe.gust**2 - probe.gust_variance) * span_s / MEAN_WIND_S
    else:
        probe.mean_wind_m_s, probe.mean_speed_rad_s = wind_m_s, reading.speed_rad_s
    probe.last_speed_rad_s, probe.last_power_w = reading.speed_rad_s, reading.power_w
    if period_s == PAPER_PERIOD_S:
        has_room = _has_room(machine, probe) and (probe.dither > 0 or probe.gust_variance < STEADY_TURBULENCE**2)
    else:  # if a gust could end it, its cycles would be those of a chosen wind
        may_switch = reading.time_us % (period_s * SECOND_US) < SWITCH_S * SECOND_US
        has_room = _is_tracking(machine, probe) if may_switch else probe.on
    is_stalling = reading.speed_rad_s < STALLING_SPEED * machine.min_speed_rad_s
    probe.on = fast and allowed and probe.wanted and has_room and not is_stalling
    probe.spent_j += probe.cost_share * reading.power_w * span_s if probe.on else 0.0
    probe.on_s = probe.on_s + span_s if probe.on else 0.0
    probe.total_s += span_s * probe.on
    return bool(probe.on_s > SETTLE_S and probe.rotor_w > 0)


@inlined
def _is_tracking(machine: Record, probe: Record) -> bool:
    """Tells whether the rotor tracks its set-point, by its own speed, as a controller's λ need not be the twin's."""
    speed_rad_s = probe.mean_speed_rad_s * (1.0 if probe.on else probe.tsr / probe.resting_tsr)
    free = (1 + 2 * SPEED_MARGIN) * machine.min_speed_rad_s < speed_rad_s
    free = free and max(speed_rad_s, probe.mean_speed_rad_s) < (1 - SPEED_MARGIN) * machine.rated_speed_rad_s
    return bool(free and probe.mean_wind_m_s < 0.9 * machine.rated_wind_m_s)


@inlined
def _has_room(machine: Record, probe: Record) -> bool:
    """Tells whether the rotor can swing about the set-point without meeting a limit of speed or torque."""
    margin = SPEED_MARGIN if probe.on else 2 * SPEED_MARGIN
    speed_rad_s = probe.tsr * probe.mean_wind_m_s / machine.radius_m
    torque = (probe.mean_wind_m_s / machine.rated_wind_m_s) ** 3 * machine.rated_speed_rad_s / speed_rad_s
    free = (1 + margin) * machine.min_speed_rad_s < speed_rad_s < (1 - margin) * machine.rated_speed_rad_s
    return bool(free and torque < 1 - 2 * margin)
