"""This module draws all that no policy can change: a farm's weather, and each coat that a repair could bring.

A coat is named by the season at whose start it is put on. The dose is that of a new rotor's speed, so a coat's fate
does not depend on the coats before it. That is what lets a dynamic programme find the exact optimum.
"""

import math
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache, lru_cache
from itertools import pairwise

import numpy as np

from adapters.blades import load_preset
from benchmarks.repairs import accounts
from benchmarks.repairs.steady_samples import steady_means
from replay.simulator.aerodynamics import TrueAerodynamics
from replay.simulator.erosion import (
    CoatingSupply,
    WearByRain,
    dose_m_s,
    reaches_laminate,
    typical_incubation_m,
    yearly_dose_m,
)
from replay.simulator.farm import places
from replay.simulator.measurement import measure
from replay.simulator.random_series import STEP_S
from replay.simulator.scenario import Conditions, Scenario
from replay.simulator.steady_control import (
    WIND_M_S,
    is_running,
    own_speed_rad_s,
    running_steps,
    spread_by_turbulence,
    steady_speed_and_power,
)
from replay.simulator.weather import simulate_weather
from twin.base.arrays import Floats
from twin.base.units import DAY_S, DAY_US, JOULES_PER_MWH, SECOND_US, YEAR_S, to_time_us
from twin.physics.climate import Climate
from twin.physics.turbine import Turbine
from twin.stream.samples import Samples

SEASONS, FIRST_YEAR, FIRST_MONTH = 10, 2014, 6
FIRST_COAT = -1  # the one that the turbine was built with
MEAN_WIND_M_S, RAIN_FRACTION_PCT, COATING_AGE_YEARS = (7.0, 9.5), (4.0, 10.0), (0.0, 8.0)
# The typical batch's incubation at a harsh site, as Hasager et al. (2021) and Visbech et al. (2024) found at sea.
HARSH_YEARS = (1.4, 2.8)
_SITE_STREAM, _NOISE_STREAM = 5, 6  # after the simulator's own

_MONTHS = np.arange(12 * SEASONS + 1) + FIRST_MONTH - 1
MONTH_STARTS_US = [to_time_us(datetime(FIRST_YEAR + month // 12, month % 12 + 1, 1, tzinfo=UTC)) for month in _MONTHS]
SEASON_STARTS_US = MONTH_STARTS_US[::12]
_MONTH_STEPS = [round((time_us - MONTH_STARTS_US[0]) / SECOND_US / STEP_S) for time_us in MONTH_STARTS_US]
DAYS = (MONTH_STARTS_US[-1] - MONTH_STARTS_US[0]) // DAY_US


@cache
def nrel5mw() -> Turbine:
    return load_preset("nrel5mw")


class TurbineFuture:
    """A `TurbineFuture` is one turbine's ten years, under each coat that it could have."""

    def __init__(self, scenario: Scenario, supply: CoatingSupply) -> None:
        self.scenario, self.batch, turbine = scenario, supply.batches[scenario.number], nrel5mw()
        self.aerodynamics = TrueAerodynamics(turbine, supply.effect_factor)
        self.coats = {coat: supply.coat(scenario.number, coat - FIRST_COAT) for coat in range(FIRST_COAT, SEASONS)}
        self._weather = weather = simulate_weather(scenario, np.random.default_rng(scenario.seed).spawn(1)[0])

        wet = np.flatnonzero((weather["rain_mm_h"] > 0) & is_running(turbine, weather["wind_m_s"]))
        speeds_rad_s = spread_by_turbulence(scenario.turbulence) @ own_speed_rad_s(turbine, WIND_M_S)
        tip_m_s = np.interp(weather["wind_m_s"][wet], WIND_M_S, speeds_rad_s) * turbine.datasheet.radius_m
        monthly_m, _ = np.histogram(wet, _MONTH_STEPS, weights=STEP_S * dose_m_s(weather["rain_mm_h"][wet], tip_m_s))
        self._doses_m = np.append(0, np.cumsum(monthly_m))  # at each month's start
        self.dose_per_year_m = float(self._doses_m[-1]) * YEAR_S / (DAYS * DAY_S)

        months = (weather[start:end] for start, end in pairwise(_MONTH_STEPS))
        self._running_steps = np.array([running_steps(turbine, each, scenario.turbulence) for each in months])
        self.all_running_steps = self._running_steps.sum(axis=0)
        new_w = steady_speed_and_power(turbine, self.aerodynamics.new_curve)[1]
        self.mean_daily_mwh = float(self.all_running_steps @ new_w) * STEP_S / JOULES_PER_MWH / DAYS
        self._energy_mwh: dict[tuple[int, int], float] = {}

    def dose_m(self, coat: int, month: float) -> float:
        """Gives a coat's dose so many months after the start."""
        since_start_m = float(np.interp(month, np.arange(len(self._doses_m)), self._doses_m))
        if coat == FIRST_COAT:
            return since_start_m + self.scenario.wear_by_rain.coating_age_years * self.dose_per_year_m
        return since_start_m - float(self._doses_m[12 * coat])

    def classes(self, coat: int, month: float) -> Floats:
        return self.coats[coat].classes(self.dose_m(coat, month))

    def energy_mwh(self, coat: int, season: int) -> float:
        """Gives a season's energy under a coat, with the blades of each month as they are at its middle."""
        if (coat, season) not in self._energy_mwh:
            made_w = 0.0
            for month in range(12 * season, 12 * season + 12):
                classes = self.classes(coat, month + 0.5)
                curve = self.aerodynamics.curve(classes) if classes.any() else self.aerodynamics.new_curve
                made_w += float(self._running_steps[month] @ steady_speed_and_power(nrel5mw(), curve)[1])
            self._energy_mwh[coat, season] = made_w * STEP_S / JOULES_PER_MWH
        return self._energy_mwh[coat, season]

    def saved_value(self, coat: int, season: int) -> float:
        """Gives the present value of what a coat makes in a season, beyond what the first coat would."""
        return accounts.energy_value(self.energy_mwh(coat, season) - self.energy_mwh(FIRST_COAT, season), season)

    def repair_cost(self, coat: int, season: int) -> float:
        """Gives the present cost of replacing a coat at a season's start, without the campaign's."""
        return accounts.repair_cost(reaches_laminate(self.classes(coat, 12 * season)), self.mean_daily_mwh, season)

    def samples(self, coat: int, season: int) -> Samples:
        """Gives a season's ten-minute samples under a coat. The sensors' noise is the same under every coat."""
        scenario, months, means = self.scenario, range(12 * season, 12 * season + 12), []
        for month in months:
            surface = self.aerodynamics.cp_surface(self.classes(coat, month + 0.5))
            means.append(steady_means(nrel5mw(), surface, self._weather[_MONTH_STEPS[month] : _MONTH_STEPS[month + 1]]))
        seconds = STEP_S * np.arange(_MONTH_STEPS[months.start], _MONTH_STEPS[months.stop])
        noise = np.random.default_rng([scenario.seed, scenario.number + 1, _NOISE_STREAM, season])
        return measure(nrel5mw(), scenario, self._weather, np.concatenate(means), seconds, noise)


@lru_cache(maxsize=1)  # a turbine's weather takes 40 MB, so run all policies on one farm before the next
def farm_future(seed: int, count: int, is_harsh: bool = False) -> dict[str, TurbineFuture]:
    """Draws a farm's site and the age of its coatings, and gives each turbine's future by name."""
    random, shape = np.random.default_rng([seed, 0, _SITE_STREAM]), Climate.weibull_shape
    scale_m_s = random.uniform(*MEAN_WIND_M_S) / math.gamma(1 + 1 / shape)
    scenario = Scenario(
        start_time_us=SEASON_STARTS_US[0],
        days=DAYS,
        seed=seed,
        climate=Climate(weibull_scale_m_s=scale_m_s, rain_fraction_pct=random.uniform(*RAIN_FRACTION_PCT)),
        weather=Conditions.FIELD,
        wear_by_rain=WearByRain(coating_age_years=random.uniform(*COATING_AGE_YEARS)),
    )
    typical_m = typical_incubation_m(nrel5mw(), scenario.turbulence)
    if is_harsh:
        typical_m = random.uniform(*HARSH_YEARS) * yearly_dose_m(nrel5mw(), scenario.climate, scenario.turbulence)
    supply = CoatingSupply(nrel5mw(), seed, count, typical_m)
    return {
        f"T{place.number + 1:02}": TurbineFuture(replace(scenario, place=place), supply)
        for place in places(count, seed)
    }
