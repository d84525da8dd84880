"""What the store holds for all turbines together: their diaries day by day, and checkpoints of the farm."""

import sqlite3
from typing import Any

from adapters.store.checksums import pack, unpack

NO_DAY = 10**6
HEAD = ""  # the part that is written last, and so shows that a checkpoint is whole. No turbine has this name.


class Commons:
    """Its methods run inside the store's transactions."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self.changed_day = NO_DAY  # the earliest that this process has changed since a caller last reset this
        self.changes = 0

    def spoil(self, day: int) -> None:
        """A diary differs from this day on."""
        self._database.execute("DELETE FROM farm_checkpoints WHERE day >= ?", (day,))
        self.changed_day, self.changes = min(self.changed_day, day), self.changes + 1

    def days_after(self, day: int) -> list[int]:
        query = "SELECT DISTINCT day FROM diary WHERE day > ? ORDER BY day"
        return [found for (found,) in self._database.execute(query, (day,))]

    def entries(self, day: int) -> dict[str, dict[str, Any]]:
        rows = self._database.execute("SELECT turbine, body FROM diary WHERE day = ?", (day,))
        return {name: unpack(body, "the daily history", name) for name, body in rows}

    def checkpoint_days(self) -> list[int]:
        query = "SELECT day FROM farm_checkpoints WHERE part = ? ORDER BY day"
        return [day for (day,) in self._database.execute(query, (HEAD,))]

    def part(self, day: int, name: str) -> Any:
        query = "SELECT body FROM farm_checkpoints WHERE day = ? AND part = ?"
        row = self._database.execute(query, (day, name)).fetchone()
        return row and unpack(row[0], "a checkpoint of the farm")

    def save_part(self, day: int, name: str, data: Any) -> None:
        self._database.execute("REPLACE INTO farm_checkpoints VALUES (?, ?, ?)", (day, name, pack(data)))

    def keep_checkpoints(self, days: list[int]) -> None:
        self._database.execute(f"DELETE FROM farm_checkpoints WHERE day NOT IN ({','.join('?' * len(days))})", days)
