"""This module finds which speed a history logs, its gear ratio, and whether it varies."""

import numpy as np

from adapters.scada.history import History, pooled_excerpt
from adapters.scada.plausibility import LEAST_ROWS
from twin.base.errors import InputError
from twin.physics.turbine import Datasheet

FIXED_SPEED_SHARE = 0.8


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
    speeds, powers = map(pooled_excerpt(geared).column, ("rotor_speed_rpm", "power_kw"))
    at_rated = speeds[(powers > 0.7 * sheet.rated_power_kw) & (speeds > 0)]
    if len(at_rated) < LEAST_ROWS:
        raise InputError(
            f"{geared[0].file}: logs only the generator's speed and never nears rated power, "
            "so the gear ratio cannot be inferred. Set [turbine] gear_ratio."
        )
    return float(np.percentile(at_rated, 75)) / sheet.rated_rotor_speed_rpm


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
