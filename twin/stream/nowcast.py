"""This module keeps rain nowcasts, and gives what they say of each sample's next minutes (Barfknecht 2024, ch. 5)."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from statistics import fmean, median
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.base.arrays import Floats, record_type
from twin.base.units import SECOND_US

MINUTE_US = 60 * SECOND_US
STEP_US = 5 * MINUTE_US  # a forecast stands for this long from its valid time
MOST_LEAD_MINUTES = 360

FORECAST = record_type(issued_us=np.int64, valid_us=np.int64, rain_mm_h=np.float64)
# Per sample, NaN where no nowcast is fresh.
OUTLOOK = record_type(ahead_mm_h=np.float64, foreseen_mm_h=np.float64)


_NO_OUTLOOK = np.full(1, np.nan, OUTLOOK)


class Reducer(StrEnum):
    """A reducer takes a nowcast's ensemble members to one intensity."""

    MIN = "min"
    MAX = "max"
    MEAN = "mean"
    MEDIAN = "median"


_REDUCERS: dict[str, Callable[[Sequence[float]], float]] = {"min": min, "max": max, "mean": fmean, "median": median}


@dataclass(frozen=True)
class NowcastOptions:
    """These say how nowcasts are read, and when one is too old to use."""

    reduce: Reducer = Reducer.MEDIAN
    lookahead_minutes: float = 15.0
    stale_minutes: float = 20.0


class Nowcast(NamedTuple):
    """A nowcast is one ensemble's forecast of the rain at one lead time."""

    issued_us: int
    lead_minutes: float
    members_mm_h: Sequence[float]


class NowcastBuffer:
    """The buffer holds the forecasts that may still matter to a sample."""

    def __init__(self, options: NowcastOptions) -> None:
        self._options = options
        self.forecasts = np.zeros(0, FORECAST)  # in order of issue, then of valid time

    def add(self, nowcasts: Iterable[Nowcast]) -> None:
        reduce = _REDUCERS[self._options.reduce]
        rows = [(at, at + round(lead * MINUTE_US), reduce(members)) for at, lead, members in nowcasts]
        self.forecasts = np.unique(np.concatenate([self.forecasts, np.array(rows, FORECAST)]))

    def forget_before(self, time_us: int) -> None:
        if len(self.forecasts) == 0:
            return
        oldest_us = time_us - round(self._options.stale_minutes * MINUTE_US) - STEP_US
        issued_us = self.forecasts["issued_us"]
        first_useful_us = issued_us[self.forecasts["valid_us"] >= oldest_us].min(initial=time_us)
        self.forecasts = self.forecasts[issued_us >= first_useful_us]

    def forget_after(self, time_us: int) -> None:
        self.forecasts = self.forecasts[self.forecasts["issued_us"] <= time_us]

    def outlook(self, time_us: NDArray[np.int64]) -> NDArray[np.void]:
        """Gives a row of OUTLOOK per time, from what had been issued by then. Without nowcasts, one serves all."""
        if len(self.forecasts) == 0 or len(time_us) == 0:
            return _NO_OUTLOOK
        outlook = np.empty(len(time_us), OUTLOOK)
        order = time_us.argsort(kind="stable")
        ordered_us, issues_us = time_us[order], np.unique(self.forecasts["issued_us"])
        latest = np.searchsorted(issues_us, ordered_us, side="right") - 1
        fresh = (latest >= 0) & (ordered_us - issues_us[latest] <= self._options.stale_minutes * MINUTE_US)
        outlook["ahead_mm_h"][order] = np.where(fresh, self._ahead(ordered_us, issues_us), np.nan)
        outlook["foreseen_mm_h"][order] = self._foreseen(ordered_us)
        return outlook

    def _ahead(self, time_us: NDArray[np.int64], issues_us: NDArray[np.int64]) -> Floats:
        """Gives the heaviest rain that is forecast for now or within the look-ahead."""
        issued_us, valid_us = self.forecasts["issued_us"], self.forecasts["valid_us"]
        starts = np.append(np.searchsorted(issued_us, issues_us), len(issued_us))
        following = np.minimum(np.searchsorted(issues_us, issued_us) + 1, len(issues_us) - 1)
        # A forecast gives way to the next issue if that covers its time too.
        next_first_us, next_last_us = valid_us[starts[following]], valid_us[starts[following + 1] - 1]
        covered = (next_first_us - STEP_US < valid_us) & (valid_us < next_last_us + STEP_US)
        replaced_us = np.where(covered & (issues_us[following] > issued_us), issues_us[following], valid_us + STEP_US)
        lookahead_us = round(self._options.lookahead_minutes * MINUTE_US)
        begins = np.searchsorted(time_us, np.maximum(issued_us, valid_us - lookahead_us))
        ends = np.searchsorted(time_us, np.minimum(valid_us + STEP_US, replaced_us))
        ahead_mm_h = np.zeros(len(time_us))
        for index in np.flatnonzero((self.forecasts["rain_mm_h"] > 0) & (ends > begins)):
            part = ahead_mm_h[begins[index] : ends[index]]
            np.maximum(part, self.forecasts["rain_mm_h"][index], out=part)
        return ahead_mm_h

    def _foreseen(self, time_us: NDArray[np.int64]) -> Floats:
        """Gives what was forecast for each time, at the lead nearest to the look-ahead. That is what is scored."""
        lead_us = self.forecasts["valid_us"] - self.forecasts["issued_us"]
        off_us = np.abs(lead_us - self._options.lookahead_minutes * MINUTE_US)
        by_fit = self.forecasts[np.lexsort((off_us, self.forecasts["issued_us"]))]
        scored = by_fit[np.unique(by_fit["issued_us"], return_index=True)[1]]
        scored = scored[scored["valid_us"].argsort(kind="stable")]
        latest = np.searchsorted(scored["valid_us"], time_us, side="right") - 1
        current = (latest >= 0) & (time_us - scored["valid_us"][latest] < STEP_US)
        return np.where(current, scored["rain_mm_h"][latest], np.nan)
