"""This module runs an erosion-safe plan through a real sequence of wind and rain, where storms bring both at once."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates

from twin.base.arrays import Floats
from twin.base.units import YEAR_S
from twin.control.esm_strategies import Plan
from twin.physics import damage, steady
from twin.physics.damage import HEADLINE, DamageTable
from twin.physics.steady import normal_speed_rad_s, producing
from twin.physics.turbine import Turbine
from twin.physics.weather import WeatherRecord

LEAST_YEAR_SHARE = 0.8  # of a calendar year must be known for it to count as one


class SequenceResult(NamedTuple):
    """This is what a plan would have bought and cost over a weather record."""

    known_years: float
    life_years: float | None  # without the mode; None if the record does no damage
    life_extension: float | None
    aep_loss_pct: float
    yearly_damage: dict[int, float]  # without the mode


def run_sequence(
    turbine: Turbine, table: DamageTable, plan: Plan | None, weather: WeatherRecord, radius: int = HEADLINE
) -> SequenceResult:
    """Adds up damage and energy over the record's known intervals, with the plan and without it."""
    sheet, known = turbine.datasheet, weather.rain_known & ~np.isnan(weather.wind_m_s)
    wind_m_s, rain_mm_h = weather.wind_m_s[known], weather.rain_mm_h[known]
    running = producing(sheet, wind_m_s)
    span_s, rain_s = weather.span_s[known], weather.rain_s[known] * running
    normal, slowed = rotor_speeds(turbine, plan, wind_m_s, rain_mm_h)
    done, left = (rain_s * table.rate_per_s(wind_m_s, speed, rain_mm_h, radius) for speed in (normal, slowed))
    normal_w, slowed_w = (_power_w(table, wind_m_s, speed) for speed in (normal, slowed))
    known_years = float(span_s.sum() / YEAR_S)
    years = weather.start_us[known].astype("datetime64[us]").astype("datetime64[Y]").astype(int) + 1970
    shares = {int(year): span_s[years == year].sum() / YEAR_S for year in np.unique(years)}
    whole_years = {year: share for year, share in shares.items() if share > LEAST_YEAR_SHARE}
    return SequenceResult(
        known_years=known_years,
        life_years=float(known_years / done.sum()) if done.any() else None,
        life_extension=float(done.sum() / left.sum()) if done.any() else None,
        aep_loss_pct=float(100 * rain_s @ (normal_w - slowed_w) / max((span_s * running) @ normal_w, 1)),
        yearly_damage={year: float(done[years == year].sum() / share) for year, share in whole_years.items()},
    )


def rotor_speeds(turbine: Turbine, plan: Plan | None, wind_m_s: Floats, rain_mm_h: Floats) -> tuple[Floats, Floats]:
    """Gives the speed in these winds when it is dry, and under the plan while it rains, as fractions of rated speed."""
    sheet = turbine.datasheet
    normal = normal_speed_rad_s(sheet, turbine.table.clean.tsr_opt, wind_m_s) / sheet.rated_speed_rad_s
    if plan is None:
        return normal, normal
    at = [damage.rain_positions(rain_mm_h), wind_m_s / steady.WIND_STEP_M_S - 0.5]
    return normal, np.minimum(map_coordinates(plan.speed, at, order=int(plan.speed.all()), mode="nearest"), normal)


def _power_w(table: DamageTable, wind_m_s: Floats, speed: Floats) -> Floats:
    at = [wind_m_s / damage.WIND_STEP_M_S, speed / damage.SPEED_STEP]
    return np.asarray(map_coordinates(table.power_w, at, order=1, mode="nearest"))
