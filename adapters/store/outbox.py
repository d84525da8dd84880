"""This module keeps output in the store until its sink has taken it."""

import sqlite3
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from adapters.store.checksums import OUTBOX

INFLUX, MQTT = "influx", "mqtt"


def notify_sink(key: str) -> str:
    return f"notify:{key}"


class OutboxEntry(NamedTuple):
    """An entry is one message, or one batch of points, that waits for a sink."""

    id: int
    topic: str
    body: bytes
    points: int


class Outbox:
    """The outbox has a queue for each sink, and knows how much each holds."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self.size_bytes = 0
        self.points: Counter[str] = Counter()
        for sink, size, points in database.execute("SELECT sink, SUM(size), SUM(points) FROM outbox GROUP BY sink"):
            self.size_bytes += size
            self.points[sink] = points

    def put(self, sink: str, body: bytes, topic: str = "", points: int = 1, per_sample: bool = False) -> None:
        OUTBOX.put(self._database, sink, int(per_sample), points, len(body), topic, body)
        self.size_bytes += len(body)
        self.points[sink] += points

    def oldest(self, sink: str, points: int) -> list[OutboxEntry]:
        """Gives a sink's oldest entries, until they hold that many points."""
        entries = []
        for entry in self._entries("WHERE sink = ? ORDER BY id", sink):
            entries.append(entry)
            if (points := points - entry.points) <= 0:
                break
        return entries

    def remove(self, sink: str, last_id: int) -> None:
        """Removes a sink's entries up to this one, or those of them that have not been shed meanwhile."""
        self._delete("sink = ? AND id <= ?", (sink, last_id))

    def remove_one(self, entry: OutboxEntry) -> None:
        self._delete("id = ?", (entry.id,))

    def firsts(self, sink: str) -> list[OutboxEntry]:
        """Gives the oldest entry of each topic."""
        firsts = "SELECT MIN(id) FROM outbox WHERE sink = ? GROUP BY topic"
        return list(self._entries(f"WHERE id IN ({firsts}) ORDER BY id", sink))

    def shed(self, limit_bytes: int) -> int:
        """Gets under the limit by giving up the oldest points, per-sample ones first, and gives how many went."""
        shed = 0
        for which in ("per_sample", "1"):
            while self.size_bytes > limit_bytes:
                if not (points := self._delete(f"id = (SELECT id FROM outbox WHERE {which} ORDER BY id LIMIT 1)", ())):
                    break
                shed += points
        return shed

    def _entries(self, clauses: str, sink: str) -> Iterator[OutboxEntry]:
        for number, _, _, points, _, topic, body in OUTBOX.rows(self._database, clauses, sink):
            yield OutboxEntry(number, topic, body, points)

    def _delete(self, condition: str, values: tuple[object, ...]) -> int:
        gone = self._database.execute(
            f"DELETE FROM outbox WHERE {condition} RETURNING sink, size, points", values
        ).fetchall()
        for sink, size, points in gone:
            self.size_bytes -= size
            self.points[sink] -= points
        return sum(points for _, _, points in gone)
