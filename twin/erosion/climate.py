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

    def wind_shares(self, edges_m_s: Floats) -> Floats:
        """The share of all time in each class of wind."""
        return np.asarray(-np.diff(np.exp(-((edges_m_s / self.weibull_scale_m_s) ** self.weibull_shape))))

    def rain_shares(self, edges_mm_h: Floats) -> Floats:
        """The share of all time in each class of rain. The outer classes take the tails."""
        below = ndtr((np.log(edges_mm_h[1:-1]) - self.rain_log_mean) / self.rain_log_sd)
        return np.asarray(np.diff([0, *below, 1]) * self.rain_fraction_pct / 100)
