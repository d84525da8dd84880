"""This module keeps the journal's sealed rows in compressed chunks, of which one turbine's do not overlap.

A chunk holds either raw rows or downsampled ones. Only the former count toward the journal's limit, as `raw_bytes`.
"""

import sqlite3
import zlib
from typing import NamedTuple

import numpy as np

from adapters.signals import ROW, rows_from
from adapters.store.checksums import ChecksumError
from twin.base.arrays import Records

CHUNK_ROWS = 1024
_WORDS = ROW.itemsize // 8


class Chunk(NamedTuple):
    """This is what the index knows of a chunk."""

    id: int
    first_us: int
    last_us: int
    raw_bytes: int

    @property
    def is_raw(self) -> bool:
        return self.raw_bytes > 0


class Chunks:
    """This is the table of all turbines' chunks, with the last few that were decoded."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self.database = database
        self.raw_bytes = self.one("SELECT TOTAL(raw_bytes) FROM journal INDEXED BY journal_by_time")
        self._decoded: dict[int, Records] = {}

    def one(self, query: str, *values: object) -> int:
        return int(self.database.execute(query, values).fetchone()[0])

    def find(self, turbine: str, clauses: str, *values: object) -> list[Chunk]:
        query = f"SELECT id, first_us, last_us, raw_bytes FROM journal WHERE turbine = ? {clauses}"
        return [Chunk(*row) for row in self.database.execute(query, (turbine, *values))]

    def read(self, turbine: str, chunk: Chunk) -> Records:
        if chunk.id not in self._decoded:
            rows = read_chunk(self.database, turbine, chunk)
            self._decoded = dict(list(self._decoded.items())[-7:]) | {chunk.id: rows}
        return self._decoded[chunk.id]

    def add(self, turbine: str, rows: Records, raw: bool) -> None:
        """Stores rows column by column, and with the steps between their times, as they shrink best that way."""
        for part in np.array_split(rows, len(rows) // (3 * CHUNK_ROWS // 2) + 1) if len(rows) else ():
            words = np.frombuffer(part.tobytes(), "<i8").reshape(len(part), -1).T.copy()
            words[1] = np.diff(words[1], prepend=0)
            body, span_us = zlib.compress(words.tobytes(), level=1), part["time_us"][[0, -1]].tolist()
            self.database.execute(
                "INSERT INTO journal (turbine, first_us, last_us, count, raw_bytes, body) VALUES (?, ?, ?, ?, ?, ?)",
                (turbine, *span_us, len(part), raw * len(body), body),
            )
            self.raw_bytes += raw * len(body)

    def remove(self, chunk: Chunk) -> None:
        self.raw_bytes -= chunk.raw_bytes
        self.database.execute("DELETE FROM journal WHERE id = ?", (chunk.id,))
        self._decoded.pop(chunk.id, None)


def read_chunk(database: sqlite3.Connection, turbine: str, chunk: Chunk) -> Records:
    try:
        count, body = database.execute("SELECT count, body FROM journal WHERE id = ?", (chunk.id,)).fetchone()
        words = np.frombuffer(zlib.decompress(body), "<i8").reshape(-1, count).T.copy()
        words[:, 1] = words[:, 1].cumsum()
        rows = rows_from(widened(words.tobytes(), count))
    except (zlib.error, ValueError, TypeError, IndexError) as error:
        raise ChecksumError("a part of the journal", turbine) from error
    if rows["time_us"][[0, -1]].tolist() != [chunk.first_us, chunk.last_us]:
        raise ChecksumError("a part of the journal", turbine)
    return rows


def widened(body: bytes, count: int) -> bytes:
    """Gives rows with all of today's signals, as an earlier release may have had fewer."""
    if len(body) == count * ROW.itemsize:
        return body
    words = np.full((count, _WORDS), np.nan).view("<i8")
    words[:, : len(body) // 8 // count] = np.frombuffer(body, "<i8").reshape(count, -1)
    return words.tobytes()
