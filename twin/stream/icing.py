"""This module detects icing as IEA Task 19 does, by a lasting deficit of power near freezing.

The threshold is set by how far this site's weather moves the deficit without any ice.
"""

import math

from twin.base.arrays import Field, Record, View
from twin.base.compiled import clamp, inlined
from twin.base.units import ZERO_CELSIUS_K

ICING_C = 3.0
ICING_K, THAWED_K = ZERO_CELSIUS_K + ICING_C, ZERO_CELSIUS_K + 6.0
# The deficit is in wind, so 7 % is about a fifth of the power. A winter has a thousand chances to pass by luck.
ICING_SIGMAS, ICING_FLOOR, ICING_S, SHED_S = 5.0, 0.07, 3 * 3600.0, 3600.0
SMOOTHING_S, SPREAD_S = 2 * 3600.0, 30 * 86_400.0
FIRST_SPREAD, FIRST_SPREAD_S = 0.025, 2 * 86_400.0
# An iced rotor still answers each change of the wind, and a derated one does not.
LEAST_RESPONSE, RESPONSE_S = 0.4, 6 * 3600.0


class Ice(View):
    """This is the icing detector's state."""

    on = Field(bool)
    today = Field(bool)
    deficit = Field(float)  # smoothed
    variance = Field(float)  # of that, without ice
    watched_s = Field(float)
    lasted_s = Field(float)  # of the state that it is not in
    wind_changes = Field(float)
    shared_changes = Field(float)


@inlined
def watch_ice(ice: Record, excess: float, changes: tuple[float, float], temperature_k: float, span_s: float) -> bool:
    """Steps the detector by one block, and tells whether the rotor is iced.

    `excess` is the wind ratio less its usual value. `changes` are relative, since the last block: of the measured wind,
    and of the wind that the power implies.
    """
    ice.deficit -= (excess - ice.deficit) * math.expm1(-span_s / SMOOTHING_S)
    variance = ice.variance or FIRST_SPREAD**2
    threshold = max(ICING_SIGMAS * math.sqrt(variance), ICING_FLOOR)
    if ice.on:
        ice.lasted_s = ice.lasted_s + span_s if excess < threshold / 3 else max(ice.lasted_s - span_s, 0.0)
        if ice.lasted_s >= SHED_S:
            thaw(ice)
        return bool(ice.on)
    if excess > threshold / 2:
        kept = math.exp(-span_s / RESPONSE_S)
        # These are clamped so that one gap between blocks does not outweigh hours of them.
        measured, implied = clamp(changes[0], -0.1, 0.1), clamp(changes[1], -0.1, 0.1)
        ice.wind_changes = kept * ice.wind_changes + measured**2
        ice.shared_changes = kept * ice.shared_changes + measured * implied
    suspect = temperature_k < ICING_K and ice.deficit > threshold
    responsive = ice.shared_changes > LEAST_RESPONSE * ice.wind_changes
    ice.lasted_s = ice.lasted_s + span_s if suspect and responsive else 0.0
    if ice.lasted_s >= ICING_S:
        ice.on, ice.today, ice.lasted_s = True, True, 0.0
    elif not suspect:
        ice.watched_s = min(ice.watched_s + span_s, SPREAD_S)
        share = span_s / (ice.watched_s + FIRST_SPREAD_S)
        ice.variance = variance + share * (min(ice.deficit**2, 9 * variance) - variance)
    return bool(ice.on)


@inlined
def thaw(ice: Record) -> None:
    ice.on, ice.deficit, ice.lasted_s = False, 0.0, 0.0
