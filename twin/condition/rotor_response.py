"""This module gives what points of lost lift and added drag mean for a rotor: its factors, best λ and energy."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from twin.base.arrays import Floats
from twin.base.compiled import clamp
from twin.base.intervals import Interval
from twin.physics.degradation import LIFT_FACTORS, Degradation
from twin.physics.rotor_table import CURVE_TSR, peak_tsr
from twin.physics.steady import power_curves_w
from twin.physics.turbine import Turbine
from twin.residuals.signatures import loss_pct_of, points_of_loss, unit_points
from twin.stream.production import BINS

FARTHEST_ALPHA = 15.0  # a campaign that has learned nothing can give any α, and by here half of the Cp is gone
LOAD_SD = 0.1  # in the logarithm: gusts, and an error of 2 % in the table's λ, move the best load so much

_BIN_WIND_M_S = np.maximum(np.arange(float(BINS)), 0.5)
_OTHER_WAY = [0, 2, 1]  # an interval's value and ends, for a quantity that falls as it rises


class Performance(NamedTuple):
    """A performance is what follows from a condition. It is worked out only when it is asked for."""

    aep_loss_pct: Interval
    k1_interval: Interval
    k2_interval: Interval
    tsr_opt: Interval  # on the rotor table's scale


class RotorResponse:
    """A rotor's response converts between the model's points and the rotor table's factors."""

    def __init__(self, turbine: Turbine) -> None:
        self._turbine, self._table, self.degradation = turbine, turbine.table, Degradation(turbine.table)
        self.clean_tsr = turbine.table.clean.tsr_opt
        self._clean_power_w = self._power_w(turbine.table.clean.cp)
        self._lift_points = self.degradation.k1(LIFT_FACTORS) * unit_points(turbine.table)[0]
        smooth, rough = (turbine.table.curves(LIFT_FACTORS, drag) for drag in (1.0, 2.0))
        self._smooth_pct = self.degradation.cp_loss_pct(smooth)
        self._pct_per_drag = self.degradation.cp_loss_pct(rough) - self._smooth_pct
        self._log_load = np.log(smooth.max(axis=-1) / peak_tsr(smooth) ** 3)

    def points_of(self, lift_loss: float, drag_rise: float) -> tuple[float, float]:
        """Gives the points of lift and of drag of a state of the blades."""
        total = points_of_loss(self.degradation.cp_loss_pct(self._table.curves(1 - lift_loss, 1 + drag_rise)))
        lift = float(self.degradation.k1(1 - lift_loss) * unit_points(self._table)[0])
        return lift, float(total - lift)

    def points_on_path(self, alpha: float) -> Floats:
        """Gives the points of the whole loss, and of lift, on Heine's path."""
        lift_factor, drag_factor = map(float, self.degradation.path(clamp(alpha, -FARTHEST_ALPHA, FARTHEST_ALPHA)))
        lift, drag = self.points_of(1 - lift_factor, drag_factor - 1)
        return np.array([lift + drag, lift])

    def lift_of_load(self, log_load: float, sd: float) -> tuple[float, float]:
        """Gives the points of lift, and their deviation, at which the best load, Cp/λ³, is the extremum seeker's."""
        lost = self._log_load[0] - log_load + np.hypot(sd, LOAD_SD) * np.array([0, -1, 1])
        points = np.interp(np.abs(lost), self._log_load[0] - self._log_load, self._lift_points)
        value, low, high = np.sign(lost) * points
        return float(value), max(float(high - low) / 2, 0.1)

    def factors(self, loss_points: Floats, lift_points: Floats, drag_points: Floats) -> tuple[Floats, Floats]:
        """Gives the lift and the drag factors. All are intervals over [day, 3]."""
        # Medians do not add up, and the degraded curve must have the loss's.
        with_drag = loss_points[:, :1] + drag_points - drag_points[:, :1]
        rise = self._drag_rise(lift_points[:, :1], with_drag)
        return self._lift_factor(lift_points)[:, _OTHER_WAY], (1 + np.abs(rise)) ** np.sign(rise)

    def best_tsr(self, lift_factor: Interval, drag_factor: Interval) -> Interval:
        """Gives the best λ, which rises with lost lift and falls with drag. Blades that got better count as clean."""
        lifts, drags = np.take(lift_factor, _OTHER_WAY), np.take(drag_factor, _OTHER_WAY)
        tsr = peak_tsr(self._table.curves(np.minimum(lifts, 1), np.maximum(drags, 1))).tolist()
        return Interval(tsr[0], min(tsr), max(tsr))

    def tsr_that_pays(self, wear: tuple[float, float], cost_pct_per_tsr: float) -> float:
        """Gives the best λ for these lift and drag factors, where each unit of it costs as much as this share of Cp."""
        return float(peak_tsr(self._table.curves(*wear) * (1 - cost_pct_per_tsr / 100 * (CURVE_TSR - self.clean_tsr))))

    def performance(
        self, loss_pct: Interval, lift_factor: Interval, drag_factor: Interval, exposure_s: Floats
    ) -> Performance:
        """Gives what follows from these blades. `exposure_s` is the time in each wind bin, which weighs the energy."""
        loss, lost = points_of_loss(np.array(loss_pct)), 1 - lift_factor.value
        lift = np.sign(lost) * np.interp(abs(lost), 1 - LIFT_FACTORS, self._lift_points)
        # The interval's ends differ along Heine's path. The energy that better blades gain is what such wear costs.
        lifts = np.clip(np.sign(loss) * (lift + (loss - loss[0]) / 4), 0, np.abs(loss))
        cp = self._table.curves(self._lift_factor(lifts), 1 + self._drag_rise(lifts, np.abs(loss)))
        lost_j = np.sign(loss) * ((self._clean_power_w - self._power_w(cp)) @ exposure_s)
        aep_loss_pct = 100 * lost_j / max(float(self._clean_power_w @ exposure_s), 1e-9)
        k1, k2 = self.degradation.k1(np.take(lift_factor, _OTHER_WAY)), self.degradation.k2(np.array(drag_factor))
        aep, k1_interval, k2_interval = (Interval(*each.tolist()) for each in (aep_loss_pct, k1, k2))
        return Performance(aep, k1_interval, k2_interval, self.best_tsr(lift_factor, drag_factor))

    def _lift_factor(self, lift_points: Floats) -> Floats:
        lost = np.interp(np.abs(lift_points), self._lift_points, 1 - LIFT_FACTORS)
        return 1 - np.sign(lift_points) * lost

    def _drag_rise(self, lift_points: Floats, loss_points: Floats) -> Floats:
        """Gives the drag that makes up the loss, in which Cp is linear."""
        smooth_pct = np.interp(lift_points, self._lift_points, self._smooth_pct)
        per_drag = np.interp(lift_points, self._lift_points, self._pct_per_drag)
        return (loss_pct_of(loss_points) - smooth_pct) / per_drag

    def _power_w(self, cp: Floats) -> Floats:
        return power_curves_w(self._turbine.datasheet, cp, self.clean_tsr, _BIN_WIND_M_S)


@lru_cache(maxsize=32)
def rotor_of(turbine: Turbine) -> RotorResponse:
    return RotorResponse(turbine)
