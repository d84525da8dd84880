"""What a SCADA export shows of its turbine's datasheet."""

import math
from dataclasses import dataclass

import numpy as np

from adapters.files.history import History, pooled_excerpt
from adapters.files.plausibility import LEAST_ROWS, TYPICAL_CP, interval_s, is_geared
from twin.errors import InputError
from twin.units import STANDARD_DENSITY_KG_M3

TYPICAL_LOADING_W_M2 = 330.0
PLATEAU_SHARE = 0.005  # of the producing time, at the top power, shows that it is the rated power


@dataclass(frozen=True)
class Proposal:
    interval_s: float
    rated_power_kw: float
    reached_rated: bool
    geared: bool  # the speeds are the generator's
    least_speed_rpm: float
    top_speed_rpm: float
    rough_diameter_m: float  # a nacelle anemometer can put it a tenth off


def propose(histories: list[History]) -> Proposal:
    parts = [part for history in histories for part in history.parts]
    power_kw, speed_rpm, wind_m_s = map(pooled_excerpt(parts).column, ("power_kw", "rotor_speed_rpm", "wind_speed_m_s"))
    producing = np.isfinite(power_kw + speed_rpm) & (power_kw > 0) & (speed_rpm > 0)
    if producing.sum() < LEAST_ROWS:
        raise InputError(f"{parts[0].file}: the turbine hardly produces in it, so it shows nothing of the datasheet")
    power_kw, speed_rpm, wind_m_s = power_kw[producing], speed_rpm[producing], wind_m_s[producing]
    top_kw = float(np.quantile(power_kw, 0.997))
    plateau = power_kw > 0.97 * top_kw
    rated_kw = float(np.median(power_kw[plateau]))
    tracking = (power_kw > 0.2 * rated_kw) & (power_kw < 0.7 * rated_kw) & (wind_m_s > 0)
    area_m2 = 1e3 * rated_kw / TYPICAL_LOADING_W_M2
    if tracking.sum() >= LEAST_ROWS:
        area_m2 = float(np.median(2e3 * power_kw[tracking] / wind_m_s[tracking] ** 3)) / (
            STANDARD_DENSITY_KG_M3 * TYPICAL_CP
        )
    return Proposal(
        interval_s=interval_s(parts[0]),
        rated_power_kw=_nameplate(rated_kw),
        reached_rated=bool(plateau.mean() > 0.003 + PLATEAU_SHARE),
        geared=is_geared(histories[0]),
        least_speed_rpm=float(np.quantile(speed_rpm[power_kw > 0.02 * rated_kw], 0.02)),
        top_speed_rpm=float(np.quantile(speed_rpm[power_kw > 0.7 * rated_kw], 0.75)),
        rough_diameter_m=2 * math.sqrt(area_m2 / math.pi),
    )


def _nameplate(power_kw: float) -> float:
    step_kw = 10.0 ** math.floor(math.log10(power_kw)) / 20
    return round(power_kw / step_kw) * step_kw
