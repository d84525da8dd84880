"""This module gives the one state of the blades, from which their cost, their life and all advice on repairs come.

The coatings are weighed by the evidence, and CASES of them stand for the posterior. In each case a blade has the
erosion that its last inspection found, give or take the inspector's error, and what has grown since. The life is
(1 − damage) / (rate factor × yearly exposure × the share that the erosion-safe mode leaves).
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from twin.base.arrays import Floats
from twin.base.draws import normal_scores, resampled
from twin.base.events import InspectionResult
from twin.base.intervals import QUANTILES, Interval
from twin.erosion.coatings import STEEPEST_EXPONENT, Coatings
from twin.erosion.element_losses import ErodedRotor
from twin.erosion.growth import classes_at, mass_loss_at, tip_mass_loss
from twin.erosion.observations import Exposure, Inspections, ScadaLoss, classes_found
from twin.erosion.pricing import CASES, BladeStates, cost_factors, misread
from twin.erosion.wear_rate import Peers, WearRate, prior_coatings

SOON_YEARS = 1.0
BLADE_SD = 0.2  # in the logarithm, between the growth on one rotor's blades
LEAST_NATS = 0.1  # the life is not said to rest on peers that move its posterior by less
_BLADES = 200  # the first of the streams of draws


class Evidence(NamedTuple):
    """The evidence is all that a state rests on, so it is the key of its cache."""

    rotor: ErodedRotor
    inspections: Inspections
    exposure: Exposure  # by now
    observed_years: float | None  # of incubation
    years_left: float  # of the turbine
    yearly_cv: float
    last_result: InspectionResult | None = None  # of an inspection of today's coat
    lost: tuple[ScadaLoss, ...] = ()
    spared_share: float = 0.0  # of the exposure to come, by the erosion-safe mode

    @classmethod
    def new(
        cls, rotor: ErodedRotor, per_year: float, observed_years: float | None, years_left: float, yearly_cv: float
    ) -> Self:
        """Gives that of a new coating in a known climate, without the erosion-safe mode."""
        return cls(rotor, Inspections((), per_year), Exposure(0.0, 0.0, False), observed_years, years_left, yearly_cv)


@dataclass(frozen=True, eq=False)
class Cases:
    """The cases are equally likely blades, in rising order of their rate. Each array leads with the case."""

    rotor: ErodedRotor
    damage: Floats  # by now
    damage_per_year: Floats  # without the erosion-safe mode
    next_damage_per_year: Floats  # of the coat after a repair
    pace: Floats
    exponent: Floats
    cost_factor: Floats
    blade_factor: Floats  # [case, blade], on the growth
    found_classes: Floats  # [case, blade, element], at the last inspection
    found_mass_loss: Floats  # the part of the tip's that the inspection accounts for

    def now(self) -> BladeStates:
        return self.grown(np.zeros(1))

    def after(self, added_damage: Floats) -> BladeStates:
        """Gives today's blades after more damage, which is over [..., case]."""
        return self.grown(self.periods_after(added_damage))

    def periods_after(self, added_damage: Floats) -> Floats:
        """Gives the incubation periods for which erosion grows while so much more damage is done."""
        return np.asarray(self.pace * np.maximum(added_damage - np.maximum(1 - self.damage, 0), 0))

    def grown(self, periods: Floats) -> BladeStates:
        """Gives today's blades once their erosion has grown for so many more periods, over [..., case]."""
        mass_loss = tip_mass_loss(self.pace * np.maximum(self.damage - 1, 0) + periods) - self.found_mass_loss
        along = (np.maximum(mass_loss, 0)[..., None] * self.blade_factor)[..., None]
        growth = along * self.rotor.radius_r ** self.exponent[:, None, None]
        classes = np.maximum(classes_at(mass_loss_at(self.found_classes) + growth), self.found_classes)
        return BladeStates(classes, self.cost_factor)

    def repaired(self) -> Self:
        """Gives the same cases with a new coat."""
        none, sound = np.zeros_like(self.damage), np.zeros_like(self.found_classes)
        rate = self.next_damage_per_year
        return replace(self, damage=none, damage_per_year=rate, found_classes=sound, found_mass_loss=none)

    def every(self, step: int) -> Self:
        """Gives fewer cases that stand for the same posterior."""
        return self.at(slice(step // 2, None, step))

    def at(self, chosen: slice | np.ndarray) -> Self:
        """Gives the cases at these places."""
        return replace(self, **{name: each[chosen] for name, each in vars(self).items() if name != "rotor"})


class BladeState(NamedTuple):
    """A blade state is the posterior of one turbine's erosion, of its rate of wear and of its coating's life."""

    cases: Cases
    rate: WearRate
    life_years: Interval  # until the tips start to erode, and at most the turbine's own years
    tip_damage: Interval  # the share of the incubation period that is used
    ends_soon_chance: float
    years_left: float
    spared_share: float


class WeightedCoatings(NamedTuple):
    """These are the draws of the coating with their posterior weights, and each one's damage by now."""

    coatings: Coatings
    weights: Floats
    damage: Floats
    evidence: tuple[str, ...]


def posterior_of(evidence: Evidence, peers: Peers | None = None) -> WeightedCoatings:
    """Weighs the draws by the turbine's inspections, its peers' and its SCADA."""
    inspections, names = evidence.inspections, []
    observed_factor = evidence.observed_years and 1 / (evidence.observed_years * inspections.per_year)
    coatings, weights = prior_coatings(observed_factor)
    if observed_factor is not None:
        names.append("observed_incubation_years")
    if inspections.found:
        weights = weights * coatings.likelihood_of_inspections(inspections)
        names.append("inspections")
    if peers is not None:
        alone, weights = weights, weights * peers.likelihood(inspections, coatings.rate_factor)
        if _nats(weights, alone) > LEAST_NATS:
            names.append("other_turbines")
    damage = coatings.damage(evidence.exposure, inspections)
    for lost in evidence.lost:
        earlier, later = (coatings.damage(at, inspections) for at in (lost.earlier, lost.later))
        if lost.later == evidence.exposure:
            later = damage = coatings.with_sudden(damage)
            coatings = coatings.with_sudden_reach()
            weights = weights * coatings.sudden_weights()
        weights = weights * coatings.likelihood_of_loss(evidence.rotor, lost, earlier, later)
    if any(lost.is_sure for lost in evidence.lost):
        names.append("scada")
    return WeightedCoatings(coatings, weights / weights.sum(), damage, tuple(names))


@lru_cache(maxsize=32)
def blade_state(evidence: Evidence, peers: Peers | None = None) -> BladeState:
    """Gives the state. The life's range allows for the rate, and for weather that varies from year to year."""
    posterior, inspections = posterior_of(evidence, peers), evidence.inspections
    coatings, weights, damage, names = posterior
    exposure_per_year = inspections.per_year * np.exp(inspections.per_year_sd * coatings.record_score)
    per_year, next_per_year = (exposure_per_year * coatings.coat_factor(evidence.exposure.coat + n) for n in (0, 1))
    years = np.maximum(1 - damage, 0) / (per_year * (1 - evidence.spared_share))
    years /= np.exp(coatings.weather_score * evidence.yearly_cv / np.sqrt(np.maximum(years, 0.25)))
    return BladeState(
        cases=_cases(evidence, posterior, per_year, next_per_year),
        rate=WearRate(weighted_interval(coatings.rate_factor, weights), names),
        life_years=weighted_interval(np.minimum(years, evidence.years_left), weights),
        tip_damage=weighted_interval(damage, weights),
        ends_soon_chance=float(weights[years < SOON_YEARS].sum()),
        years_left=evidence.years_left,
        spared_share=evidence.spared_share,
    )


def weighted_interval(values: Floats, weights: Floats) -> Interval:
    order = values.argsort()
    return Interval(*values[order[np.searchsorted(weights[order].cumsum(), QUANTILES)]].tolist())


def _cases(evidence: Evidence, posterior: WeightedCoatings, per_year: Floats, next_per_year: Floats) -> Cases:
    rotor, result, coatings = evidence.rotor, evidence.last_result, posterior.coatings
    chosen, blades = resampled(posterior.weights, CASES), rotor.turbine.blade.count
    found_classes: Floats = np.zeros((CASES, 1, 1))
    found_mass_loss: Floats = np.zeros(CASES)
    if result is not None:
        found_classes, seen = (
            misread(classes_found(rotor, result), result.class_sd, CASES),
            evidence.inspections.found[-1],
        )
        found_mass_loss = coatings.mass_loss(coatings.found(seen, evidence.inspections))[chosen]
        if seen.spread < 1:  # the first pits, which it could not see, are at the very tip
            unseen = classes_at(found_mass_loss[:, None, None] * rotor.radius_r**STEEPEST_EXPONENT)
            found_classes = np.maximum(found_classes, unseen)
    scores = np.array([normal_scores(CASES, _BLADES + blade) for blade in range(blades)]).T
    return Cases(
        rotor,
        posterior.damage[chosen],
        per_year[chosen],
        next_per_year[chosen],
        coatings.pace[chosen],
        coatings.exponent[chosen],
        cost_factors(CASES),
        np.exp(BLADE_SD * scores),
        found_classes.astype(np.float32),
        found_mass_loss,
    )


def _nats(after: Floats, before: Floats) -> float:
    """Gives the Kullback-Leibler divergence of the weights after some evidence from those before."""
    after, before = (each / each.sum() + 1e-300 for each in (after, before))
    return float(after @ np.log(after / before))
