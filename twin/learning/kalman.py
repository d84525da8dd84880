"""An extended Kalman filter over days, which also keeps the evidence for a step on each recent day."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from twin.arrays import Floats
from twin.learning import model
from twin.learning.evidence import RECORDED, Change, Day, Event
from twin.learning.model import BLADE, BLADE_BEFORE_REPAIR, LIFT_LOSS, LOG_GAIN, STATES, WEAR, WEAR_RATE, Noise
from twin.learning.observe import RATIO

OUTLIER_SIGMAS = 3.0
LONGEST_GAP_DAYS = 3 * 365
STEP_STATES = 3  # a step may hit lift, drag or gain: the first three states
STEP_DAYS = 30
GAIN_STEP_SD = 0.05
# How far an inspection's lift loss and drag rise can be off: a floor, and a share of what it found.
INSPECTION_SD, INSPECTION_SHARE = np.array([0.03, 0.2]), 0.3
REPAIRED = WEAR / 2  # how unlike the baseline a repaired blade may be


@dataclass(frozen=True, eq=False)
class Steps:
    """For a unit step at the start of each recent day: what the filter has yet to absorb of it, and the
    score and information that its innovations carry about it (Willsky and Jones 1976)."""

    days: Floats  # [candidate]
    unabsorbed: Floats  # [candidate, STEP_STATES, STATES]
    score: Floats  # [candidate, STEP_STATES]
    information: Floats  # [candidate, STEP_STATES, STEP_STATES]

    @classmethod
    def none(cls) -> Self:
        return cls(*(np.zeros((0, *shape)) for shape in _STEP_SHAPES))

    def opened(self, day: int) -> Self:
        fresh = (np.array(day), np.eye(STEP_STATES, STATES), *(np.zeros(shape) for shape in _STEP_SHAPES[2:]))
        kept = (self.days, self.unabsorbed, self.score, self.information)
        return type(self)(
            *(np.concatenate([old[1 - STEP_DAYS :], [new]]) for old, new in zip(kept, fresh, strict=True))
        )


_STEP_SHAPES = ((), (STEP_STATES, STATES), (STEP_STATES,), (STEP_STATES, STEP_STATES))


@dataclass(frozen=True, eq=False)
class Belief:
    day: int
    mean: Floats
    covariance: Floats
    steps: Steps


@dataclass(frozen=True)
class Filter:
    noise: Noise
    baseline_end_day: int  # the blades are clean, and the gain is 1, before this day

    def start(self, day: int) -> Belief:
        return Belief(day, np.zeros(STATES), self.noise.stationary, Steps.none())

    def run(self, belief: Belief, days: Iterable[Day], events: list[Event]) -> Belief:
        for day in days:
            belief = self.predict(belief, day.day, events)
            if teaches(day, events):
                belief = self.update(replace(belief, steps=belief.steps.opened(day.day)), day)[0]
        return belief

    def cost(self, belief: Belief, days: Iterable[Day], events: list[Event]) -> float:
        """The negative log-likelihood of these days."""
        belief, total = replace(belief, steps=Steps.none()), 0.0
        for day in days:
            if teaches(day, events):
                belief, cost = self.update(self.predict(belief, day.day, events), day)
                total += cost
        return total

    def predict(self, belief: Belief, day: int, events: list[Event]) -> Belief:
        for event in [event for event in events if belief.day < event.day <= day]:
            belief = _after(self._drift(belief, event.day), event)
        return self._drift(belief, day)

    def update(self, belief: Belief, day: Day) -> tuple[Belief, float]:
        """The belief after a day, and the day's negative log-likelihood."""
        predicted, slopes = model.expected(day, belief.mean, belief.covariance[LIFT_LOSS, LIFT_LOSS])
        whiten, gain, surprise, cost = weigh(
            day.means[:, RATIO] - predicted, slopes, belief.covariance, self.noise.of(day)
        )
        steps = belief.steps
        if len(steps.days):
            seen = steps.unabsorbed @ (whiten @ slopes).T
            information = steps.information + seen @ seen.transpose(0, 2, 1)
            steps = Steps(steps.days, steps.unabsorbed - seen @ gain.T, steps.score + seen @ surprise, information)
        return Belief(day.day, belief.mean + gain @ surprise, belief.covariance - gain @ gain.T, steps), float(cost)

    def _drift(self, belief: Belief, day: int) -> Belief:
        kept = np.exp(-model.DECAY_PER_DAY * (day - belief.day))
        covariance = self.noise.relaxed(belief.covariance, kept)
        mean, unabsorbed = belief.mean * kept, belief.steps.unabsorbed * kept
        walked_days = day - max(belief.day, self.baseline_end_day - 1)
        years = min(max(walked_days, 0), LONGEST_GAP_DAYS) / 365.25
        for moved in (mean, unabsorbed, covariance, covariance.T):
            moved[..., BLADE] += years * moved[..., WEAR_RATE]
        covariance[BLADE, BLADE] += model.WALK_PER_YEAR * years
        covariance[LOG_GAIN, LOG_GAIN] += model.GAIN_SD**2 * years
        return Belief(day, mean, covariance, replace(belief.steps, unabsorbed=unabsorbed))


def weigh(surprise: Floats, slopes: Floats, covariance: Floats, noise: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The matrix that whitens a day's surprise, the Kalman gain for that, the whitened surprise, and its negative
    log-likelihood. Leading axes broadcast."""
    shared = covariance @ slopes.T
    spread = slopes @ shared + noise
    # A wild day is given the variance that makes it ordinary.
    wild = np.maximum((surprise / OUTLIER_SIGMAS) ** 2 - spread.diagonal(0, -2, -1), 0)
    whiten = np.linalg.inv(np.linalg.cholesky(spread + wild[..., None] * np.eye(len(slopes))))
    whitened = (whiten @ surprise[..., None])[..., 0]
    cost = (whitened**2 / 2 - np.log(whiten.diagonal(0, -2, -1))).sum(axis=-1)
    return whiten, shared @ whiten.mT, whitened, cost


def teaches(day: Day, events: list[Event]) -> bool:
    """A day of work on the turbine is part before and part after, so it teaches nothing."""
    return not any(event.day == day.day and event.change in RECORDED for event in events)


def _after(belief: Belief, event: Event) -> Belief:
    mean, covariance, change = belief.mean.copy(), belief.covariance.copy(), event.change
    if change is Change.INSPECTION:
        seen = np.array(event.size[:2])
        doubt = np.diag((INSPECTION_SD + INSPECTION_SHARE * seen) ** 2)
        gain = covariance[:, BLADE] @ np.linalg.inv(covariance[BLADE, BLADE] + doubt)
        mean, covariance = mean + gain @ (seen - mean[BLADE]), covariance - gain @ covariance[BLADE]
    if change is Change.REPAIR:
        move = np.eye(STATES)
        move[BLADE_BEFORE_REPAIR], move[BLADE], move[WEAR_RATE] = move[BLADE], 0, 0
        mean, covariance = move @ mean, move @ covariance @ move.T
        covariance[BLADE, BLADE], covariance[WEAR_RATE, WEAR_RATE] = REPAIRED, model.RATE_COVARIANCE
    if change in (Change.ANEMOMETER, Change.SENSOR_STEP, Change.UNCLEAR_STEP):
        covariance[LOG_GAIN, LOG_GAIN] += GAIN_STEP_SD**2
    if change in (Change.BLADE_STEP, Change.UNCLEAR_STEP):
        size = np.array(event.size)
        # An unclear step lies anywhere from none of that size to all of it.
        mean[BLADE] += size if change is Change.BLADE_STEP else size / 2
        covariance[BLADE, BLADE] += WEAR / 8 + np.outer(size, size) / (16 if change is Change.BLADE_STEP else 3)
    return Belief(belief.day, mean, covariance, Steps.none())
