"""This module finds the logging interval of a record, which may change along it."""

import numpy as np
from numpy.typing import NDArray

LEAST_RUN = 12  # equal steps in a row that show an interval, since fewer may be gaps


def intervals_us(time_us: NDArray[np.int64], usual_us: int = 0) -> NDArray[np.int64]:
    """Gives the logging interval at each of the times, which may come in any order.

    It is that of the latest long run of even steps. Without such a run it is `usual_us`, or else the median step, or 0
    for a single time.
    """
    times_us, places = np.unique(time_us, return_inverse=True)
    steps_us = np.diff(times_us)
    if len(steps_us) >= LEAST_RUN:
        runs = np.append(0, np.cumsum(np.abs(np.diff(steps_us)) > 0.02 * steps_us[1:]))
        if len(even := np.flatnonzero(np.bincount(runs)[runs] >= LEAST_RUN)):
            latest = np.searchsorted(even, np.arange(-1, len(steps_us)), side="right") - 1
            typical_us = np.bincount(runs, steps_us) / np.bincount(runs)
            return np.asarray(np.rint(typical_us[runs[even[latest.clip(0)]]]).astype(np.int64)[places])
    return np.full(len(time_us), usual_us or (int(np.median(steps_us)) if len(steps_us) else 0))
