"""The filter and its change points, against statsmodels' Kalman filter on the same matrices."""

import numpy as np
import pytest
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from tests.support.farms import farm_samples, lose, twins_of
from twin.condition import change_points as figure
from twin.condition.change_points import Candidates
from twin.condition.kalman import Gaussian, innovation
from twin.condition.model import CAUSES, ROWS, STATES
from twin.condition.posterior import Posterior

ONSET, WEEKS, PRIOR_MEAN, PRIOR_SD = 9, 5, 4.0, 3.0
DIRECTION = np.eye(CAUSES)[2]  # an even loss of the turbine's own


@pytest.fixture(scope="module")
def model(nrel5mw):
    lose((farm := farm_samples("ABC", 150))["A"], 0.05, 63, days=35)
    learner = twins_of(nrel5mw, farm, "A")["A"].monitor.learner
    return learner.space, learner.space.observations(learner.known.history.weeks)


def ours(space, observations):
    state, candidates = Gaussian(np.zeros(STATES), space.first_covariance), Candidates.none()
    kind = np.zeros((figure.DIRECTION.stop, 1))
    kind[[figure.WEEKS, figure.SPACING, figure.CHANCE, figure.MEAN, figure.PRECISION], 0] = (
        WEEKS,
        1,
        1,
        PRIOR_MEAN,
        PRIOR_SD**-2,
    )
    kind[figure.DIRECTION, 0] = DIRECTION
    assert callable(candidates._prune)
    candidates._prune = lambda *weeks: None  # the one candidate must stay
    for week, observation in enumerate(zip(*observations, strict=True)):
        if week:
            state = state.predicted(space.transition, np.zeros(STATES), space.process_noise)
            candidates.advance(week, space.transition, kind[:, : int(week == ONSET)], 0)
        news = innovation(state, *observation, state.mean, np.inf)
        state = state.updated(news)
        candidates.update(news)
    return state, candidates


def theirs(space, observations, with_change):
    """The change's size is one more state, which feeds the causes during its weeks."""
    weeks, states = len(observations.values), STATES + 1
    transition = np.repeat(np.pad(space.transition, (0, 1))[..., None], weeks, axis=-1)
    transition[-1, -1] = 1
    transition[:CAUSES, -1, ONSET - 1 : ONSET - 1 + WEEKS] = with_change * DIRECTION[:, None] / WEEKS
    filter_ = KalmanFilter(ROWS, states, tolerance=0)
    filter_.bind(observations.values.copy())
    filter_["design"] = np.pad(observations.matrix, ((0, 0), (0, 0), (0, 1))).transpose(1, 2, 0)
    filter_["obs_cov"], filter_["transition"] = observations.covariance.transpose(1, 2, 0), transition
    filter_["selection"], filter_["state_cov"] = np.eye(states), np.pad(space.process_noise, (0, 1))
    first = np.pad(space.first_covariance, (0, 1))
    first[-1, -1] = PRIOR_SD**2
    filter_.initialize_known(np.append(np.zeros(STATES), PRIOR_MEAN), first)
    return filter_.filter()


def test_the_filter_is_statsmodels(model):
    (state, _), wanted = ours(*model), theirs(*model, with_change=False)
    assert model[1].matrix[-1, -1].any(), "the farm's rows should be in use"
    assert state.mean == pytest.approx(wanted.filtered_state[:-1, -1], abs=1e-7)
    assert state.covariance == pytest.approx(wanted.filtered_state_cov[:-1, :-1, -1], abs=1e-6)


def test_a_candidates_closed_form_is_a_whole_filter_with_that_change_in_it(model):
    (state, candidates), changed = ours(*model), theirs(*model, with_change=True)
    sizes = candidates.present()
    log_factor = changed.llf - theirs(*model, with_change=False).llf
    assert log_factor > 2
    assert np.log(sizes.chance[0] / sizes.unchanged) == pytest.approx(log_factor, abs=1e-3)
    assert sizes.variance[0] == pytest.approx(changed.filtered_state_cov[-1, -1, -1], rel=1e-4)
    mean = np.append(state.mean + candidates.unabsorbed[:, 0] * sizes.mean[0], sizes.mean[0])
    assert mean == pytest.approx(changed.filtered_state[:, -1], abs=1e-3)


@pytest.mark.parametrize("share", [0.0, 0.02, 0.3, 0.9])
def test_a_mixtures_interval_holds_what_it_says(share):
    weights, means, sds = np.array([1 - share, share]), np.array([0.0, 6.0]), np.array([1.0, 2.0])
    random = np.random.default_rng(0)
    parts = random.choice(2, 400_000, p=weights)
    draws = random.normal(means[parts], sds[parts])
    interval = Posterior(weights[None, None], means[None, None], sds[None, None] ** 2).intervals()[0, 0]
    assert [(draws < end).mean() for end in interval[1:]] == pytest.approx([0.025, 0.975], abs=0.005)
    assert (draws < interval[0]).mean() == pytest.approx(0.5, abs=0.03)
