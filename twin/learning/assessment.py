"""From the filter's belief to what an operator reads: losses with intervals, and a set-point."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from twin.arrays import Floats
from twin.energy.steady import power_curves_w
from twin.learning.kalman import Belief
from twin.learning.model import BLADE, BLADE_BEFORE_REPAIR, LOG_GAIN
from twin.rotor.degradation import Degradation
from twin.rotor.table import CURVE_TSR, peak_tsr
from twin.sensing.bins import BINS
from twin.turbine import Turbine

QUANTILES = (0.5, 0.025, 0.975)
Z_95 = 1.96
BOUND_SOFTNESS = np.array([0.02, 0.1])  # of lift loss and drag rise
BOUND_LEAK = 1e-3  # lets strong evidence overrule the bounds
SETPOINT_RANGE = (0.9, 1.2)  # of the clean rotor's best tip-speed ratio
GAIN_CONFIDENCE = 0.9

# A sunflower spiral covers a two-dimensional standard normal evenly, with no random numbers.
_TURNS = np.arange(256) + 0.5
_ANGLES = np.pi * (3 - np.sqrt(5)) * _TURNS
_SPIRAL = np.sqrt(-2 * np.log(_TURNS / len(_TURNS)))[:, None] * np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_BIN_WIND_M_S = np.maximum(np.arange(float(BINS)), 0.5)


class Interval(NamedTuple):
    """A median with its 95 % interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Assessment:
    alpha: Interval
    cp_loss_pct: Interval
    aep_loss_pct: Interval
    lift_factor: Interval
    drag_factor: Interval
    anemometer_gain: Interval | None
    k1_interval: Interval
    k2_interval: Interval
    tsr_opt: Interval
    safe_tsr: float  # as near to the best as the evidence allows; on the rotor table's scale


class Assessor:
    def __init__(self, turbine: Turbine) -> None:
        self._turbine, self._clean = turbine, turbine.table.clean
        self.clean_tsr = self._clean.tsr_opt
        self._degradation = Degradation(turbine.table)
        self._clean_power_w = self._power_w(self._clean.cp)
        # Cp loss per unit of each, which tells worn states from their mirror images.
        self._direction = self._degradation.cp_loss_pct(turbine.table.curves(np.array([0.7, 1]), np.array([1, 2.0])))
        self._direction /= (0.3, 1.0)
        bounds = self.clean_tsr * np.array(SETPOINT_RANGE)
        self._allowed = np.flatnonzero((bounds[0] <= CURVE_TSR) & (bounds[1] >= CURVE_TSR))

    def assess(self, belief: Belief, exposure_s: Floats) -> Assessment:
        """`exposure_s` is the time spent in each wind bin, which weighs the AEP loss."""
        wear = _draws(belief.mean[BLADE], belief.covariance[BLADE, BLADE])
        gain_sd = np.sqrt(belief.covariance[LOG_GAIN, LOG_GAIN])
        gain = Interval(*np.exp(belief.mean[LOG_GAIN] + gain_sd * np.array([0, -Z_95, Z_95])).tolist())
        return self._assess(wear, _plausibility(wear), exposure_s, gain)

    def assess_on_path(self, alpha: float, sd: float, exposure_s: Floats, gain: Interval | None) -> Assessment:
        lift_factor, drag_factor = self._degradation.path(alpha + sd * _SPIRAL[:, 0])
        wear = np.column_stack([1 - lift_factor, drag_factor - 1])
        return self._assess(wear, np.full(len(wear), 1 / len(wear)), exposure_s, gain)

    def _assess(self, wear: Floats, weights: Floats, exposure_s: Floats, gain: Interval | None) -> Assessment:
        sign, cp = self._curves(wear)
        lost_w = self._clean_power_w - self._power_w(cp)
        now = np.where(sign[:, None] > 0, cp, self._clean.cp)  # better than the baseline can only be clean
        cp_loss_pct = _interval(sign * self._degradation.cp_loss_pct(cp), weights)
        lift_factor, drag_factor = _interval(1 - wear[:, 0], weights), _interval(1 + wear[:, 1], weights)
        k1, k1_high, k1_low = self._degradation.k1(np.array(lift_factor)).tolist()
        return Assessment(
            alpha=Interval(*self._degradation.alpha(np.array(cp_loss_pct)).tolist()),
            cp_loss_pct=cp_loss_pct,
            aep_loss_pct=_interval(100 * sign * (lost_w @ exposure_s) / (self._clean_power_w @ exposure_s), weights),
            lift_factor=lift_factor,
            drag_factor=drag_factor,
            anemometer_gain=gain,
            k1_interval=Interval(k1, k1_low, k1_high),
            k2_interval=Interval(*self._degradation.k2(np.array(drag_factor)).tolist()),
            tsr_opt=_interval(peak_tsr(now), weights),
            safe_tsr=self._safe_tsr(now, weights),
        )

    def repair_gain_pct(self, belief: Belief) -> Interval:
        """The Cp loss before the latest repair less the loss now, linearised about the belief's mean."""
        states = np.r_[BLADE_BEFORE_REPAIR, BLADE]
        step = 0.02 * np.eye(4)
        points = belief.mean[states] + np.vstack([np.zeros(4), step, -step])
        sign, cp = self._curves(points.reshape(-1, 2))
        gains = (sign * self._degradation.cp_loss_pct(cp)).reshape(-1, 2) @ (1, -1)
        slopes = (gains[1:5] - gains[5:]) / (2 * step.diagonal())
        margin = Z_95 * np.sqrt(slopes @ belief.covariance[np.ix_(states, states)] @ slopes)
        return Interval(float(gains[0]), float(gains[0] - margin), float(gains[0] + margin))

    def _curves(self, wear: Floats) -> tuple[Floats, Floats]:
        """A state better than the baseline is read as the wear that the baseline had, with sign −1."""
        sign = np.where(wear @ self._direction < 0, -1.0, 1.0)
        return sign, self._turbine.table.curves(1 - np.maximum(sign * wear[:, 0], 0), 1 + sign * wear[:, 1])

    def _power_w(self, cp: Floats) -> Floats:
        return power_curves_w(self._turbine.datasheet, cp, self.clean_tsr, _BIN_WIND_M_S)

    def _safe_tsr(self, cp: Floats, weights: Floats) -> float:
        """The best expected gain over the clean set-point, among the set-points that very likely gain."""
        gains = cp[:, self._allowed] - cp[:, [np.abs(CURVE_TSR - self.clean_tsr).argmin()]]
        expected = np.where(weights @ (gains > 0) >= GAIN_CONFIDENCE, weights @ gains, 0)
        return float(CURVE_TSR[self._allowed[expected.argmax()]]) if expected.max() > 0 else self.clean_tsr


@lru_cache(maxsize=32)
def assessor_for(turbine: Turbine) -> Assessor:
    return Assessor(turbine)


def _draws(mean: Floats, covariance: Floats) -> Floats:
    return np.asarray(mean + _SPIRAL @ np.linalg.cholesky(covariance + 1e-12 * np.eye(2)).T)


def _plausibility(wear: Floats) -> Floats:
    """Wear loses lift and adds drag; a repair undoes both. Neither trades one for the other."""
    scaled = wear / BOUND_SOFTNESS
    weights = np.minimum(ndtr(1 + scaled).prod(axis=1) + ndtr(1 - scaled).prod(axis=1), 1) + BOUND_LEAK
    return np.asarray(weights / weights.sum())


def _interval(values: Floats, weights: Floats) -> Interval:
    order = values.argsort()
    below = weights[order].cumsum() - weights[order] / 2
    return Interval(*np.interp(QUANTILES, below, values[order]).tolist())
