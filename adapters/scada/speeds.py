"""This module finds which speed a history logs, its gear ratio, and whether it varies."""

from collections.abc import Iterator

import numpy as np

from adapters.scada.history import History, Partition, pooled_excerpt
from adapters.scada.plausibility import LEAST_ROWS
from adapters.scada.spool import in_time_order
from twin.base.arrays import Floats
from twin.base.errors import InputError
from twin.base.units import DAY_US, SECOND_US
from twin.physics.turbine import Datasheet
from twin.stream.samples import Samples

FIXED_SPEED_SHARE = 0.8
# The gear ratio rests on the opening days if they show it, so that the first monthly export gives the same as them all.
OPENING_US, SURE_ROWS, STEP_US = 27 * DAY_US, 100, 600 * SECOND_US


def is_geared(history: History) -> bool:
    """Tells whether the history's speed is the generator's."""
    geared = {"generator_speed" in partition.columns for partition in history.partitions if partition.speed_signal}
    if len(geared) > 1:
        raise InputError(
            f"{history.turbine}: some files log the rotor's speed and some only the generator's. "
            "Set [columns.rotor_speed] ignore = true to use the generator's throughout."
        )
    return any(geared)


def infer_gear_ratio(histories: list[History], sheet: Datasheet) -> float:
    """Gives the gear ratio of turbines of one type, which near rated power run at rated speed."""
    geared = [
        partition for history in histories for partition in history.partitions if "generator_speed" in partition.columns
    ]
    end_us = min(max(partition.spool.first_us, 0) for partition in geared) + OPENING_US
    at_rated = np.concatenate([_at_rated(rows, sheet) for each in geared for rows in _opening(each, end_us)])
    if len(at_rated) < SURE_ROWS:
        at_rated = _at_rated(pooled_excerpt(geared), sheet)
    if len(at_rated) < LEAST_ROWS:
        raise InputError(
            f"{geared[0].file}: logs only the generator's speed and never nears rated power, "
            "so the gear ratio cannot be inferred. Set [turbine] gear_ratio."
        )
    return float(np.percentile(at_rated, 75)) / sheet.rated_rotor_speed_rpm


def _at_rated(samples: Samples, sheet: Datasheet) -> Floats:
    speeds_rpm, power_kw = map(samples.column, ("rotor_speed_rpm", "power_kw"))
    return speeds_rpm[(power_kw > 0.7 * sheet.rated_power_kw) & (speeds_rpm > 0)]


def _opening(partition: Partition, end_us: int) -> Iterator[Samples]:
    """Yields the first row of each ten minutes before this time."""
    last_step = -1
    for samples in in_time_order([partition.spool]):
        time_us = samples.rows["time_us"]
        steps = np.maximum(time_us // STEP_US, -1)
        yield samples[(np.diff(steps, prepend=last_step) > 0) & (time_us < end_us)]
        if time_us[-1] >= end_us:
            return
        last_step = steps[-1]


def has_fixed_speeds(history: History, sheet: Datasheet) -> bool:
    """Tells whether the rotor sits at one or two speeds in partial load, where a variable speed would rise."""
    speeds, powers = map(pooled_excerpt(history.partitions).column, ("rotor_speed_rpm", "power_kw"))
    share = powers / sheet.rated_power_kw
    running = (share > 0.1) & (share < 0.6) & (speeds > 0.1) & (speeds < 10_000)
    speeds, share = speeds[running], share[running]
    if len(speeds) < 50 or np.percentile(share, 90) < 2.5 * np.percentile(share, 10):
        return False
    counts = np.convolve(np.bincount((np.log(speeds / speeds.min()) / 0.01).astype(int)), np.ones(3))
    first = counts.max()
    counts[max(counts.argmax() - 10, 0) : counts.argmax() + 11] = 0
    return bool(first + counts.max() > FIXED_SPEED_SHARE * len(speeds))
