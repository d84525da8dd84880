"""This module has the Kalman filter's two steps, predict and update. It knows nothing of what the states mean."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from twin.base.arrays import Floats


class Gaussian(NamedTuple):
    """A Gaussian is a normal distribution of the state."""

    mean: Floats
    covariance: Floats

    def predicted(self, transition: Floats, mean_change: Floats, process_noise: Floats) -> "Gaussian":
        """Gives the next step's prior: x ← F·x + u and P ← F·P·Fᵀ + Q."""
        covariance = transition @ self.covariance @ transition.T + process_noise
        return Gaussian(transition @ self.mean + mean_change, (covariance + covariance.T) / 2)

    def updated(self, innovation: "Innovation") -> "Gaussian":
        """Gives the posterior after an innovation."""
        gain = innovation.gain
        return Gaussian(self.mean + innovation.values @ gain, self.covariance - gain.T @ gain)


class Innovation(NamedTuple):
    """An innovation is an observation less its prediction, whitened to independent rows of unit variance."""

    values: Floats  # [..., row]
    matrix: Floats  # [..., row, state]: the observation matrix, whitened likewise
    gain: Floats  # [..., row, state]: what a unit of each row adds to the mean


def innovation(
    prior: Gaussian, values: Floats, matrix: Floats, covariance: Floats, expected: Floats, outlier_sds: float
) -> Innovation:
    """Gives the innovation of one observation, or of several alternatives at once.

    A row that lies far from the `expected` state is an outlier, and counts for less, by Huber's weight.
    """
    projected = matrix @ prior.covariance
    whitening = _inverse_root(projected @ matrix.mT + covariance)
    distance = whitening @ (values - matrix @ expected)[..., None]
    whitening *= np.sqrt(1 / np.maximum(np.abs(distance) / outlier_sds, 1))
    whitened = (whitening @ (values - matrix @ prior.mean)[..., None])[..., 0]
    return Innovation(whitened, whitening @ matrix, whitening @ projected)


def _inverse_root(covariance: Floats) -> Floats:
    """Gives the inverse of the Cholesky factor. At this size, NumPy's checks take longer than LAPACK's work."""
    if covariance.ndim > 2:
        return np.array([_inverse_root(each) for each in covariance])
    root, failure = dpotrf(covariance, lower=True)
    if failure:
        raise np.linalg.LinAlgError("an innovation's covariance is not positive definite")
    return np.asarray(dtrtri(root, lower=True)[0])
