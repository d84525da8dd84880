"""This module gives the `Condition`, the one estimate of the blades that every output and all advice come from."""

from typing import NamedTuple

import numpy as np

from twin.base.arrays import Floats
from twin.base.intervals import Interval
from twin.condition import posterior as quantity
from twin.condition.model import QUARTER_WEEKS
from twin.condition.posterior import Posterior
from twin.condition.rotor_response import Performance, RotorResponse
from twin.physics.degradation import NOTABLE_LOSS_PCT
from twin.residuals.daily_record import WEEK_DAYS
from twin.residuals.signatures import POINTS, loss_pct_of, points_of_loss

# Chances that a loss is notable, in all or against the farm. It is sure when its whole 95 % interval is.
LIKELY_CHANCE, POSSIBLE_CHANCE, SURE_CHANCE = 0.65, 0.85, 0.975
NOTABLE_VS_FARM_PCT = 0.5  # sound turbines of one farm come to differ by about this much in a year
LEAST_DRAG_FACTOR = 0.3
_IS_WHOLE_LOSS = np.arange(len(quantity.QUANTITIES)) == quantity.LOSS
_NOTABLE_POINTS = points_of_loss(np.where(_IS_WHOLE_LOSS, NOTABLE_LOSS_PCT, NOTABLE_VS_FARM_PCT))


class Comparison(NamedTuple):
    """A comparison says how a turbine stands against its references."""

    vs_farm_pct: Interval
    shared_pct: Interval  # the rest of its loss, which the farm shares
    behind_chance: float  # that its loss against the farm is notable, since the baseline or since that day
    # A turbine that first got better can lose much, and yet be near its baseline. So this is its loss against the farm
    # since a day within the last year, where that is the surer one.
    recent_pct: Interval | None = None
    since_day: int | None = None


class Condition(NamedTuple):
    """A condition is the posterior of the blades on one day, against their baseline."""

    alpha: Interval
    cp_loss_pct: Interval
    lift_factor: Interval
    drag_factor: Interval
    anemometer_gain: Interval | None
    worse_chance: float = 0.0  # that the loss is notable
    references: tuple[str, ...] = ()
    comparison: Comparison | None = None  # None until it has been compared with them for some weeks
    stored_performance: Performance | None = None  # as formats 1 and 2 had it

    @property
    def behind_chance(self) -> float:
        """The chance of a notable loss against the farm. With one reference, that could as well be the other's gain."""
        return self.comparison.behind_chance if self.comparison is not None and len(self.references) > 1 else 0.0

    @property
    def loss_chance(self) -> float:
        """The chance of a notable loss, in all or against the farm, whichever is the surer."""
        return max(self.worse_chance, self.behind_chance)

    @property
    def wear(self) -> tuple[float, float]:
        """The lift and drag factors of the degraded rotor."""
        return min(self.lift_factor.value, 1.0), max(self.drag_factor.value, LEAST_DRAG_FACTOR)

    def performance(self, rotor: RotorResponse, exposure_s: Floats) -> Performance:
        """Gives the lost energy and the best λ. `exposure_s` is the time in each wind bin."""
        blades = self.cp_loss_pct, self.lift_factor, self.drag_factor
        return self.stored_performance or rotor.performance(*blades, exposure_s)


class WeekOfConditions(NamedTuple):
    """These are the figures of each day of a week, which are worked out together. Each list leads with the day."""

    intervals: list[list[list[float]]]  # [the first five fields of a Condition, interval]
    losses_pct: list[list[list[float]]]  # [quantity, interval]
    notable_chances: list[list[float]]  # [quantity]

    @classmethod
    def of(cls, posterior: Posterior, rotor: RotorResponse) -> "WeekOfConditions":
        points = posterior.intervals()
        losses_pct = loss_pct_of(points)
        loss_pct, gain = losses_pct[:, quantity.LOSS], np.exp(points[:, quantity.GAIN] / POINTS)
        factors = rotor.factors(points[:, quantity.LOSS], points[:, quantity.LIFT], points[:, quantity.DRAG])
        intervals = np.array([rotor.degradation.alpha(loss_pct), loss_pct, *factors, gain]).swapaxes(0, 1)
        chances = posterior.chance_above(_NOTABLE_POINTS)
        return cls(intervals.tolist(), losses_pct.tolist(), chances.tolist())

    def on(self, today: int, references: tuple[str, ...], is_compared: bool, since_day: int | None) -> Condition:
        """Gives one day's condition.

        `since_day` is that of the latest repair or the baseline's end, and None where there is only an active
        learner's result.
        """
        alpha, loss_pct, lift, drag, gain = map(Interval._make, self.intervals[today % WEEK_DAYS])
        worse_chance = self.notable_chances[today % WEEK_DAYS][quantity.LOSS]
        comparison = self._comparison(today, since_day) if is_compared and references and since_day else None
        return Condition(alpha, loss_pct, lift, drag, gain if since_day else None, worse_chance, references, comparison)

    def untuned_loss_pct(self, today: int) -> Interval:
        """Gives the loss without what washes, upgrades and corrections made beyond undoing a loss."""
        return Interval(*self.losses_pct[today % WEEK_DAYS][quantity.UNTUNED])

    def _comparison(self, today: int, least_day: int) -> Comparison:
        losses_pct, chances = self.losses_pct[today % WEEK_DAYS], self.notable_chances[today % WEEK_DAYS]
        vs_farm_pct, shared_pct = Interval(*losses_pct[quantity.VS_FARM]), Interval(*losses_pct[quantity.SHARED])
        whole = Comparison(vs_farm_pct, shared_pct, chances[quantity.VS_FARM])
        if (chance := max(chances[quantity.RECENT])) <= max(whole.behind_chance, 0.5):
            return whole
        surest, quarter = chances[quantity.RECENT].index(chance), today // WEEK_DAYS // QUARTER_WEEKS
        since_day = (quarter - (quarter - surest) % 4) * QUARTER_WEEKS * WEEK_DAYS
        recent_pct = Interval(*losses_pct[quantity.RECENT][surest])
        return Comparison(vs_farm_pct, shared_pct, chance, recent_pct, since_day) if since_day > least_day else whole
