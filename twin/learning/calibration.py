"""The noise levels of one turbine, by maximum likelihood on its baseline."""

from dataclasses import astuple

import numpy as np
from scipy.optimize import minimize

from twin.arrays import Floats
from twin.learning.evidence import Change, Day, Event
from twin.learning.kalman import GAIN_STEP_SD, teaches, weigh
from twin.learning.model import DECAY_PER_DAY, LOG_GAIN, STATES, Noise, expected
from twin.learning.observe import RATIO

PRIOR_LOG_SD = 1.0  # keeps a short baseline near the field defaults
MOST_DAYS = 90
LOG_STEP = 1e-4  # of the finite differences


class Baseline:
    """`Filter.cost` for days on which the blades are known to be clean. The model is then linear, so the slopes
    are worked out once, and many noise levels run side by side."""

    def __init__(self, days: list[Day], events: list[Event]) -> None:
        self._first_day = days[0].day
        self._days = [(day, expected(day, np.zeros(STATES), 0.0)[1]) for day in days if teaches(day, events)]
        self._sensor_days = [event.day for event in events if event.change is Change.ANEMOMETER]

    def costs(self, candidates: Floats) -> Floats:
        """For each row of Noise's fields."""
        noise, total = Noise(*candidates.T[..., None, None]), np.zeros(len(candidates))
        mean, covariance, last = np.zeros((len(candidates), STATES)), noise.stationary, self._first_day
        for day, slopes in self._days:
            kept = np.exp(-DECAY_PER_DAY * (day.day - last))
            mean, covariance = mean * kept, noise.relaxed(covariance, kept)
            covariance[:, LOG_GAIN, LOG_GAIN] += GAIN_STEP_SD**2 * sum(last < at <= day.day for at in self._sensor_days)
            _, gain, surprise, cost = weigh(day.means[:, RATIO] - mean @ slopes.T, slopes, covariance, noise.of(day))
            mean += (gain @ surprise[..., None])[..., 0]
            covariance -= gain @ gain.mT
            total, last = total + cost, day.day
        return total


def fit_noise(days: list[Day], events: list[Event]) -> Noise:
    baseline, default = Baseline(days[-MOST_DAYS:], events), np.array(astuple(Noise()))
    nudges = np.vstack([np.zeros(len(default)), LOG_STEP * np.eye(len(default))])

    def cost_and_slopes(log_change: Floats) -> tuple[float, Floats]:
        tried = log_change + nudges
        costs = baseline.costs(default * np.exp(tried)) + (tried**2).sum(axis=1) / (2 * PRIOR_LOG_SD**2)
        return float(costs[0]), (costs[1:] - costs[0]) / LOG_STEP

    bounds, options = [(-3, 2)] * len(default), {"maxfun": 15, "ftol": 1e-4}
    best = minimize(cost_and_slopes, nudges[0], jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return Noise(*(default * np.exp(best.x)).tolist())
