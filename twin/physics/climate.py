"""This module describes a site's wind as a Weibull distribution, and its rain intensity as a log-normal one.

Those are Barfknecht's (2024) Eq. 4.12 and 4.13. Here the wind also has a distribution of its own while it rains.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from twin.base.arrays import Floats

LEAST_LOG_SD = 0.05
# A record's moments. Each is a row of the seconds, and the time-weighted sums of a value and of its square.
MOMENTS = WIND, WET_WIND, LOG_RAIN = range(3)


@dataclass(frozen=True)
class Climate:
    """A climate is a site's wind and rain. The defaults are De Kooy, on the Dutch coast, with the wind at 150 m."""

    weibull_scale_m_s: float = 10.5
    weibull_shape: float = 2.24
    rain_fraction_pct: float = 6.7
    rain_log_mean: float = -0.1987  # of ln(mm/h), while it rains
    rain_log_sd: float = 0.9693
    # These three are from KNMI's hours of 2011 to 2020.
    yearly_damage_cv: float = 0.22  # how much a year's damage varies
    rain_scale_factor: float = 1.25  # on the wind's Weibull scale while it rains
    rain_shape_factor: float = 1.11

    def left_at_default(self) -> list[str]:
        """Tells which of "wind" and "rain" are still De Kooy's."""
        keys = {"wind": "weibull_scale_m_s", "rain": "rain_fraction_pct"}
        return [part for part, key in keys.items() if getattr(self, key) == getattr(Climate, key)]

    def default_notes(self) -> list[str]:
        left = " and ".join(self.left_at_default())
        return [f"This rests on the default climate's {left}, from De Kooy. Set [site] for your own."] if left else []

    @property
    def wet(self) -> Self:
        """The same climate, with the wind as it is in the rain."""
        scale_m_s, shape = self.weibull_scale_m_s * self.rain_scale_factor, self.weibull_shape * self.rain_shape_factor
        return replace(self, weibull_scale_m_s=scale_m_s, weibull_shape=shape)

    def wind_shares(self, edges_m_s: Floats) -> Floats:
        """Gives the share of all time in each class of wind."""
        return -np.diff(np.exp(-((edges_m_s / self.weibull_scale_m_s) ** self.weibull_shape)))

    def rain_shares(self, edges_mm_h: Floats) -> Floats:
        """Gives the share of all time in each class of rain. The outer classes take the tails."""
        below = ndtr((np.log(edges_mm_h[1:-1]) - self.rain_log_mean) / self.rain_log_sd)
        return np.asarray(np.diff([0, *below, 1]) * self.rain_fraction_pct / 100)

    def moments(self, span_s: float) -> Floats:
        """Gives the MOMENTS of a record of this length that has just this climate."""
        weibulls = [(each.weibull_scale_m_s, each.weibull_shape) for each in (self, self.wet)]
        winds = [[scale**power * math.gamma(1 + power / shape) for power in range(3)] for scale, shape in weibulls]
        rain = [1, self.rain_log_mean, self.rain_log_mean**2 + self.rain_log_sd**2]
        wet = self.rain_fraction_pct / 100
        return np.asarray(span_s * np.array([*winds, rain]) * [[1], [wet], [wet]])

    def with_wind(self, wind: Floats, wet_wind: Floats | None = None) -> Self:
        """Gives the climate with its wind fitted to a row of moments, and its wind in the rain to another."""
        scale_m_s, shape = _weibull(wind)
        fitted = replace(self, weibull_scale_m_s=scale_m_s, weibull_shape=shape)
        if wet_wind is None:
            return fitted
        wet_m_s, wet_shape = _weibull(wet_wind)
        return replace(fitted, rain_scale_factor=wet_m_s / scale_m_s, rain_shape_factor=wet_shape / shape)

    def with_rain(self, log_rain: Floats, known_s: float) -> Self:
        """Gives the climate with its rain fitted to a row of moments, from `known_s` of rain data."""
        wet_s, total, squares = log_rain.tolist()
        sd = max(math.sqrt(max(squares / wet_s - (total / wet_s) ** 2, 0)), LEAST_LOG_SD)
        return replace(self, rain_fraction_pct=100 * wet_s / known_s, rain_log_mean=total / wet_s, rain_log_sd=sd)

    def joined(self, weight_s: float, moments: Floats) -> Self:
        """Gives the climate fitted to a record's moments, beside which this one counts as a record of `weight_s`."""
        both = self.moments(weight_s) + moments
        return self.with_wind(both[WIND], both[WET_WIND]).with_rain(both[LOG_RAIN], float(both[WIND, 0]))


# Barfknecht takes wind and rain as independent.
PAPER_CLIMATE = Climate(rain_scale_factor=1.0, rain_shape_factor=1.0)


def moments_of(values: Floats, span_s: Floats) -> Floats:
    """Gives a row of moments: the seconds, and the time-weighted sums of the values and of their squares."""
    return np.array([span_s @ values**power for power in range(3)])


def _weibull(moments: Floats) -> tuple[float, float]:
    """Fits a Weibull scale and shape by the method of moments, which calms and rounding do not upset."""
    mean_m_s, square = (moments[1:] / moments[0]).tolist()
    spread = min(max(square / mean_m_s**2, 1.02), 1.99)
    shape = brentq(lambda k: math.gamma(1 + 2 / k) / math.gamma(1 + 1 / k) ** 2 - spread, 1, 12)
    return mean_m_s / math.gamma(1 + 1 / shape), float(shape)
