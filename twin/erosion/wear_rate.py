"""This module gives the prior of the rate factor, by which a coating wears faster than the laboratory's.

A farm's other turbines sharpen it, as far as their inspections show that they wear alike.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from twin.base.arrays import Floats
from twin.base.intervals import Interval
from twin.erosion.coatings import Coatings, student
from twin.erosion.observations import Inspections

# Published lives give factors from 0.7 to 4 for a 15 MW rotor, and about 17 for Visbech's V80. In the logarithm, the
# prior is normal on the slow side. On the fast side it is Student's t, whose tail lets an eroded blade overrule it.
PRIOR_FACTOR, SLOW_SD, FAST_SCALE = 3.0, 1.25, 1.1
# At the upper end, a 5 MW turbine's tips would erode within two months. What is worse than that is not the rain.
LOG_RATE_RANGE = (math.log(0.03), math.log(300))
OBSERVED_SD = 0.2  # of an incubation period that an owner reports
TURBINE_SD = 0.25  # between turbines whose coating is of one batch
# The share of a farm's turbines that have its main batch, and the assumed chance of each share.
ALIKE_SHARES, ALIKE_CHANCES = np.array([0.0, 0.3, 0.6, 0.9]), np.array([0.4, 0.25, 0.2, 0.15])
LEAST_INSPECTED = 2  # turbines, as one alone cannot show that any two wear alike

_EVIDENCE = {
    "observed_incubation_years": "observed_incubation_years",
    "inspections": "its inspections",
    "other_turbines": "the inspections of the farm's other turbines",
    "scada": "the loss of Cp that its SCADA shows",
}
_BINS = 128
_LOG_RATE = np.linspace(*LOG_RATE_RANGE, 2 * _BINS + 1)[1::2]
_BLUR = np.exp(-((_LOG_RATE[:, None] - _LOG_RATE) ** 2) / (2 * TURBINE_SD**2))
_BLUR /= _BLUR.sum(axis=1, keepdims=True)


class WearRate(NamedTuple):
    """A wear rate is the posterior of the rate factor, with the names of the evidence that moved it."""

    factor: Interval
    evidence: tuple[str, ...]

    def as_json(self) -> dict[str, Any]:
        return {"rate_factor": self.factor._asdict(), **self.basis()}

    def basis(self) -> dict[str, Any]:
        return {"basis": "evidence" if self.evidence else "prior", "evidence": list(self.evidence)}


class Peers:
    """The peers are the inspections of a farm's turbines of one type, as they bear on each other's rate.

    Some share of the turbines have one batch of coating, and so nearly one rate. Each of the others has its own. Both
    the share and that rate are learned: inspections that agree raise the share, and those that differ lower it.
    """

    def __init__(self, inspections: Sequence[Inspections]) -> None:
        self.inspections = inspections
        self._total = np.sum([_batch_log_likelihood(each) for each in inspections], axis=0)

    def likelihood(self, own: Inspections, rate_factor: Floats) -> Floats:
        """Gives the factor by which the other turbines move one turbine's prior at these rates."""
        others = self._total - (_batch_log_likelihood(own) if own in self.inspections else 0)
        prior = _prior_on_grid()
        posterior = ALIKE_CHANCES[:, None] * prior * np.exp(others - others.max())  # over [share, the batch's rate]
        moved = ALIKE_SHARES @ posterior @ _BLUR + (1 - ALIKE_SHARES) @ posterior.sum(axis=1) * (prior @ _BLUR)
        return np.asarray(np.interp(np.log(rate_factor), _LOG_RATE, moved / (prior @ _BLUR)))


@lru_cache(maxsize=8)
def peers_of(inspections: tuple[Inspections, ...]) -> Peers | None:
    """Gives the peers that these inspected turbines make, or None if they are too few."""
    return Peers(inspections) if len(inspections) >= LEAST_INSPECTED else None


def prior_coatings(observed_factor: float | None) -> tuple[Coatings, Floats]:
    """Gives the draws with their prior weights. An owner's own figure may lie outside LOG_RATE_RANGE."""
    if observed_factor is None:
        coatings = Coatings.spanning(*LOG_RATE_RANGE)
        return coatings, _prior(np.log(coatings.rate_factor))
    observed = math.log(observed_factor)
    coatings = Coatings.spanning(
        min(LOG_RATE_RANGE[0], round(observed) - 2), max(LOG_RATE_RANGE[1], round(observed) + 2)
    )
    log_rate = np.log(coatings.rate_factor)
    return coatings, _prior(log_rate) * student((log_rate - observed) / OBSERVED_SD)


def rests_on(evidence: Sequence[str]) -> str:
    """Puts the names of the evidence into words."""
    return " and ".join(_EVIDENCE[each] for each in evidence) or "the prior alone, which spans the published lives"


def _prior(log_rate: Floats) -> Floats:
    off = log_rate - math.log(PRIOR_FACTOR)
    return np.where(off < 0, np.exp(-((off / SLOW_SD) ** 2) / 2), student(off / FAST_SCALE))


def _prior_on_grid() -> Floats:
    return np.asarray(_prior(_LOG_RATE) / _prior(_LOG_RATE).sum())


@lru_cache(maxsize=1024)
def _batch_log_likelihood(inspections: Inspections) -> Floats:
    """Gives one turbine's log likelihood over [ALIKE_SHARES, the main batch's rate]."""
    own = Coatings.spanning(*LOG_RATE_RANGE).likelihood_of_inspections(inspections).reshape(_BINS, -1).mean(axis=1)
    if_alike = _BLUR @ own
    return np.asarray(np.log(ALIKE_SHARES[:, None] * (if_alike / (_prior_on_grid() @ if_alike) - 1) + 1))
