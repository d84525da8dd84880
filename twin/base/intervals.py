"""This module has the form in which every output gives an estimate."""

from typing import NamedTuple

import numpy as np

from twin.base.arrays import Floats

Z_95 = 1.96
QUANTILES = (0.5, 0.025, 0.975)  # in the order of an interval's fields


class Interval(NamedTuple):
    """An interval is a median with its 95 % limits."""

    value: float
    low: float
    high: float


def interval_of(draws: Floats) -> Interval:
    """Gives the median and the 95 % interval of equally likely draws."""
    return Interval(*np.quantile(draws, QUANTILES).tolist())


def interval_json(interval: Interval | None) -> dict[str, float | None]:
    """Gives an interval as outputs have it. One that is unknown has its three keys too."""
    return dict.fromkeys(Interval._fields) if interval is None else interval._asdict()
