"""This module skips rows whose times cannot be right. One wrong year would age a twin and its coating by decades."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from adapters.scada.history import History
from adapters.scada.partitions import rewritten
from adapters.scada.plausibility import interval_s
from adapters.scada.spool import in_time_order
from adapters.signals import FARTHEST_APART_US, UNSET_FOR_US
from twin.base.errors import InputError
from twin.base.units import DAY_US, SECOND_US, iso_time

FUTURE_GAP_US = 28 * DAY_US  # a wrong month or year leaves at least this, and a simulation that runs ahead leaves none
_Chooser: TypeAlias = Callable[[NDArray[np.int64]], NDArray[np.bool_]]


class _Stretch(NamedTuple):
    first_us: int
    last_us: int
    rows: int


def skip_wrong_times(history: History, now_us: int, may_run_ahead: bool) -> None:
    """Takes out the rows from the future, and a few that lie years from all others. The history then warns of them.

    Where it may run ahead, as a simulation's does, rows from the future go only if they are few and far from the rest.
    """
    limit_us = _before_stray_future_us(history, now_us) if may_run_ahead else now_us
    _, newest_us = _span_us(history)
    if newest_us > limit_us:
        why = f"ahead of this computer's clock, up to {iso_time(newest_us)}. Check the dates, [time] zone and the clock"
        _skip(history, "future", lambda time_us: time_us > limit_us, why)
    first_us, newest_us = _span_us(history)
    if newest_us - first_us > FARTHEST_APART_US:
        most_rows = min(UNSET_FOR_US / SECOND_US / interval_s(history.partitions[0]), history.rows / 10)
        for stray in [each for each in _stretches(history, FARTHEST_APART_US) if each.rows <= most_rows]:
            why = f"years from all others, at {iso_time(stray.first_us)}. Check the date, and the logger's clock"
            _skip(history, "wrong_clock", _within(stray), why)


def _skip(history: History, reason: str, is_wrong: _Chooser, why: str) -> None:
    count, file = 0, ""
    for place, partition in enumerate(history.partitions):
        if not partition.is_exact and is_wrong(np.array([partition.spool.first_us, partition.spool.last_us])).any():
            kept = (samples.rows[~is_wrong(samples.rows["time_us"])] for samples in in_time_order([partition.spool]))
            history.partitions[place] = rewritten(partition, kept)
            count += partition.spool.rows - history.partitions[place].spool.rows
            file = file or partition.file
    history.partitions = [partition for partition in history.partitions if partition.spool.rows]
    if not any(partition.spool.last_us >= 0 for partition in history.partitions):
        raise InputError(f"{file}: all samples of {history.turbine} are {why}.")
    if count:
        history.wrong_times[reason] += count
        skipped = "1 sample was" if count == 1 else f"{count:,} samples were"
        history.warnings.append(f"{file}: {skipped} skipped as {why}.")


def _before_stray_future_us(history: History, now_us: int) -> int:
    """Gives the last time before the first long gap that ends in the future and has most rows before it."""
    if (last_us := _span_us(history)[1]) > now_us:
        rows_before, before_us = 0, -1
        for stretch in _stretches(history, FUTURE_GAP_US):
            if stretch.first_us > now_us and 2 * rows_before > history.rows:
                return before_us
            rows_before, before_us = rows_before + stretch.rows, stretch.last_us
    return last_us


def _stretches(history: History, gap_us: int) -> list[_Stretch]:
    """Gives the stretches of rows that longer gaps than this divide."""
    found: list[_Stretch] = []
    for samples in history.chunks():
        time_us = samples.rows["time_us"][samples.rows["time_us"] >= 0]
        for run_us in filter(len, np.split(time_us, np.flatnonzero(np.diff(time_us) > gap_us) + 1)):
            if found and run_us[0] - found[-1].last_us <= gap_us:  # it goes on from the chunk before
                found[-1] = _Stretch(found[-1].first_us, int(run_us[-1]), found[-1].rows + len(run_us))
            else:
                found.append(_Stretch(int(run_us[0]), int(run_us[-1]), len(run_us)))
    return found


def _within(stretch: _Stretch) -> _Chooser:
    return lambda time_us: (stretch.first_us <= time_us) & (time_us <= stretch.last_us)


def _span_us(history: History) -> tuple[int, int]:
    spools = [partition.spool for partition in history.partitions]
    return min(spool.first_us for spool in spools), max(spool.last_us for spool in spools)
