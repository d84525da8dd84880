"""This module finds the repairs that cost least over a turbine's remaining years, by dynamic programming.

A repair can be made once a year. All is counted in MWh, and discounted to today.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from twin.base.arrays import Floats


class Seasons(NamedTuple):
    """The seasons are the yearly chances to repair, each with the time until the next or until the turbine's end."""

    start_years: Floats  # from now
    span_years: Floats
    discount: Floats  # on what is paid at each start
    worth_years: Floats  # the span, discounted from its middle

    @classmethod
    def of(cls, years_left: float, discount_pct: float, first_years: float = 0.0) -> Self:
        """Gives the seasons from the one that is `first_years` away."""
        start_years = first_years + np.arange(max(math.ceil(years_left - first_years), 1))
        span_years = np.clip(years_left - start_years, 0, 1)
        kept = 1 / (1 + discount_pct / 100)
        return cls(start_years, span_years, kept**start_years, span_years * kept ** (start_years + span_years / 2))


class YearlyCosts(NamedTuple):
    """These are what blades lose in a year, and what their repair costs at its start. Each is over [..., year]."""

    loss_mwh: Floats  # with today's coat, by season
    repair_mwh: Floats
    new_loss_mwh: Floats  # with a new coat, by its age
    new_repair_mwh: Floats

    def scaled(self, loss_factor: Floats | float) -> Self:
        """Gives the costs with all losses times a factor."""
        return self._replace(loss_mwh=loss_factor * self.loss_mwh, new_loss_mwh=loss_factor * self.new_loss_mwh)

    def by_first_repair(self, seasons: Seasons, allowed: np.ndarray | None = None) -> Floats:
        """Gives the least total cost over [..., season of the first repair], of which the last is never.

        `allowed` says in which seasons a repair can be made. The others cost infinity.
        """
        count = len(seasons.discount)
        starts = np.arange(count) if allowed is None else np.flatnonzero(allowed)
        after_mwh = np.full(self.loss_mwh.shape, np.inf)  # all that follows a repair in each season
        for start in starts[::-1]:
            lost_mwh = (self.new_loss_mwh[..., : count - start] * seasons.worth_years[start:]).cumsum(axis=-1)
            later, ages = starts[starts > start], starts[starts > start] - start
            again_mwh = lost_mwh[..., ages - 1] + seasons.discount[later] * self.new_repair_mwh[..., ages]
            best_mwh = (again_mwh + after_mwh[..., later]).min(axis=-1, initial=np.inf)
            after_mwh[..., start] = np.minimum(best_mwh, lost_mwh[..., -1])
        yearly_mwh = self.loss_mwh * seasons.worth_years
        by_then_mwh = yearly_mwh.cumsum(axis=-1)
        repaired_mwh = by_then_mwh - yearly_mwh + seasons.discount * self.repair_mwh + after_mwh
        return np.concatenate([repaired_mwh, by_then_mwh[..., -1:]], axis=-1)

    def gain_of_one_repair_mwh(self, seasons: Seasons) -> Floats:
        """Gives the net present value of a repair in the first season, against leaving the blades as they are."""
        saved_mwh = (self.loss_mwh - self.new_loss_mwh) @ seasons.worth_years
        return np.asarray(saved_mwh - seasons.discount[0] * self.repair_mwh[..., 0])
