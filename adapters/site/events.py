"""A log of work on site: a time, a kind and, where it is not for all, a turbine."""

from pathlib import Path
from typing import Any

from adapters.scada import ReadOptions
from adapters.site.strict_table import SmallTable
from twin.learning.evidence import RECORDED

_COLUMNS = {
    "time": ("date", "timestamp", "datetime", "at"),
    "kind": ("event", "type"),
    "turbine": ("turbine id", "turbine name"),
}


def read_events(path: Path, options: ReadOptions) -> list[tuple[str | None, dict[str, Any]]]:
    table = SmallTable(path, _COLUMNS, ("time", "kind"), options)
    kinds = [kind.lower() for kind in table.text("kind")]
    for index, kind in enumerate(kinds):
        if kind not in RECORDED:
            raise table.error(index, f'the kind is "{kind}", but must be {" or ".join(RECORDED)}')
    rows = zip(table.text("turbine"), kinds, table.times_us("time"), strict=True)
    return [(turbine or None, {"kind": kind, "time_us": time_us}) for turbine, kind, time_us in rows]
