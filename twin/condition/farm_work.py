"""This module tells when a turbine's gain from work is the farm's, because most of its references had one too."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from twin.base.arrays import Floats
from twin.condition.model import FARM_LEVELS, OWN_WEAR
from twin.residuals.fit import Fit
from twin.residuals.pair_starts import START_WEEKS


class _Round(NamedTuple):
    """A round is work on a turbine and on most of its references, within one campaign."""

    first_week: int  # of the references' work
    week: int  # by which they have all had it
    step: float  # of the pairs' levels
    least_own: float  # the own wear that is to be left, which is never a loss
    shared_before: float


@dataclass
class FarmWork:
    """The farm's work is followed as the filter runs, week by week. All is in points.

    The references gained what their pairs' levels stepped by, and what the filter has added to those since.
    """

    fit: Fit
    campaign_weeks: int
    _round: _Round | None = None
    _shared: float = 0.0  # of the turbine's gains, which now count as the farm's
    _levels: dict[int, float] = field(default_factory=dict)  # the filter's, by week, without that

    def note_own(self, week: int, mean: Floats) -> None:
        """Takes note of work on the turbine itself, with the state's mean before it."""
        levels, steps, weeks = self.fit.pair_starts.copy(), dict[int, float](), list[int]()
        for each in self.fit.restarts:
            if np.isnan(each.level[0]):
                continue
            step, levels[each.pair] = float(np.mean(each.level - levels[each.pair])), each.level
            if abs(each.work_week - week) <= self.campaign_weeks and not math.isnan(step):
                weeks += [each.work_week] * (each.pair not in steps)
                steps[each.pair] = steps.get(each.pair, 0) + step
        self._round = None
        if 2 * len(steps) > self.fit.references:
            last_week, step = max(weeks[self.fit.references // 2], week), float(np.median(list(steps.values())))
            self._round = _Round(weeks[0], last_week, step, min(mean[OWN_WEAR].sum(), 0), self._shared)

    def more_shared(self, week: int, mean: Floats) -> float:
        """Gives how much more of the turbine's lead is the farm's gain, while the weeks after the work measure that."""
        self._levels[week] = level = mean[FARM_LEVELS].mean() + self._shared
        if (work := self._round) is None or not 0 <= week - work.week <= START_WEEKS:
            return 0.0
        earlier = max((each for each in self._levels if each < work.first_week), default=min(self._levels))
        their_gain = work.step + level - self._levels[earlier]
        lead = self._shared - work.shared_before + work.least_own - mean[OWN_WEAR].sum()
        before, self._shared = self._shared, work.shared_before + max(min(lead, their_gain), 0)
        return self._shared - before
