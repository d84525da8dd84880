"""Stretches in which a signal stands still or runs along a straight line, as no working sensor does."""

import numpy as np
from numpy.typing import NDArray

from twin.base.arrays import Floats
from twin.base.units import SECOND_US

LEAST_STEPS = 6


def frozen(time_us: NDArray[np.int64], values: Floats, least_s: float) -> NDArray[np.bool_]:
    """The rows that hold one value for at least that long. The times are in order."""
    return _lasting(time_us, values[1:] == values[:-1], least_s)


def straight(time_us: NDArray[np.int64], values: Floats, least_s: float, rounding: float) -> NDArray[np.bool_]:
    """The rows that lie on a line, flat or not, for at least that long."""
    with np.errstate(invalid="ignore", over="ignore"):
        unbent = np.abs(np.diff(values, 2)) <= rounding
    return _lasting(time_us, np.append(unbent, False)[: max(len(values) - 1, 0)], least_s)


def _lasting(time_us: NDArray[np.int64], joined: NDArray[np.bool_], least_s: float) -> NDArray[np.bool_]:
    """`joined` tells of each row but the last whether the next one continues its stretch."""
    first, last = np.flatnonzero(np.diff(joined, prepend=False, append=False)).reshape(-1, 2).T
    long = (last - first >= LEAST_STEPS) & (time_us[last] - time_us[first] >= least_s * SECOND_US)
    edges = np.zeros(len(time_us) + 1, np.int64)
    edges[first[long]] += 1
    edges[last[long] + 1] -= 1
    return np.cumsum(edges[:-1]) > 0
