"""This module holds a weather model's hours, which stand in for a missing gauge, thermometer or barometer."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from twin.base.arrays import Floats, Records, record_type
from twin.base.units import HOUR_US, ZERO_CELSIUS_K

# The precipitation is that of the hour before its time, snow included.
COLUMNS = PRECIPITATION_MM, TEMPERATURE_C, PRESSURE_HPA = range(3)
SLEET_C = (0.0, 2.0)  # all snow to all rain: half of it is rain at 1 °C (Jennings et al. 2018)
MODELLED = record_type(rain_mm_h=np.float64, temperature_k=np.float64, pressure_pa=np.float64)
NOT_MODELLED = np.full(1, np.nan, MODELLED)


@dataclass(eq=False)
class Hours:
    """These are the hours that a weather model has given for one site, each with its COLUMNS."""

    hours: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))  # counted from 1970, in order
    values: Floats = field(default_factory=lambda: np.zeros((0, len(COLUMNS))))  # NaN where unknown
    stamps_end: bool = False  # those of the samples that it is read for

    def take(self, other: "Hours") -> NDArray[np.int64]:
        """Fills in what is unknown from other hours, and gives those that gained a value. A known value stands."""
        known = self.of(other.hours)
        gained = (np.isnan(known) & ~np.isnan(other.values)).any(axis=1)
        if gained.any():
            hours = np.union1d(self.hours, other.hours[gained])
            values = self.of(hours)
            values[hours.searchsorted(other.hours[gained])] = np.where(np.isnan(known), other.values, known)[gained]
            self.hours, self.values = hours, values
        return other.hours[gained]

    def of(self, hours: NDArray[np.int64]) -> Floats:
        """Gives the values of these hours, with NaN for what is unknown."""
        if not len(self.hours):
            return np.full((len(hours), len(COLUMNS)), np.nan)
        places = np.minimum(self.hours.searchsorted(hours), len(self.hours) - 1)
        return np.where((self.hours[places] == hours)[:, None], self.values[places], np.nan)

    def lacking(self, hours: NDArray[np.int64]) -> NDArray[np.int64]:
        """Gives those of these hours that lack a value."""
        return hours[np.isnan(self.of(hours)).any(axis=1)]

    def at(self, time_us: NDArray[np.int64]) -> Records:
        """Gives a row of MODELLED for each time. It rests only on the two full hours around that."""
        hour, within_us = np.divmod(np.maximum(time_us, 1) - self.stamps_end, HOUR_US)
        before, after = self.of(hour), self.of(hour + 1)
        first, last = np.where(np.isnan(before), after, before), np.where(np.isnan(after), before, after)
        air = first + (last - first) * (within_us / HOUR_US)[:, None]
        liquid = np.interp((first + last)[:, TEMPERATURE_C] / 2, SLEET_C, (0, 1))
        rows = np.empty(len(time_us), MODELLED)
        rows["rain_mm_h"] = np.where(after[:, PRECIPITATION_MM] == 0, 0, after[:, PRECIPITATION_MM] * liquid)
        rows["temperature_k"], rows["pressure_pa"] = air[:, TEMPERATURE_C] + ZERO_CELSIUS_K, 100 * air[:, PRESSURE_HPA]
        return rows
