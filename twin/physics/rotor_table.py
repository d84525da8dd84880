"""This module tabulates a rotor's Cp and Ct over tip-speed ratio, pitch, lift factor and drag factor.

The table is valid for λ from 0.5 to 20, pitch from −4° to 45° and lift from 0.4 to 1.3. It is linear in drag.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from scipy.interpolate import CubicSpline

from twin.base.arrays import Floats
from twin.physics import bem
from twin.physics.blade import Blade

TSR = np.concatenate([[0.5], np.arange(1, 12, 0.5), np.arange(12, 21.0)])
PITCH_DEG = np.concatenate([np.arange(-4, 6.0), np.arange(6, 31.0, 2), [35.0, 40.0, 45.0]])
LIFT_FACTOR = np.array([0.4, 0.55, 0.7, 0.8, 0.9, 1.0, 1.15, 1.3])
DRAG_FACTOR = np.array([0.0, 5.0])  # Cp and Ct are exactly linear in drag, which the induction ignores

CURVE_TSR = np.linspace(2, 15, 261)


def _spline_weights(axis: Floats) -> Callable[[Floats | float], Floats]:
    """Gives a function for the weights that take a table's axis to other values, which are held at its ends."""
    spline = CubicSpline(axis, np.eye(len(axis)))
    return lambda values: spline(np.clip(values, axis[0], axis[-1]))


tsr_weights, pitch_weights, lift_weights = map(_spline_weights, (TSR, PITCH_DEG, LIFT_FACTOR))


@dataclass(frozen=True, eq=False)
class CpCurve:
    """A Cp curve is Cp at fine pitch over CURVE_TSR."""

    cp: Floats

    @cached_property
    def tsr_opt(self) -> float:
        return float(peak_tsr(self.cp))

    @property
    def cp_max(self) -> float:
        return float(self.cp.max())

    def at(self, tsr: float) -> float:
        return float(np.interp(tsr, CURVE_TSR, self.cp))

    def gain_pct(self, tsr: float, over_tsr: float) -> float:
        """Gives how much more Cp there is at `tsr` than at `over_tsr`."""
        return 100 * (self.at(tsr) / self.at(over_tsr) - 1)


def peak_tsr(cp: Floats) -> Floats:
    """Gives where curves over CURVE_TSR peak, refined by a parabola through the top three points."""
    top = np.clip(cp.argmax(axis=-1), 1, len(CURVE_TSR) - 2)
    left, middle, right = np.moveaxis(np.take_along_axis(cp, top[..., None] + np.arange(-1, 2), -1), -1, 0)
    shift = np.clip(0.5 * (left - right) / np.minimum(left - 2 * middle + right, -1e-12), -1, 1)
    return np.asarray(CURVE_TSR[top] + shift * (CURVE_TSR[1] - CURVE_TSR[0]))


@dataclass(frozen=True, eq=False)
class RotorTable:
    """A rotor table holds Cp and Ct for every state of wear, so that the BEM solver need run only once."""

    cp: Floats  # [DRAG_FACTOR, LIFT_FACTOR, TSR, PITCH_DEG]
    ct: Floats

    @classmethod
    def solve(cls, blade: Blade) -> Self:
        def summed(part: Blade, elements: np.ndarray) -> Floats:
            """Gives Cp and Ct, and then drag's part of each."""
            solved = bem.solve(part, TSR[:, None], PITCH_DEG, elements)
            return np.asarray(np.sum([(solved.cp, solved.ct), (solved.drag_cp, solved.drag_ct)], axis=-1))

        outer, by_drag = np.stack([summed(blade.worn(lift, 1.0), blade.wearing) for lift in LIFT_FACTOR], axis=1)
        whole = outer + np.multiply.outer(DRAG_FACTOR - 1, by_drag) + summed(blade, ~blade.wearing)[0]
        return cls(whole[:, :, 0].copy(), whole[:, :, 1].copy())

    def installed_as(self, blade: Blade) -> Self:
        """Takes a flat rotor's table to this blade's wind factor and cone."""
        slower = CubicSpline(TSR, np.eye(len(TSR)))(TSR / blade.wind_factor)  # which extrapolates past the last λ
        factor = bem.power_factor(blade)
        return type(self)(factor * slower @ self.cp, factor / blade.wind_factor * slower @ self.ct)

    def cp_surface(self, lift_factor: float = 1.0, drag_factor: float = 1.0) -> Floats:
        """Gives Cp over [TSR, PITCH_DEG] for one state of the blades."""
        return at_wear(self.cp, lift_factor, drag_factor)

    def degraded(self, lift_factor: float = 1.0, drag_factor: float = 1.0) -> CpCurve:
        return CpCurve(self.curves(lift_factor, drag_factor))

    def curves(self, lift_factor: Floats | float, drag_factor: Floats | float) -> Floats:
        """Gives Cp at fine pitch over [..., CURVE_TSR], for any number of states of the blades."""
        return at_wear(self._fine_pitch, lift_factor, drag_factor)

    @cached_property
    def clean(self) -> CpCurve:
        return self.degraded()

    @cached_property
    def _fine_pitch(self) -> Floats:
        return np.asarray(self.cp @ pitch_weights(0.0) @ tsr_weights(CURVE_TSR).T)


def at_wear(table: Floats, lift_factor: Floats | float, drag_factor: Floats | float) -> Floats:
    """Interpolates a table's two leading axes, DRAG_FACTOR and LIFT_FACTOR."""
    share = (np.asarray(drag_factor)[..., None] - DRAG_FACTOR[0]) / (DRAG_FACTOR[1] - DRAG_FACTOR[0])
    lift = lift_weights(lift_factor)
    weights = np.concatenate([(1 - share) * lift, share * lift], axis=-1)
    flat = weights @ table.reshape(weights.shape[-1], -1)
    return np.asarray(flat.reshape(*weights.shape[:-1], *table.shape[2:]))


@lru_cache(maxsize=256)
def degraded_curve(table: RotorTable, wear: tuple[float, float]) -> CpCurve:
    """Gives the Cp curve of a rotor with these lift and drag factors."""
    return table.clean if wear == (1.0, 1.0) else table.degraded(*wear)
