"""This module keeps the rows whose times the daemon's clock did not allow, as that clock may be the wrong one."""

import sqlite3
from typing import NamedTuple

from adapters.signals import rows_from
from adapters.store.checksums import PARKED
from twin.base.arrays import Records

LIMIT_BYTES = 200_000_000  # a day and a half of ten turbines at 1 Hz
ROW_BYTES = 50  # what SQLite adds to each batch


class Parked(NamedTuple):
    """These are some rows that wait, with the clock and the uptime at their arrival."""

    turbine: str
    reason: str  # as which they were counted among the rejections, or empty
    is_untimed: bool  # their times are those of their arrival
    clock_us: int  # at their arrival
    uptime_us: int  # likewise, by a clock that is never set and runs only while a daemon does
    rows: Records


class Parking:
    """This is the bounded queue of parked rows."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        query = "SELECT TOTAL(LENGTH(body) + ?), IFNULL(MAX(uptime_us), 0) FROM parked"
        self.size_bytes, self.latest_uptime_us = map(int, database.execute(query, (ROW_BYTES,)).fetchone())

    def add(self, batch: Parked) -> None:
        """Stores a batch, and deletes the oldest ones if the queue is then over its size limit."""
        turbine, reason, is_untimed, clock_us, uptime_us, rows = batch
        PARKED.put(self._database, turbine, reason, int(is_untimed), clock_us, uptime_us, rows.tobytes())
        self.size_bytes += rows.nbytes + ROW_BYTES
        while self.size_bytes > LIMIT_BYTES:
            self._delete("id = (SELECT MIN(id) FROM parked)")

    def after(self, number: int, rows: int) -> dict[int, Parked]:
        """Gives the batches after this one by their ids, until they hold that many rows."""
        found = {}
        for own, turbine, reason, is_untimed, *times_us, body in PARKED.rows(self._database, "WHERE id > ?", number):
            found[own] = Parked(turbine, reason, bool(is_untimed), times_us[0], times_us[1], rows_from(body))
            if (rows := rows - len(found[own].rows)) <= 0:
                break
        return found

    def remove(self, number: int) -> None:
        self._delete("id = ?", number)

    def forget(self, turbine: str) -> None:
        self._delete("turbine = ?", turbine)

    def _delete(self, condition: str, *values: object) -> None:
        gone = self._database.execute(f"DELETE FROM parked WHERE {condition} RETURNING LENGTH(body)", values)
        self.size_bytes -= sum(size + ROW_BYTES for (size,) in gone.fetchall())
