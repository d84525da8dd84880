"""How long the coating has left."""

import math

import numpy as np

from twin.erosion.account import Account
from twin.erosion.coating import Coating
from twin.erosion.damage import HEADLINE, RADII_R
from twin.erosion.growth import damage_after_inspection
from twin.erosion.strategies import Plan
from twin.learning.assessment import Z_95, Interval
from twin.units import YEAR_S

CLIMATE_WEIGHT_YEARS = 1.0  # the climate counts as much as this much of the turbine's own record
LONGEST_YEARS = 999.0


def revise_damage(account: Account, sums_then: list[float], tip_loss_pct: float) -> None:
    """Take in an inspection, given the account's sums on its day. The other radii keep their proportions."""
    then = np.array(sums_then) - account.damage_at_repair
    revised = damage_after_inspection(then[HEADLINE] if account.rain_known else math.nan, tip_loss_pct)
    shape = then / then[HEADLINE] if then[HEADLINE] > 0 else (np.array(RADII_R) / RADII_R[HEADLINE]) ** Coating.exponent
    account.damage_at_repair += then - revised * shape
    account.inspected = True


def remaining_life_years(account: Account, damage: float, unknown_s: float, plan: Plan, yearly_cv: float) -> Interval:
    """Until the damage reaches 1, if the turbine goes on obeying the mode as much as it has.

    `unknown_s` is the time since the last repair without rain data, which is taken to have had the usual rain.
    The range allows for weather that varies by `yearly_cv` from year to year, both in the record and to come.
    """
    advisable = account.normal_damage - account.advised_damage
    obeyed = min(account.avoided_damage / advisable, 1.0) if advisable > 0 else 0.0
    expected_per_year = (1 + (plan.life_extension - 1) * (1 - obeyed)) / plan.life_years
    known_years = account.rain_known_s / YEAR_S
    weight_years = known_years + CLIMATE_WEIGHT_YEARS
    per_year = (account.done_damage + CLIMATE_WEIGHT_YEARS * expected_per_year) / weight_years
    years = max(float((1 - damage) / per_year - unknown_s / YEAR_S), 0.0)
    spread = math.exp(Z_95 * yearly_cv * math.sqrt(1 / weight_years + 1 / max(years, 0.25)))
    return Interval(*(min(value, LONGEST_YEARS) for value in (years, years / spread, years * spread)))
