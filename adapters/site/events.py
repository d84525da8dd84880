"""This module reads and writes a log of work on site: a time, a kind and, where it is not for all, a turbine."""

import csv
import json
import math
from contextlib import suppress
from pathlib import Path
from typing import Any

from adapters.scada import ReadOptions
from adapters.site.strict_table import TURBINE, SmallTable
from adapters.tables import Table
from twin.base.events import MOST_TIP_LOSS_PCT, WORK, Change, InspectionResult
from twin.base.units import iso_time
from twin.physics.delamination import WORST_CLASS
from twin.state.packing import unpack

# The figures that an inspection came to. Format 1 lacks the last. The rest of its result is in "found", as JSON.
_RESULT_RANGES = {
    "lift_loss": (-10.0, 10.0),
    "drag_gain": (-10.0, 1000.0),
    "tip_glide_loss_pct": (0.0, MOST_TIP_LOSS_PCT),
    "worst_glide_loss_pct": (0.0, MOST_TIP_LOSS_PCT),
}
_WRITTEN_HEADER = ("time", "kind", "turbine", *_RESULT_RANGES, "found")
_COLUMNS = {
    "time": ("timestamp", "datetime", "at"),
    "time date": ("date", "datum"),
    "kind": ("event", "type"),
    "turbine": TURBINE,
    "file": ("path",),
    "found": (),
    **dict.fromkeys(_RESULT_RANGES, ()),
}


def read_events(
    source: Path | Table, options: ReadOptions
) -> tuple[list[tuple[str | None, dict[str, Any]]], list[str]]:
    """Gives the events and notes. An inspection comes with the path of its table as `file`, or else with its result."""
    is_ours = isinstance(source, Path) and _was_written_here(source)
    table = SmallTable(source, _COLUMNS, ["kind"], ReadOptions() if is_ours else options)
    if "lift_loss" not in table:
        table.leave_out("found")  # someone's own column
    folder, found = source.parent if isinstance(source, Path) else Path(), table.text("found")
    if not table.has_time("time"):
        table.take_spare("time", table.spare_times()[:1])
    if not table.has_time("time"):
        raise table.lacking("time", 'Head it "time".')
    kinds, files = [kind.lower() for kind in table.text("kind")], table.text("file")
    columns = [table.numbers(name, *bounds, blank=math.nan) for name, bounds in _RESULT_RANGES.items()]
    details: list[dict[str, Any]] = []
    for index, (kind, file, *figures) in enumerate(zip(kinds, files, *columns, strict=True)):
        if kind not in (*WORK, Change.INSPECTION):
            raise table.error(index, f'the kind is "{kind}", but must be {", ".join(WORK)} or inspection')
        if kind != Change.INSPECTION:
            details.append({})
        elif file:
            details.append({"file": folder / file})
        elif not any(map(math.isnan, figures[:3])):
            size = [figure for figure in figures if not math.isnan(figure)]
            details.append({"size": size} | ({"found": _found(table, index, found[index])} if found[index] else {}))
        else:
            raise table.error(index, 'an inspection needs its table, as `assess` takes it, in a column "file"')
    rows = zip(table.text("turbine"), kinds, table.times_us("time"), details, strict=True)
    events = [(turbine or None, {"kind": kind, "time_us": time_us} | more) for turbine, kind, time_us, more in rows]
    return events, table.notes + table.unused_notes()


def _found(table: SmallTable, index: int, cell: str) -> list[Any]:
    """Gives the part of an inspection's result that follows its figures."""
    try:
        found = list(json.loads(cell))
        result = unpack(InspectionResult, [0, 0, 0, 0, *found])
    except (ValueError, TypeError, RecursionError) as error:
        raise table.error(index, f'"found" is not as bladetwin wrote it: {error}') from error
    values = [result.class_sd, *(value for blade in result.classes for value in blade)]
    if len(set(map(len, result.classes))) > 1 or not all(0 <= value <= WORST_CLASS for value in values):
        raise table.error(index, '"found" is not as bladetwin wrote it: its classes are not those of a rotor')
    return found


def write_events(path: Path, turbine: str, events: list[dict[str, Any]]) -> None:
    """Writes a turbine's events as a file that `read_events` reads back, whatever the settings."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, _WRITTEN_HEADER)
        writer.writeheader()
        for event in events:
            cells = (iso_time(event["time_us"]), event["kind"], turbine, *event.get("size", ()))
            found = {"found": json.dumps(event["found"], separators=(",", ":"))} if "found" in event else {}
            writer.writerow(dict(zip(_WRITTEN_HEADER, cells, strict=False)) | found)


def _was_written_here(path: Path) -> bool:
    """Tells whether bladetwin wrote this file, which is then in UTC and UTF-8, whatever the settings say."""
    if not path.is_file():
        return False
    with suppress(OSError), path.open("rb") as file:  # the table's reader says what is wrong with it
        return file.readline(200).rstrip().removesuffix(b",found") == ",".join(_WRITTEN_HEADER[:-1]).encode()
    return False
