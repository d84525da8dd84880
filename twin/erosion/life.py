"""This module gives how long the coating has left at the tip, where it wears first.

That is (1 − damage) / (rate factor × yearly exposure × the share that the erosion-safe mode leaves).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from twin.base.arrays import Floats
from twin.base.intervals import QUANTILES, Interval
from twin.erosion.observations import AGE_YEARS, LOG_RATE, CoatingObservations, Exposure
from twin.erosion.wear_rate import Peers, WearRate, learned_rate, weighted_quantiles

LONGEST_YEARS = 999.0
SOON_YEARS = 1.0
_SCORES = np.linspace(-2.5, 2.5, 9)


class LifeInputs(NamedTuple):
    """These are all that a life rests on, so they are the key of its cache."""

    observations: CoatingObservations
    observed_years: float | None
    exposure: Exposure  # by now
    is_eroded: bool  # an inspection has found it so
    spared_share: float  # of the exposure to come, by the erosion-safe mode
    yearly_cv: float
    record_years: float  # behind the usual exposure

    @classmethod
    def new(cls, per_year: float, observed_years: float | None, yearly_cv: float) -> "LifeInputs":
        """Gives those of a new coating in a known climate, without the erosion-safe mode."""
        fresh = Exposure(0.0, 0.0, False)
        return cls(CoatingObservations(per_year=per_year), observed_years, fresh, False, 0.0, yearly_cv, np.inf)


class Life(NamedTuple):
    """A life is the posterior of a coating's remaining years and of its damage."""

    rate: WearRate
    years: Interval
    tip_damage: Interval  # the share of the incubation period that is used
    ends_soon_chance: float
    case_damage: Floats  # that of each of the rate's cases


@lru_cache(maxsize=1024)
def life_of(inputs: LifeInputs, peers: Peers | None = None) -> Life:
    """Gives the life. Its range allows for the rate, and for weather that varies by year, in the record and to come."""
    per_year, exposure = inputs.observations.per_year, inputs.exposure
    rate = learned_rate(inputs.observations, inputs.observed_years and 1 / (inputs.observed_years * per_year), peers)
    rates, ages = np.nonzero(rate.weights > 1e-7)
    factor, weights = np.exp(LOG_RATE[rates, None]), rate.weights[rates, ages, None] * np.exp(-(_SCORES**2) / 2)
    record_variance = inputs.yearly_cv**2 / inputs.record_years
    assumed = exposure.damage * exposure.assumed_share + exposure.is_undated * per_year * AGE_YEARS[ages, None]
    exposed = exposure.damage * (1 - exposure.assumed_share) + assumed * np.exp(record_variance**0.5 * _SCORES)
    damage = np.maximum(factor * exposed, inputs.is_eroded)
    years = np.maximum(1 - damage, 0) / (factor * per_year * (1 - inputs.spared_share))
    years /= np.exp(_SCORES * np.sqrt(record_variance + inputs.yearly_cv**2 / np.maximum(years, 0.25)))
    cases = rate.cases
    case_damage = cases.rate_factor * (exposure.damage + exposure.is_undated * per_year * cases.age_years)
    left = _interval(np.minimum(years, LONGEST_YEARS), weights)
    ends_soon_chance = float(weights[years < SOON_YEARS].sum() / weights.sum())
    return Life(rate, left, _interval(damage, weights), ends_soon_chance, np.maximum(case_damage, inputs.is_eroded))


def _interval(values: Floats, weights: Floats) -> Interval:
    order = values.argsort(axis=None, kind="stable")
    return Interval(*weighted_quantiles(values.ravel()[order], weights.ravel()[order], QUANTILES).tolist())
