"""This module keeps every turbine's samples, with one row for each instant.

New rows go to the end of one table for all turbines, which is the cheapest thing to commit. From there they are sealed
into chunks. The rows that are still loose are in memory too.
"""

import sqlite3
from collections import defaultdict

from adapters.signals import rows_from
from adapters.store.checksums import LOOSE, SEALED
from adapters.store.chunks import CHUNK_ROWS, Chunks, widened
from adapters.store.stream import LooseIds, Stream

SWEPT_ROWS = 2000


class Journal:
    """The journal hands out each turbine's `Stream`, and seals their loose rows into chunks."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database, self.chunks = database, Chunks(database)
        self._streams: dict[str, Stream] = {}
        sealed = {name: loose_id for _, name, loose_id in SEALED.rows(database)}
        self._swept_id: int = self.chunks.one("SELECT IFNULL(MIN(id), 0) FROM journal_loose")
        self._ids = LooseIds(max([self.chunks.one("SELECT IFNULL(MAX(id), 0) FROM journal_loose"), *sealed.values()]))
        loose, first_ids = defaultdict[str, list[bytes]](list), dict[str, int]()
        for _, number, name, count, body in LOOSE.rows(database):
            if number > sealed.get(name, 0):
                loose[name].append(widened(body, count))
                first_ids.setdefault(name, number)
        for name, bodies in loose.items():
            self.of(name).overlay(rows_from(b"".join(bodies)), first_ids[name])

    def of(self, turbine: str) -> Stream:
        if turbine not in self._streams:
            self._streams[turbine] = Stream(self.chunks, self._ids, turbine)
        return self._streams[turbine]

    def tidy(self, most_loose_rows: int) -> bool:
        """Seals one turbine's rows, or deletes some that are sealed, and tells whether there was anything to do."""
        loose = {stream.loose_id: stream for stream in self._streams.values() if stream.loose_id is not None}
        needed_id = min(loose, default=self._ids.last + 1)
        if needed_id - self._swept_id > min(SWEPT_ROWS, most_loose_rows):
            first_id = self.chunks.one("SELECT IFNULL(MIN(id), ?) FROM journal_loose", needed_id)
            self._swept_id = min(first_id + SWEPT_ROWS, needed_id)
            self._database.execute("DELETE FROM journal_loose WHERE id < ?", (self._swept_id,))
            return True
        fullest = max(self._streams.values(), key=lambda stream: stream.loose_rows, default=None)
        if fullest is not None and fullest.loose_rows > min(CHUNK_ROWS - 1, most_loose_rows):
            fullest.seal()
        elif self._ids.last - needed_id > most_loose_rows:
            loose[needed_id].seal()
        else:
            return False
        return True

    def forget(self, turbine: str) -> None:
        stream = self.of(turbine)
        stream.remove(0, stream.last_us)
        del self._streams[turbine]
