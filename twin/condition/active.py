"""This module takes an active learner's result as one more observation of the blades' lift and drag."""

from typing import NamedTuple

import numpy as np

from twin.condition.posterior import DRAG, LIFT, LOSS, RECENT, Posterior

_WEAR = [LOSS, LIFT, DRAG]


class AlphaEstimate(NamedTuple):
    """This is the excitation learner's result: α on Heine's path, counted from a clean rotor."""

    alpha: float
    sd: float


class BestLoad(NamedTuple):
    """This is the extremum seeker's result: the logarithm of the load, Cp/λ³, at the best set-point."""

    log_load: float
    sd: float


def nothing_known(days: int) -> Posterior:
    """Gives the posterior before there is a baseline, in which nothing has changed."""
    return Posterior(np.ones((days, 1, 1)), np.zeros((days, RECENT.stop, 1)), np.full((days, RECENT.stop, 1), 1e-6))


def with_unseen_wear(posterior: Posterior, sd_points: float) -> Posterior:
    """Adds the wear that the blades may have had all along. Lost lift and added drag tend to come together."""
    variances = posterior.variances.copy()
    variances[:, _WEAR] += sd_points**2 * np.array([1, 0.3, 0.4])[:, None]
    return posterior._replace(variances=variances)


def observed(posterior: Posterior, quantity: int, points: float, sd_points: float) -> Posterior:
    """Gives the posterior after a measurement of the LOSS or the LIFT."""
    weights, means, variances = (part.copy() for part in posterior)
    lift, drag = variances[:, LIFT], variances[:, DRAG]
    shared = (variances[:, LOSS] - lift - drag) / 2
    with_lift, with_drag = (lift, shared) if quantity == LIFT else (lift + shared, drag + shared)
    covariances = np.stack([with_lift + with_drag, with_lift, with_drag], axis=1)
    variance, error = variances[:, [quantity]] + sd_points**2, points - means[:, [quantity]]
    means[:, _WEAR] += covariances * error / variance
    variances[:, _WEAR] = np.maximum(variances[:, _WEAR] - covariances**2 / variance, 1e-6)
    misfit = error**2 / variance / 2
    weights = weights * np.exp(misfit.min(axis=-1, keepdims=True) - misfit) / np.sqrt(variance) + 1e-300
    return Posterior(weights / weights.sum(axis=-1, keepdims=True), means, variances)
