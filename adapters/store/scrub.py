"""This module finds the stored values that fail their checksums, and takes them out of use.

What came in from outside cannot be worked out again, so it moves to the table `damage`, where it stops its turbine
until a person cuts it out. Everything else is deleted, and the caller is told what to work out again.
"""

import sqlite3
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from adapters.signals import rows_from
from adapters.store import checksums
from adapters.store.checksums import ChecksumError, checksum, unpack
from adapters.store.chunks import Chunk, read_chunk
from adapters.store.database import Corrupt
from twin.base.units import DAY_US
from twin.stream.samples import LAST_TIME_US

Originals: TypeAlias = Callable[[str], Iterable[tuple[str, bytes]]]  # the topics and texts that a sink may be owed


class DeletedValue(NamedTuple):
    """This is a stored value that was deleted because it failed its checksum."""

    table: str
    turbine: str | None = None
    key: Any = None  # a day, a document's name, or the sink of an outbox entry that could not be written again
    body: bytes = b""  # of an outbox entry, most of which can still be read


def scrub(
    database: sqlite3.Connection, path: Path, turbines: Collection[str], originals: Originals
) -> tuple[int, list[DeletedValue]]:
    """Checks these turbines' values, and all that belong to none. Gives how many moved to `damage`, and the losses."""
    scrubber = _Scrubber(database, path)
    scrubber.check_shared_input()
    scrubber.check_shared_tables()
    for turbine in turbines:
        scrubber.check_input_of(turbine)
        scrubber.check_results_of(turbine)
    scrubber.check_outbox(originals)
    return scrubber.moved, scrubber.deletions


class _Scrubber:
    def __init__(self, database: sqlite3.Connection, path: Path) -> None:
        self._database, self._path = database, path
        self.moved, self.deletions = 0, list[DeletedValue]()

    def check_shared_input(self) -> None:
        if checksums.SEALED.failing(self._database):
            raise Corrupt(self._path, "the table journal_sealed fails its checksum")
        sealed = dict(self._database.execute("SELECT turbine, loose_id FROM journal_sealed"))
        for number, _, turbine, count, body in checksums.LOOSE.failing(self._database):
            self._check_owner(number, turbine, count, body)
            if number <= sealed.get(turbine, 0):  # a chunk has these rows too
                self._delete("journal_loose", number, DeletedValue("journal_loose", turbine))
            else:
                self._move("journal_loose", number, turbine, "samples", *_span_us(body))
        for number, turbine, *_ in checksums.EVENTS.failing(self._database):
            self._move("events", number, turbine, f"event with the id {number}")

    def check_shared_tables(self) -> None:
        for table in (checksums.DOCUMENTS, checksums.PARKED, checksums.QUARANTINE, checksums.IDEMPOTENCY_KEYS):
            for number, key, *_ in table.failing(self._database):
                self._delete(table.name, number, DeletedValue(table.name, key=key))
        for day in {day for _, day in self._unreadable("farm_checkpoints", "day", None)}:
            self._database.execute("DELETE FROM farm_checkpoints WHERE day = ?", (day,))
            self.deletions.append(DeletedValue("farm_checkpoints", key=day))

    def check_outbox(self, originals: Originals) -> None:
        """Deletes the outbox entries that fail their checksums.

        An alert is written again in its place in the queue, if its checksum or its text shows which one it was.
        """
        for number, sink, *_, body in checksums.OUTBOX.failing(self._database):
            (stored,) = self._database.execute("SELECT checksum FROM outbox WHERE id = ?", (number,)).fetchone()
            deleted = DeletedValue("outbox", key=sink, body=body if type(body) is bytes else b"")
            self._delete("outbox", number, deleted)
            rows = ((sink, 0, 1, len(text), topic, text) for topic, text in originals(sink))
            if (row := next((row for row in rows if row[-1] == body or checksum(*row) == stored), None)) is not None:
                new_number = checksums.OUTBOX.put(self._database, *row)
                self._database.execute("UPDATE outbox SET id = ? WHERE id = ?", (number, new_number))
                self.deletions[-1] = deleted._replace(key=None)

    def check_input_of(self, turbine: str) -> None:
        query = "SELECT id, first_us, last_us, raw_bytes FROM journal WHERE turbine = ?"
        for chunk in [Chunk(*row) for row in self._database.execute(query, (turbine,))]:
            try:
                read_chunk(self._database, turbine, chunk)
            except ChecksumError:
                self._move("journal", chunk.id, turbine, "samples", chunk.first_us, chunk.last_us)
        for number, issued_us in list(self._unreadable("nowcasts", "issued_us", turbine)):
            self._move("nowcasts", number, turbine, "nowcasts", issued_us, issued_us)
        for number, day in list(self._unreadable("block_totals", "day", turbine)):
            self._move("block_totals", number, turbine, "totals", day * DAY_US, (day + 1) * DAY_US - 1)
        halves = ("twin_live", "twin_daily")
        if any(list(self._unreadable(table, "turbine", turbine)) for table in halves):
            for table in halves:
                query = f"SELECT rowid FROM {table} WHERE turbine = ?"
                for (number,) in self._database.execute(query, (turbine,)).fetchall():
                    self._move(table, number, turbine, "twin of format 1")

    def check_results_of(self, turbine: str) -> None:
        for table, key in (("checkpoints", "id"), ("diary", "day"), ("turbine_documents", "part")):
            for number, found in list(self._unreadable(table, key, turbine)):
                self._delete(table, number, DeletedValue(table, turbine, found))

    def _unreadable(self, table: str, key: str, turbine: str | None) -> Iterator[tuple[int, Any]]:
        clause, values = ("", ()) if turbine is None else ("WHERE turbine = ?", (turbine,))
        for number, found, body in self._database.execute(f"SELECT rowid, {key}, body FROM {table} {clause}", values):
            try:
                unpack(body, table)
            except ChecksumError:
                yield number, found

    def _check_owner(self, number: int, turbine: str, count: int, body: bytes) -> None:
        """Raises `Corrupt` if the damage to a journal row is in its turbine's name.

        No index holds a copy of that name, and a wrong one would stop the wrong turbine.
        """
        names = {name for (name,) in self._database.execute("SELECT DISTINCT turbine FROM turbine_documents")}
        (stored,) = self._database.execute("SELECT checksum FROM journal_loose WHERE id = ?", (number,)).fetchone()
        if turbine not in names or any(checksum(number, name, count, body) == stored for name in names):
            raise Corrupt(self._path, "a row of its journal has lost its turbine's name")

    def _move(
        self, table: str, number: int, turbine: str, what: str, first_us: int | None = None, last_us: int | None = None
    ) -> None:
        self._database.execute(
            "INSERT INTO damage (turbine, what, first_us, last_us, body) "
            f"SELECT ?, ?, ?, ?, CAST(body AS BLOB) FROM {table} WHERE rowid = ?",
            (turbine, what, first_us, last_us, number),
        )
        self._database.execute(f"DELETE FROM {table} WHERE rowid = ?", (number,))
        self.moved += 1

    def _delete(self, table: str, number: int, deleted: DeletedValue) -> None:
        self._database.execute(f"DELETE FROM {table} WHERE rowid = ?", (number,))
        self.deletions.append(deleted)


def _span_us(body: bytes) -> tuple[int | None, int | None]:
    """Gives the first and last time of damaged loose rows, unless the damage shows in those times."""
    with suppress(ValueError, TypeError, IndexError):
        times_us = rows_from(body)["time_us"]
        if times_us[0] >= 0 and times_us[-1] < LAST_TIME_US and (times_us[1:] > times_us[:-1]).all():
            return int(times_us[0]), int(times_us[-1])
    return None, None
