"""This module gives the turbines' daily records, as their neighbours read them from the daily history."""

import sqlite3
from collections import OrderedDict
from collections.abc import Mapping
from typing import Any

import numpy as np

from adapters.store.checksums import unpack
from twin.base.arrays import Floats
from twin.residuals.daily_record import record_in, unpack_records

NO_DAY = 10**6
CACHED_DAYS = 8192  # of all turbines together: two weeks of a large farm, in 20 MB


class FarmTables:
    """The farm tables are the store's `FarmRecords`. They also note which days have changed, for reprocessing."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database, self._cached = database, OrderedDict[tuple[str, int], Floats]()
        self._unsaved: dict[str, tuple[int, Mapping[int, str]]] = {}
        self._changed_days: dict[str, int] = {}
        self.changes = 0  # of any daily history

    def days(self) -> list[int]:
        """Gives the days that any turbine has ended."""
        return [day for (day,) in self._database.execute("SELECT DISTINCT day FROM diary ORDER BY day")]

    def names(self) -> list[str]:
        query = "SELECT DISTINCT turbine FROM turbine_documents"
        return [name for (name,) in self._database.execute(query)]

    def tables(self, name: str, first_day: int, days: int) -> Floats:
        keys = [(name, day) for day in range(first_day, first_day + days)]
        if missing := [key[1] for key in keys if key not in self._cached]:
            records = self.records(name, missing[0], missing[-1] + 1)
            for day, table in zip(missing, unpack_records([records.get(day, "") for day in missing]), strict=True):
                self._cached[name, day] = table
        tables = np.array([self._cached[key] for key in keys])
        for key in keys:
            self._cached.move_to_end(key)
        while len(self._cached) > CACHED_DAYS:
            self._cached.popitem(last=False)
        return tables

    def records(self, name: str, first_day: int, end_day: int = NO_DAY) -> dict[int, str]:
        """Gives a turbine's records by day, from the first day to before the end."""
        unsaved_day, unsaved = self._unsaved.get(name, (NO_DAY, {}))
        query = "SELECT day, body FROM diary WHERE turbine = ? AND day >= ? AND day < ?"
        rows = self._database.execute(query, (name, first_day, min(end_day, unsaved_day)))
        stored = {day: record_in(unpack(body, "the daily history", name)) for day, body in rows}
        return stored | {day: record for day, record in unsaved.items() if first_day <= day < end_day}

    def note_change(self, name: str, old: Mapping[int, str], new: Mapping[int, str]) -> None:
        """Takes note of the days on which a turbine's records now differ."""
        for day in old.keys() | new.keys():
            self.changes += 1
            if old.get(day, "") != new.get(day, ""):
                self._cached.pop((name, day), None)
                self._changed_days[name] = min(day, self._changed_days.get(name, NO_DAY))

    def take_changed_days(self) -> dict[str, int]:
        """Gives the first day on which each turbine's records have changed since the last call."""
        changed_days, self._changed_days = self._changed_days, {}
        return changed_days

    def suppose(self, name: str, first_day: int, days: list[dict[str, Any]]) -> None:
        """Lets these days stand for a turbine's from that day on, in a process that writes nothing."""
        old, new = self.records(name, first_day), {entry["day"]: record_in(entry) for entry in days}
        self._unsaved[name] = first_day, new
        self.note_change(name, old, new)

    def farm_of_format_2(self, name: str) -> Any:
        """Gives what format 2 had last worked out of a turbine against its neighbours, or None."""
        query = "SELECT body FROM farm_checkpoints WHERE part = ? ORDER BY day DESC LIMIT 1"
        row = self._database.execute(query, (name,)).fetchone()
        return row and unpack(row[0], "a checkpoint of the farm")["member"]
