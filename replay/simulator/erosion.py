"""This module is the simulator's own law of rain erosion. It shares no code with the twin's, which it is there to test.

A section's dose is the water that it sweeps up, weighted by Springer's (1976) power of the impact speed. The coat
stays sound until the dose reaches its threshold, and the erosion then deepens with each further multiple of that.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import ndtri

from replay.simulator.steady_control import WIND_M_S, is_running, own_speed_rad_s, spread_by_turbulence
from twin.base.arrays import Floats
from twin.base.units import YEAR_S
from twin.physics.climate import Climate
from twin.physics.turbine import Turbine

IMPACT_EXPONENT, REFERENCE_SPEED_M_S = 5.7, 80.0  # the water that is swept up adds one more power of the speed
# The dose over the threshold, and the IEA Task 46 class there. This timing is assumed: pits soon gather into pinholes,
# the laminate shows after about three incubation periods, and it wears more slowly than the coat.
INCUBATIONS, CLASSES = (1.0, 1.2, 2.1, 3.2, 5.0, 8.0), (0, 1, 2, 3, 4, 5)
LAMINATE_CLASS = 3
CELLS = 120  # of equal length, from a blade's root to its tip
TIP_CELLS = CELLS // 20  # Task 46 gives a blade the class that 5 % of its span has

TYPICAL_YEARS = 4.0  # in the default climate, on any turbine, since a maker chooses the coat for the tip's speed
BATCH_RATIO = (2.0, 3.5)  # between one batch's incubation and the next one's
# Standard deviations of logarithms.
TURBINE_SCATTER, BLADE_SCATTER, SPAN_SCATTER, PACE_SCATTER, EFFECT_SCATTER = 0.15, 0.12, 0.1, 0.12, 0.15
PATCH_CELLS = 3.0  # over which a coat is alike
_FARM_STREAM, _COAT_STREAM = 2, 3  # `Scenario.own_random` has 1


@dataclass(frozen=True)
class WearByRain:
    """`WearByRain` holds the choices for blades that erode from the rain that they meet."""

    coating_age_years: float = 0.0  # at the first sample
    incubation_years: float | None = None  # of the typical batch, in the site's climate


def dose_m_s(rain_mm_h: Floats, tip_speed_m_s: Floats | float) -> Floats:
    """Gives the tip's dose in a second, as the metres of water that would do the same harm at the reference speed."""
    drop_mm = 1.3 * 0.693 ** (1 / 2.25) * rain_mm_h**0.232  # the median by volume (Best 1950)
    fall_m_s = np.maximum(9.65 - 10.3 * np.exp(-0.6 * drop_mm), 0.5)  # Atlas et al. 1973
    swept_m_s = rain_mm_h / 3.6e6 / fall_m_s * tip_speed_m_s
    return np.asarray(swept_m_s * (tip_speed_m_s / REFERENCE_SPEED_M_S) ** IMPACT_EXPONENT)


def yearly_dose_m(turbine: Turbine, climate: Climate, turbulence: float) -> float:
    """Gives the tip's dose in a mean year of free wind, under the turbine's own control.

    The simulated rain does not depend on the wind.
    """
    sheet, half_step_m_s = turbine.datasheet, WIND_M_S[0]
    shares = climate.wind_shares(np.append(0, WIND_M_S + half_step_m_s))
    shares *= is_running(turbine, WIND_M_S)
    tip_m_s = spread_by_turbulence(turbulence) @ own_speed_rad_s(turbine, WIND_M_S) * sheet.radius_m
    rain_mm_h = np.exp(climate.rain_log_mean + climate.rain_log_sd * ndtri((np.arange(500) + 0.5) / 500))
    wet_s = YEAR_S * climate.rain_fraction_pct / 100
    return float(wet_s * dose_m_s(rain_mm_h[:, None], tip_m_s).mean(axis=0) @ shares)


class SimulatedCoat(NamedTuple):
    """A `SimulatedCoat` is the leading edges of one rotor, from their making or repair to the next repair."""

    thresholds_m: Floats  # [blade, cell]: the tip's dose at which each cell starts to erode
    pace: float  # of the erosion after that, against the usual

    @property
    def incubation_m(self) -> float:
        """The dose at which the first blade's tip first shows erosion."""
        return float(self.thresholds_m[:, -TIP_CELLS:].min())

    def classes(self, dose_m: float) -> Floats:
        """Gives the continuous class over [blade, cell], after this dose at the tip."""
        return np.asarray(np.interp(1 + self.pace * (dose_m / self.thresholds_m - 1), INCUBATIONS, CLASSES))

    def remaining_life_years(self, dose_m: float, dose_per_year_m: float) -> float:
        return max(self.incubation_m - dose_m, 0.0) / dose_per_year_m


def tip_class(classes: Floats) -> float:
    """Gives the worst class on the outer 5 % of any blade."""
    return float(classes[:, -TIP_CELLS:].max())


def reaches_laminate(classes: Floats) -> bool:
    """Tells whether the laminate shows over 5 % of any blade's span."""
    return bool(np.count_nonzero(classes >= LAMINATE_CLASS, axis=1).max() >= TIP_CELLS)


class CoatingSupply:
    """A `CoatingSupply` deals a farm's coating batches to its turbines, and draws their coats.

    A farm has the typical batch, and a weak one, a strong one or both. A turbine alone has the typical one.
    """

    def __init__(self, turbine: Turbine, seed: int, count: int, typical_m: float) -> None:
        self._turbine, self._seed = turbine, seed
        random = np.random.default_rng([seed, 0, _FARM_STREAM])
        self.effect_factor = random.lognormal(0, EFFECT_SCATTER)  # what a class costs is not known well
        down, up = random.uniform(*BATCH_RATIO, 2)
        self._incubation_m = {"weak": typical_m / down, "typical": typical_m, "strong": typical_m * up}
        others = (["weak"], ["strong"], ["weak", "strong"], ["weak", "strong"])[random.integers(4)]
        self.batches: list[str] = random.permutation(np.resize(["typical", *others], count)).tolist()

    def coat(self, number: int, edition: int) -> SimulatedCoat:
        """Draws a coat about the batch of the turbine with this number. Each edition is another, and 0 is the first."""
        random, blade = np.random.default_rng([self._seed, number + 1, _COAT_STREAM, edition]), self._turbine.blade
        patches = gaussian_filter1d(random.standard_normal((blade.count, CELLS)), PATCH_CELLS, mode="wrap")
        patches *= np.sqrt(2 * np.sqrt(np.pi) * PATCH_CELLS)  # back to unit variance
        strength = np.exp(BLADE_SCATTER * random.standard_normal((blade.count, 1)) + SPAN_SCATTER * patches)
        edges = np.linspace(blade.edges_m[0] / blade.tip_radius_m, 1, CELLS + 1)
        thresholds = strength / ((edges[1:] + edges[:-1]) / 2) ** (IMPACT_EXPONENT + 1)
        incubation_m = self._incubation_m[self.batches[number]] * random.lognormal(0, TURBINE_SCATTER)
        scale_m = incubation_m / thresholds[:, -TIP_CELLS:].min()
        return SimulatedCoat(scale_m * thresholds, random.lognormal(0, PACE_SCATTER))


def typical_incubation_m(turbine: Turbine, turbulence: float) -> float:
    """Gives the dose that the typical batch bears, where the user has not said how long it lasts."""
    return TYPICAL_YEARS * yearly_dose_m(turbine, Climate(), turbulence)
