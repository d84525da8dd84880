"""This module keeps the journal's nowcasts, with all their members."""

import sqlite3

from adapters.store.checksums import pack, unpack
from twin.stream.nowcast import Nowcast

ROW_BYTES = 80  # what SQLite adds, with the index


class Nowcasts:
    """This is the table of nowcasts, which has a row for each turbine and time of issue."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        query = "SELECT TOTAL(size) FROM nowcasts INDEXED BY nowcasts_by_time"
        self.size_bytes = int(database.execute(query).fetchone()[0])

    def add(self, turbine: str, issue: list[Nowcast]) -> bool:
        """Stores the leads of one time of issue, and tells whether they are new."""
        body = pack([(lead, list(members)) for _, lead, members in issue])
        row = (turbine, issue[0].issued_us, len(body) + ROW_BYTES, body)
        query = "SELECT 1 FROM nowcasts WHERE turbine = ? AND issued_us = ? AND size = ? AND body = ?"
        if self._database.execute(query, row).fetchone():
            return False
        self._database.execute("INSERT INTO nowcasts VALUES (?, ?, ?, ?)", row)
        self.size_bytes += row[2]
        return True

    def between(self, turbine: str, after_us: int, last_us: int) -> list[Nowcast]:
        query = "SELECT issued_us, body FROM nowcasts WHERE turbine = ? AND issued_us > ? AND issued_us <= ?"
        rows = self._database.execute(query, (turbine, after_us, last_us))
        return [Nowcast(issued_us, *lead) for issued_us, body in rows for lead in unpack(body, "a nowcast", turbine)]

    def next_issue_us(self, turbine: str, after_us: int) -> int | None:
        query = "SELECT MIN(issued_us) FROM nowcasts WHERE turbine = ? AND issued_us > ?"
        issued_us: int | None = self._database.execute(query, (turbine, after_us)).fetchone()[0]
        return issued_us

    def remove(self, turbine: str, last_us: int) -> None:
        query = "DELETE FROM nowcasts WHERE turbine = ? AND issued_us <= ? RETURNING size"
        self.size_bytes -= sum(size for (size,) in self._database.execute(query, (turbine, last_us)).fetchall())
