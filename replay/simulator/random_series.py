"""This module draws random series on the weather's ten-minute steps."""

import numpy as np
from scipy.signal import lfilter

from twin.base.arrays import Floats
from twin.base.units import YEAR_S

STEP_S = 600.0
HOUR_S = 3600.0
TAIL_DEGREES = 4  # of Student's t


def gauss_markov(random: np.random.Generator, steps: int, correlation_s: float) -> Floats:
    """Draws a stationary first-order Gauss–Markov process with unit variance."""
    decay = np.exp(-STEP_S / correlation_s)
    shocks = random.standard_normal(steps)
    shocks[1:] *= np.sqrt(1 - decay**2)
    return np.asarray(lfilter([1], [1, -decay], shocks))


class RandomSeries:
    """`RandomSeries` draws each series from a new generator, so that none depends on how much another has drawn.

    The generators are spawned in turn, so the order of the calls decides what a seed gives.
    """

    def __init__(self, random: np.random.Generator, steps: int) -> None:
        self._random, self.steps = random, steps

    def red_noise(self, correlation_s: float) -> Floats:
        """Draws a Gauss–Markov process with unit variance and this correlation time."""
        return gauss_markov(self._stream(), self.steps, correlation_s)

    def white_noise(self) -> Floats:
        """Draws independent normal values with unit variance."""
        return self._stream().standard_normal(self.steps)

    def levels(self, lasting_s: float, arriving_s: float) -> Floats:
        """Draws heavy-tailed levels with unit variance. Each holds for a random time, and the next one eases in."""
        ends = self._stream().random(self.steps) < STEP_S / lasting_s
        levels = self._stream().standard_t(TAIL_DEGREES, ends.sum() + 1) * np.sqrt(1 - 2 / TAIL_DEGREES)
        decay = np.exp(-STEP_S / arriving_s)
        return np.asarray(levels[0] + lfilter([1 - decay], [1, -decay], levels[np.cumsum(ends)] - levels[0]))

    def random_walk(self) -> Floats:
        """Draws a random walk from zero, which has unit variance after a year."""
        return np.cumsum(self.white_noise() * np.sqrt(STEP_S / YEAR_S))

    def jumps(self, per_year: float) -> Floats:
        """Draws the running sum of rare jumps, each of about one, up or down."""
        jumped = self._stream().random(self.steps) < per_year * STEP_S / YEAR_S
        draws = self._stream().uniform(-1, 1, self.steps)
        return np.cumsum(jumped * (draws + np.copysign(0.5, draws)))

    def _stream(self) -> np.random.Generator:
        return self._random.spawn(1)[0]
