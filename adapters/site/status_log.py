"""This module reads from a status log when each turbine was stopped or held back.

A log lists periods, or alarms that come and go, or changes of state.
"""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from adapters.scada import ReadOptions, meant, squash, titled_turbine
from adapters.site.status_words import Meaning, edges, hindrance, meaning
from adapters.site.strict_table import TURBINE, SmallTable, open_small
from adapters.tables import Table
from twin.base.errors import InputError
from twin.base.status import Hindrance
from twin.base.units import SECOND_US
from twin.stream.samples import LAST_TIME_US


def _spellings(*ends: str) -> tuple[str, ...]:
    forms = ("{}", "{} time", "time {}", "timestamp {}", "{} timestamp", "{} date time", "date time {}", "event {}")
    return tuple(form.format(end) for end in ends for form in forms)


_STARTS = ("start", "begin", "from", "on", "detected", "raised")
_ENDS = ("end", "stop", "until", "to", "off", "reset", "cleared")
_COLUMNS = {
    "start": (*_spellings(*_STARTS), "beginn", "von", "début", "inicio", "开始时间"),
    "end": (*_spellings(*_ENDS), "ende", "bis", "fin", "结束时间"),
    "start date": tuple(form.format(end) for end in _STARTS for form in ("{} date", "date {}")),
    "end date": tuple(form.format(end) for end in _ENDS for form in ("{} date", "date {}")),
    "time": ("timestamp", "datetime", "date and time", "event time", "zeit", "uhrzeit", "zeitstempel"),
    "time date": ("date", "datum"),
    "duration": ("dauer", "durée"),
    "status": (
        "type",
        "state",
        "status text",
        "operating state",
        "turbine state",
        "event type",
        "zustand",
        "état",
        "estado",
        "状态",
    ),
    "message": ("description",),
    "text": ("event", "alarm", "remark", "reason", "cause", "meldung", "fault"),
    "iec category": ("iec 61400-26 category", "iec availability category", "iec class", "iec"),
    "category": (
        *("contract category", "service contract category", "contractual category", "availability category"),
        *("downtime category", "kategorie", "catégorie", "categoría", "类别"),
    ),
    "code": ("status code", "alarm code", "event code", "error code", "main status"),
    "turbine": TURBINE,
}
_WORDED = ("message", "iec category", "text")  # the first that a log has tells its states' meaning
_DURATION = re.compile(r"(?:(\d{1,5}) ?(?:d\w*,?|\.) ?)?(\d{1,6}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?")
_SECONDS = {"s": 1, "sec": 1, "seconds": 1, "min": 60, "minutes": 60, "h": 3600, "hours": 3600}


class Period(NamedTuple):
    """A `Period` is a time in which a turbine was stopped or held back. The turbine is None if the log names none."""

    turbine: str | None
    start_us: int
    end_us: int
    kind: Hindrance = Hindrance.UNKNOWN
    cause: str = ""  # the message, or else the state or code
    category: str = ""  # of IEC 61400-26, or else of the service contract


class StatusLog(NamedTuple):
    """A `StatusLog` holds the periods of one table, and what the user should know of how it was read."""

    name: str
    periods: list[Period]
    states: list[str]  # of those periods, the commonest first
    notes: list[str]


class _Entry(NamedTuple):
    turbine: str
    start_us: int
    place: int  # in the table
    state: str
    meaning: Meaning


def is_status_log(table: Table, options: ReadOptions) -> bool:
    """Tells whether a table among SCADA files is a status log: it has a start, an end and a state, and no signal."""
    names = {squash(name) for name in table.columns}

    def has(*keys: str) -> bool:
        return any(squash(name) in names for key in keys for name in (key, *_COLUMNS[key]))

    has_named_power = "power" in options.columns and options.columns["power"].name in table.columns
    is_log = has("start", "start date") and has("end", "end date") and has("status", *_WORDED)
    return is_log and not has_named_power and {"power", "wind_speed"}.isdisjoint(map(meant, table.columns))


def read_status_log(source: Path | Table, options: ReadOptions) -> list[StatusLog]:
    """Gives a log for each file of an archive, or each sheet."""
    tables = open_small(source, _COLUMNS | {key: (name,) for key, name in _named(options).items()}, options)
    if len(tables) > 1:  # an archive may hold the SCADA too
        tables = [table for table in tables if "power" not in map(meant, table.columns)]
    return [read_status_table(table, options) for table in tables]


def _named(options: ReadOptions) -> dict[str, str]:
    chosen = options.status
    given = {"start": chosen.start, "end": chosen.end, "status": chosen.state, "turbine": chosen.turbine}
    return {key: name for key, name in given.items() if name}


def read_status_table(source: Table, options: ReadOptions) -> StatusLog:
    """Reads a table as a status log, in whichever of the three forms it has."""
    table = SmallTable(source, _COLUMNS, (), options, _named(options), may_be_empty=True)
    if not len(table):
        return StatusLog(source.name, [], [], [])
    start = _find_times(table)
    if not any(key in table for key in ("status", "code", *_WORDED)) and not table.has_time("end"):
        table.leave_out("category")
        table.take_spare("status", table.spare_texts()[-1:])
    statuses, messages = _first_of(table, "status", "code"), _first_of(table, *_WORDED)
    begins = None
    titled = titled_turbine(table.preamble) or ""
    rows = zip(table.text("turbine"), table.times_us(start), statuses, messages, strict=True)
    entries = sorted(
        _Entry(turbine or titled, time_us, index, status or message, meaning(status, message, options.status))
        for index, (turbine, time_us, status, message) in enumerate(rows)
        if time_us is not None
    )
    if table.has_time("end") or "duration" in table:
        spans = list(_of_periods(table, entries))
    elif begins := edges(statuses):
        alarms = [code or message for code, message in zip(table.text("code"), messages, strict=True)]
        spans = list(_of_alarms(entries, begins, alarms))
    else:
        spans = list(_of_changes(table, entries))
    states = Counter(entry.state for entry, _ in spans if entry.state)
    periods = list(_described(table, spans, [""] * len(table) if begins else statuses))
    return StatusLog(source.name, periods, [state for state, _ in states.most_common()], table.notes)


def _first_of(table: SmallTable, *columns: str) -> list[str]:
    return table.text(next((column for column in columns if column in table), columns[0]))


def _described(table: SmallTable, spans: list[tuple[_Entry, int]], states: list[str]) -> Iterator[Period]:
    """Yields the periods with their kinds, causes and categories. `states` has one for each row."""
    messages, codes, iec = _first_of(table, "message", "text"), table.text("code"), table.text("iec category")
    categories = iec if any(iec) else table.text("category")
    kind_of = cache(hindrance)
    for entry, end_us in spans:
        state, message, code, category = (cells[entry.place] for cells in (states, messages, codes, categories))
        kind, cause = kind_of(state, message or code, category), message or state or code or category
        yield Period(entry.turbine or None, entry.start_us, end_us, kind, cause, category)


def _find_times(table: SmallTable) -> str:
    """Gives the column of the starts. Those of unknown names are found by their values."""
    if not table.has_time("start") and not table.has_time("time"):
        table.take_spare("start", table.spare_times()[:1])
    start = "start" if table.has_time("start") else "time"
    if not table.has_time(start):
        raise table.lacking("start", 'It needs a start and an end, or a time and a state. Set [status] start = "…".')
    if not table.has_time("end") and "duration" not in table:
        table.take_spare("end", table.spare_times()[-1:])
    return start


def _of_periods(table: SmallTable, entries: list[_Entry]) -> Iterator[tuple[_Entry, int]]:
    """Yields the entries of a log of periods, each with its end, but not those that are known to be harmless."""
    ends_us = table.times_us("end", required=False) if table.has_time("end") else None
    durations = table.text("duration")
    latest_us = {entry.turbine: entry.start_us for entry in entries}
    for entry in (entry for entry in entries if entry.meaning in (Meaning.HELD_BACK, Meaning.UNKNOWN)):
        end_us = ends_us[entry.place] if ends_us else _after(table, entry, durations[entry.place])
        if end_us is None:  # only the latest entry can still have been open when the log was exported
            end_us = LAST_TIME_US if entry.start_us == latest_us[entry.turbine] else entry.start_us
        if end_us < entry.start_us:
            raise table.error(entry.place, "it ends before it starts")
        yield entry, end_us


def _after(table: SmallTable, entry: _Entry, duration: str) -> int | None:
    if not re.search(r"\d", duration):
        return None
    if clock := _DURATION.fullmatch(duration):
        days, hours, minutes, rest = map(int, clock.groups("0"))
        seconds: float = 86_400 * days + 3600 * hours + 60 * minutes + rest
    elif (size := _SECONDS.get(table.unit("duration"))) and re.fullmatch(r"\d{1,8}([.,]\d+)?", duration):
        seconds = float(duration.replace(",", ".")) * size
    else:
        raise table.error(entry.place, f'the duration is "{duration}". Write it as 01:30:00, or head it "Duration (s)"')
    return min(entry.start_us + round(seconds * SECOND_US), LAST_TIME_US)


def _of_alarms(entries: list[_Entry], begins: list[bool], alarms: list[str]) -> Iterator[tuple[_Entry, int]]:
    """Yields the entries that raise an alarm, each with its end, where alarms come and go in rows of their own."""
    raised: dict[tuple[str, str], _Entry] = {}
    for entry in entries:
        key = (entry.turbine, alarms[entry.place])
        if begins[entry.place] and entry.meaning in (Meaning.HELD_BACK, Meaning.UNKNOWN):
            raised.setdefault(key, entry._replace(state=alarms[entry.place]))
        elif first := raised.pop(key, None):
            yield first, entry.start_us
    latest_us = {entry.turbine: entry.start_us for entry in entries}
    yield from ((e, LAST_TIME_US if e.start_us == latest_us[e.turbine] else e.start_us) for e in raised.values())


def _of_changes(table: SmallTable, entries: list[_Entry]) -> Iterator[tuple[_Entry, int]]:
    """Yields the entries of states that are not normal, each with its end, which is the turbine's next state."""
    if not any(entry.meaning is Meaning.NORMAL for entry in entries):
        states = [state for state, _ in Counter(entry.state for entry in entries).most_common(6)]
        raise InputError(
            f"{table.name}: has no column for the end, and none of its states is known as normal running: "
            f'{", ".join(states)}. Set [status] normal = ["{states[0]}"] if that is, or else [status] end = "…".'
        )
    entries = [entry for entry in entries if entry.meaning is not Meaning.REMARK]
    for entry, following in zip(entries, [*entries[1:], None], strict=True):
        if entry.meaning is not Meaning.NORMAL:
            yield entry, following.start_us if following and following.turbine == entry.turbine else LAST_TIME_US


def overlapping(periods: list[Period], start_us: np.ndarray, span_us: int) -> np.ndarray:
    """Tells which of the intervals touch any period."""
    starts_us = np.sort([period.start_us for period in periods])
    ends_us = np.sort([period.end_us for period in periods])
    return np.asarray(np.searchsorted(starts_us, start_us + span_us) > np.searchsorted(ends_us, start_us, side="right"))
