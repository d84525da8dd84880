"""This module remembers which fields of each sample's point InfluxDB was sent.

Writing a point again overwrites its fields, but removes none. So when reprocessing takes a field away, the point must
be erased first. The fields are kept as bits, in a page for each turbine and hour. A write for every live sample would
be too slow, so the live hour stays in memory, and its stored page says only that it is not whole.
"""

import sqlite3
from array import array
from base64 import b64decode, b64encode
from bisect import bisect_left
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from adapters.store.checksums import DOCUMENTS, pack, unpack
from twin.base.units import HOUR_US
from twin.stream.samples import LAST_TIME_US

UNKNOWN_FIELDS = 0xFF  # any field may have been sent


class _Page(NamedTuple):
    hour: int
    is_whole: bool  # it is not if its process was killed with it open
    times_us: "array[int]"
    fields: bytearray


class SentPoints:
    """These are the fields that have been sent, with the page that each turbine has open."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database, self._open = database, dict[str, _Page]()

    def exchange(self, turbine: str, time_us: int, fields: int, otherwise: int) -> int:
        """Notes the fields that are sent for a time, and gives those that were, or `otherwise` if none are noted."""
        page = self._open.get(turbine)
        if page is None or page.hour != time_us // HOUR_US:
            self.close(turbine)
            page = self._open[turbine] = self._load(turbine, time_us // HOUR_US)
            self._store(turbine, _Page(page.hour, False, array("q"), bytearray()))
        place = bisect_left(page.times_us, time_us)
        if place < len(page.times_us) and page.times_us[place] == time_us:
            before, page.fields[place] = page.fields[place], fields
            return before
        if (before := otherwise if page.is_whole else UNKNOWN_FIELDS) != fields:
            page.times_us.insert(place, time_us)
            page.fields.insert(place, fields)
        return before

    def close(self, turbine: str) -> None:
        """Stores a turbine's open page."""
        if (page := self._open.pop(turbine, None)) is not None:
            self._store(turbine, page)

    def remove(self, turbine: str, first_us: int, last_us: int) -> None:
        """Forgets the whole hours from the first time to the last."""
        self.close(turbine)
        keys = _key(turbine, -(-first_us // HOUR_US)), _key(turbine, (last_us + 1) // HOUR_US)
        self._database.execute("DELETE FROM documents WHERE key >= ? AND key < ?", keys)

    def copy_to(self, other: "SentPoints", turbine: str) -> None:
        """Gives another store the stored pages of a turbine, for the hours of which it has none."""
        keys = _key(turbine, 0), _key(turbine, LAST_TIME_US // HOUR_US)
        pages = self._database.execute("SELECT * FROM documents WHERE key >= ? AND key < ?", keys)
        other._database.executemany("INSERT OR IGNORE INTO documents VALUES (?, ?, ?)", pages)

    def _load(self, turbine: str, hour: int) -> _Page:
        for _, _, body in DOCUMENTS.rows(self._database, "WHERE key = ?", _key(turbine, hour)):
            is_whole, steps_us, fields = unpack(b64decode(body), "a page of sent points")
            return _Page(hour, is_whole, array("q", accumulate(steps_us)), bytearray(fields))
        return _Page(hour, True, array("q"), bytearray())

    def _store(self, turbine: str, page: _Page) -> None:
        body = pack([page.is_whole, np.diff(page.times_us, prepend=0).tolist(), list(page.fields)])
        DOCUMENTS.put(self._database, _key(turbine, page.hour), b64encode(body).decode())


def _key(turbine: str, hour: int) -> str:
    return f"sent/{turbine!a}/{hour:08}"
