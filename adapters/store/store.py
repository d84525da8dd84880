"""Everything that must outlive the daemon, in one SQLite file."""

import json
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from adapters.store.database import FILE_NAME, damaged, explained, lock, open_database
from adapters.store.outbox import Outbox
from adapters.store.receipts import Receipts

QUARANTINE_ROWS = 200
DIARY_DAYS = 30 * 366


class Store:
    """The owner is the one process that may change twins. Others read them, and may leave events."""

    def __init__(self, folder: Path, owner: bool) -> None:
        self.path = folder / FILE_NAME
        with ExitStack() as stack:
            if owner:
                stack.enter_context(closing(lock(folder)))
            self._database = stack.enter_context(closing(open_database(self.path, owner)))
            self._resources = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    @contextmanager
    def transaction(self, write: bool = True) -> Iterator[None]:
        with explained(self.path):
            self._database.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            with self._database:
                yield

    @cached_property
    def outbox(self) -> Outbox:
        return Outbox(self._database)

    @cached_property
    def receipts(self) -> Receipts:
        return Receipts(self._database)

    def turbines(self) -> list[str]:
        return [name for (name,) in self._database.execute("SELECT turbine FROM twin_live ORDER BY turbine")]

    def state(self, turbine: str) -> dict[str, Any]:
        query = "SELECT l.body, d.body FROM twin_live l JOIN twin_daily d USING (turbine) WHERE turbine = ?"
        if (row := self._database.execute(query, (turbine,)).fetchone()) is None:
            raise damaged(self.path, f"half of {turbine}'s state is missing")
        return {"live": self._unpack(row[0]), "daily": self._unpack(row[1])}

    def save_state(self, turbine: str, live: dict[str, Any], daily: dict[str, Any] | None) -> None:
        for table, part in (("twin_live", live), ("twin_daily", daily)):
            if part is not None:
                self._database.execute(f"REPLACE INTO {table} VALUES (?, ?)", (turbine, _pack(part)))

    def diary(self, turbine: str) -> list[dict[str, Any]]:
        rows = self._database.execute("SELECT body FROM diary WHERE turbine = ? ORDER BY day", (turbine,))
        return [self._unpack(body) for (body,) in rows]

    def add_to_diary(self, turbine: str, days: list[dict[str, Any]]) -> None:
        if days:
            self._database.executemany(
                "REPLACE INTO diary VALUES (?, ?, ?)", [(turbine, d["day"], _pack(d)) for d in days]
            )
            self._database.execute(
                "DELETE FROM diary WHERE turbine = ? AND day < ?", (turbine, days[-1]["day"] - DIARY_DAYS)
            )

    def document(self, key: str) -> Any:
        row = self._database.execute("SELECT body FROM documents WHERE key = ?", (key,)).fetchone()
        return row and json.loads(row[0])

    def save_document(self, key: str, document: Any) -> None:
        self._database.execute("REPLACE INTO documents VALUES (?, ?)", (key, json.dumps(document)))

    def leave_event(self, turbine: str, event: dict[str, Any]) -> None:
        self._database.execute("INSERT INTO events (turbine, body) VALUES (?, ?)", (turbine, json.dumps(event)))

    def events(self) -> list[tuple[int, str, dict[str, Any]]]:
        """Those that no twin has taken yet."""
        rows = self._database.execute("SELECT id, turbine, body FROM events ORDER BY id")
        return [(number, turbine, json.loads(body)) for number, turbine, body in rows]

    def remove_event(self, number: int) -> None:
        self._database.execute("DELETE FROM events WHERE id = ?", (number,))

    def quarantine(self) -> list[dict[str, Any]]:
        return [json.loads(body) for (body,) in self._database.execute("SELECT body FROM quarantine ORDER BY id")]

    def add_to_quarantine(self, entries: list[dict[str, Any]]) -> None:
        if entries:
            rows = [(json.dumps(entry),) for entry in entries[-QUARANTINE_ROWS:]]
            self._database.executemany("INSERT INTO quarantine (body) VALUES (?)", rows)
            self._database.execute(
                "DELETE FROM quarantine WHERE id <= (SELECT MAX(id) FROM quarantine) - ?", (QUARANTINE_ROWS,)
            )

    def give_back_space(self) -> None:
        """After an outage, the drained outbox's pages go back to the disk."""
        with explained(self.path):
            if self._database.execute("PRAGMA freelist_count").fetchone()[0] > 2000:
                self._database.executescript("PRAGMA incremental_vacuum(1000)")

    def _unpack(self, body: bytes) -> Any:
        try:
            return json.loads(zlib.decompress(body))
        except (zlib.error, ValueError, TypeError) as error:
            raise damaged(self.path, "a stored value fails its checksum") from error


def _pack(value: Any) -> bytes:
    """zlib adds a checksum, and is worth its time only on large values."""
    text = json.dumps(value, separators=(",", ":")).encode()
    return zlib.compress(text, level=int(len(text) > 4000))
