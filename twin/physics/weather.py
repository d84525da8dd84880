"""This module holds a measured record of wind and rain, fits a climate to it, and resamples its rain."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from twin.base.arrays import Floats
from twin.base.units import SECOND_US
from twin.physics.climate import WIND, Climate, moments_of

SECTORS = 12
FEW_WET_S = 24 * 3600.0  # a few showers say little of how rain comes with wind, so the usual link counts as this many
LEAST_COVERAGE = 0.5  # of an interval, for its rain to count as known


@dataclass(frozen=True, eq=False)
class WeatherRecord:
    """A weather record has intervals in time order that do not overlap. What is unknown is NaN."""

    start_us: NDArray[np.int64]
    span_s: Floats
    wind_m_s: Floats
    rain_mm_h: Floats  # the intensity while it rained
    rain_s: Floats  # how long it rained
    rejected: int = 0  # rain values that were negative or absurd
    direction_deg: Floats | None = None

    @property
    def rain_known(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.rain_mm_h)

    def scaled(self, wind_scale: float) -> "WeatherRecord":
        return replace(self, wind_m_s=self.wind_m_s * wind_scale)

    def fit(self, fallback: Climate) -> Climate:
        """Fits a climate, with rain and wind weighted by their duration. What the record lacks is `fallback`'s."""
        wet, windy, climate = self.rain_mm_h > 0, self.wind_m_s >= 0, fallback
        if wet.any():
            log_rain = moments_of(np.log(self.rain_mm_h[wet]), self.rain_s[wet])
            climate = climate.with_rain(log_rain, float(self.span_s[self.rain_known].sum()))
        if not (self.wind_m_s > 0).any():
            return climate
        wind = moments_of(self.wind_m_s[windy], self.span_s[windy])
        usual = climate.with_wind(wind).wet.moments(FEW_WET_S)[WIND]
        return climate.with_wind(wind, usual + moments_of(self.wind_m_s[wet & windy], self.rain_s[wet & windy]))

    def rose(self, climate: Climate) -> list[tuple[float, Climate]] | None:
        """Gives each sector's share of the time and its wind, from north, or None without directions.

        Calm and variable hours go to all sectors in proportion.
        """
        if self.direction_deg is None or not (pointed := np.isfinite(self.direction_deg)).any():
            return None
        sectors = np.floor(np.nan_to_num(self.direction_deg) * SECTORS / 360 + 0.5) % SECTORS
        shares = np.bincount(sectors[pointed].astype(int), self.span_s[pointed], SECTORS) / self.span_s[pointed].sum()
        windy, rose = self.wind_m_s >= 0, []
        for sector, share in enumerate(shares.tolist()):
            span_s = self.span_s * np.where(pointed, sectors == sector, share)
            wind = moments_of(self.wind_m_s[windy], span_s[windy])
            rose.append((share, climate.with_wind(wind) if wind[1] > 0 else climate))
        return rose

    def mean_rain_mm_h(self, start_us: NDArray[np.int64], span_s: float) -> Floats:
        """Gives the mean intensity over other intervals, which keeps the amount.

        Rain that lasted only part of its interval is put in the middle of it.
        """
        begin_s = (self.start_us - self.start_us[0]) / SECOND_US
        asked_s = (np.maximum(start_us, 0) - self.start_us[0]) / SECOND_US

        def within(first_s: Floats, length_s: Floats, rate: Floats) -> Floats:
            total = np.cumsum(rate * length_s)
            knots_s = np.maximum.accumulate(np.column_stack([first_s, first_s + length_s]).ravel())
            totals = np.column_stack([np.append(0, total[:-1]), total]).ravel()
            return np.asarray(np.interp(asked_s + span_s, knots_s, totals) - np.interp(asked_s, knots_s, totals))

        rain_s = np.nan_to_num(self.rain_s)
        amount = within(begin_s + (self.span_s - rain_s) / 2, rain_s, np.nan_to_num(self.rain_mm_h))
        known_s = within(begin_s, self.span_s, self.rain_known.astype(float))
        return np.where(known_s >= LEAST_COVERAGE * span_s, np.maximum(amount, 0) / np.maximum(known_s, 1e-9), np.nan)
