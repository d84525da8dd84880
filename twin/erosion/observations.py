"""This module holds a turbine's coating observations, and gives their likelihood under each rate of wear.

An exposure is the damage that the laboratory coating would have taken at the tip since this one was renewed. The rate
factor times the exposure is this coating's damage, and erosion starts at 1.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from twin.base.arrays import Floats
from twin.erosion.growth import KNEE_PCT, TIP_LOSSES_PCT, periods_for, tip_loss_pct
from twin.physics.degradation import NOTABLE_LOSS_PCT

# The unknowns: the rate factor, how fast erosion grows once it has started, and the coating's age at the first
# sample, where that was not recorded.
LOG_RATE = np.arange(-70, 93) / 10
SCORES = np.linspace(-2.25, 2.25, 7)  # the pace's grid, in standard deviations of its prior
PACE = np.exp(0.4 * SCORES)
AGE_YEARS = np.array([0, 1, 2, 3.5, 5.5, 8, 11, 15])
SHAPE = len(LOG_RATE), len(PACE), len(AGE_YEARS)

# In the logarithm of the damage: between one coat and the next, and where the rain had to be assumed.
COAT_SD, ASSUMED_SD = 0.25, 0.5
READING_SD = 0.3  # of an inspected loss, which comes from a correlation
UNSEEN_PCT = 1.0  # the first pits do not show in a photograph
# That an inspection shows what rain did not do, or overlooks what it did.
STRAY_CHANCE, MISSED_CHANCE = 1e-5, 1e-3
# A loss of Cp can be dirt, a pitch error or the anemometer. The intervals allow for most of that, as none of 42 real
# turbines was surely worse. The chance of a sure loss of that kind, and its range, are assumed.
OTHER_CAUSE_CHANCE, OTHER_CAUSE_PCT = 0.003, 20.0
CP_SHARE_SD = 0.5  # of the loss that erosion should cost: real blades have more drag than the reference


class Exposure(NamedTuple):
    """An exposure is the laboratory coating's damage at the tip since the last renewal, and how well it is known."""

    damage: float
    assumed_share: float  # from time without rain data
    is_undated: bool  # it counts from the first sample, and the coating may be older


class InspectedLoss(NamedTuple):
    """An inspected loss is the lift over drag that an inspection found lost, and the exposure by then."""

    exposure: Exposure
    tip_loss_pct: float


class ScadaLoss(NamedTuple):
    """A SCADA loss is the loss of Cp between the baseline and a later day."""

    baseline: Exposure
    later: Exposure
    loss_pct: float
    sd_pct: float
    is_sure: bool  # then it is not noise, and what erosion does not explain has another cause


class CoatingObservations(NamedTuple):
    """These are all that one turbine has shown of its coating."""

    inspected: tuple[InspectedLoss, ...] = ()
    lost: tuple[ScadaLoss, ...] = ()
    per_year: float = 0.0  # the usual exposure, without the erosion-safe mode
    cp_loss_pct: tuple[float, ...] = ()  # over TIP_LOSSES_PCT

    @property
    def is_age_uncertain(self) -> bool:
        """Whether an undated coating has eroded, which may have begun before the record did."""
        seen = any(each.exposure.is_undated and each.tip_loss_pct > 0 for each in self.inspected)
        return seen or any(each.later.is_undated and each.is_sure for each in self.lost)


@lru_cache(maxsize=128)
def log_likelihoods(observations: CoatingObservations, ages: int = len(AGE_YEARS)) -> Floats:
    """Gives the log likelihoods of the inspections and of the SCADA, each over SHAPE with only so many ages."""
    found, undated = np.zeros((2, *SHAPE[:2], ages)), observations.per_year * AGE_YEARS[:ages]
    for inspected in observations.inspected:
        found[0] += np.log(_of_inspection(inspected, undated))
    for lost in observations.lost:
        found[1] += np.log(_of_loss(lost, observations, undated))
    return found


def _damage(exposure: Exposure, undated: Floats) -> Floats:
    """Gives the damage at each rate and age. `undated` is the exposure that each age puts before the first sample."""
    return np.asarray(np.exp(LOG_RATE)[:, None, None] * (exposure.damage + exposure.is_undated * undated))


def _of_inspection(seen: InspectedLoss, undated: Floats) -> Floats:
    shown = 1 + periods_for(max(seen.tip_loss_pct, UNSEEN_PCT)) / PACE[:, None]
    sd = np.hypot(np.hypot(COAT_SD, ASSUMED_SD * seen.exposure.assumed_share), READING_SD * (1 - 1 / shown))
    beyond = np.log(_damage(seen.exposure, undated) / shown + 1e-12) / sd
    if seen.tip_loss_pct <= 0:
        return np.asarray(ndtr(-beyond) + MISSED_CHANCE)
    return (ndtr(beyond) if seen.tip_loss_pct >= KNEE_PCT else np.exp(-(beyond**2) / 2)) + STRAY_CHANCE


def _of_loss(lost: ScadaLoss, observations: CoatingObservations, undated: Floats) -> Floats:
    def loss_pct(exposure: Exposure) -> Floats:
        periods = (_damage(exposure, undated) - 1) * PACE[:, None]
        return np.interp(tip_loss_pct(periods), TIP_LOSSES_PCT, observations.cp_loss_pct)

    expected_pct = loss_pct(lost.later) - loss_pct(lost.baseline)
    variance = lost.sd_pct**2 + (CP_SHARE_SD * expected_pct) ** 2
    # A rotor that reads better than its baseline says no more than one that reads the same, and one beyond the worst
    # erosion no more than one that has it.
    off_pct = np.clip(lost.loss_pct, np.minimum(expected_pct, 0), observations.cp_loss_pct[-1]) - expected_pct
    density = np.exp(-(off_pct**2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
    density *= expected_pct >= NOTABLE_LOSS_PCT if lost.is_sure else 1
    return np.asarray(density + OTHER_CAUSE_CHANCE / OTHER_CAUSE_PCT)
