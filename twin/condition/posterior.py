"""This module gives the posterior of the reported quantities, which is a mixture of normals for each day."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from twin.base.arrays import Floats
from twin.base.intervals import QUANTILES
from twin.condition import model
from twin.condition.change_points import GROUP, GROUPS, Candidates
from twin.condition.kalman import Gaussian, Innovation

# All in points. DRAG has the even loss too. The last four are its own wear since the start of each recent quarter.
# UNTUNED is the loss without what washes, upgrades and corrections made beyond undoing a loss.
LOSS, VS_FARM, LIFT, DRAG, SHARED, GAIN, REPAIR_GAIN, UNTUNED = range(8)
RECENT = slice(UNTUNED + 1, UNTUNED + 5)
QUANTITIES = np.zeros((RECENT.stop, model.STATES))
QUANTITIES[[LOSS, VS_FARM, *range(RECENT.start, RECENT.stop)], model.OWN_WEAR] = 1
QUANTITIES[[LOSS, SHARED], model.SHARED_WEAR] = 1
QUANTITIES[LIFT, [model.OWN_WEAR.start, model.SHARED_WEAR.start]] = 1
QUANTITIES[DRAG] = QUANTITIES[LOSS] - QUANTITIES[LIFT]
QUANTITIES[GAIN, [model.GAIN, model.OFFSET]] = 1
QUANTITIES[REPAIR_GAIN, model.REPAIR_STEP] = -1
QUANTITIES[UNTUNED] = QUANTITIES[LOSS]
QUANTITIES[UNTUNED, model.TUNED] = -1
QUANTITIES[RECENT, model.EARLIER] = -np.eye(4)
_BY_SIGNATURE = [*range(GAIN), REPAIR_GAIN, UNTUNED]
_SCORES = np.array([-6, -3, -2.1, -1.4, -0.8, -0.4, 0, 0.4, 0.8, 1.4, 2.1, 3, 6])
_WANTED = ndtri(np.array(QUANTILES))


class Posterior(NamedTuple):
    """A posterior has one normal component for no change, and one for each group of candidates."""

    weights: Floats  # [day, 1, component]
    means: Floats  # [day, quantity, component]
    variances: Floats

    def moments(self) -> tuple[Floats, Floats]:
        """Gives the mean and the variance over [day, quantity]."""
        mean = (self.weights * self.means).sum(axis=-1)
        return mean, (self.weights * (self.variances + (self.means - mean[..., None]) ** 2)).sum(axis=-1)

    def chance_above(self, points: Floats) -> Floats:
        """Gives the chance over [day, quantity] that each quantity exceeds its own threshold."""
        return np.asarray((self.weights * ndtr((self.means - points[:, None]) / np.sqrt(self.variances))).sum(axis=-1))

    def intervals(self) -> Floats:
        """Gives the median and the 95 % interval over [day, quantity, 3]. They are exact for one normal component."""
        mean, variance = self.moments()
        points = mean[..., None] + np.sqrt(variance)[..., None] * _SCORES
        below = ndtr((points[..., None] - self.means[:, :, None]) / np.sqrt(self.variances)[:, :, None])
        scores = ndtri(np.clip((below @ self.weights[..., None])[..., 0], 1e-12, 1 - 1e-12))
        # Each step between two points adds its share of the way to each quantile.
        shares = (_WANTED[:, None] - scores[:, :, None, :-1]) / np.maximum(np.diff(scores), 1e-12)[:, :, None]
        return np.asarray(points[..., :1] + (np.clip(shares, 0, 1) * np.diff(points)[:, :, None]).sum(axis=-1))


def posterior(prior: Gaussian, candidates: Candidates, innovation: Innovation, signature_sd: float) -> Posterior:
    """Gives the posterior after each of several alternative innovations, such as a week's up to each of its days."""
    gain = QUANTITIES @ innovation.gain.mT
    mean = (QUANTITIES @ prior.mean + (gain @ innovation.values[..., None])[..., 0])[..., None]
    variance = (((QUANTITIES @ prior.covariance) * QUANTITIES).sum(axis=1) - (gain**2).sum(axis=-1))[..., None]
    trace, score, information = candidates.evidence(innovation)
    sizes = candidates.sizes(score, information)
    effects = QUANTITIES.astype(np.float32) @ candidates.unabsorbed - gain.astype(np.float32) @ trace

    # The first column has no candidate, and becomes the component without a change.
    groups = np.asarray(candidates.figures[GROUP, :, None] == np.arange(-1, GROUPS), np.float32)
    chances = np.maximum(sizes.chance, 1e-20)[:, None]
    first, second = (chances * moment[:, None] for moment in (sizes.mean, sizes.mean**2 + sizes.variance))
    weights = (chances.astype(np.float32) @ groups).astype(float)
    shares = 1 / np.maximum(weights, 1e-30)
    shifts = (effects * first.astype(np.float32)) @ groups * shares
    squares = (effects * effects * second.astype(np.float32)) @ groups * shares
    weights[:, 0, 0], means = sizes.unchanged, mean + shifts
    variances = np.maximum(variance + squares - shifts**2, 1e-6)
    variances[:, _BY_SIGNATURE] += (signature_sd * means[:, _BY_SIGNATURE]) ** 2
    return Posterior(weights, means, variances)
