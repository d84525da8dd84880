"""This module keeps the coating's damage from day to day, and applies repairs, inspections and lost power to it."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from twin.base.events import Change, Event, Inspected, days_of
from twin.base.intervals import Z_95, Interval
from twin.base.units import DAY_S, DAY_US, YEAR_S
from twin.erosion.exposure import Account
from twin.erosion.growth import periods_for
from twin.erosion.observations import Exposure, ScadaLoss
from twin.physics.coating import Coating
from twin.physics.damage import HEADLINE, RADII_R, TIP
from twin.physics.degradation import NOTABLE_LOSS_PCT
from twin.stream.ledger import Ledger

MEMORY_DAYS, DOWNSAMPLED_DAYS = 120, 28  # every day is kept for so long, and then one in so many
SETTLING_DAYS = 60  # after an inspection or a repair, in which the SCADA adds nothing to it
# In natural logarithms of the damage at 90 % of the radius: how far off the rain model, no model, and an inspection
# can be.
MODEL_SD, UNKNOWN_SD, INSPECTION_SD = 1.0, 2.0, 0.3
LEAST_DAMAGE = 0.01


class DayStart(NamedTuple):
    """A day start has the account and the loss as they stood when a day began."""

    damage: list[float]  # the account's sums
    rain_known_s: float
    loss_pct: Interval | None = None  # of Cp


class CpLoss(NamedTuple):
    """This is the condition model's loss of Cp since the baseline, and whether there surely is one."""

    pct: Interval
    is_sure: bool


class MaintenanceHistory:
    """The maintenance history keeps past days' damage, so that work which is recorded late counts from its day."""

    def __init__(self, account: Account, ledger: Ledger, commissioned_day: int | None) -> None:
        self._account, self._ledger, self._commissioned_day = account, ledger, commissioned_day
        self.day_starts: dict[int, DayStart] = {}  # in order

    def open_day(self, today: int, events: Sequence[Event]) -> None:
        """Notes the start of a day. Old days are downsampled, but not those around a repair or an inspection."""
        self.day_starts[today] = DayStart(self._account.damage.tolist(), self._account.rain_known_s)
        if today % DOWNSAMPLED_DAYS == 0:
            days = list(self.day_starts)
            marks = [day + after for day in days_of(events, Change.REPAIR, Change.INSPECTION) for after in (0, 1)]
            for before, day in pairwise(days):
                if day > today - MEMORY_DAYS:
                    break
                if day // DOWNSAMPLED_DAYS == before // DOWNSAMPLED_DAYS and not any(before < m <= day for m in marks):
                    del self.day_starts[day]

    def note_loss(self, today: int, loss_pct: Interval | None) -> None:
        """Adds to a day's start the loss of Cp as it stood until then."""
        self.day_starts[today] = self.day_starts[today]._replace(loss_pct=loss_pct)

    def repair(self, day: int) -> None:
        """Counts the damage from the start of this day on."""
        self._account.damage_at_repair = np.maximum(self._account.damage_at_repair, self._day_start(day).damage)

    def inspect(self, day: int, loss_pct: float) -> None:
        """Revises `damage` by what was found at its radius. The other radii keep their proportions."""
        account = self._account
        then = np.array(self._day_start(day).damage) - account.damage_at_repair
        revised = _damage_after_inspection(then[HEADLINE] if account.rain_known else math.nan, loss_pct)
        by_speed = (np.array(RADII_R) / RADII_R[HEADLINE]) ** Coating.exponent
        account.damage_at_repair += then - revised * (then / then[HEADLINE] if then[HEADLINE] > 0 else by_speed)
        account.inspected = True

    def past(self, events: Sequence[Event], per_year: float) -> "ExposureHistory":
        """Gives the tip's exposure up to now. `per_year` is what is assumed where the rain is unknown."""
        now_day, account = self._ledger.last_time_us / DAY_US, self._account
        rows = [(float(day), start.damage[TIP], start.rain_known_s) for day, start in self.day_starts.items()]
        rows.append((max(now_day, rows[-1][0] if rows else 0), account.damage[TIP], account.rain_known_s))
        taken = [event for event in events if event.day <= rows[-1][0]]
        return ExposureHistory(np.array(rows).T, taken, per_year, self._commissioned_day)

    def lost(self, past: "ExposureHistory", baseline_day: float, now: CpLoss | None) -> tuple[ScadaLoss, ...]:
        """Gives the Cp that each coat has lost by its end or by now, in the SCADA.

        That counts from the coat's last inspection, or else from its start or the baseline. The condition model has
        taken those in, so only what came after them is news.
        """
        repairs = [day for day in past.repair_days if day > baseline_day]
        ends = [(day, True, self._loss_on(day)) for day in repairs]
        marks = [day for day in (*repairs, *(each.day for each in past.inspections)) if day > baseline_day]
        found = []
        for day, before_work, later in [*ends, (past.now_day, False, now)]:
            mark = max((each for each in marks if each < day or (each == day and not before_work)), default=None)
            if later is None or (mark is not None and day - mark < SETTLING_DAYS):
                continue
            value, low, high = later.pct
            sd_pct, is_sure = (high - low) / (2 * Z_95), later.is_sure
            if mark is not None and (earlier := self._loss_on(mark + 1)) is not None:
                value -= earlier.pct.value
                is_sure = value - Z_95 * sd_pct > NOTABLE_LOSS_PCT
            span = past.exposure(baseline_day if mark is None else mark), past.exposure(day, before_work)
            found.append(ScadaLoss(*span, round(value, 1), round(sd_pct, 1), is_sure))
        return tuple(found)

    def _loss_on(self, day: int) -> CpLoss | None:
        loss_pct = self._day_start(day).loss_pct
        return loss_pct and CpLoss(loss_pct, loss_pct.low > NOTABLE_LOSS_PCT)

    def _day_start(self, day: int) -> DayStart:
        return self.day_starts[next((kept for kept in self.day_starts if kept >= day), None) or max(self.day_starts)]


class ExposureHistory:
    """An exposure history gives the tip's exposure on any past day, and the inspections with theirs.

    Exposures are rounded, so that what rests on them is not worked out again for every sample.
    """

    def __init__(self, rows: np.ndarray, events: list[Event], per_year: float, commissioned_day: int | None) -> None:
        self._days, *self._sums = rows
        self._per_year, self.now_day = per_year, float(self._days[-1])
        self.repair_days = days_of(events, Change.REPAIR)
        self._renewals = self.repair_days + ([] if commissioned_day is None else [commissioned_day])
        # On the day of a repair, damage was found before it, and a clean edge after it.
        self.inspections = [
            event
            for event in events
            if isinstance(event, Inspected) and (event.day not in self.repair_days or event.result.worst_loss_pct > 0)
        ]
        self._first_day = min([self._days[0], *(event.day for event in self.inspections)])

    def exposure(self, day: float, before_work: bool = False) -> Exposure:
        """Gives the exposure of that day's coat. With `before_work`, a repair on that very day does not count."""
        renewals = [each for each in self._renewals if each < day or (each == day and not before_work)]
        since_day = min(max(renewals, default=self._first_day), day)
        known, known_s = (float(np.diff(np.interp([since_day, day], self._days, sums))[0]) for sums in self._sums)
        assumed = self._per_year * max((day - since_day) * DAY_S - known_s, 0) / YEAR_S
        share = assumed / (known + assumed) if assumed else 0.0
        return Exposure(float(f"{known + assumed:.3g}"), round(float(share), 2), not renewals, len(renewals))


def _damage_after_inspection(modelled: float, loss_pct: float) -> float:
    """Applies Bayes' rule to the logarithm of the damage. `modelled` is NaN where the rain is unknown."""
    mean, sd = (0.0, UNKNOWN_SD) if math.isnan(modelled) else (math.log(max(modelled, LEAST_DAMAGE)), MODEL_SD)
    if loss_pct <= 0:  # a sound edge says only that the damage is below 1
        below = math.exp(mean + sd * ndtri(max(ndtr(-mean / sd), 1e-12) / 2))
        return below if math.isnan(modelled) else min(below, modelled)
    weight = sd**2 / (sd**2 + INSPECTION_SD**2)
    return max(math.exp(mean + weight * (math.log(1 + periods_for(loss_pct)) - mean)), 1.0)
