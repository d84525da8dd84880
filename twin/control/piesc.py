"""This module is Kumar and Rotea's (2024) log-power PI extremum seeker (LP-PIESC), which needs no rotor model.

Their estimator (Eq. A1 to A8) is least squares with forgetting on ẏ = θ0 + θ1·(u − û). It is stepped here through Σ and
Σθ, which is the same estimator and is stable at 1 Hz; their form needs about 80 Hz.
"""

import math

from twin.base.arrays import ArrayField, Field, Record, View
from twin.base.compiled import clamp, inlined
from twin.control.probing import PAPER_PERIOD_S, phase_rad
from twin.stream.reading import Reading

FILTER_PER_S = 0.5  # K
FORGETTING_PER_S = 0.004  # k_T
REGULARISATION = 1e-6  # σ
PROPORTIONAL_S = 20.0  # k_p
INTEGRAL_TIME = 1.0  # τ_I
MOST_GRADIENT = 0.05  # the projection's bound on θ1
MOST_CHANGE_PER_S = 0.002
# Gusts drown the gradient, so both gains fall with the square of the turbulence above this intensity.
CALM_TURBULENCE = 0.005
TSR_RANGE = (0.85, 1.35)  # of the clean optimum. A controller with a clean model needs more than the true λ.


class Seeker(View):
    """This is the seeker's state, with the paper's symbols."""

    centre = Field(float)  # û
    last_cost = Field(float)
    filtered_cost = Field(float)
    regressor = ArrayField(2)  # c
    moments = ArrayField(3)  # Σ: 00, 01, 11
    weighted = ArrayField(2)  # Σθ
    running = Field(bool)


@inlined
def seek(machine: Record, seeker: Record, probe: Record, reading: Reading) -> None:
    """Moves the set-point against the gradient of the cost, −ln P (Eq. 2), by the PI law."""
    cost, dither = -math.log(probe.rotor_w), probe.dither  # Eq. 2 minimises
    if seeker.running:
        offset = probe.tsr - seeker.centre + dither * math.sin(phase_rad(reading.time_us, PAPER_PERIOD_S))
        gradient = _gradient(seeker, cost - seeker.last_cost, offset, reading.span_s)
        gradient /= 1 + probe.gust_variance / CALM_TURBULENCE**2
        lowest, highest = TSR_RANGE[0] * machine.tsr_opt, TSR_RANGE[1] * machine.tsr_opt
        rate_per_s = clamp(-gradient / INTEGRAL_TIME, -MOST_CHANGE_PER_S, MOST_CHANGE_PER_S)
        seeker.centre = clamp(seeker.centre + rate_per_s * reading.span_s, lowest, highest)  # so it cannot wind up
        probe.tsr = clamp(seeker.centre - clamp(PROPORTIONAL_S * gradient, -dither, dither), lowest, highest)
    seeker.last_cost, seeker.running = cost, True


@inlined
def _gradient(seeker: Record, cost_change: float, offset: float, step_s: float) -> float:
    """Steps the estimator (Eq. A1 to A8), and gives θ1."""
    regressor, moments, weighted = seeker.regressor, seeker.moments, seeker.weighted
    kept = math.exp(-FILTER_PER_S * step_s)
    gain_s = (1 - kept) / FILTER_PER_S
    seeker.filtered_cost = kept * seeker.filtered_cost + gain_s * cost_change / step_s
    regressor[0], regressor[1] = kept * regressor[0] + gain_s, kept * regressor[1] + gain_s * offset
    remembered = math.exp(-FORGETTING_PER_S * step_s)
    moments[0] = remembered * moments[0] + step_s * (regressor[0] ** 2 + REGULARISATION)
    moments[1] = remembered * moments[1] + step_s * regressor[0] * regressor[1]
    moments[2] = remembered * moments[2] + step_s * (regressor[1] ** 2 + REGULARISATION)
    for row in range(2):
        weighted[row] = remembered * weighted[row] + step_s * regressor[row] * seeker.filtered_cost
    gradient = (moments[0] * weighted[1] - moments[1] * weighted[0]) / (moments[0] * moments[2] - moments[1] ** 2)
    return clamp(gradient, -MOST_GRADIENT, MOST_GRADIENT)
