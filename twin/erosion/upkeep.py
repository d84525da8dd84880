"""The coating's damage as repairs and inspections revise it, and the life that is left."""

import numpy as np

from twin.erosion.account import Account
from twin.erosion.life import remaining_life_years, revise_damage
from twin.erosion.strategies import Plan
from twin.learning.assessment import Interval
from twin.sensing.ledger import Ledger
from twin.units import DAY_US, SECOND_US

MEMORY_DAYS = 120


class Upkeep:
    def __init__(self, account: Account, ledger: Ledger) -> None:
        self._account, self._ledger = account, ledger
        self.dawn_damage: dict[int, list[float]] = {}  # at the start of recent days, for work that is recorded late

    def open_day(self, today: int) -> None:
        self.dawn_damage = {day: sums for day, sums in self.dawn_damage.items() if day > today - MEMORY_DAYS}
        self.dawn_damage[today] = self._account.damage.tolist()

    def repair(self, day: int) -> None:
        self._account.damage_at_repair = np.maximum(self._account.damage_at_repair, self._at_dawn(day))

    def inspect(self, day: int, tip_loss_pct: float) -> None:
        revise_damage(self._account, self._at_dawn(day), tip_loss_pct)

    def life_years(self, repair_days: list[int], plan: Plan, yearly_cv: float) -> Interval:
        account, now_us = self._account, self._ledger.last_time_us
        recorded_s = (now_us - self._ledger.first_time_us) / SECOND_US
        since_s = min([recorded_s, *((now_us - day * DAY_US) / SECOND_US for day in repair_days)])
        unknown_s = since_s * max(1 - account.rain_known_s / max(recorded_s, 1), 0)
        return remaining_life_years(account, account.headline, unknown_s, plan, yearly_cv)

    def _at_dawn(self, day: int) -> list[float]:
        return self.dawn_damage[min(dawn for dawn in self.dawn_damage if dawn >= day)]
