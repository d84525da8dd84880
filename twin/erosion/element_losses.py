"""This module gives what erosion along the blades does to a rotor, under the clean rotor's control.

Erosion is a class for each element of each blade, on IEA Wind Task 46's scale and not always whole. A class has sizes,
and `delamination` takes those to polars. In blade-element theory the elements do not affect each other, so each one's
loss is solved once for each class, and any state of the blades is a sum over that table.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from twin.base.arrays import Floats
from twin.physics import bem
from twin.physics.blade import ATTACK_DEG, Blade
from twin.physics.delamination import WORST_CLASS, Correlation, sizes_of
from twin.physics.power_curves import RotorSurfaces, best_curves, limit_w
from twin.physics.steady import WIND_M_S, wind_power_w
from twin.physics.turbine import Turbine

CLASS_STEP = 0.5
CLASSES = np.arange(0, WORST_CLASS + CLASS_STEP, CLASS_STEP)
CLASS_SPAN_R = 0.05  # a blade takes a class when so much of its span has it (Task 46)
LAMINATE_CLASS = 2.5  # nearer to 3, at which the first laminate shows, than to 2
# Blades are not left to get worse than Campobasso's, so erosion is not taken to grow beyond this class.
DEEPEST_CLASS = 5.5
HELD_FROM_RATED = 1.4  # times the rated wind: from there on, the pitch makes up for any erosion
_RISING = 1e-12 * np.arange(len(CLASSES))[:, None]  # makes a table strictly rising, so that it can be inverted


class ErodedRotor:
    """An eroded rotor has each element's losses in each of CLASSES.

    Its methods take classes over [..., blade, element].
    """

    def __init__(self, turbine: Turbine) -> None:
        self.turbine, blade, sheet = turbine, turbine.blade, turbine.datasheet
        self.radius_r = blade.radius_m / blade.tip_radius_m
        self.span_r = np.diff(blade.edges_m) / blade.tip_radius_m
        self.clean = best_curves(sheet, RotorSurfaces.of([blade]), turbine.rated_wind_m_s)
        self._winds = np.flatnonzero((self.clean.power_w > 0) & (HELD_FROM_RATED * turbine.rated_wind_m_s > WIND_M_S))
        blades = [self.blade_at(np.full(len(self.span_r), each)) for each in CLASSES]

        made_w = np.array([self._element_power_w(each) for each in blades])  # [class, wind, element]
        self._lost_w = (made_w[0] - made_w).transpose(2, 0, 1).reshape(-1, len(self._winds))
        clean_w = self.clean.power_w[self._winds]
        is_limited = np.isclose(clean_w, limit_w(sheet, self.clean.speed_rad_s[self._winds]))
        self._unlimited_w = np.maximum(made_w[0].sum(axis=-1) * is_limited, clean_w)
        self._clean_cp = self._element_cp(blade)
        lost_pct = np.array([self._cp_loss_pct(each) for each in blades])
        self._cp_lost_pct = np.maximum.accumulate(lost_pct) + _RISING
        lift_pct = [self._cp_loss_pct(replace(each, drag=blade.drag)) for each in blades]
        self._lift_lost_pct = np.array(lift_pct)
        self._glide_lost_pct = np.maximum.accumulate([self._glide_loss_pct(each) for each in blades]) + _RISING

    def blade_at(self, classes: Floats) -> Blade:
        """Gives one blade with the polars of these classes."""
        blade = self.turbine.blade
        lift, drag = Correlation().damaged(sizes_of(classes), blade.lift, blade.drag)
        return replace(blade, lift=lift, drag=drag)

    def classes_of(self, blades: Sequence[Blade]) -> Floats:
        """Gives, for blades with any polars, the classes at which each element loses as much power."""
        return np.array([_inverted(self._cp_lost_pct, self._cp_loss_pct(each)) for each in blades])

    def classes_with_glide_loss(self, loss_pct: Floats) -> Floats:
        """Gives the classes at which each element loses so much of its lift over drag."""
        return _inverted(self._glide_lost_pct, loss_pct)

    def power_w(self, classes: Floats) -> Floats:
        """Gives the power over [..., WIND_M_S]."""
        power_w = np.tile(self.clean.power_w, (*classes.shape[:-2], 1))
        unlimited_w = self._unlimited_w - _table_weights(classes) @ self._lost_w
        power_w[..., self._winds] = np.clip(unlimited_w, 0, self.clean.power_w[self._winds])
        return power_w

    def cp_loss_pct(self, classes: Floats) -> Floats:
        """Gives the loss of Cp at the clean rotor's best λ."""
        return np.asarray(_table_weights(classes) @ self._cp_lost_pct.T.ravel())

    def cp_share(self, classes: Floats, tsr: Floats) -> Floats:
        """Gives the share of a new rotor's Cp that one state of the blades keeps, at fine pitch and at each λ."""
        new, *eroded = (
            bem.solve(each, tsr, np.zeros(1)).cp.sum(axis=-1)
            for each in (self.turbine.blade, *map(self.blade_at, classes))
        )
        return np.asarray(np.mean(eroded, axis=0) / new)

    def lift_loss_pct(self, classes: Floats) -> Floats:
        """Gives the part of that loss which the lost lift causes. The added drag causes the rest."""
        return np.asarray(_table_weights(classes) @ self._lift_lost_pct.T.ravel())

    def tip_loss_pct(self, classes: Floats) -> Floats:
        """Gives the blades' mean loss of lift over drag at the tip, just short of where they are rounded off."""
        tip = int(np.searchsorted(self.radius_r, 0.98))
        return np.asarray(np.interp(classes[..., tip], CLASSES, self._glide_lost_pct[:, tip]).mean(axis=-1))

    def blade_classes(self, classes: Floats) -> Floats:
        """Gives each blade's class, over [..., blade], which is the highest that CLASS_SPAN_R of its span reaches."""
        worst_first = np.argsort(-classes, axis=-1)
        enough = (self.span_r[worst_first].cumsum(axis=-1) >= CLASS_SPAN_R).argmax(axis=-1)
        return np.take_along_axis(classes, np.take_along_axis(worst_first, enough[..., None], -1), -1)[..., 0]

    def reaches_laminate(self, classes: Floats) -> np.ndarray:
        """Tells whether any blade's class is one at which the laminate shows."""
        return np.asarray(((classes >= LAMINATE_CLASS) @ self.span_r >= CLASS_SPAN_R).any(axis=-1))

    def _element_power_w(self, blade: Blade) -> Floats:
        sheet, wind_m_s = self.turbine.datasheet, WIND_M_S[self._winds]
        tsr = self.clean.speed_rad_s[self._winds] * sheet.radius_m / wind_m_s
        cp = bem.solve(blade, tsr, self.clean.least_pitch_deg[self._winds]).cp
        return np.asarray(cp * wind_power_w(sheet, wind_m_s)[:, None])

    def _at_best_tsr(self, blade: Blade) -> bem.Solution:
        return bem.solve(blade, np.array(self.turbine.table.clean.tsr_opt), np.array(0.0))

    def _element_cp(self, blade: Blade) -> Floats:
        return self._at_best_tsr(blade).cp

    def _cp_loss_pct(self, blade: Blade) -> Floats:
        return np.asarray(100 * (self._clean_cp - self._element_cp(blade)) / self._clean_cp.sum())

    def _glide_loss_pct(self, blade: Blade) -> Floats:
        """Gives each element's loss of lift over drag, at the angle of attack that it works at when clean."""
        clean, tsr = self.turbine.blade, self.turbine.table.clean.tsr_opt
        flow = self._at_best_tsr(clean)
        inflow_deg = np.degrees(np.arctan2(1 - flow.axial_induction, tsr * self.radius_r * (1 + flow.swirl_induction)))
        working = np.arange(len(inflow_deg)), np.searchsorted(ATTACK_DEG, inflow_deg - clean.twist_deg)
        before, after = (each.lift[working] / each.drag[working] for each in (clean, blade))
        return np.where(before > 1, 100 * (1 - after / np.maximum(before, 1)), 0.0)


@lru_cache(maxsize=32)
def eroded_rotor(turbine: Turbine) -> ErodedRotor:
    return ErodedRotor(turbine)


def _inverted(table: Floats, values: Floats) -> Floats:
    """Gives the class at which each element's column of a table has its value. One that erosion cannot harm has 0."""
    found = [np.interp(value, column, CLASSES) for value, column in zip(values, table.T, strict=True)]
    return np.where(table[-1] > 1e-9, found, 0.0)


def _table_weights(classes: Floats) -> Floats:
    """Gives the weights over [..., element × CLASSES] that interpolate a table, and take the mean of the blades."""
    *states, blades, elements = classes.shape
    steps = np.clip(classes.reshape(-1, blades, elements), 0, WORST_CLASS - 1e-9) / CLASS_STEP
    below = steps.astype(np.intp)
    above_share = (steps - below).ravel() / blades
    size = len(steps) * elements * len(CLASSES)
    places = (below + np.arange(0, size, len(CLASSES)).reshape(-1, 1, elements)).ravel()
    weights = np.bincount(places, 1 / blades - above_share, size) + np.bincount(places + 1, above_share, size)
    return np.asarray(weights, float).reshape(*states, -1)
