"""This module counts how often, and for how long, an erosion-safe plan slows the rotor in a year."""

import math
from typing import NamedTuple

import numpy as np

from twin.base.arrays import Floats
from twin.base.units import SECOND_US, YEAR_S
from twin.control.esm_governor import START_CUT
from twin.control.esm_strategies import Plan
from twin.operations.esm_sequence import rotor_speeds
from twin.physics.steady import producing
from twin.physics.turbine import Turbine
from twin.physics.weather import WeatherRecord

# In KNMI's hours at De Kooy from 2011 to 2020, a plan is needed for 29 to 55 minutes at a time, by its budget.
SHOWER_S = 45 * 60.0


class Activations(NamedTuple):
    """These are the times that the mode starts in a year, and its hours, which include the hold after each shower."""

    per_year: float
    hours_per_year: float
    hold_s: float
    shower_minutes: float | None  # as it was assumed. None where they were counted in a record.


def counted(turbine: Turbine, plan: Plan, weather: WeatherRecord, hold_s: float) -> Activations:
    """Counts them in a record of wind and rain."""
    known = weather.rain_known & ~np.isnan(weather.wind_m_s)
    wind_m_s, rain_mm_h = np.nan_to_num(weather.wind_m_s), np.nan_to_num(weather.rain_mm_h)
    normal, slowed = rotor_speeds(turbine, plan, wind_m_s, rain_mm_h)
    needed = known & (weather.rain_s > 0) & producing(turbine.datasheet, wind_m_s) & (normal - slowed > START_CUT)
    breaks_s, years = _breaks_s(weather, needed), float(weather.span_s[known].sum()) / YEAR_S
    active_s = float(weather.rain_s[needed].sum() + np.minimum(breaks_s, hold_s).sum())
    return Activations(int((breaks_s > hold_s).sum()) / years, min(active_s / years, YEAR_S) / 3600, hold_s, None)


def estimated(plan: Plan, shares: Floats, hold_s: float, shower_s: float = SHOWER_S) -> Activations:
    """Estimates them from the share of the time in each of the plan's rains and winds, if showers come at random."""
    needed_s = YEAR_S * float(shares[plan.normal_speed - plan.speed > START_CUT].sum())
    showers, dry_s = needed_s / shower_s, max(YEAR_S - needed_s, 1.0)
    unheld = math.exp(-hold_s * showers / dry_s)  # the share of the breaks that outlast the hold
    return Activations(showers * unheld, (needed_s + dry_s * (1 - unheld)) / 3600, hold_s, shower_s / 60)


def mean_shower_s(weather: WeatherRecord) -> float:
    """Gives how long it rains at a time in a record that has some rain."""
    wet = weather.rain_s > 0
    return float(weather.rain_s.sum() / (_breaks_s(weather, wet) > 0).sum())


def _breaks_s(weather: WeatherRecord, chosen: np.ndarray) -> Floats:
    """Gives the breaks that follow the rain of the chosen intervals. The last has no end.

    Rain that fills only part of its interval is taken to join that of its neighbours. Between two wet ones, the dry
    part is one break.
    """
    start_s = (weather.start_us - weather.start_us[0]) / SECOND_US
    wet, dry_s = weather.rain_s > 0, np.maximum(weather.span_s - weather.rain_s, 0)
    before, after = np.append(False, wet[:-1]), np.append(wet[1:], False)
    first_s = start_s + dry_s * np.where(before, 0, np.where(after, 1, 0.5))
    last_s = start_s + weather.span_s - dry_s * np.where(after, 0, np.where(before, 1, 0.5))
    between_s = np.append(first_s[chosen], np.inf)[1:] - last_s[chosen]
    return np.round(np.concatenate([between_s.clip(0), dry_s[chosen & before & after]]))
