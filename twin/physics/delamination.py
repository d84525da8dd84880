"""This module takes a leading edge's delamination to its polars, by an engineering correlation.

Lost lift and added drag are power laws in depth and total extent. They are fitted to CFD of the NACA 64-618 (Castorrini
et al. 2024, LEE2AERO), are valid over the range of CFD_SIZES, and are applied to every airfoil.
"""

from functools import cache
from typing import Protocol

import numpy as np
from scipy.optimize import lsq_linear

from twin.base.arrays import Floats
from twin.physics.blade import ATTACK_DEG

SIZE_NAMES = ("su_pct", "sl_pct", "depth_pct")  # upper extent, lower extent and depth, in percent of chord
CFD_ATTACK_DEG = np.array([0.0, 4, 8, 12])
CFD_SIZES = np.array([[0.75, 1, 0.1], [2, 2.6, 0.2], [2, 2.6, 0.4], [3, 3.9, 0.4], [3, 3.9, 0.7]])
# The first row of each is the clean airfoil.
CFD_LIFT = np.array(
    [
        [0.44, 0.90, 1.26, 1.43],
        [0.42, 0.86, 1.20, 1.31],
        [0.42, 0.83, 1.11, 1.14],
        [0.41, 0.81, 1.01, 0.99],
        [0.41, 0.80, 1.01, 1.02],
        [0.40, 0.76, 0.93, 0.89],
    ]
)
CFD_DRAG = 1e-4 * np.array(
    [
        [52, 54, 124, 613],
        [81, 100, 153, 365],
        [84, 108, 207, 525],
        [91, 121, 283, 719],
        [102, 132, 277, 674],
        [109, 153, 354, 877],
    ]
)
# The erosion classes 0 to 5 have no agreed sizes. These are assumed.
SEVERITY_SIZES = np.array([[0, 0, 0], [0.4, 0.5, 0.05], *CFD_SIZES[[0, 1, 3, 4]]])
# Two more steps carry the scale on to the worst damage that has been published, which is Campobasso's.
_CLASS_SIZES = np.array([*SEVERITY_SIZES, [5, 6.5, 1.2], [8, 10, 2]])
WORST_CLASS = len(_CLASS_SIZES) - 1
MOST_LIFT_LOSS = 0.6
_ATTACHED = np.interp(ATTACK_DEG, [-25, -15, 20, 30], [0, 1, 1, 0])  # in deep stall the nose no longer matters


class PolarMap(Protocol):
    """A polar map gives damaged polars from the damage's sizes. It is the correlation, or a trained surrogate."""

    @property
    def name(self) -> str: ...

    @property
    def valid(self) -> Floats:
        """The least and the greatest of each size for which the map is valid."""

    def damaged(self, sizes: Floats, lift: Floats, drag: Floats) -> tuple[Floats, Floats]:
        """Gives polars over [element, ATTACK_DEG], for sizes over [element, SIZE_NAMES]."""


class Correlation:
    """The correlation has, at each angle, a power law for the lost share of lift and one for the added drag."""

    name = "an engineering correlation fitted to CFD of one airfoil"
    valid = np.array([CFD_SIZES.min(axis=0), CFD_SIZES.max(axis=0)])

    def damaged(self, sizes: Floats, lift: Floats, drag: Floats) -> tuple[Floats, Floats]:
        share = share_of_least(sizes, self.valid[0])
        terms = _terms(np.maximum(_shape(sizes), _shape(self.valid[:1])))
        lost, added = (share * np.exp(terms @ fit) for fit in _fits())
        spread = np.array([np.interp(ATTACK_DEG, CFD_ATTACK_DEG, unit) for unit in np.eye(4)]) * _ATTACHED
        return lift * (1 - np.minimum(lost, MOST_LIFT_LOSS) @ spread), drag + added @ spread


def sizes_of(classes: Floats) -> Floats:
    """Gives the sizes over [element, SIZE_NAMES] of these erosion classes, which need not be whole."""
    return np.array([np.interp(classes, np.arange(WORST_CLASS + 1), column) for column in _CLASS_SIZES.T]).T


def share_of_least(sizes: Floats, least: Floats) -> Floats:
    """Gives the share of the smallest known damage's effect that these sizes have, which is at most 1.

    Below the smallest known depth or total extent, the effect falls in proportion, so no damage changes nothing.
    """
    return np.asarray(np.minimum(_shape(sizes) / np.maximum(_shape(least[None]), 1e-9), 1).min(axis=1, keepdims=True))


def _shape(sizes: Floats) -> Floats:
    return np.column_stack([sizes[:, 2], sizes[:, 0] + sizes[:, 1]])


def _terms(shape: Floats) -> Floats:
    return np.column_stack([np.ones(len(shape)), np.log(shape)])


@cache
def _fits() -> list[Floats]:
    """Fits the power laws of lift and of drag. No exponent may be negative, so more damage never helps.

    At 12° the clean airfoil is stalling, which hides the added drag, so there it is at least that of 8°.
    """
    terms, bounds = _terms(_shape(CFD_SIZES)), ([-np.inf, 0, 0], np.inf)
    effects = 1 - CFD_LIFT[1:] / CFD_LIFT[0], CFD_DRAG[1:] - CFD_DRAG[0]
    effects[1][:, 3] = effects[1][:, 2:].max(axis=1)
    return [np.array([lsq_linear(terms, np.log(at_angle), bounds).x for at_angle in effect.T]).T for effect in effects]
