"""A site's wind and rain as distributions, taken as independent (Barfknecht 2024, Eq. 4.12, 4.13)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from twin.arrays import Floats


@dataclass(frozen=True)
class Climate:
    """The defaults are De Kooy, on the Dutch coast, with the wind at 150 m."""

    weibull_scale_m_s: float = 10.5
    weibull_shape: float = 2.24
    rain_fraction_pct: float = 6.7
    rain_log_mean: float = -0.1987  # of ln(mm/h), while it rains
    rain_log_sd: float = 0.9693
    yearly_damage_cv: float = 0.22  # how much a year's damage varies, from KNMI's hours of 2011 to 2020

    def default_notes(self) -> list[str]:
        """Says so, if the wind or the rain was left at the default."""
        default = Climate()
        keys = {"wind": "weibull_scale_m_s", "rain": "rain_fraction_pct"}
        left = [part for part, key in keys.items() if getattr(self, key) == getattr(default, key)]
        note = f"This rests on the default climate's {' and '.join(left)}, from De Kooy. Set [site] for your own."
        return [note] if left else []

    def wind_shares(self, edges_m_s: Floats) -> Floats:
        """The share of all time in each class of wind."""
        return np.asarray(-np.diff(np.exp(-((edges_m_s / self.weibull_scale_m_s) ** self.weibull_shape))))

    def rain_shares(self, edges_mm_h: Floats) -> Floats:
        """The share of all time in each class of rain. The outer classes take the tails."""
        below = ndtr((np.log(edges_mm_h[1:-1]) - self.rain_log_mean) / self.rain_log_sd)
        return np.asarray(np.diff([0, *below, 1]) * self.rain_fraction_pct / 100)
