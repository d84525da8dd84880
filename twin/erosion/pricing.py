"""This module is the one place where a state of the blades becomes energy and money.

The loss is Σ share of the year in a wind × (power of new blades − power of these), under the same control.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from twin.base.arrays import Floats
from twin.base.draws import normal_scores
from twin.base.intervals import interval_of
from twin.base.units import JOULES_PER_MWH, YEAR_S
from twin.erosion.element_losses import DEEPEST_CLASS, ErodedRotor
from twin.physics.climate import Climate
from twin.physics.steady import WIND_EDGES_M_S

CASES = 200  # equally likely states, over which an interval or an expectation is taken
# The polars come from a correlation for one airfoil, whose five CFD cases scatter about it by a fifth.
POLARS_SD = 0.2
# One year's energy differs from the long term's by about 7 %, and a single month's by up to 30 %.
YEARLY_ENERGY_SD, MOST_ENERGY_SD = 0.07, 0.3
SHARED_READING = 0.8  # of an inspector's error is the same on all blades
_READING, _POLARS, _WINDS, _BLADES = range(100, 104)  # streams of draws


class Winds(NamedTuple):
    """The winds are the share of a year that a turbine runs in each of WIND_M_S, and how well that is known."""

    shares: Floats
    energy_sd: float = 0.0  # in the logarithm

    @classmethod
    def of(cls, climate: Climate) -> Self:
        """Gives those of a turbine that is always ready to run, in a known climate."""
        return cls(climate.wind_shares(WIND_EDGES_M_S))

    @classmethod
    def seen(cls, running_s: Floats, covered_s: float, site: Climate, site_s: float) -> Self:
        """Gives those of a record, beside which the site's climate counts as a record of `site_s`.

        `running_s` is the time that the turbine ran in each wind, in bins of 1 m/s that are centred on whole numbers.
        The result is rounded, so that what rests on it is not worked out again for every sample.
        """
        total_s, edges_m_s = covered_s + site_s, np.arange(len(running_s) + 1) - 0.5
        below = np.interp(WIND_EDGES_M_S, edges_m_s, np.append(0, running_s.cumsum() / total_s).round(3))
        shares = np.diff(below) + round(site_s / total_s, 3) * site.wind_shares(WIND_EDGES_M_S)
        years = total_s / YEAR_S
        return cls(shares, round(min(YEARLY_ENERGY_SD / min(years, math.sqrt(years)), MOST_ENERGY_SD), 2))

    def mwh(self, power_w: Floats) -> Floats:
        """Gives the annual energy of power curves over [..., WIND_M_S]."""
        return np.asarray(power_w @ self.shares * YEAR_S / JOULES_PER_MWH)

    def energy_factors(self, count: int) -> Floats:
        """Gives draws of the long term's energy over that of these winds."""
        return np.asarray(np.exp(self.energy_sd * normal_scores(count, _WINDS)))


class BladeStates(NamedTuple):
    """These are equally likely states of one rotor's blades."""

    classes: Floats  # [..., case, blade, element]
    cost_factor: Floats  # [case]: what such damage really costs, over what the polars give

    @classmethod
    def as_read(cls, classes: Floats, class_sd: float, count: int = CASES) -> Self:
        """Gives the states that may lie behind an inspection which found these classes, over [blade, element]."""
        return cls(misread(classes, class_sd, count), cost_factors(count))


class Wear(NamedTuple):
    """The wear is what the blades cost in a year against new ones, in each case."""

    aep_loss_pct: Floats
    mwh_per_year: Floats

    def as_json(self, energy_per_mwh: float | None) -> dict[str, Any]:
        """Gives the three intervals. Without a price, the money's is unknown."""
        mwh = interval_of(self.mwh_per_year)._asdict()
        return {
            "aep_loss_pct": interval_of(self.aep_loss_pct)._asdict(),
            "mwh_per_year": mwh,
            "money_per_year": {key: energy_per_mwh and each * energy_per_mwh for key, each in mwh.items()},
        }


def wear_of(rotor: ErodedRotor, states: BladeStates, winds: Winds) -> Wear:
    """Gives what these blades cost against new ones, in these winds."""
    lost_mwh = states.cost_factor * winds.mwh(rotor.clean.power_w - rotor.power_w(states.classes))
    loss_pct = 100 * lost_mwh / max(float(winds.mwh(rotor.clean.power_w)), 1e-9)
    return Wear(loss_pct, lost_mwh * winds.energy_factors(len(states.cost_factor)))


def cost_factors(count: int) -> Floats:
    """Gives draws of what damage really costs, over what the polars give."""
    return np.asarray(np.exp(POLARS_SD * normal_scores(count, _POLARS)))


def misread(classes: Floats, class_sd: float, count: int) -> Floats:
    """Gives draws over [case, blade, element] of the true classes where an inspection found these.

    An edge that was found sound stays so, and one below class 1 is off by less.
    """
    own = np.array([normal_scores(count, _BLADES + blade) for blade in range(len(classes))]).T
    scores = SHARED_READING * normal_scores(count, _READING)[:, None] + math.sqrt(1 - SHARED_READING**2) * own
    drawn = classes + class_sd * np.minimum(classes, 1) * scores[..., None]
    return np.asarray(np.clip(drawn, 0, np.maximum(classes + class_sd, DEEPEST_CLASS)))
