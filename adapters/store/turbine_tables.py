"""This module keeps what the store holds of one turbine besides its samples."""

import json
import sqlite3
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from adapters.store.checksums import EVENTS, ChecksumError, checksum, pack, unpack
from adapters.store.farm_tables import NO_DAY, FarmTables
from twin.base.status import Hindrance, LoggedPeriod
from twin.residuals.daily_record import record_in

HISTORY_DAYS = 30 * 366
_TABLES = ("turbine_documents", "checkpoints", "events", "twin_live", "twin_daily", "block_totals", "damage")


class StoredEvent(NamedTuple):
    """This is recorded work as the store has it. It is never deleted, only marked as undone."""

    id: int
    event: dict[str, Any]
    undone: bool


class DamagedInput(NamedTuple):
    """This is input that has failed its checksum, and is no longer read."""

    id: int
    what: str  # such as "samples" or "event 3"
    first_us: int | None
    last_us: int | None


class TurbineTables:
    """These are one turbine's documents, checkpoints, daily history, block totals, events and damaged input."""

    def __init__(self, database: sqlite3.Connection, turbine: str, farm_tables: FarmTables) -> None:
        self._database, self._turbine, self._farm_tables = database, turbine, farm_tables

    def document(self, part: str) -> Any:
        row = self._run("SELECT body FROM turbine_documents WHERE turbine = ? AND part = ?", part).fetchone()
        return row and unpack(row[0], f"the document {part}", self._turbine)

    def save_document(self, part: str, document: Any) -> None:
        self._run("REPLACE INTO turbine_documents VALUES (?, ?, ?)", part, pack(document))

    def status_log(self) -> list[LoggedPeriod]:
        """Gives the periods of all status logs that came with its samples."""
        rows = self.document("status_log") or ()
        return [
            LoggedPeriod(start, end, Hindrance(kind), cause, category) for start, end, kind, cause, category in rows
        ]

    def add_to_status_log(self, periods: Sequence[LoggedPeriod]) -> None:
        """Stores periods. One that is known already, as it was open when the last log ended, takes its new end."""
        if periods:
            by_start = {each._replace(end_us=0): each for each in (*self.status_log(), *periods)}
            self.save_document("status_log", sorted(by_start.values()))

    def sent_fields(self) -> dict[str, list[int]]:
        """Gives the first and the last day for which each field of the daily condition has gone to InfluxDB."""
        return dict(self.document("sent_fields") or {})

    def note_sent_fields(self, days: Mapping[str, Sequence[int]]) -> None:
        """Widens each field's span to hold these days."""
        spans = self.sent_fields()
        for name, more in days.items():
            spans[name] = [min(both := [*spans.get(name, ()), *more]), max(both)]
        if days:
            self.save_document("sent_fields", spans)

    def inherited_state(self) -> dict[str, Any] | None:
        """Gives the twin as a store of format 1 left it. It is never changed."""
        parts = {p: self._run(f"SELECT body FROM twin_{p} WHERE turbine = ?").fetchone() for p in ("live", "daily")}
        if not any(parts.values()):
            return None
        return {part: unpack(row and row[0], "the twin of format 1", self._turbine) for part, row in parts.items()}

    def put_inherited_state(self, state: dict[str, Any]) -> None:
        for part, value in state.items():
            self._run(f"REPLACE INTO twin_{part} VALUES (?, ?)", pack(value))

    def checkpoint_ids(self) -> set[int]:
        return {number for (number,) in self._run("SELECT id FROM checkpoints WHERE turbine = ?")}

    def checkpoint(self, number: int) -> Any:
        if (row := self._run("SELECT body FROM checkpoints WHERE turbine = ? AND id = ?", number).fetchone()) is None:
            raise ChecksumError("a checkpoint", self._turbine)
        return unpack(row[0], "a checkpoint", self._turbine)

    def add_checkpoint(self, state: Any) -> int:
        return self._run("INSERT INTO checkpoints (turbine, body) VALUES (?, ?)", pack(state)).lastrowid or 0

    def remove_checkpoint(self, number: int) -> None:
        self._run("DELETE FROM checkpoints WHERE turbine = ? AND id = ?", number)

    def daily_history(self, end_day: int = NO_DAY, first_day: int = -1) -> list[dict[str, Any]]:
        query = "SELECT body FROM diary WHERE turbine = ? AND day >= ? AND day < ? ORDER BY day"
        rows = self._run(query, first_day, end_day)
        return [unpack(body, "the daily history", self._turbine) for (body,) in rows]

    def write_daily_history(self, days: list[dict[str, Any]], first_day: int, end_day: int) -> None:
        """Puts these days in the place of all from `first_day` to before `end_day`."""
        span, new = "FROM diary WHERE turbine = ? AND day >= ? AND day < ?", {e["day"]: pack(e) for e in days}
        old = dict(self._run(f"SELECT day, body {span}", first_day, end_day))
        replaced = {day: _record(body, self._turbine) for day, body in old.items() if body != new.get(day)}
        records = {entry["day"]: record_in(entry) for entry in days if old.get(entry["day"]) != new[entry["day"]]}
        self._farm_tables.note_change(self._turbine, replaced, records)
        self._run(f"DELETE {span}", first_day, end_day)
        for day, body in new.items():
            self._run("REPLACE INTO diary VALUES (?, ?, ?)", day, body)
        if days:
            self._run("DELETE FROM diary WHERE turbine = ? AND day < ?", days[-1]["day"] - HISTORY_DAYS)

    def block_totals(self, day: int) -> Any:
        row = self._run("SELECT body FROM block_totals WHERE turbine = ? AND day = ?", day).fetchone()
        return row and unpack(row[0], "a day's totals", self._turbine)

    def days_with_block_totals(self, first_day: int, last_day: int) -> list[int]:
        query = "SELECT day FROM block_totals WHERE turbine = ? AND day BETWEEN ? AND ? ORDER BY day"
        return [day for (day,) in self._run(query, first_day, last_day)]

    def save_block_totals(self, day: int, totals: Any) -> None:
        if totals is None:
            self._run("DELETE FROM block_totals WHERE turbine = ? AND day = ?", day)
        else:
            self._run("REPLACE INTO block_totals VALUES (?, ?, ?)", day, pack(totals))

    def events(self) -> list[StoredEvent]:
        rows = EVENTS.rows(self._database, "WHERE turbine = ? ORDER BY id", self._turbine)
        return [StoredEvent(number, json.loads(body), bool(undone)) for number, _, body, undone in rows]

    def add_event(self, event: dict[str, Any]) -> int:
        return EVENTS.put(self._database, self._turbine, json.dumps(event), 0)

    def undo_event(self, number: int) -> None:
        for _, turbine, body, _ in list(EVENTS.rows(self._database, "WHERE id = ?", number)):
            statement = "UPDATE events SET undone = 1, checksum = ? WHERE id = ?"
            self._database.execute(statement, (checksum(turbine, body, 1), number))

    def damage(self) -> list[DamagedInput]:
        query = "SELECT id, what, first_us, last_us FROM damage WHERE turbine = ? ORDER BY first_us"
        return [DamagedInput(*row) for row in self._run(query)]

    def remove_damage(self, number: int) -> None:
        self._run("DELETE FROM damage WHERE turbine = ? AND id = ?", number)

    def clear(self) -> None:
        self.write_daily_history([], -1, NO_DAY)
        for table in _TABLES:
            self._run(f"DELETE FROM {table} WHERE turbine = ?")

    def _run(self, statement: str, *values: object) -> sqlite3.Cursor:
        return self._database.execute(statement, (self._turbine, *values))


def _record(body: bytes, turbine: str) -> str:
    """Gives the record in a stored day that is being replaced. A damaged one differs from any other."""
    try:
        return record_in(unpack(body, "the daily history", turbine))
    except ChecksumError:
        return "?"
