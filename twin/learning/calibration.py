"""The noise levels of one turbine, by maximum likelihood on its baseline."""

from dataclasses import astuple

import numpy as np
from scipy.optimize import minimize

from twin.arrays import Floats
from twin.learning.evidence import Day, Event
from twin.learning.kalman import Filter
from twin.learning.model import Noise

PRIOR_LOG_SD = 1.0  # keeps a short baseline near the field defaults
MOST_DAYS = 90


def fit_noise(days: list[Day], events: list[Event]) -> Noise:
    days = days[-MOST_DAYS:]
    default = np.array(astuple(Noise()))

    def cost(log_change: Floats) -> float:
        kalman = Filter(Noise(*(default * np.exp(log_change))), baseline_end_day=days[-1].day + 1)
        prior = log_change @ log_change / (2 * PRIOR_LOG_SD**2)
        return float(prior + kalman.cost(kalman.start(days[0].day), days, events))

    options = {"maxfun": 110, "ftol": 1e-4, "eps": 1e-4}
    best = minimize(cost, np.zeros(len(default)), method="L-BFGS-B", bounds=[(-3, 2)] * len(default), options=options)
    return Noise(*(default * np.exp(best.x)).tolist())
