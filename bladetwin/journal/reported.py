"""This module keeps the findings that a stored twin has shown, since a changed past can take one off its own record.

The twin's record is always what a replay of the journal gives. After late data or recorded work, that may lack a
finding that people have read. It is then kept here, with the day on which it went.
"""

from msgspec import Struct

from adapters.store import TurbineTables
from twin.base.units import iso_date
from twin.outputs.findings import finding_record, first_sentence
from twin.state.packing import pack, unpack
from twin.twin import TurbineTwin

REPORTED = "reported"


class _Shown(Struct):
    date: str
    kind: str
    message: str
    first_reported: str | None
    dropped: str | None = None  # the day of the data by then


def keep_reported(tables: TurbineTables, twin: TurbineTwin) -> None:
    """Takes note of the findings that this twin shows, and of those that it has lost."""
    stored = _stored(tables)
    if (shown := _with_those_of(twin, stored)) != stored:
        tables.save_document(REPORTED, pack(shown))


def dropped_notes(tables: TurbineTables, twin: TurbineTwin) -> list[str]:
    """Gives a note on each finding that was shown, and that this twin's record does not have."""
    return [
        f"Withdrawn on {each.dropped}, after a change to its earlier data, recorded work or settings: "
        f'"{first_sentence(each.message)}"'
        + (f" It was first reported on {each.first_reported}." if each.first_reported else "")
        for each in _with_those_of(twin, _stored(tables))
        if each.dropped
    ]


def _stored(tables: TurbineTables) -> list[_Shown]:
    return unpack(list[_Shown], tables.document(REPORTED) or [])


def _with_those_of(twin: TurbineTwin, stored: list[_Shown]) -> list[_Shown]:
    if twin.today < 0:
        return stored
    record = finding_record(twin)
    on_record = {(each["date"], each["kind"]) for entry in record for each in (entry, *entry["history"])}
    dropped = [
        _Shown(each.date, each.kind, each.message, each.first_reported, each.dropped or iso_date(twin.today))
        for each in stored
        if (each.date, each.kind) not in on_record
    ]
    return dropped + unpack(list[_Shown], record)
