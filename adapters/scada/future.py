"""Rows of a history whose times are ahead of the clock. One wrong year would otherwise carry a twin decades on."""

import numpy as np

from adapters.scada.drafts import rewritten
from adapters.scada.history import History
from adapters.scada.spool import in_time_order
from twin.errors import InputError
from twin.units import DAY_US, iso_time

STRAY_GAP_US = 28 * DAY_US  # a wrong month or year leaves at least this, and a simulation that runs ahead leaves none


def skip_future_rows(history: History, now_us: int, only_strays: bool) -> None:
    """Takes out the rows after this time, and notes that in the history.

    With `only_strays`, they go only if they are fewer than the rest, and lie far from them.
    """
    parts = [part for part in history.parts if part.spool.last_us > now_us and not part.is_exact]
    if not parts or (last_us := _before_strays_us(history, now_us) if only_strays else now_us) is None:
        return
    rows_before, latest_us = history.rows, max(part.spool.last_us for part in parts)
    for part in parts:
        kept = (samples.rows[samples.rows["time_us"] <= last_us] for samples in in_time_order([part.spool]))
        history.parts[history.parts.index(part)] = rewritten(part, kept)
    history.parts = [part for part in history.parts if part.spool.rows]
    ahead = (
        f"ahead of this computer's clock, up to {iso_time(latest_us)}. Check their dates, [time] zone and the clock."
    )
    if not history.parts:
        raise InputError(f"{parts[0].file}: all samples of {history.turbine} are {ahead}")
    history.future = rows_before - history.rows
    counted = "1 sample was" if history.future == 1 else f"{history.future:,} samples were"
    history.warnings.append(f"{parts[0].file}: {counted} skipped as {ahead}")


def _before_strays_us(history: History, now_us: int) -> int | None:
    """Gives the last time before the first long gap that ends in the future, if most rows come before it."""
    before_us, count = -1, 0
    for samples in history.chunks():
        time_us = np.append(before_us, np.maximum(samples.rows["time_us"], -1))
        time_us = np.maximum.accumulate(time_us)
        for place in np.flatnonzero((np.diff(time_us) > STRAY_GAP_US) & (time_us[1:] > now_us)).tolist():
            if 2 * (count + place) > history.rows:
                return int(time_us[place])
        before_us, count = int(time_us[-1]), count + len(samples)
    return None
