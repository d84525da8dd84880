"""This module gives fixed, evenly spread draws, so that a result that rests on them is the same in every run."""

from functools import cache

import numpy as np
from scipy.special import ndtri

from twin.base.arrays import Floats


@cache
def even_shares(count: int, stream: int) -> Floats:
    """Gives one value from each of an even number of equal parts of 0 to 1. Each stream has its own order.

    The second half mirrors the first, so the median of what follows from them is that of their middle.
    """
    random = np.random.default_rng([count, stream])
    lower = (random.permutation(count // 2) + 0.5) / count
    first = np.where(random.random(count // 2) < 0.5, lower, 1 - lower)
    return np.concatenate([first, 1 - first])


@cache
def normal_scores(count: int, stream: int) -> Floats:
    """Gives the same as draws from the standard normal distribution."""
    return np.asarray(ndtri(even_shares(count, stream)))


def resampled(weights: Floats, count: int) -> np.ndarray:
    """Gives the indices of so many equally likely draws that stand for the weighted ones, in their order."""
    return np.asarray(np.searchsorted(weights.cumsum(), (np.arange(count) + 0.5) / count * weights.sum()))
