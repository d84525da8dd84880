"""This module checks units by the rotor's size alone, before there is a datasheet."""

import math

from adapters.scada.history import Partition
from adapters.scada.physics import load_of
from adapters.scada.plausibility import (
    TYPICAL_CP,
    TYPICAL_TIP_SPEED_M_S,
    quantile,
    refuse,
    refuse_generator,
    without_stuck,
)
from twin.base.errors import InputError
from twin.base.units import STANDARD_DENSITY_KG_M3

TYPICAL_LOADING_W_M2 = 330.0


def check_size(partition: Partition, rotor_diameter_m: float | None) -> None:
    """Refuses a partition unless a rotor of that size can make such power in such wind, at such a speed."""
    excerpt = without_stuck(partition.excerpt())
    power_kw, wind_m_s, speed_rpm = map(excerpt.column, ("power_kw", "wind_speed_m_s", "rotor_speed_rpm"))
    if (load := load_of(power_kw)) is None:
        return
    partial, top_kw = (load > 0.2) & (load < 0.7) & (wind_m_s > 1), quantile(power_kw[load < 1.05], 0.99)
    if (median_m_s := quantile(wind_m_s[partial], 0.5)) > 16:  # no turbine is still in partial load there
        refuse(partition, "wind_speed", "is far above any rated wind in partial load", median_m_s / 8)
    if rotor_diameter_m is None:
        if top_kw > 50_000:
            raise InputError(
                f"{partition.file}: its power of {top_kw:,.0f} is not in kW. Give --rotor-diameter-m, to find its unit."
            )
        return
    if "rotor_speed" in partition.columns:
        _check_rotor(partition, quantile(speed_rpm[load > 0.5], 0.75) * math.pi * rotor_diameter_m / 60)
    area_m2 = math.pi * rotor_diameter_m**2 / 4
    typical_kg_m = STANDARD_DENSITY_KG_M3 * TYPICAL_CP * area_m2  # twice the power over the wind's cube
    excess = quantile(2e3 * power_kw[partial] / wind_m_s[partial] ** 3, 0.5) / typical_kg_m
    by_area = 1e3 * top_kw / area_m2 / TYPICAL_LOADING_W_M2
    excess = by_area if math.isnan(excess) else excess
    if min(excess, by_area) > 4 or max(excess, by_area) < 0.25:
        seen = f"is {excess:,.3g} times the power of a rotor of {rotor_diameter_m:g} m"
        refuse(partition, "power", seen, excess)


def _check_rotor(partition: Partition, tip_speed_m_s: float) -> None:
    seen = f"gives a tip speed of {tip_speed_m_s:,.0f} m/s"
    if tip_speed_m_s > 20 * TYPICAL_TIP_SPEED_M_S:
        refuse_generator(partition, seen)
    if tip_speed_m_s < TYPICAL_TIP_SPEED_M_S / 4:
        refuse(partition, "rotor_speed", seen, tip_speed_m_s / TYPICAL_TIP_SPEED_M_S)
