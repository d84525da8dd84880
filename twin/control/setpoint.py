"""This module moves the advised tip-speed ratio toward the best one of the worn rotor.

The set-point leaves the clean one only for blades that have surely changed, and goes back when that is in doubt. It
aims at the nearest λ to the best that probably gains energy, and rises no further than pays for the erosion that a
faster tip adds. It has a deadband and a daily slew limit.
"""

import math
from dataclasses import dataclass

from scipy.special import ndtri

from twin.base.compiled import clamp
from twin.base.events import SpeedChange
from twin.base.intervals import Z_95, Interval
from twin.condition.estimate import POSSIBLE_CHANCE, SURE_CHANCE, Condition
from twin.condition.rotor_response import RotorResponse
from twin.residuals.operating_curves import MEMORY_DAYS

SETPOINT_RANGE = (0.9, 1.2)  # of the clean rotor's best tip-speed ratio
GAIN_CONFIDENCE = 0.75  # that a set-point gains, for it to be advised
LOST_LIFT_FACTOR = 0.88  # lift that is surely below this has a shape that no season showed
DEADBAND, SLEW_PER_DAY = 0.07, 0.1


@dataclass
class SetPoint:
    """The set-point is the tip-speed ratio that the passive learner advises, on the rotor table's scale."""

    tsr: float
    moved_day: int | None = None
    erosion_pct_per_tsr: float | None = None  # the gain in Cp that a rise must bring, once that has been worked out

    def follow(self, condition: Condition, rotor: RotorResponse, is_alerted: bool, today: int) -> None:
        """Makes one day's move. `is_alerted` says whether the alert on the blades is open."""
        is_known_worn = self.tsr != rotor.clean_tsr or is_alerted or condition.lift_factor.high < LOST_LIFT_FACTOR
        wanted = rotor.clean_tsr
        if condition.worse_chance > (POSSIBLE_CHANCE if is_known_worn else SURE_CHANCE):
            wanted = safe_tsr(rotor.best_tsr(condition.lift_factor, condition.drag_factor), rotor.clean_tsr)
        if wanted > rotor.clean_tsr and self.erosion_pct_per_tsr:
            wanted = clamp(rotor.tsr_that_pays(condition.wear, self.erosion_pct_per_tsr), rotor.clean_tsr, wanted)
        if abs(wanted - self.tsr) > SLEW_PER_DAY:
            self.move_to(self.tsr + math.copysign(SLEW_PER_DAY, wanted - self.tsr), today)
        elif abs(wanted - self.tsr) > DEADBAND or wanted == rotor.clean_tsr:
            self.move_to(wanted, today)

    @staticmethod
    def may_rise(condition: Condition, rotor: RotorResponse) -> bool:
        """Tells whether the blades may soon call for a faster rotor, whose erosion must then be weighed."""
        is_suspect = condition.worse_chance > POSSIBLE_CHANCE
        return is_suspect and rotor.tsr_that_pays(condition.wear, 0.0) > rotor.clean_tsr + DEADBAND

    def move_to(self, tsr: float, today: int) -> None:
        if tsr != self.tsr:
            self.tsr, self.moved_day = tsr, today

    def explains(self, change: SpeedChange, above_clean_tsr: float) -> bool:
        """Tells whether a new speed curve may be the controller's answer to the advice, or to a recent move of it."""
        has_moved = self.moved_day is not None and change.day - self.moved_day <= MEMORY_DAYS
        return has_moved or change.log_factor * above_clean_tsr > 0


def safe_tsr(best: Interval, clean_tsr: float) -> float:
    """Gives the set-point nearest to the best that probably gains, as it does if the best is beyond half way."""
    move = best.value - clean_tsr
    sd = (best.value - best.low if move > 0 else best.high - best.value) / Z_95
    safe = clamp(2 * (abs(move) - float(ndtri(GAIN_CONFIDENCE)) * sd), 0, abs(move))
    return within_range(clean_tsr + (safe if move > 0 else -safe), clean_tsr)


def within_range(tsr: float, clean_tsr: float) -> float:
    """Clamps a set-point to SETPOINT_RANGE."""
    return clamp(tsr, *(clean_tsr * each for each in SETPOINT_RANGE))
