"""A turbine's status log, such as Greenbyte's: the periods in which it was stopped or held back."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from adapters.scada import ReadOptions, titled_turbine
from adapters.site.strict_table import SmallTable
from twin.samples import LAST_TIME_US

_COLUMNS = {
    "start": ("timestamp start", "start time", "time on", "from", "begin"),
    "end": ("timestamp end", "end time", "time off", "to", "until"),
    "status": ("type", "state"),
    "message": ("description", "iec category"),
    "turbine": ("turbine id", "turbine name"),
}
_HARMLESS = re.compile(r"info|warning|communication|^ok$|normal|running|full performance", re.IGNORECASE)
_HELD_BACK = re.compile(r"curtail|derat|reduc.*power|power.*(reduc|limit)|noise|partial performance", re.IGNORECASE)


class Period(NamedTuple):
    turbine: str | None
    start_us: int
    end_us: int


def read_status_log(path: Path, options: ReadOptions) -> list[Period]:
    """Every entry counts but those whose status marks them as harmless."""
    table = SmallTable(path, _COLUMNS, ("start", "end"), options)
    starts_us, ends_us = table.times_us("start"), table.times_us("end", required=False)
    columns = zip(table.text("turbine"), starts_us, ends_us, table.text("status"), table.text("message"), strict=True)
    periods = []
    for index, (turbine, start_us, end_us, status, message) in enumerate(columns):
        if start_us is None or (_HARMLESS.search(status) and not _HELD_BACK.search(message)):
            continue
        if end_us is None:  # only the last entry can still have been open when the log was exported
            end_us = LAST_TIME_US if index == len(table) - 1 else start_us
        if end_us < start_us:
            raise table.error(index, "it ends before it starts")
        periods.append(Period(turbine or titled_turbine(table.preamble), start_us, end_us))
    return periods


def overlapping(periods: list[Period], start_us: np.ndarray, span_us: int) -> np.ndarray:
    """Which of the intervals touch any period."""
    starts_us, ends_us = (np.sort([period[side] for period in periods]) for side in (1, 2))
    return np.asarray(np.searchsorted(starts_us, start_us + span_us) > np.searchsorted(ends_us, start_us, side="right"))
