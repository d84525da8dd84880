"""This module has Heine's (2025) degradation model: Cp = (1 − Γ)·Cp_clean, with Γ = k1·γ_CL + k2·γ_CD (Eq. 3.13, 3.18).

It also has his losses of Cp (Eq. 3.19, 3.20), and α on his erosion path (§5.1). His printed polynomials (Table 4.4) are
rounded too far to use, so the profiles γ are regenerated from the rotor's table and kept as curves.
"""

from typing import Any, NamedTuple

import numpy as np

from twin.base.arrays import Floats
from twin.physics.rotor_table import CURVE_TSR, RotorTable, peak_tsr

UNIT_LIFT_FACTOR = 0.7  # k1 = 1
UNIT_DRAG_FACTOR = 2.0  # k2 = 1
PATH_LIFT_FACTOR = 0.9  # where the path's lift loss levels off
PATH_KNEE_ALPHA = 0.5
PATH_SHAPE = 6.0
NOTABLE_LOSS_PCT = 1.0  # of Cp
FIT_RANGE = (0.6, 1.4)  # of the best tip-speed ratio
_ALPHAS = np.linspace(-15, 30, 901)
LIFT_FACTORS = np.linspace(1, 0.4, 61)


class Severity(NamedTuple):
    """A severity has Heine's measures of wear. Each field has one value per state of the blades."""

    cp_max: Floats
    tsr_opt: Floats
    cp_loss_pct: Floats  # at the clean rotor's best tip-speed ratio (Eq. 3.20)
    cp_max_loss_pct: Floats  # peak against peak (Eq. 3.19)
    k1: Floats
    k2: Floats
    alpha: Floats


class Degradation:
    """The degradation model of one rotor converts between lift and drag factors, k1 and k2, lost Cp and α."""

    def __init__(self, table: RotorTable) -> None:
        self._table = table
        best_tsr = table.clean.tsr_opt
        self._at_best = np.maximum(1 - np.abs(CURVE_TSR - best_tsr) / (CURVE_TSR[1] - CURVE_TSR[0]), 0)
        self.fitted = np.abs(CURVE_TSR / best_tsr - np.mean(FIT_RANGE)) <= np.ptp(FIT_RANGE) / 2
        self.lift_profile = self.gamma(UNIT_LIFT_FACTOR, 1.0)
        self.drag_profile = self.gamma(1.0, UNIT_DRAG_FACTOR)
        profile = self.lift_profile[self.fitted]
        self._k1 = self.gamma(LIFT_FACTORS, 1.0)[:, self.fitted] @ profile / (profile @ profile)
        self._path_loss_pct = self.cp_loss_pct(table.curves(*self.path(_ALPHAS)))

    def gamma(self, lift_factor: Floats | float, drag_factor: Floats | float) -> Floats:
        """Gives Γ, the relative loss of Cp over CURVE_TSR, from the table."""
        return 1 - self._table.curves(lift_factor, drag_factor) / self._table.clean.cp

    def linear_gamma(self, k1: float, k2: float) -> Floats:
        """Gives Γ in Heine's linear form."""
        return k1 * self.lift_profile + k2 * self.drag_profile

    def k1(self, lift_factor: Floats | float) -> Floats:
        """Gives the least-squares multiple of γ_CL for a change in lift alone (Table 4.5).

        It is odd about a factor of 1, and valid for factors within 0.6 of that.
        """
        change = np.asarray(lift_factor) - 1
        return np.asarray(-np.sign(change) * np.interp(np.abs(change), 1 - LIFT_FACTORS, self._k1))

    @staticmethod
    def k2(drag_factor: Floats | float) -> Floats:
        """Gives the multiple of γ_CD for a change in drag. Γ is linear in drag, so this is exact."""
        return np.asarray((drag_factor - 1) / (UNIT_DRAG_FACTOR - 1))

    def path(self, alpha: Floats | float) -> tuple[Floats, Floats]:
        """Gives the lift and drag factors on the erosion path of §5.1: k2 = α, and k1 rises until α = 0.5."""
        rise = np.expm1(-PATH_SHAPE * np.clip(alpha, 0, PATH_KNEE_ALPHA)) / np.expm1(-PATH_SHAPE * PATH_KNEE_ALPHA)
        lift_factor = np.interp(rise * self.k1(PATH_LIFT_FACTOR), self._k1, LIFT_FACTORS)
        return np.asarray(lift_factor), np.asarray(1 + alpha * (UNIT_DRAG_FACTOR - 1))

    def cp_loss_pct(self, cp: Floats) -> Floats:
        """Gives what these curves have lost at the clean rotor's best tip-speed ratio (Eq. 3.20)."""
        return np.asarray(100 * (1 - cp @ self._at_best / (self._table.clean.cp @ self._at_best)))

    def alpha(self, cp_loss_pct: Floats | float) -> Floats:
        """Gives the α on the path that loses as much, from −15 to 30. It is negative for blades better than clean."""
        return np.asarray(np.interp(cp_loss_pct, self._path_loss_pct, _ALPHAS))

    def severity(self, lift_factor: Floats | float, drag_factor: Floats | float) -> Severity:
        cp = self._table.curves(lift_factor, drag_factor)
        cp_max, cp_loss_pct = cp.max(axis=-1), self.cp_loss_pct(cp)
        return Severity(
            cp_max=cp_max,
            tsr_opt=peak_tsr(cp),
            cp_loss_pct=cp_loss_pct,
            cp_max_loss_pct=100 * (1 - cp_max / self._table.clean.cp_max),
            k1=self.k1(lift_factor),
            k2=self.k2(drag_factor),
            alpha=self.alpha(cp_loss_pct),
        )


def describe(table: RotorTable, lift_factor: float, drag_factor: float) -> dict[str, Any]:
    """Gives one state of the blades, its curves and the erosion path, as plain data."""
    model = Degradation(table)
    severity = {name: float(value) for name, value in model.severity(lift_factor, drag_factor)._asdict().items()}
    shown = np.flatnonzero(model.fitted & np.isclose(2 * CURVE_TSR, np.round(2 * CURVE_TSR)))
    curves = {
        "tsr": CURVE_TSR.round(2),
        "clean": table.clean.cp,
        "degraded": table.curves(lift_factor, drag_factor),
        "gamma": model.gamma(lift_factor, drag_factor),
        "gamma_linear": model.linear_gamma(severity["k1"], severity["k2"]),
        "gamma_cl": model.lift_profile,
        "gamma_cd": model.drag_profile,
    }
    alphas = np.array([0, 0.1, 0.25, 0.5, 0.75, 1])
    lift, drag = model.path(alphas)
    along = model.severity(lift, drag)
    path = {"alpha": alphas, "lift_factor": lift, "drag_factor": drag}
    path |= {name: getattr(along, name) for name in ("k1", "k2", "cp_loss_pct", "tsr_opt")}
    return severity | {
        "clean": {"cp_max": table.clean.cp_max, "tsr_opt": table.clean.tsr_opt},
        "curve": {name: values[shown].tolist() for name, values in curves.items()},
        "path": [{name: float(values[point]) for name, values in path.items()} for point in range(len(alphas))],
    }
