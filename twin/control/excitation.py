"""This module is Heine's (2025, §3.5) excitation learner, which finds α on his erosion path or by his Eq. 3.4.

A sine on the set-point, or on the generator's power, swings the rotor's speed. The wind knows nothing of that sine, so
on the right rotor model the wind estimate does not answer to it. He integrates that answer into α until it vanishes.
Here it is demodulated for a row of α at once and its zero is read off: the same fixed point, with no gain to tune.
"""

import math
from enum import StrEnum
from functools import lru_cache

import numpy as np

from twin.base.arrays import ArrayField, Field, Floats, Record, View
from twin.base.compiled import inlined
from twin.base.units import SECOND_US
from twin.condition.active import AlphaEstimate
from twin.control.probing import phase_rad
from twin.physics.degradation import Degradation
from twin.physics.rotor_table import RotorTable
from twin.stream.reading import Reading
from twin.stream.wind_estimator import load_table, solve_inverse_tsr

ALPHAS = np.array([0.0, 0.1, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0])
SPEED = len(ALPHAS)  # the last signal; those before it are the wind estimates
# Near the optimum, lost lift and added drag tilt the curve opposite ways and the signal has a false zero.
PROBE_TSR_RATIO = 0.78
LEAST_CYCLES = 3
USEFUL_SD = 0.75  # the most that still tells a clean blade from a rough one
TABLE_SD = 0.25  # what an error of 1 % in the table's λ reads as
LEAST_SWING = 0.005  # of the rotor's speed: below it, the controller is not applying the sine


class Model(StrEnum):
    """A model says how α degrades the Cp surface."""

    PATH = "path"  # Γ = k1(α)·γ_CL + k2(α)·γ_CD (§3.5.2)
    SCALAR = "scalar"  # Γ = α·γ, with P40's γ (Eq. 3.4)


class LockIn(View):
    """The lock-in amplifier's state is its sums over the open cycle, and its answers over the whole ones."""

    cycle = Field(int)
    cycle_s = Field(float)
    sums = ArrayField((SPEED + 2, 3))  # of the signals and of 1, each against 1, sine and cosine
    cycles = Field(float)
    answers = ArrayField((SPEED + 1, 2))  # over whole cycles, in phase with the sine and the cosine
    scatter = Field(float)  # the summed squares of the middle α's answers
    rest_until_us = Field(int)


@lru_cache(maxsize=16)
def load_tables(table: RotorTable, model: Model) -> Floats:
    """Gives the wind estimator's table for each of ALPHAS."""
    path = Degradation(table).path
    if model is Model.PATH:
        return np.array([load_table(table.cp_surface(*map(float, path(alpha)))) for alpha in ALPHAS])
    clean, p40 = table.cp_surface(), table.cp_surface(*map(float, path(1.0)))
    return np.array([load_table(clean + alpha * (p40 - clean)) for alpha in ALPHAS])


@inlined
def demodulate(machine: Record, lock_in: Record, probe: Record, reading: Reading, loads: Floats, period_s: int) -> None:
    """Adds a sample's wind estimate under each α, and its rotor speed, to the lock-in's sums."""
    # A cycle runs from one crest to the next, so that a trend in the wind does not look like the sine.
    cycle = (reading.time_us - period_s * SECOND_US // 4) // (period_s * SECOND_US)
    if cycle != lock_in.cycle:
        _close_cycle(lock_in, period_s)
        lock_in.cycle = cycle
    phase, span_s = phase_rad(reading.time_us, period_s), reading.span_s
    carriers = (span_s, span_s * math.sin(phase), span_s * math.cos(phase))
    tip_m_s = probe.speed_rad_s * machine.radius_m
    load = probe.rotor_w / (0.5 * reading.density_kg_m3 * machine.area_m2 * tip_m_s**3)
    pitch_deg = 0.0 if math.isnan(reading.pitch_deg) or abs(reading.pitch_deg) < 0.5 else reading.pitch_deg
    for signal in range(SPEED + 2):
        if signal < SPEED:
            value = math.log(tip_m_s * solve_inverse_tsr(loads[signal], pitch_deg, 0.0, load))
        else:
            value = math.log(tip_m_s) if signal == SPEED else 1.0
        for carrier in range(3):
            lock_in.sums[signal, carrier] += value * carriers[carrier]
    lock_in.cycle_s += span_s


@inlined
def _close_cycle(lock_in: Record, period_s: int) -> None:
    """Adds a whole cycle's answers. Averaging over it does the work of Heine's two notch filters."""
    sums, whole = lock_in.sums, lock_in.cycle_s > 0.95 * period_s
    for signal in range(SPEED + 1 if whole else 0):
        for carrier in range(2):
            centred = sums[signal, carrier + 1] - sums[signal, 0] * sums[SPEED + 1, carrier + 1] / lock_in.cycle_s
            lock_in.answers[signal, carrier] += 2 * centred / lock_in.cycle_s
            lock_in.scatter += (2 * centred / lock_in.cycle_s) ** 2 if signal == SPEED // 2 else 0.0
    lock_in.cycles += whole
    lock_in.cycle_s = 0.0
    for signal in range(SPEED + 2):
        sums[signal, 0] = sums[signal, 1] = sums[signal, 2] = 0.0


def signal(lock_in: Record) -> Floats | None:
    """Gives, for each of ALPHAS, the wind estimate's swing per swing of the rotor's speed, in phase with it.

    A wrong inertia shows only out of phase, so it does no harm.
    """
    cycles = lock_in["cycles"]
    swing = lock_in["answers"][SPEED] / max(cycles, 1)
    if cycles < LEAST_CYCLES or math.hypot(*swing) < LEAST_SWING:
        return None
    return np.asarray(lock_in["answers"][:SPEED] @ swing / (cycles * swing @ swing))


def estimate(lock_in: Record) -> AlphaEstimate | None:
    """Gives the α at which the signal is zero, or None while the rotor has not answered the probe."""
    if (values := signal(lock_in)) is None:
        return None
    cycles, answers = lock_in["cycles"], lock_in["answers"] / lock_in["cycles"]
    variance = max(lock_in["scatter"] / cycles - answers[SPEED // 2] @ answers[SPEED // 2], 0) / 2
    signal_sd = math.sqrt(variance / (cycles - 2)) / math.hypot(*answers[SPEED])
    rising = np.maximum.accumulate(values * np.sign(values[-1] - values[0]))
    levels = np.array([-signal_sd, 0, signal_sd])
    beyond = levels - np.clip(levels, rising[0], rising[-1])  # past either end, the mean slope goes on
    low, alpha, high = np.interp(levels, rising, ALPHAS) + beyond * ALPHAS[-1] / max(np.ptp(rising), 1e-9)
    return AlphaEstimate(float(alpha), float(max(high - alpha, alpha - low)))
