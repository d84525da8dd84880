"""This module gives the true Cp of a rotor from the erosion classes along its blades.

BEM solves each element apart from the others, so each is solved once for every half class, and a rotor is their sum.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from replay.simulator.erosion import CELLS
from twin.base.arrays import Floats
from twin.physics import bem
from twin.physics.blade import ATTACK_DEG
from twin.physics.delamination import SEVERITY_SIZES, Correlation
from twin.physics.rotor_table import CURVE_TSR, PITCH_DEG, TSR, CpCurve, pitch_weights, tsr_weights
from twin.physics.turbine import Turbine

CLASS_STEP = 0.5
SOLVED_CLASSES = np.arange(0, len(SEVERITY_SIZES) - 1 + CLASS_STEP, CLASS_STEP)
DESIGN_ATTACK_DEG = 6.0  # about where the outer blade works below rated power
_TO_CURVE, _TO_FINE_PITCH = tsr_weights(CURVE_TSR), pitch_weights(0.0)


def fine_pitch_curve(cp_surface: Floats) -> CpCurve:
    return CpCurve(_TO_CURVE @ cp_surface @ _TO_FINE_PITCH)


class _SolvedClasses(NamedTuple):
    new_cp: Floats  # [TSR, PITCH_DEG]
    cp_change: Floats  # [class, element, TSR, PITCH_DEG]
    factor_change: Floats  # [class, element, (lift, drag)], as that element's part of the outer 30 %
    overlap: Floats  # [cell, element]: the share of an element that lies in a cell


class TrueAerodynamics:
    """`TrueAerodynamics` holds what erosion does to one rotor: the correlation's effect, times a farm's factor."""

    def __init__(self, turbine: Turbine, effect_factor: float) -> None:
        self._solved, self._effect_factor = _solve_classes(turbine), effect_factor
        self.new_curve = fine_pitch_curve(self._solved.new_cp)

    def cp_surface(self, classes: Floats) -> Floats:
        """Gives Cp over [TSR, PITCH_DEG], for classes over [blade, cell]."""
        return np.asarray(self._solved.new_cp + np.tensordot(self._weights(classes), self._solved.cp_change))

    def curve(self, classes: Floats) -> CpCurve:
        return fine_pitch_curve(self.cp_surface(classes))

    def factors(self, classes: Floats) -> tuple[float, float]:
        """Gives the mean lift and drag factors of the outer 30 %, at the design angle of attack."""
        lift, drag = 1 + np.tensordot(self._weights(classes), self._solved.factor_change)
        return float(lift), float(drag)

    def _weights(self, classes: Floats) -> Floats:
        shares = np.maximum(1 - np.abs(classes - SOLVED_CLASSES[:, None, None]) / CLASS_STEP, 0).mean(axis=1)
        return np.asarray(self._effect_factor * shares @ self._solved.overlap)


@lru_cache(maxsize=8)
def _solve_classes(turbine: Turbine) -> _SolvedClasses:
    blade, design = turbine.blade, np.searchsorted(ATTACK_DEG, DESIGN_ATTACK_DEG)
    cp, coefficients = [], []
    for erosion_class in SOLVED_CLASSES:
        sizes = [np.interp(erosion_class, range(len(SEVERITY_SIZES)), column) for column in SEVERITY_SIZES.T]
        lift, drag = Correlation().damaged(np.tile(sizes, (len(blade.chord_m), 1)), blade.lift, blade.drag)
        cp.append(np.moveaxis(bem.solve(replace(blade, lift=lift, drag=drag), TSR[:, None], PITCH_DEG).cp, -1, 0))
        coefficients.append(np.column_stack([lift[:, design], drag[:, design]]))
    lengths_m = np.diff(blade.edges_m)
    outer = np.array(coefficients) * (lengths_m * blade.wearing)[:, None]
    cell_edges_m = np.linspace(blade.edges_m[0], blade.tip_radius_m, CELLS + 1)
    overlap = np.diff(np.clip(cell_edges_m[:, None], blade.edges_m[:-1], blade.edges_m[1:]), axis=0) / lengths_m
    cp_change = np.ascontiguousarray(np.array(cp) - cp[0])
    return _SolvedClasses(cp[0].sum(axis=0), cp_change, (outer - outer[0]) / outer[0].sum(axis=0), overlap)
