"""This module gives the signatures: what lost lift, added drag and thin air do to the wind ratio in each operation.

The wind ratio is ln(true wind / the wind that the clean rotor needs for the same power, speed and pitch). The learner
counts it in points, 300 to the unit, so that in partial load a point is about one percent of Cp.
"""

from functools import lru_cache

import numpy as np

from twin.base.arrays import Floats
from twin.physics.degradation import UNIT_DRAG_FACTOR, UNIT_LIFT_FACTOR
from twin.physics.rotor_table import RotorTable
from twin.stream.wind_estimator import INVERSE_TSR, load_table

POINTS = 300.0
_UNITS = ((UNIT_LIFT_FACTOR, 1.0), (1.0, UNIT_DRAG_FACTOR))
_DENSITY_STEP = 0.02


def points_of_loss(loss_pct: Floats | float) -> Floats:
    """Takes a loss of Cp to points, as −100·ln(1 − loss), so that losses add."""
    return np.asarray(-100 * np.log1p(-np.asarray(loss_pct) / 100))


def loss_pct_of(points: Floats | float) -> Floats:
    """Takes points back to a loss of Cp."""
    return np.asarray(-100 * np.expm1(-np.asarray(points) / 100))


@lru_cache(maxsize=32)
def unit_points(table: RotorTable) -> Floats:
    """Gives what Heine's k1 = 1 and k2 = 1 each cost at the clean rotor's best tip-speed ratio."""
    clean = table.clean
    kept = np.array([table.degraded(*unit).at(clean.tsr_opt) for unit in _UNITS]) / clean.at(clean.tsr_opt)
    return np.asarray(-100 * np.log(kept))


@lru_cache(maxsize=32)
def signature_table(table: RotorTable) -> Floats:
    """Gives the ratio's points for a point of each cause, over [(lift, drag, thin air), pitch, clean 1/λ]."""
    clean = load_table(table.cp_surface())
    loads = [*(load_table(table.cp_surface(*unit)) for unit in _UNITS), clean * np.exp(-_DENSITY_STEP)]
    sizes = np.append(unit_points(table), 100 * _DENSITY_STEP)
    return np.asarray(POINTS * np.array([_wind_ratio(clean, load) for load in loads]) / sizes[:, None, None])


def _wind_ratio(clean: Floats, actual: Floats) -> Floats:
    needed = [np.interp(load, row, INVERSE_TSR) for load, row in zip(clean, actual, strict=True)]
    return np.asarray(np.log(needed / INVERSE_TSR))
