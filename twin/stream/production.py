"""This module bins the day's production by wind, for the measured power curve."""

import math

import numpy as np

from twin.base.arrays import ArrayField, Record, View
from twin.base.compiled import inlined
from twin.physics.weather import SECTORS
from twin.stream.operating import State
from twin.stream.reading import Reading

BINS = 26  # of 1 m/s, centred on whole numbers


class Production(View):
    """These are the day's sums in each wind bin, and the time that the whole record has spent in each wind."""

    # By measured wind, in normal operation with a wind estimate: the time, and time-weighted sums.
    seconds = ArrayField(BINS)
    wind = ArrayField(BINS)
    estimate = ArrayField(BINS)
    power = ArrayField(BINS)
    # By the best known wind, in any production, over the turbine's whole record.
    exposure_s = ArrayField(BINS)
    # By the wind's direction, in the same time: the seconds, and the time-weighted sums of the wind and its square.
    rose = ArrayField((SECTORS, 3))

    def day_sums(self) -> list[list[float]]:
        """Gives the day's time and its three sums by bin, as whole numbers, which take little room."""
        return list(np.rint([self.seconds, self.wind, self.estimate, self.power]).astype(np.int64).tolist())

    def empty_day(self) -> None:
        self.seconds = self.wind = self.estimate = self.power = 0.0


@inlined
def add_production(production: Record, reading: Reading, estimate_m_s: float, wind_m_s: float) -> None:
    """Adds a sample to the bins. `wind_m_s` is the best known wind."""
    if reading.state == State.STOPPED.value:
        return
    production.exposure_s[min(int(wind_m_s + 0.5), BINS - 1)] += reading.span_s
    if not math.isnan(reading.direction_deg):
        sector = math.floor(reading.direction_deg * SECTORS / 360 + 0.5) % SECTORS
        for power in range(3):
            production.rose[sector, power] += reading.span_s * wind_m_s**power
    if reading.state > State.RATED.value or math.isnan(reading.wind_m_s + estimate_m_s):
        return
    index = min(int(reading.wind_m_s + 0.5), BINS - 1)
    production.seconds[index] += reading.span_s
    production.wind[index] += reading.span_s * reading.wind_m_s
    production.estimate[index] += reading.span_s * estimate_m_s
    production.power[index] += reading.span_s * reading.power_w
