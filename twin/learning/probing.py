"""What the two active learners share: when the turbine may be perturbed, and the rotor's own power."""

import math
from enum import StrEnum

import numpy as np

from twin.arrays import Field, Record, View, record_type
from twin.compiled import inlined
from twin.sensing.operating import State
from twin.sensing.reading import Reading
from twin.units import SECOND_US

PERIOD_S = 64  # Heine's 0.0155 Hz, rounded so that a cycle holds whole samples
PERIOD_US = PERIOD_S * SECOND_US
SLOWEST_INTERVAL_S = PERIOD_S / 16
MEAN_WIND_S, GUST_S = 300.0, 10.0
SETTLE_S = 2.0 * PERIOD_S
SPEED_MARGIN = 0.03


class Method(StrEnum):
    PASSIVE = "passive"
    EXCITATION = "excitation"
    EXTREMUM_SEEKING = "extremum-seeking"


PROBE = record_type(
    wanted=np.bool_,  # the learner has something to learn
    on=np.bool_,
    tsr=np.float64,  # the set-point while it is on
    on_s=np.float64,  # since it last came on
    total_s=np.float64,
    mean_wind_m_s=np.float64,
    gust=np.float64,
    gust_variance=np.float64,
    last_speed_rad_s=np.float64,
    last_power_w=np.float64,
    # Midway between the last two samples.
    speed_rad_s=np.float64,
    rotor_w=np.float64,
)


class Probe(View):
    wanted = Field(bool)
    tsr = Field(float)
    total_s = Field(float)


def needs_speed(method: Method) -> str:
    return (
        f"The {method} learner watches how the rotor's speed answers a perturbation, so it needs a measured speed. "
        'Use [learning] method = "passive".'
    )


def too_slow(method: Method, interval_s: float) -> str | None:
    """Why a learner refuses data at this interval, if it does."""
    if method is Method.PASSIVE or interval_s <= SLOWEST_INTERVAL_S:
        return None
    return (
        f"The {method} learner watches the answer to a perturbation with a period of {PERIOD_S} s, "
        f"so it needs a sample every {SLOWEST_INTERVAL_S:g} s or faster, and these come every {interval_s:g} s. "
        'Use [learning] method = "passive".'
    )


@inlined
def phase_rad(time_us: int) -> float:
    """Counted from 1970, so that the controller and the twin agree without talking."""
    return 2 * math.pi * (time_us % PERIOD_US) / PERIOD_US


@inlined
def follow(machine: Record, probe: Record, reading: Reading, wind_m_s: float, allowed: bool) -> bool:
    """Turn the perturbation on or off. Gives whether this sample shows a settled answer to it."""
    span_s = reading.span_s
    fast = reading.unbroken and span_s <= SLOWEST_INTERVAL_S and reading.state <= State.CURTAILED.value
    fast = fast and reading.speed_logged
    if fast and probe.mean_wind_m_s > 0:
        stored_w = 0.5 * machine.inertia_kg_m2 * (reading.speed_rad_s**2 - probe.last_speed_rad_s**2) / span_s
        probe.rotor_w = (reading.power_w + probe.last_power_w) / (2 * machine.efficiency) + stored_w
        probe.speed_rad_s = (reading.speed_rad_s + probe.last_speed_rad_s) / 2
        probe.mean_wind_m_s += (wind_m_s - probe.mean_wind_m_s) * span_s / MEAN_WIND_S
        probe.gust += (wind_m_s / probe.mean_wind_m_s - 1 - probe.gust) * span_s / GUST_S
        probe.gust_variance += (probe.gust**2 - probe.gust_variance) * span_s / MEAN_WIND_S
    else:
        probe.mean_wind_m_s = wind_m_s
    probe.last_speed_rad_s, probe.last_power_w = reading.speed_rad_s, reading.power_w
    probe.on = fast and allowed and probe.wanted and _has_room(machine, probe)
    probe.on_s = probe.on_s + span_s if probe.on else 0.0
    probe.total_s += span_s * probe.on
    return bool(probe.on_s > SETTLE_S and probe.rotor_w > 0)


@inlined
def _has_room(machine: Record, probe: Record) -> bool:
    """Whether the rotor can swing about the set-point without meeting a limit of speed or torque."""
    margin = SPEED_MARGIN if probe.on else 2 * SPEED_MARGIN
    speed_rad_s = probe.tsr * probe.mean_wind_m_s / machine.radius_m
    torque = (probe.mean_wind_m_s / machine.rated_wind_m_s) ** 3 * machine.rated_speed_rad_s / speed_rad_s
    free = (1 + margin) * machine.min_speed_rad_s < speed_rad_s < (1 - margin) * machine.rated_speed_rad_s
    return bool(free and torque < 1 - 2 * margin)
