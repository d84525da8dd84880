"""This module follows one simulated turbine's blades through the rain that they meet."""

import math
from bisect import bisect_right

import numpy as np

from replay.simulator.aerodynamics import TrueAerodynamics
from replay.simulator.erosion import (
    CoatingSupply,
    SimulatedCoat,
    WearByRain,
    dose_m_s,
    typical_incubation_m,
    yearly_dose_m,
)
from replay.simulator.scenario import Scenario
from twin.base.arrays import Floats
from twin.base.errors import InputError
from twin.base.units import DAY_S
from twin.physics.turbine import Turbine


class ErodingBlades:
    """`ErodingBlades` sums the dose of each sample, and reviews the erosion daily, at a repair and at the end.

    The reviews fall on fixed samples, so nothing depends on how the samples are cut into batches.
    """

    def __init__(self, turbine: Turbine, scenario: Scenario, wear: WearByRain) -> None:
        self._scenario, self._radius_m = scenario, turbine.datasheet.radius_m
        self.dose_per_year_m = yearly_dose_m(turbine, scenario.climate, scenario.turbulence)
        if self.dose_per_year_m <= 0:
            raise InputError("--wear-by rain needs a site with rain and wind: check [site] in the settings")
        typical_m = typical_incubation_m(turbine, scenario.turbulence)
        if wear.incubation_years is not None:
            typical_m = wear.incubation_years * self.dose_per_year_m
        count = 1 if scenario.place is None else len(scenario.place.positions_d)
        self._supply = CoatingSupply(turbine, scenario.seed, count, typical_m)
        self.batch = self._supply.batches[scenario.number]
        self.aerodynamics = TrueAerodynamics(turbine, self._supply.effect_factor)
        self.coat, self.dose_m = self._supply.coat(scenario.number, 0), wear.coating_age_years * self.dose_per_year_m
        self._repair_sample = None if scenario.repair_day is None else self._sample_on(scenario.repair_day)
        days = range(math.ceil(scenario.days))
        repairs = [] if self._repair_sample is None else [self._repair_sample]
        self._review_samples = sorted({*map(self._sample_on, days), *repairs, scenario.samples_total})
        self._reviews: list[tuple[SimulatedCoat, float]] = []
        self._samples_done = 0
        self._review()

    @property
    def samples_until_review(self) -> int:
        return self._review_samples[len(self._reviews)] - self._samples_done

    def meet(self, rain_mm_h: Floats, speed_rad_s: Floats) -> bool:
        """Takes samples up to the next review at most, and tells whether they reached it."""
        doses_m = dose_m_s(rain_mm_h, speed_rad_s * self._radius_m) * self._scenario.interval_s
        self.dose_m = float(np.cumsum(np.append(self.dose_m, doses_m))[-1])  # in order, so it rounds the same way
        self._samples_done += len(doses_m)
        if is_due := self.samples_until_review == 0:
            self._review()
        return is_due

    def classes(self, day: float = math.inf) -> Floats:
        """Gives the classes over [blade, cell] at the last review up to this day."""
        sample = self._sample_on(min(max(day, 0), self._scenario.days + 1))
        coat, dose_m = self._reviews[min(bisect_right(self._review_samples, sample), len(self._reviews)) - 1]
        return coat.classes(dose_m)

    def _sample_on(self, day: float) -> int:
        return round(day * DAY_S / self._scenario.interval_s)

    def _review(self) -> None:
        if self._samples_done == self._repair_sample:
            self.coat, self.dose_m = self._supply.coat(self._scenario.number, 1), 0.0
        self._reviews.append((self.coat, self.dose_m))
