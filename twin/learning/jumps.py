"""Finding a step in the wind ratio, and judging whether the anemometer or the blades took it."""

from collections.abc import Callable

import numpy as np

from twin.arrays import Floats
from twin.learning.evidence import Change, Event
from twin.learning.kalman import GAIN_STEP_SD, STEP_STATES, Belief, Steps
from twin.learning.model import BLADE, LOG_GAIN, WEAR

STEP_LOG_ODDS = 7.0  # steps are rare, and every day is a candidate
CLEAR_LOG_ODDS = 3.0  # 20 to 1 for one cause over the other
BLADE_STEP_LOG_PRIOR = -3.0  # blades change overnight less often than anemometers do
LEAST_STEP = 0.01  # of the wind ratio; the filter's own drift follows anything smaller
WAIT_DAYS = 7  # of data after the step: enough to outlast weather, and to see several regions
# Lost lift acts far from linearly, so each likely (lift loss, drag rise) is tried, and each as a cleaning too.
_SOILINGS = [(0.05, 0.7), (0.15, 1.2), (0.25, 0.4), (0.3, 1.5), (0.42, 2.5)]
BLADE_STEPS = [*_SOILINGS, *((-lift, -drag) for lift, drag in _SOILINGS)]

_SENSOR, _BLADES = np.zeros((2, STEP_STATES, STEP_STATES))
_SENSOR[LOG_GAIN, LOG_GAIN] = GAIN_STEP_SD**2
_BLADES[BLADE, BLADE] = 2 * WEAR


def find_step(belief: Belief) -> int | None:
    """The day of a step that the filter has not been told of."""
    steps = belief.steps
    if len(steps.days) < WAIT_DAYS:
        return None
    (sensor, sensor_size), (blades, _) = _weigh(steps, _SENSOR), _weigh(steps, _BLADES)
    either = np.maximum(sensor, blades + BLADE_STEP_LOG_PRIOR)
    best = int(either.argmax())
    evident = either[best] >= STEP_LOG_ODDS and abs(sensor_size[best, LOG_GAIN]) >= LEAST_STEP
    return int(steps.days[best]) if evident and len(either) - best >= WAIT_DAYS else None


def judge_step(day: int, cost_with: Callable[[Event], float]) -> Event:
    """Run the filter again under each cause. Only their shapes over the operating range tell them apart."""
    sensor = Event(day, Change.SENSOR_STEP)
    costs = np.array([cost_with(Event(day, Change.BLADE_STEP, size)) for size in BLADE_STEPS])
    blades_cost = costs.min() - np.log(np.mean(np.exp(costs.min() - costs)))
    blades_lead, size = cost_with(sensor) - blades_cost, BLADE_STEPS[costs.argmin()]
    if blades_lead <= -CLEAR_LOG_ODDS:  # without the prior, which alone must not clear the blades
        return sensor
    clear = blades_lead + BLADE_STEP_LOG_PRIOR >= CLEAR_LOG_ODDS
    return Event(day, Change.BLADE_STEP if clear else Change.UNCLEAR_STEP, size)


def _weigh(steps: Steps, prior: Floats) -> tuple[Floats, Floats]:
    """For each candidate day, the log Bayes factor of a Gaussian step against none, and the step's size."""
    widened = np.eye(STEP_STATES) + prior @ steps.information
    size = np.linalg.solve(widened, (steps.score @ prior)[..., None])[..., 0]
    return ((size * steps.score).sum(axis=-1) - np.linalg.slogdet(widened)[1]) / 2, size
