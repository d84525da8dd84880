"""This module finds change points: steps and ramps of the blades and the anemometer, of every onset and duration.

One Kalman filter runs as if nothing changed. A change of unknown size b would leave a known trace in its innovations,
so each candidate needs only that trace's score and information (Willsky and Jones 1976). With a normal prior on b, its
posterior and its Bayes factor follow in closed form. The state's posterior is then a mixture: no change, or one of the
candidates.

Candidates exclude each other. So once a change is sure and over, it is confirmed: the filter runs again with that
change in its process noise, under the odds of its causes, and the candidates then stand for one more change.
"""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from twin.base.arrays import Floats
from twin.condition import model
from twin.condition.kalman import Innovation
from twin.condition.model import CAUSES, STATES, YEAR_WEEKS
from twin.condition.parameters import ChangePrior, Parameters

LEAST_LOG_FACTOR = math.log(3)  # less evidence than this is not worth a mention (Kass and Raftery 1995)
CLEAR_ODDS = 0.95  # of one cause
LEAST_STEP_BACK_POINTS = 3.0  # stepping back from less than this is no step
LONGEST_STEP_WEEKS = 4  # a change that takes longer is a drift
WINDOW_WEEKS = 104  # for which an onset stays a candidate
# Onsets lie up to these shares of their age and duration apart, since no data dates an old or slow change any better.
AGE_SHARE, DURATION_SHARE, THINNING_WEEKS = 0.4, 0.25, 4
DATED_CHANCE = 0.05  # of one step among some hundred candidates, which only a sharp edge in the data gives it
# Lift, drag and even: Heine's path at its end, Kumar and Rotea's contamination, lift alone, and an even loss.
SHAPES = np.array([[0.1, 0.9, 0.0], [0.45, 0.55, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, 1.0]])


class Cause(IntEnum):
    """A cause is what has changed. A step back undoes an earlier change."""

    ANEMOMETER = 0
    OWN_BLADES = 1
    STEP_BACK = 2
    SHARED_BLADES = 3
    REFERENCES = 4  # their blades, their anemometers or their wakes


# A candidate's fixed figures. Its direction is what a unit of its size does to each cause.
ONSET, WEEKS, SPACING, CHANCE, MEAN, PRECISION, CAUSE, GROUP, _FIRST_DIRECTION = range(9)
KNOWN_DATE = 0  # as a spacing: the candidate stands for its own onset alone, so it is never thinned out
GROUPS = len(Cause) + 2  # the posterior has a component for each cause, with growing wear apart from steps
DIRECTION = slice(_FIRST_DIRECTION, _FIRST_DIRECTION + CAUSES)
_UNIT = np.eye(CAUSES)
_OWN, _SHARED = list(SHAPES @ _UNIT[model.OWN_WEAR]), list(SHAPES @ _UNIT[model.SHARED_WEAR])  # as directions


class ChangePoint(NamedTuple):
    """A change point is one change, as the candidates together have it."""

    onset_week: int  # the median
    weeks: int  # likewise
    end_week: int  # by which it was very likely over
    chance: float  # that there was a change at all
    log_factor: float  # of the data for a change against none, which is the Bayes factor
    odds: Floats  # of each Cause, if there was
    points: float  # what it did to the turbine's own ratio
    own_points: float  # likewise, to its own wear
    covariance: Floats  # [cause, cause]: what it adds to the process noise in all, which shares it out by those odds
    first_week: int
    shares: Floats  # of the change that came in each week from that one on

    @property
    def blades_odds(self) -> float:
        return float(self.odds[Cause.OWN_BLADES] + self.odds[Cause.SHARED_BLADES])

    @property
    def has_clear_cause(self) -> bool:
        return bool(max(self.odds.max(), self.blades_odds) >= CLEAR_ODDS)


class Sizes(NamedTuple):
    """These are the posteriors of the candidates' sizes, over [..., candidate]."""

    chance: Floats
    mean: Floats
    variance: Floats
    unchanged: Floats  # [...]: the chance that none is true


@lru_cache(maxsize=64)
def kinds(parameters: Parameters, references: int) -> Floats:
    """Gives the figures over [figure, kind] of each kind of candidate, with its chance for one week."""
    gain, offset, references_gain, wakes = _UNIT[[model.GAIN, model.OFFSET, model.REFERENCES_GAIN, model.WAKES]]
    rows = _rows(Cause.OWN_BLADES, parameters.erosion, _OWN)
    rows += _rows(Cause.SHARED_BLADES, parameters.shared_erosion, _SHARED)
    for prior in (parameters.dirt, parameters.blade_step):
        rows += _rows(Cause.OWN_BLADES, prior, _OWN)
        rows += _rows(Cause.SHARED_BLADES, prior, _SHARED[1::2], parameters.shared_changes)
    rows += _rows(Cause.ANEMOMETER, parameters.gain_step, [gain])
    rows += _rows(Cause.ANEMOMETER, parameters.gain_step, [gain + references_gain], parameters.shared_changes)
    rows += _rows(Cause.ANEMOMETER, parameters.offset_step, [offset])
    rows += _rows(Cause.ANEMOMETER, parameters.anemometer_fault, [gain, offset])
    rows += _rows(Cause.ANEMOMETER, parameters.anemometer_drift, [gain, offset])
    if references:
        # One reference changes as often as the turbine does, but the median of several seldom moves.
        share, their_wear = references**-2.0, [_SHARED[-1] - _OWN[-1]]
        rows += _rows(Cause.REFERENCES, parameters.erosion._replace(weeks=(26,)), their_wear, share)
        rows += _rows(Cause.REFERENCES, parameters.dirt._replace(mean_points=0, weeks=(1, 4)), their_wear, share)
        rows += _rows(Cause.REFERENCES, parameters.gain_step, [references_gain], share)
        rows += _rows(Cause.REFERENCES, parameters.wake_change, [wakes])
    return np.array(rows).T


def _rows(cause: Cause, prior: ChangePrior, directions: list[Floats], share: float = 1.0) -> list[list[float]]:
    """Gives the figures of a kind for each duration and direction, which share the prior's chance."""
    is_gradual_wear = cause in (Cause.OWN_BLADES, Cause.SHARED_BLADES) and prior.mean_points > 0
    group = len(Cause) + (cause is Cause.SHARED_BLADES) if is_gradual_wear else cause
    chance = share * prior.per_year / YEAR_WEEKS / len(prior.weeks) / max(len(directions), 1)
    size = prior.mean_points, prior.sd_points**-2
    return [
        [0, weeks, float(_spacing(np.array(DURATION_SHARE * weeks))), chance, *size, cause, group, *direction]
        for weeks in prior.weeks
        for direction in directions
    ]


def in_baseline(kinds: Floats) -> Floats:
    """Gives the kinds for a week of the baseline. Wear counts from its end, so a reference's only moves the levels."""
    kinds = kinds[:, np.isin(kinds[CAUSE], (Cause.ANEMOMETER, Cause.REFERENCES))]
    directions = kinds[DIRECTION]
    against_farm = directions[model.OWN_WEAR].sum(axis=0)
    directions[model.WAKES] += against_farm
    directions[model.REFERENCES_GAIN] -= against_farm
    directions[model.WEAR] = 0
    return kinds


def steps_back(prior: ChangePrior, causes: Floats) -> Floats:
    """Gives the kinds that undo what has changed: the blades' part, or all of it, as its cause may be mistaken."""
    causes, is_wear = causes.copy(), np.arange(CAUSES) < model.WEAR.stop
    causes[model.WEAR] *= causes[model.WEAR].sum() > 0  # blades that got better do not wash back
    undone = [causes, causes * is_wear]
    large = [-each for each in undone if abs(each[: model.REFERENCES_GAIN].sum()) >= LEAST_STEP_BACK_POINTS]
    return np.reshape(_rows(Cause.STEP_BACK, prior, large), (-1, DIRECTION.stop)).T


def after_repair(parameters: Parameters) -> Floats:
    """Gives the kinds that leave repaired blades far from their baseline."""
    return _dated_steps(parameters.repair_step_odds, 0.0, parameters.repair_step_sd_points)


def after_wash(parameters: Parameters) -> Floats:
    """Gives the kinds that take off more dirt than the loss had shown."""
    return _dated_steps(parameters.wash_step_odds, -parameters.wash_step_points, parameters.wash_step_points / 2)


def _dated_steps(odds: float, mean_points: float, sd_points: float) -> Floats:
    steps = np.array(_rows(Cause.OWN_BLADES, ChangePrior(odds * YEAR_WEEKS, mean_points, sd_points), _OWN)).T
    steps[SPACING] = KNOWN_DATE
    return steps


def without_data(kinds: Floats) -> Floats:
    """Gives the kinds for a week without data, in which erosion's generous prior must not move the estimate."""
    return kinds[:, (kinds[GROUP] < len(Cause)) | (kinds[WEEKS] <= LONGEST_STEP_WEEKS)]


@dataclass
class Candidates:
    """The candidates are the changes that may have begun within the window. Each array ends with the candidate."""

    figures: Floats
    unabsorbed: Floats  # [state]: what the filter's mean would lack, for a unit of its size
    score: Floats
    information: Floats
    _present: Sizes | None = None  # until they change

    @classmethod
    def none(cls) -> "Candidates":
        return cls(np.zeros((DIRECTION.stop, 0)), np.zeros((STATES, 0), np.float32), np.zeros(0), np.zeros(0))

    def advance(self, week: int, transition: Floats, new: Floats, baseline_end_week: int) -> None:
        """Moves on to a week, in which changes of the `new` kinds may begin.

        Onsets are spaced from the baseline's end. That one always stays, as wear that is under way shows from then.
        """
        if week % THINNING_WEEKS == 0:
            self._prune(week, baseline_end_week)
        new = new[:, (week - baseline_end_week) % np.maximum(new[SPACING], 1) == 0]
        new[ONSET], new[CHANCE] = week, new[CHANCE] * np.maximum(new[SPACING], 1)
        zeros = np.zeros(new.shape[1])
        self.figures = figures = np.concatenate([self.figures, new], axis=1)
        self.score, self.information = np.concatenate([self.score, zeros]), np.concatenate([self.information, zeros])
        moved, self.unabsorbed = self.unabsorbed, np.zeros((STATES, len(self.score)), np.float32)
        np.matmul(transition.astype(np.float32), moved, out=self.unabsorbed[:, : moved.shape[1]])
        self.unabsorbed[:CAUSES] += figures[DIRECTION] * ((week < figures[ONSET] + figures[WEEKS]) / figures[WEEKS])
        self._present = None

    def halt_wear(self) -> None:
        """Ends every ramp of the turbine's own blades, as a repair does."""
        self.figures[DIRECTION, self.figures[CAUSE] == Cause.OWN_BLADES] = 0

    def evidence(self, innovation: Innovation) -> tuple[Floats, Floats, Floats]:
        """Gives each one's trace in an innovation, over [..., row, candidate], and its score and information then."""
        trace = innovation.matrix.astype(np.float32) @ self.unabsorbed
        score = self.score + (innovation.values[..., None, :].astype(np.float32) @ trace)[..., 0, :]
        return trace, score, self.information + np.einsum("...rc,...rc->...c", trace, trace)

    def update(self, innovation: Innovation) -> None:
        trace, self.score, self.information = self.evidence(innovation)
        self.unabsorbed -= innovation.gain.T.astype(np.float32) @ trace
        self._present = None

    def present(self) -> Sizes:
        """Gives the `sizes` on the evidence so far."""
        self._present = self._present or self.sizes(self.score, self.information)
        return self._present

    def sizes(self, score: Floats, information: Floats) -> Sizes:
        """Gives each one's posterior from its score and information, and its chance from its Bayes factor."""
        prior_mean, precision = self.figures[MEAN], self.figures[PRECISION]
        variance, pull = 1 / (precision + information), precision * prior_mean + score
        mean = variance * pull
        exponent = (mean * pull - precision * prior_mean**2) / 2
        top = exponent.max(axis=-1, keepdims=True, initial=0)
        odds = self.figures[CHANCE] * np.sqrt(variance * precision) * np.exp(np.maximum(exponent - top, -50))
        unchanged = np.exp(-top)
        total = odds.sum(axis=-1, keepdims=True) + unchanged
        return Sizes(odds / total, mean, variance, (unchanged / total)[..., 0])

    def expected_shift(self) -> Floats:
        """Gives what the mixture's mean has over the filter's."""
        sizes = self.present()
        return self.unabsorbed @ (sizes.chance * sizes.mean).astype(np.float32)

    def likeliest(self, week: int) -> ChangePoint | None:
        """Gives the change that the candidates agree on, if the data speaks for one."""
        sizes, figures = self.present(), self.figures
        chance = 1 - (unchanged := max(float(sizes.unchanged), 1e-20))
        if chance < 0.5 or (log_factor := math.log(chance / unchanged / figures[CHANCE].sum())) < LEAST_LOG_FACTOR:
            return None
        shares, directions, ends = sizes.chance / chance, figures[DIRECTION], figures[ONSET] + figures[WEEKS]
        so_far = directions @ (shares * sizes.mean * np.minimum((week + 1 - figures[ONSET]) / figures[WEEKS], 1))
        mean = directions @ (sizes.chance * sizes.mean)
        second_moment = (directions * sizes.chance * (sizes.mean**2 + sizes.variance)) @ directions.T
        first_week, rates = int(figures[ONSET].min()), shares / figures[WEEKS]
        starts_and_stops = np.concatenate([figures[ONSET], ends]).astype(int) - first_week
        return ChangePoint(
            _quantile(figures[ONSET], shares, 0.5),
            _quantile(figures[WEEKS], shares, 0.5),
            _quantile(ends, shares, 0.8),
            chance,
            log_factor,
            np.bincount(figures[CAUSE].astype(int), shares, len(Cause)).astype(float),
            float(so_far[: model.REFERENCES_GAIN].sum()),
            float(so_far[model.OWN_WEAR].sum()),
            second_moment + np.outer(mean, mean),  # wide enough for the same data to give the same size again
            first_week,
            np.maximum(np.bincount(starts_and_stops, np.concatenate([rates, -rates])).cumsum(), 0),
        )

    def _prune(self, week: int, baseline_end_week: int) -> None:
        """Prunes old onsets to a wider grid. Each that stays takes over the prior chance of those that go.

        A step that the data has dated stays too, or a change of another kind would fit better than it does a week off.
        """
        figures = self.figures
        ages, is_spaced = week - figures[ONSET], figures[SPACING] != KNOWN_DATE
        spacing = np.maximum(_spacing(AGE_SHARE * ages * is_spaced), figures[SPACING])
        is_on_grid = (figures[ONSET] - baseline_end_week) % spacing == 0
        is_dated = (figures[WEEKS] == 1) & (self.present().chance > DATED_CHANCE)
        is_widened = is_on_grid & is_spaced
        figures[CHANCE, is_widened] *= spacing[is_widened] / figures[SPACING, is_widened]
        figures[SPACING, is_widened] = spacing[is_widened]
        kept = np.flatnonzero((is_on_grid | is_dated) & (ages < WINDOW_WEEKS))
        self.figures, self.unabsorbed = figures.take(kept, axis=1), self.unabsorbed.take(kept, axis=1)
        self.score, self.information = self.score[kept], self.information[kept]


def _quantile(weeks: Floats, shares: Floats, share: float) -> int:
    least = int(weeks.min())
    return least + int(np.bincount(weeks.astype(int) - least, shares).cumsum().searchsorted(share))


def _spacing(weeks: Floats) -> Floats:
    """Rounds down to a power of two, so that the onsets which stay are among those that there were."""
    return 2 ** np.floor(np.log2(np.maximum(weeks, 1)))
