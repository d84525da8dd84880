"""Rows of a history whose times cannot be right. One wrong year would age a twin and its coating by decades."""

from collections.abc import Callable, Iterator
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
    if (last_us := _before_stray_future_us(history, now_us) if may_run_ahead else now_us) < _span_us(history)[1]:
        why = f"ahead of this computer's clock, up to {iso_time(_span_us(history)[1])}"
        _skip(
            history, "future", lambda time_us: time_us > last_us, f"{why}. Check the dates, [time] zone and the clock"
        )
    first_us, newest_us = _span_us(history)
    if newest_us - first_us > FARTHEST_APART_US:
        most_rows = min(UNSET_FOR_US / SECOND_US / interval_s(history.parts[0]), history.rows / 10)
        for stray in [each for each in _stretches(history, FARTHEST_APART_US) if each.rows <= most_rows]:
            why = f"years from all others, at {iso_time(stray.first_us)}. Check the date, and the logger's clock"
            _skip(history, "wrong_clock", _within(stray), why)


def _skip(history: History, reason: str, is_wrong: _Chooser, why: str) -> None:
    count, file = 0, ""
    for place, part in enumerate(history.parts):
        if not part.is_exact and is_wrong(np.array([part.spool.first_us, part.spool.last_us])).any():
            kept = (samples.rows[~is_wrong(samples.rows["time_us"])] for samples in in_time_order([part.spool]))
            history.parts[place] = rewritten(part, kept)
            count, file = count + part.spool.rows - history.parts[place].spool.rows, file or part.file
    history.parts = [part for part in history.parts if part.spool.rows]
    if not any(part.spool.last_us >= 0 for part in history.parts):
        raise InputError(f"{file}: all samples of {history.turbine} are {why}.")
    if count:
        history.wrong_times[reason] += count
        history.warnings.append(
            f"{file}: {'1 sample was' if count == 1 else f'{count:,} samples were'} skipped as {why}."
        )


def _before_stray_future_us(history: History, now_us: int) -> int:
    """Gives the last time before the first long gap that ends in the future and has most rows before it."""
    if (last_us := _span_us(history)[1]) > now_us:
        rows_before, before_us = 0, -1
        for stretch in _stretches(history, FUTURE_GAP_US):
            if stretch.first_us > now_us and 2 * rows_before > history.rows:
                return before_us
            rows_before, before_us = rows_before + stretch.rows, stretch.last_us
    return last_us


def _stretches(history: History, gap_us: int) -> Iterator[_Stretch]:
    """Yields the stretches of rows that longer gaps than this divide."""
    current: _Stretch | None = None
    for samples in history.chunks():
        time_us = samples.rows["time_us"][samples.rows["time_us"] >= 0]
        for part in np.split(time_us, np.flatnonzero(np.diff(time_us) > gap_us) + 1) if len(time_us) else ():
            if current is not None and part[0] - current.last_us > gap_us:
                yield current
                current = None
            first_us, rows = (int(part[0]), 0) if current is None else (current.first_us, current.rows)
            current = _Stretch(first_us, int(part[-1]), rows + len(part))
    if current is not None:
        yield current


def _within(stretch: _Stretch) -> _Chooser:
    return lambda time_us: (stretch.first_us <= time_us) & (time_us <= stretch.last_us)


def _span_us(history: History) -> tuple[int, int]:
    return min(part.spool.first_us for part in history.parts), max(part.spool.last_us for part in history.parts)
