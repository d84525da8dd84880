"""What a SCADA export shows of its turbine's datasheet."""

import math
from dataclasses import dataclass

import numpy as np

from adapters.scada import LEAST_ROWS, TYPICAL_CP, History, interval_s, is_geared, pooled_excerpt
from twin.arrays import Floats
from twin.errors import InputError
from twin.units import STANDARD_DENSITY_KG_M3

TYPICAL_LOADING_W_M2 = 330.0
LEAST_WIND_M_S = 2.0  # less, in production, is a dead anemometer
PLATEAU_SHARE = 0.005  # of the producing time, at the top power, shows that it is the rated power
EDGE_ROWS, EDGE_SHARE = 30, 0.0005


@dataclass(frozen=True)
class Proposal:
    interval_s: float
    rated_power_kw: float
    reached_rated: bool
    geared: bool  # the speeds are the generator's
    speeds_rpm: tuple[float, float] | None  # the least and the top one, if any is logged
    rough_diameter_m: float  # a nacelle anemometer can put it a tenth off


def propose(histories: list[History]) -> Proposal:
    parts = [part for history in histories for part in history.parts]
    power_kw, speed_rpm, wind_m_s = map(pooled_excerpt(parts).column, ("power_kw", "rotor_speed_rpm", "wind_speed_m_s"))
    producing = np.isfinite(power_kw) & (power_kw > 0)
    if logging := [history for history in histories if any(part.speed_signal for part in history.parts)]:
        producing &= np.isfinite(speed_rpm) & (speed_rpm > 0)
    if producing.sum() < LEAST_ROWS:
        raise InputError(f"{parts[0].file}: the turbine hardly produces in it, so it shows nothing of the datasheet")
    power_kw, speed_rpm, wind_m_s = power_kw[producing], speed_rpm[producing], wind_m_s[producing]
    top_kw = float(np.quantile(power_kw, 0.997))
    plateau = power_kw > 0.97 * top_kw
    rated_kw = float(np.median(power_kw[plateau]))
    reached_rated = bool(plateau.mean() > 0.003 + PLATEAU_SHARE)
    if not reached_rated and (ceiling_kw := _ceiling_kw(power_kw)):
        rated_kw, reached_rated = ceiling_kw, True
    tracking = (power_kw > 0.2 * rated_kw) & (power_kw < 0.7 * rated_kw) & (wind_m_s > LEAST_WIND_M_S)
    area_m2 = 1e3 * rated_kw / TYPICAL_LOADING_W_M2
    if tracking.sum() >= LEAST_ROWS:
        area_m2 = float(np.median(2e3 * power_kw[tracking] / wind_m_s[tracking] ** 3)) / (
            STANDARD_DENSITY_KG_M3 * TYPICAL_CP
        )
    turning, near_rated = (speed_rpm[power_kw > share * rated_kw] for share in (0.02, 0.7))
    return Proposal(
        interval_s=interval_s(parts[0]),
        rated_power_kw=_nameplate(rated_kw),
        reached_rated=reached_rated,
        geared=bool(logging) and is_geared(logging[0]),
        speeds_rpm=(float(np.quantile(turning, 0.02)), float(np.quantile(near_rated, 0.75))) if logging else None,
        rough_diameter_m=2 * math.sqrt(area_m2 / math.pi),
    )


def _ceiling_kw(power_kw: Floats) -> float | None:
    """A calm site has no plateau, but over a long record its powers still end at an edge, and do not thin out."""
    top_kw = float(np.quantile(power_kw, 0.9999))
    at_edge = power_kw > 0.99 * top_kw
    return top_kw if at_edge.sum() >= EDGE_ROWS and at_edge.mean() > EDGE_SHARE else None


def _nameplate(power_kw: float) -> float:
    step_kw = 10.0 ** math.floor(math.log10(power_kw)) / 20
    return round(power_kw / step_kw) * step_kw
