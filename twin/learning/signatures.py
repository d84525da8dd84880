"""What lost lift, added drag and thin air each do to the wind ratio, at every operating point.

The wind ratio is ln(true wind / the wind that the clean rotor needs for the same power, speed and pitch).
"""

import math
from functools import lru_cache

import numpy as np

from twin.arrays import Floats
from twin.rotor.table import RotorTable
from twin.sensing.estimator import INVERSE_TSR, load_table

TERMS = 5  # of the quadratic in lift loss and drag rise; the density's sensitivity follows them
_LIFT_LOSSES = (0.0, 0.05, 0.1, 0.2, 0.3, 0.4)
_DRAG_RISES = (0.0, 0.75, 1.5)
_DENSITY_STEP = 0.02


def terms(lift_loss: float, drag_rise: float) -> Floats:
    """Odd in its arguments: blades that are better than their baseline mirror blades that are worse."""
    lift, drag = abs(lift_loss), abs(drag_rise)
    both = (lift_loss * drag + lift * drag_rise) / 2
    return np.array([lift_loss, drag_rise, lift_loss * lift, both, drag_rise * drag])


def term_slopes(lift_loss: float, drag_rise: float, lift_variance: float) -> Floats:
    """The derivatives of `terms`, over [term, (lift loss, drag rise)].

    The first few percent of lost lift cost almost nothing, so that slope is averaged over the lift's spread.
    """
    lift = math.sqrt(lift_loss**2 + 2 / math.pi * lift_variance)
    drag, alike = abs(drag_rise), lift_loss * drag_rise > 0
    return np.array([[1, 0], [0, 1], [2 * lift, 0], [drag * alike, lift * alike], [0, 2 * drag]])


@lru_cache(maxsize=32)
def signature_table(table: RotorTable) -> Floats:
    """[TERMS + 1, pitch, 1/λ of the clean estimate], on the estimator's axes."""
    clean = load_table(table.cp_surface())
    states = [(lift, drag) for lift in _LIFT_LOSSES for drag in _DRAG_RISES]
    ratios = [_wind_ratio(clean, load_table(table.cp_surface(1 - lift, 1 + drag))) for lift, drag in states]
    # Light wear is the common case, and where an error would matter most.
    weights = np.array([1 / (0.1 + abs(lift) + drag / 10) for lift, drag in states])
    fit = np.linalg.pinv(np.array([terms(*state) for state in states]) * weights[:, None]) * weights
    thin_air = _wind_ratio(clean, clean * np.exp(-_DENSITY_STEP)) / _DENSITY_STEP
    return np.concatenate([np.tensordot(fit, ratios, 1), [thin_air]])


def _wind_ratio(clean: Floats, actual: Floats) -> Floats:
    needed = [np.interp(load, row, INVERSE_TSR) for load, row in zip(clean, actual, strict=True)]
    return np.asarray(np.log(needed / INVERSE_TSR))
