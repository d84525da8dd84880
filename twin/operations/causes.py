"""This module gives each of a turbine's ten-minute rows one cause, or none, so that no time counts twice.

A status log decides where it speaks. Otherwise the data does:

    icing        it is cold, and the power is well short of the wind, or was before a stop (IEA Task 19)
    stop         the turbine stands, in wind that it could run in
    curtailment  it is flagged so, pitches below rated power, holds a level limit, or is far short of the wind

A stop, a limit or a spell of ice is judged as a whole. Judged row by row, the noise of the wind would pick the rows.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple, Self

import numpy as np

from twin.base.arrays import Floats
from twin.base.status import Hindrance, LoggedPeriod
from twin.base.units import SECOND_US
from twin.operations.meter_record import MeterRows, lasting, run_numbers
from twin.operations.possible_power import NormalRunning, OwnCurve
from twin.stream.blocks import BLOCK_S, BLOCK_US
from twin.stream.icing import ICING_C

LEAST_STOP_POWER = 0.08  # of rated. A turbine that could make less may only be waiting for wind.
# A row is short, or far short, if it makes less than it would in so much of its wind. That is a fifth and two fifths
# of the power, and more than worn blades or a drifting anemometer explain.
SHORT_WIND, FAR_SHORT_WIND, SHORT_OF_NEIGHBOURS = 0.93, 0.85, 0.8
POWER_NOISE, LEAST_ROWS = 0.02, 3  # of rated, and in a row


class LossCause(IntEnum):
    """A cause is why a row made less than it could."""

    NONE = 0
    STOP = 1
    CURTAILMENT = 2
    ICING = 3


_CAUSE_OF = {
    Hindrance.ICING: LossCause.ICING,
    Hindrance.STOP: LossCause.STOP,
    Hindrance.CURTAILMENT: LossCause.CURTAILMENT,
}


class Screened(NamedTuple):
    """These are a turbine's rows with all that its own data and its status log show of them."""

    rows: MeterRows
    month: np.ndarray  # from its first
    period: np.ndarray  # the place in the log, or -1
    logged: np.ndarray  # the `LossCause` that the log gives
    own_power: Floats  # by its curve and wind, or NaN
    is_halted: np.ndarray
    is_limited: np.ndarray
    is_short: np.ndarray
    is_far_short: np.ndarray
    is_normal: np.ndarray  # it has no cause by all that

    @classmethod
    def of(
        cls, rows: MeterRows, month: np.ndarray, modelled: Floats, log: Sequence[LoggedPeriod], stamps_end: bool
    ) -> Self:
        """Screens the rows. `modelled` is the power curve of the turbine's model, over WIND_M_S and of rated."""
        period, is_halted, is_capped = _periods_of(rows, log, stamps_end), rows.is_halted, rows.is_capped
        named = np.array([*(_CAUSE_OF.get(each.kind, LossCause.NONE) for each in log), LossCause.NONE], np.uint8)[
            period
        ]
        logged = np.where(
            (period >= 0) & (named == 0), np.where(is_halted, LossCause.STOP, LossCause.CURTAILMENT), named
        )
        power, wind_m_s = rows.power + rows.esm_power, rows.wind_m_s
        is_free = ~(is_halted | is_capped | (rows.curtailed_s > 0) | (rows.is_iced > 0) | (period >= 0))
        curve = OwnCurve.fitted(modelled, month, wind_m_s, power, is_free)
        is_short, is_far_short = (
            power < curve.at(month, share * wind_m_s) - POWER_NOISE for share in (SHORT_WIND, FAR_SHORT_WIND)
        )
        is_far_short = lasting(is_far_short & ~is_halted, LEAST_ROWS)
        own_power = OwnCurve.fitted(modelled, month, wind_m_s, power, is_free & ~is_far_short).at(month, wind_m_s)
        # A rotor that follows the erosion-safe mode pitches too.
        is_pitched = (rows.curtailed_s > 0) & (is_short | (rows.is_flagged > 0) | (rows.esm_power == 0))
        is_limited = is_pitched | _runs_with(rows.beside(is_capped), is_capped & (is_short | np.isnan(wind_m_s)))
        found = cls(rows, month, period, logged, own_power, is_halted, is_limited, is_short, is_far_short, is_free)
        return found._replace(is_normal=found.causes() == LossCause.NONE)

    def causes(self, by_neighbours: Floats | None = None) -> np.ndarray:
        """Gives each row's `LossCause`. The neighbours' figure for its power also shows what its own wind does not."""
        rows, possible, is_short, is_far_short = self.rows, self.own_power, self.is_short, self.is_far_short
        power = rows.power + rows.esm_power
        if by_neighbours is not None:
            is_behind = power < SHORT_OF_NEIGHBOURS * by_neighbours - POWER_NOISE
            is_short = is_short | (is_behind & np.isnan(possible))
            is_far_short = is_far_short | lasting(is_short & is_behind & ~self.is_halted, 2 * LEAST_ROWS)
            possible = np.fmax(possible, by_neighbours)
        # Where nothing tells the wind, a stop cannot be ruled out.
        is_stop = _runs_with(self.is_halted, (rows.stopped_s > 0) & ~(possible - power < LEAST_STOP_POWER))
        is_ordered = is_stop & (rows.stopped_s > 0) & (rows.is_flagged > 0)
        is_limited = (self.is_limited & ~self.is_halted) | is_ordered
        is_iced = (rows.is_iced > 0) & ~self.is_halted & ~is_limited
        may_be_ice = ((rows.temperature_c < ICING_C) & (is_short | is_stop) & ~is_limited) | is_iced
        is_ice = _runs_with(may_be_ice, is_iced | is_far_short)
        is_slow = _runs_with(is_short & ~self.is_halted, is_far_short)
        found = [self.logged > 0, is_limited, is_ice, is_stop, is_slow]
        return np.select(
            found, [self.logged, LossCause.CURTAILMENT, LossCause.ICING, LossCause.STOP, LossCause.CURTAILMENT]
        )

    def normal_running(self) -> NormalRunning:
        """Gives the rows from which a neighbour's possible power can be taken."""
        rows = self.rows
        return NormalRunning.of(rows.slot, rows.power + rows.esm_power, rows.direction_deg, self.is_normal)


def _runs_with(holds: np.ndarray, evidence: np.ndarray) -> np.ndarray:
    """Keeps the runs of true values that have the evidence in any row."""
    runs = run_numbers(holds)
    is_kept = np.zeros(len(holds), bool)
    is_kept[runs[holds & evidence]] = True
    return np.asarray(is_kept[runs])


def _periods_of(rows: MeterRows, log: Sequence[LoggedPeriod], stamps_end: bool) -> np.ndarray:
    """Gives the period that each row touches. Of several, ice goes before a stop and that before a limit.

    Among those of a kind, the first to begin is the cause, as the alarms that follow it are often its effects.
    """
    period = np.full(len(rows.slot), -1)
    span_us = (np.maximum(rows.covered_s, BLOCK_S) * float(SECOND_US)).astype(np.int64)
    start_us = rows.slot * BLOCK_US - span_us * stamps_end
    starts_us, ends_us = np.maximum.accumulate(start_us), np.maximum.accumulate(start_us + span_us)
    ranks = {kind: rank for rank, kind in enumerate([*_CAUSE_OF, Hindrance.UNKNOWN])}
    for place in sorted(range(len(log)), key=lambda at: (ranks[log[at].kind], log[at]), reverse=True):
        period[ends_us.searchsorted(log[place].start_us, "right") : starts_us.searchsorted(log[place].end_us)] = place
    return period
