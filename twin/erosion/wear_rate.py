"""This module gives the posterior of the rate factor, by which a coating wears faster than the laboratory's.

It applies Bayes' rule on a grid of rate, pace and age, to a turbine's own observations and then to its farm's.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from twin.base.arrays import Floats
from twin.base.intervals import QUANTILES, Interval
from twin.erosion.observations import AGE_YEARS, LOG_RATE, PACE, SCORES, SHAPE, CoatingObservations, log_likelihoods

# Published lives give factors from 0.7 to 4 for a 15 MW rotor, and about 17 for Visbech's V80. In the logarithm, the
# prior is normal on the slow side. On the fast side it is Student's t, whose tail lets an eroded blade overrule it.
PRIOR_FACTOR, SLOW_SD, FAST_SCALE, FAST_FREEDOM = 3.0, 1.25, 1.1, 4
PACE_WEIGHTS = np.exp(-(SCORES**2) / 2)
AGE_WEIGHTS = np.array([len(AGE_YEARS) - 1.0, *np.ones(len(AGE_YEARS) - 1)])  # as likely new as not
TURBINE_SD = 0.25  # between turbines of one type on one farm
ODD_CHANCE = 0.05  # assumed: that a turbine is unlike those, by another batch, a tape or an unrecorded repair
OBSERVED_SD = 0.25  # of an incubation period that an owner reports
LEAST_NATS = 0.1  # evidence that moves the posterior by less is left out, and the life is not said to rest on it
CASES = (np.arange(20) + 0.5) / 20  # the quantiles that stand for the whole posterior in an expectation

_EVIDENCE = {
    "observed_incubation_years": "observed_incubation_years",
    "inspections": "its inspections",
    "other_turbines": "the farm's other turbines",
    "scada": "the loss of Cp that its SCADA shows",
}
_BLUR = np.exp(-((LOG_RATE[:, None] - LOG_RATE) ** 2) / (2 * TURBINE_SD**2))
_BLUR /= _BLUR.sum(axis=1, keepdims=True)
_OFF = LOG_RATE - np.log(PRIOR_FACTOR)
_FAST_SIDE = (1 + (_OFF / FAST_SCALE) ** 2 / FAST_FREEDOM) ** (-(FAST_FREEDOM + 1) / 2)
_PRIOR = np.where(_OFF < 0, np.exp(-((_OFF / SLOW_SD) ** 2) / 2), _FAST_SIDE)


class Cases(NamedTuple):
    """The cases are equally likely coatings, over which an expectation is taken."""

    rate_factor: Floats
    pace: Floats
    age_years: Floats


class WearRate(NamedTuple):
    """A wear rate is the posterior on the grid, with the names of the evidence that moved it."""

    weights: Floats  # [LOG_RATE, AGE_YEARS]
    cases: Cases
    evidence: tuple[str, ...]

    def factors(self, quantiles: Floats | Sequence[float]) -> Floats:
        """Gives the rate factor at these quantiles."""
        return np.exp(weighted_quantiles(LOG_RATE, self.weights.sum(axis=1), quantiles))

    @property
    def factor(self) -> Interval:
        return Interval(*self.factors(QUANTILES).tolist())


class Peers:
    """The peers are the coating observations of a farm's turbines of one type, as they bear on their common rate."""

    def __init__(self, observations: Sequence[CoatingObservations]) -> None:
        self.observations, self._total = observations, sum(map(_shared, observations), np.zeros((2, *SHAPE)))
        self._with_scada = sum(bool(each.lost) for each in observations)
        self.is_age_uncertain = any(each.is_age_uncertain for each in observations)

    def besides(self, own: CoatingObservations) -> Floats:
        """Gives the other turbines' log likelihoods. Seasons mislead all their SCADA alike, so that counts once."""
        if own not in self.observations:  # it has taken samples since, or has no observations
            own = CoatingObservations()
        others = self._total - _shared(own)
        others[1] /= max(self._with_scada - bool(own.lost), 1)
        return others


@lru_cache(maxsize=8)
def peers_of(observations: tuple[CoatingObservations, ...]) -> Peers:
    return Peers(observations)


def learned_rate(own: CoatingObservations, observed_factor: float | None, peers: Peers | None = None) -> WearRate:
    """Gives the posterior. The peers and the SCADA count only where they move it by more than LEAST_NATS."""
    ages = len(AGE_YEARS) if own.is_age_uncertain or (peers and peers.is_age_uncertain) else 1
    common = _PRIOR[:, None, None] * PACE_WEIGHTS[:, None] * AGE_WEIGHTS[:ages]
    if observed_factor is not None:
        off = (LOG_RATE - np.clip(np.log(observed_factor), LOG_RATE[0], LOG_RATE[-1])) / OBSERVED_SD
        common = common * (np.exp(-(off**2) / 2) + 1e-30)[:, None, None]
    inspected, lost = log_likelihoods(own, ages)
    given = {"observed_incubation_years": observed_factor is not None, "inspections": own.inspected}
    evidence = [name for name, is_given in given.items() if is_given]
    weights = _weights(common, inspected)
    if peers is not None:
        with_peers = common * _likelihood(peers.besides(own).sum(axis=0)[..., :ages])
        if _nats(_weights(with_peers, inspected), weights) > LEAST_NATS:
            common = (1 - ODD_CHANCE) * with_peers / with_peers.sum() + ODD_CHANCE * common / common.sum()
            weights, evidence = _weights(common, inspected), [*evidence, "other_turbines"]
    if own.lost and _nats(with_scada := _weights(common, inspected + lost), weights) > LEAST_NATS:
        weights, evidence = with_scada, [*evidence, "scada"]
    return WearRate(weights.sum(axis=1), _cases(weights), tuple(evidence))


def rate_summary(rate: WearRate) -> dict[str, Any]:
    basis = "evidence" if rate.evidence else "prior"
    return {"rate_factor": rate.factor._asdict(), "basis": basis, "evidence": list(rate.evidence)}


def rests_on(evidence: Sequence[str]) -> str:
    """Puts the names of the evidence into words."""
    return " and ".join(_EVIDENCE[each] for each in evidence) or "the prior alone, which spans the published lives"


def weighted_quantiles(ordered: Floats, weights: Floats, quantiles: Floats | Sequence[float]) -> Floats:
    """Gives quantiles of values that are in order."""
    return np.interp(quantiles, (weights.cumsum() - weights / 2) / weights.sum(), ordered)


def _cases(weights: Floats) -> Cases:
    by_rate = weights.sum(axis=(1, 2)) + 1e-300
    log_rate = weighted_quantiles(LOG_RATE, by_rate, CASES)
    means = weights.sum(axis=2) @ np.log(PACE), weights.sum(axis=1) @ AGE_YEARS[: weights.shape[2]]
    log_pace, age_years = (np.interp(log_rate, LOG_RATE, mean / by_rate) for mean in means)
    return Cases(np.exp(log_rate), np.exp(log_pace), age_years)


def _shared(observations: CoatingObservations) -> Floats:
    if not (observations.inspected or observations.lost):
        return np.zeros((2, *SHAPE))
    return np.log([_blurred(_likelihood(each)) + 1e-300 for each in log_likelihoods(observations)])


def _weights(common: Floats, own_log_likelihood: Floats) -> Floats:
    weights = _blurred(common / common.max()) * _likelihood(own_log_likelihood) + 1e-300
    return np.asarray(weights / weights.sum())


def _blurred(values: Floats) -> Floats:
    return (_BLUR @ values.reshape(len(LOG_RATE), -1)).reshape(values.shape)


def _likelihood(logarithm: Floats) -> Floats:
    return np.asarray(np.exp(logarithm - logarithm.max()))


def _nats(after: Floats, before: Floats) -> float:
    """Gives the Kullback-Leibler divergence of the rate after some evidence from that before."""
    after, before = after.sum(axis=(1, 2)), before.sum(axis=(1, 2))
    return float(after @ np.log(after / before))
