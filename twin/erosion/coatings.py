"""This module draws the coatings that a turbine may have, and weighs them by what it has shown.

That is importance sampling. Each draw has a rate factor, a pace and a reach of its erosion, and its own errors. Its
weight is its prior times the likelihood of the inspections and of the SCADA.
"""

from collections import Counter
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtr

from twin.base.arrays import Floats
from twin.base.draws import even_shares, normal_scores
from twin.erosion.element_losses import ErodedRotor
from twin.erosion.growth import VISBECH_EXPONENT, classes_at, periods_for, tip_mass_loss
from twin.erosion.observations import INNER_R, OUTER_R, Exposure, InspectedErosion, Inspections, ScadaLoss
from twin.erosion.pricing import cost_factors
from twin.physics.degradation import NOTABLE_LOSS_PCT

DRAWS = 8192
# In logarithms: of the pace at which erosion grows once it has started, and of the rate from one coat to the next.
PACE_SD, COAT_SD = 0.4, 0.25
# Visbech's inspections fall with the cube of the radius. A front that moves inward by the laboratory's law is about as
# steep as this. The draws lie evenly between in the logarithm, and their middle has the extent of Task 46's classes.
STEEPEST_EXPONENT = 20.0
# A coating whose age is not recorded is taken as new at the record's start at these odds, and else as up to so old.
NEW_CHANCE, OLDEST_YEARS = 0.6, 15.0

MASS_LOSS_SD_PER_CLASS = 0.8  # in the logarithm, for an inspector's error of one class
UNSEEN_MASS_LOSS = 4.0  # the first pits do not show in a photograph
MISSED_CHANCE = 0.003  # that an inspection overlooks more than those
GROWTH_SD = 0.2  # in the logarithm of the damage: no coat follows the law of growth exactly
# Until a blade has a class, its incubation is not over. Its weakest spot goes at about this damage, which is two
# standard deviations early for a coat that varies by so much.
ISOLATED_DAMAGE, ISOLATED_SD = 0.7, 0.2
MOST_INSPECTIONS = 2  # those of one coat share the law's errors, so more of them count as this many
FREEDOM = 4  # of Student's t, whose tails keep one odd inspection from deciding everything

DIRT_SD_PCT = 1.0  # of Cp, which comes and goes with the rain
# Hail, a tape that peels or a bad coat can do in months what the rain would not. A loss can also be dirt, a pitch
# error or the anemometer. Both are rare, as none of 42 real turbines was surely worse. Chances and sizes are assumed.
SUDDEN_CHANCE, SUDDEN_MASS_LOSS, SUDDEN_DRAWS = 0.01, (10.0, 2000.0), 0.25
OTHER_CAUSE_CHANCE, OTHER_CAUSE_PCT = 0.003, 20.0

_PACE, _EXPONENT, _AGE, _RECORD, _READING, _SUDDEN, _WEATHER = range(7)  # streams of draws
_FIRST_COAT = 1000
_EXPONENTS = np.geomspace(VISBECH_EXPONENT, STEEPEST_EXPONENT, 9)
_MASS_LOSSES = np.expm1(np.arange(33) / 4)


class Coatings(NamedTuple):
    """These are draws of a turbine's coating, in rising order of their rate."""

    rate_factor: Floats
    pace: Floats
    exponent: Floats  # of the radius, with which the mass loss falls toward the root
    age_years: Floats  # at the record's start, where that is not known
    record_score: Floats  # how far the usual exposure is off, in standard deviations
    weather_score: Floats  # the same for the years to come
    cost_factor: Floats
    reading_score: Floats  # the inspector's error
    sudden_mass_loss: Floats  # since the last inspection. Most draws have none.

    @classmethod
    @lru_cache(maxsize=16)
    def spanning(cls, least_log_rate: float, most_log_rate: float) -> Self:
        """Gives draws whose rates lie evenly over this range."""
        sudden = even_shares(DRAWS, _SUDDEN) / SUDDEN_DRAWS
        least, most = SUDDEN_MASS_LOSS
        return cls(
            rate_factor=np.exp(np.linspace(least_log_rate, most_log_rate, DRAWS)),
            pace=np.exp(PACE_SD * normal_scores(DRAWS, _PACE)),
            exponent=VISBECH_EXPONENT * (STEEPEST_EXPONENT / VISBECH_EXPONENT) ** even_shares(DRAWS, _EXPONENT),
            age_years=OLDEST_YEARS * np.maximum(even_shares(DRAWS, _AGE) - NEW_CHANCE, 0) / (1 - NEW_CHANCE),
            record_score=normal_scores(DRAWS, _RECORD),
            weather_score=normal_scores(DRAWS, _WEATHER),
            cost_factor=cost_factors(DRAWS),
            reading_score=normal_scores(DRAWS, _READING),
            sudden_mass_loss=np.where(sudden < 1, least * (most / least) ** sudden, 0.0),
        )

    def sudden_weights(self) -> Floats:
        """Gives the prior weights that make sudden damage as rare as it is, since more draws than that have it."""
        chances = SUDDEN_CHANCE / SUDDEN_DRAWS, (1 - SUDDEN_CHANCE) / (1 - SUDDEN_DRAWS)
        return np.where(self.sudden_mass_loss > 0, *chances)

    def coat_factor(self, coat: int) -> Floats:
        """Gives the rate factor of one coat."""
        return np.asarray(self.rate_factor * np.exp(COAT_SD * normal_scores(DRAWS, _FIRST_COAT + coat)))

    def by_rain(self, at: Exposure, inspections: Inspections) -> Floats:
        """Gives the damage that the rain alone would have done."""
        assumed = at.damage * at.assumed_share + at.is_undated * inspections.per_year * self.age_years
        exposure = at.damage * (1 - at.assumed_share) + assumed * np.exp(inspections.per_year_sd * self.record_score)
        return np.asarray(self.coat_factor(at.coat) * exposure)

    def damage(self, at: Exposure, inspections: Inspections) -> Floats:
        """Gives the damage, which goes on from the coat's last inspection, or leads up to its first."""
        by_rain = self.by_rain(at, inspections)
        if not (of_coat := [each for each in inspections.found if each.exposure.coat == at.coat]):
            return by_rain
        seen = ([each for each in of_coat if each.exposure.damage <= at.damage] or of_coat[:1])[-1]
        then = self.by_rain(seen.exposure, inspections)
        found = self.found(seen, inspections)
        if seen.exposure.damage <= at.damage:
            return found + np.maximum(by_rain - then, 0)
        return np.asarray(found * by_rain / then)

    def found(self, seen: InspectedErosion, inspections: Inspections) -> Floats:
        """Gives the damage on the day of an inspection. One that found little or nothing only bounds it."""
        if seen.spread == 1:
            return self.shown(seen)
        return np.asarray(np.minimum(self.by_rain(seen.exposure, inspections), self._first_seen()))

    def with_sudden(self, damage: Floats) -> Floats:
        """Gives this damage with each draw's sudden damage on top."""
        added = periods_for(self.sudden_mass_loss) / self.pace
        return np.where(added > 0, np.maximum(damage, 1) + added, damage)

    def with_sudden_reach(self) -> Self:
        """Gives the same draws, of which those with sudden damage have it far in, as only that shows in the SCADA."""
        return self._replace(exponent=np.where(self.sudden_mass_loss > 0, VISBECH_EXPONENT, self.exponent))

    def mass_loss(self, damage: Floats) -> Floats:
        """Gives the tip's mass loss at this damage."""
        return tip_mass_loss((damage - 1) * self.pace)

    def shown(self, seen: InspectedErosion) -> Floats:
        """Gives the damage at which each draw would look as an inspection found it."""
        error = np.exp(MASS_LOSS_SD_PER_CLASS * seen.class_sd * self.reading_score)
        return 1 + periods_for(error * seen.outer_mass_loss / self._band_mean(OUTER_R)) / self.pace

    def losses_pct(self, rotor: ErodedRotor, damage: Floats) -> Floats:
        """Gives the loss of Cp at this damage, and the part of it that is lost lift, over [2, draw]."""
        table = _loss_table(rotor)
        row, across = _cell(
            np.log(self.exponent / _EXPONENTS[0]) / np.log(_EXPONENTS[1] / _EXPONENTS[0]), len(_EXPONENTS)
        )
        column, up = _cell(4 * np.log1p(self.mass_loss(damage)), len(_MASS_LOSSES))
        near, far = (table[:, each, column] * (1 - up) + table[:, each, column + 1] * up for each in (row, row + 1))
        return np.asarray(self.cost_factor * (near + across * (far - near)))

    def likelihood_of_inspections(self, inspections: Inspections) -> Floats:
        counts, log_likelihood = Counter(each.exposure.coat for each in inspections.found), np.zeros(DRAWS)
        for seen in inspections.found:
            share = min(MOST_INSPECTIONS / counts[seen.exposure.coat], 1)
            log_likelihood += share * np.log(self._likelihood_of(seen, self.by_rain(seen.exposure, inspections)))
        return np.asarray(np.exp(log_likelihood - log_likelihood.max()))

    def likelihood_of_loss(self, rotor: ErodedRotor, lost: ScadaLoss, earlier: Floats, later: Floats) -> Floats:
        """Gives the likelihood of a loss in the SCADA, for draws that had these damages on its two days."""
        expected_pct = self.losses_pct(rotor, later)[0] - self.losses_pct(rotor, earlier)[0]
        variance = lost.sd_pct**2 + DIRT_SD_PCT**2
        # A rotor that reads better than before says no more than one that reads the same, and one beyond the worst
        # erosion no more than one that has it.
        off_pct = np.clip(lost.loss_pct, 0, max(expected_pct.max(), NOTABLE_LOSS_PCT)) - expected_pct
        density = np.exp(-(off_pct**2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
        if lost.is_sure:
            density *= expected_pct >= NOTABLE_LOSS_PCT
        return np.asarray(density + OTHER_CAUSE_CHANCE / OTHER_CAUSE_PCT)

    def _likelihood_of(self, seen: InspectedErosion, damage: Floats) -> Floats:
        log_damage = np.log(damage + 1e-12)
        if_sound = ndtr((np.log(self._first_seen()) - log_damage) / GROWTH_SD) + MISSED_CHANCE
        if seen.spread == 0:
            return np.asarray(if_sound)
        isolation = 1 - seen.spread
        off = log_damage - np.log(ISOLATED_DAMAGE**isolation if isolation else self.shown(seen))
        inner = seen.outer_mass_loss * self._band_mean(INNER_R) / self._band_mean(OUTER_R)
        inner_off = np.log((inner + UNSEEN_MASS_LOSS) / (seen.inner_mass_loss + UNSEEN_MASS_LOSS))
        inner_sd = MASS_LOSS_SD_PER_CLASS * seen.class_sd
        if_eroded = student(off / np.hypot(GROWTH_SD, ISOLATED_SD * isolation)) * student(inner_off / inner_sd)
        return np.asarray(if_eroded * if_sound**isolation)

    def _first_seen(self) -> Floats:
        """Gives the damage at which erosion begins to show."""
        return 1 + periods_for(UNSEEN_MASS_LOSS) / self.pace

    def _band_mean(self, band_r: tuple[float, float]) -> Floats:
        """Gives the mean mass loss over a band of the radius, as a share of the tip's."""
        (inner_r, outer_r), power = band_r, self.exponent + 1
        return np.asarray((outer_r**power - inner_r**power) / (power * (outer_r - inner_r)))


def student(score: Floats) -> Floats:
    """Gives the density of Student's t, as a share of its peak."""
    return np.asarray((1 + score**2 / FREEDOM) ** (-(FREEDOM + 1) / 2))


@lru_cache(maxsize=32)
def _loss_table(rotor: ErodedRotor) -> Floats:
    """Gives the loss of Cp and its part from lift, over [2, _EXPONENTS, _MASS_LOSSES]."""
    classes = classes_at(_MASS_LOSSES[:, None, None] * rotor.radius_r ** _EXPONENTS[:, None, None, None])
    return np.array([rotor.cp_loss_pct(classes), rotor.lift_loss_pct(classes)])


def _cell(position: Floats, size: int) -> tuple[np.ndarray, Floats]:
    index = np.minimum(position.astype(np.intp), size - 2)
    return index, np.minimum(position - index, 1)
