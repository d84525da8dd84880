"""This module estimates the wind over the rotor by dU/dt = K·(P + Jω·dω/dt − P̂(U)) (Heine 2025, Eq. 2.28).

P̂ is tabulated so that it rises with the wind, and each step is implicit and solved exactly. So it is stable for any
time step, and over a long one it is the power balance.
"""

import math

import numpy as np

from twin.base.arrays import Floats, Record, record_type
from twin.base.compiled import clamp, compiled, inlined, locate, mix
from twin.physics.rotor_table import PITCH_DEG, pitch_weights, tsr_weights
from twin.stream.operating import State
from twin.stream.reading import Reading

TIME_CONSTANT_S = 2.0  # at three quarters of rated wind
SETTLED_S = 30.0  # over a longer step, neither the last estimate nor the rotor's inertia matters

# The table's axes. Its columns are in 1/λ, which is proportional to the wind.
LEAST_PITCH_DEG, PITCH_STEP_DEG = float(PITCH_DEG[0]), 0.5
LEAST_INVERSE_TSR, INVERSE_TSR_STEP = 0.05, 0.002
TABLE_PITCH_DEG = np.arange(LEAST_PITCH_DEG, PITCH_DEG[-1] + 0.1, PITCH_STEP_DEG)
INVERSE_TSR = LEAST_INVERSE_TSR + INVERSE_TSR_STEP * np.arange(257)
_PITCH_WEIGHTS = pitch_weights(TABLE_PITCH_DEG)
_LOAD_WEIGHTS = (tsr_weights(1 / INVERSE_TSR) * INVERSE_TSR[:, None] ** 3).T.copy()
_WALL = 1e3

ESTIMATOR = record_type(speed_rad_s=np.float64, wind_m_s=np.float64, clean_wind_m_s=np.float64)


def raw_load_table(cp_surface: Floats) -> Floats:
    """Gives the load Cp/λ³, which is power over ½ρA(ωR)³, over [TABLE_PITCH_DEG, INVERSE_TSR]."""
    return np.asarray(_PITCH_WEIGHTS @ cp_surface.T @ _LOAD_WEIGHTS)


def load_table(cp_surface: Floats) -> Floats:
    """Gives the load on the branch where it rises with the wind. A wall keeps the estimate from going past stall."""
    load = raw_load_table(cp_surface)
    _wall_in(load)
    return load


@compiled
def _wall_in(load: Floats) -> None:
    for row in range(len(load)):
        raw, is_stalled = load[row, 0], False
        for column in range(1, load.shape[1]):
            is_stalled = is_stalled or 0 < load[row, column] <= raw
            raw = load[row, column]
            load[row, column] = max(_WALL if is_stalled else raw, load[row, column - 1])


@inlined
def table_position(pitch_deg: float, inverse_tsr: float) -> tuple[float, float]:
    """Gives the row and the column, with their fractions, of an operating point in a load table."""
    return (pitch_deg - LEAST_PITCH_DEG) / PITCH_STEP_DEG, (inverse_tsr - LEAST_INVERSE_TSR) / INVERSE_TSR_STEP


@inlined
def estimate(machine: Record, memory: Record, reading: Reading, worn: Floats, clean: Floats) -> float:
    """Steps the estimate on the worn rotor, and on the clean one for the learner. Gives the worn rotor's Cp."""
    if reading.state == State.STOPPED.value or math.isnan(reading.pitch_deg):
        memory.wind_m_s = memory.clean_wind_m_s = math.nan
        return math.nan
    tip_m_s = reading.speed_rad_s * machine.radius_m
    unit_w = 0.5 * reading.density_kg_m3 * machine.area_m2 * tip_m_s**3
    rotor_w, stiffness = reading.power_w / machine.efficiency, 0.0
    if reading.unbroken and reading.span_s < SETTLED_S and memory.wind_m_s > 0:
        stored_j = 0.5 * machine.inertia_kg_m2 * (reading.speed_rad_s**2 - memory.speed_rad_s**2)
        rotor_w += reading.speed_logged * stored_j / reading.span_s  # a derived speed's changes are only power's noise
        # With this effective step, the implicit update is exact wherever P̂ has its nominal slope.
        slope_w_s_m = 3 * 0.75**2 * machine.rated_power_w / machine.rated_wind_m_s
        stiffness = slope_w_s_m / (math.expm1(reading.span_s / TIME_CONSTANT_S) * unit_w)
    else:
        memory.wind_m_s = memory.clean_wind_m_s = 0.0
    load, pull = rotor_w / unit_w, stiffness * tip_m_s
    worn_target, clean_target = load + stiffness * memory.wind_m_s, load + stiffness * memory.clean_wind_m_s
    inverse_tsr = solve_inverse_tsr(clean, reading.pitch_deg, pull, clean_target)
    memory.speed_rad_s, memory.clean_wind_m_s = reading.speed_rad_s, tip_m_s * inverse_tsr
    if worn is not clean or worn_target != clean_target:  # or it would only solve the same again
        inverse_tsr = solve_inverse_tsr(worn, reading.pitch_deg, pull, worn_target)
    memory.wind_m_s = tip_m_s * inverse_tsr
    return float((worn_target - pull * inverse_tsr) / inverse_tsr**3)


@inlined
def solve_inverse_tsr(table: Floats, pitch_deg: float, pull: float, target: float) -> float:
    """Gives the 1/λ at which load + pull/λ reaches the target, by bisection."""
    row, down = locate(table_position(pitch_deg, 0.0)[0], len(table))
    cell, stride = 0, (table.shape[1] - 1) // 2
    while stride > 0:
        cell += stride if _height(table, row, down, cell + stride, pull) <= target else 0
        stride //= 2
    low, high = _height(table, row, down, cell, pull), _height(table, row, down, cell + 1, pull)
    fraction = clamp((target - low) / max(high - low, 1e-15), 0.0, 1.0)
    return LEAST_INVERSE_TSR + (cell + fraction) * INVERSE_TSR_STEP


@inlined
def _height(table: Floats, row: int, down: float, column: int, pull: float) -> float:
    load = mix(table[row, column], table[row + 1, column], down)
    return load + pull * (LEAST_INVERSE_TSR + column * INVERSE_TSR_STEP)


@inlined
def best_wind_m_s(machine: Record, reading: Reading, estimate_m_s: float) -> float:
    """Gives the estimate, else the anemometer, else the least wind that the turbine's state implies."""
    if not math.isnan(estimate_m_s):
        return estimate_m_s
    if not math.isnan(reading.wind_m_s):
        return reading.wind_m_s
    return 0.0 if reading.state == State.STOPPED.value else float(machine.rated_wind_m_s)
