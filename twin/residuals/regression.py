"""This module has the ridge regression on the variation within each week, into which slow wear cannot leak."""

import numpy as np

from twin.base.arrays import Floats


def nonzero(total: Floats) -> Floats:
    """Gives a sum of weights that is safe to divide by, so that a mean of nothing is zero."""
    return np.maximum(total, 1e-9)


def within_week_products(rows: Floats, weights: Floats) -> Floats:
    """Gives the weighted cross products of one week's [..., row, column] about their means."""
    centred = rows - weights[..., None, :] @ rows / nonzero(weights.sum(axis=-1))[..., None, None]
    centred *= np.sqrt(weights)[..., None]
    return centred.mT @ centred


def ridge(products: Floats, prior: Floats) -> Floats:
    """Gives coefficients over [..., target, feature]. The features come first, and `prior` is their precision."""
    count = len(prior)
    solved = np.linalg.solve(products[..., :count, :count] + prior, products[..., :count, count:])
    return np.ascontiguousarray(solved.mT)


def unexplained(rows: Floats, coefficients: Floats) -> Floats:
    """Gives what the features leave of each target. A row's result does not depend on how many rows there are."""
    count = coefficients.shape[-1]
    return np.asarray(rows[..., count:] - (rows[..., None, :count] * coefficients).sum(axis=-1))


def put_interpolation(features: Floats, position: Floats) -> None:
    """Fills [row, knot] with the weights that interpolate at each position, round a circle. NaN gets none."""
    rows = np.flatnonzero(position == position)  # which NaN is not
    below = np.floor(known := position[rows])
    share, knots = known - below, below.astype(np.intp)
    features[rows, (knots + 1) % features.shape[1]] = share
    features[rows, knots % features.shape[1]] = 1 - share


def put_sectors(features: Floats, direction_deg: Floats) -> None:
    """Fills [row, sector] with each direction's shares of the two sectors whose centres it lies between."""
    put_interpolation(features, direction_deg * (features.shape[1] / 360) - 0.5)


def sector_precision(count: int) -> Floats:
    """Gives a prior's precision under which neighbouring sectors are alike."""
    apart = np.abs((np.subtract.outer(np.arange(count), np.arange(count)) + count / 2) % count - count / 2)
    return np.linalg.inv(np.exp(-apart))
