"""This module opens the store, runs its transactions, and hands out its parts."""

import json
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from adapters.store.checksums import DOCUMENTS, QUARANTINE, ChecksumError
from adapters.store.command_queue import CommandQueue
from adapters.store.database import FILE_NAME, check_structure, create_file, explained, lock, open_database
from adapters.store.farm_tables import FarmTables
from adapters.store.idempotency_keys import IdempotencyKeys
from adapters.store.journal import Journal
from adapters.store.nowcasts import Nowcasts
from adapters.store.outbox import Outbox
from adapters.store.parking import Parking
from adapters.store.scrub import DeletedValue, Originals, scrub
from adapters.store.sent_points import SentPoints
from adapters.store.turbine_tables import TurbineTables
from adapters.store.weather import SiteWeather
from twin.base.errors import OperationError
from twin.stream.samples import LAST_TIME_US

QUARANTINE_ROWS = 200


class Store:
    """The store is one SQLite file. Only its owner may change twins; others read them, and may add events and commands.

    Some parts keep a copy in memory from their first use, so another process uses those in one transaction only.
    """

    def __init__(self, folder: Path, owner: bool, name: str = FILE_NAME) -> None:
        with ExitStack() as stack:
            if owner:
                stack.enter_context(closing(lock(folder)))
            database = stack.enter_context(closing(open_database(folder / name, owner)))
            self._begin(folder / name, database, stack.pop_all())

    def _begin(self, path: Path, database: sqlite3.Connection, resources: ExitStack) -> None:
        self.path, self._database, self._resources = path, database, resources
        self.commands, self.farm_tables = CommandQueue(database, path.parent), FarmTables(database)
        self._seen_version, self._weather = -1, dict[str, SiteWeather]()
        self._failure: OperationError | None = None

    @classmethod
    def new_archive(cls, path: Path) -> Self:
        """Makes an empty store for what a command removes. It is a draft, so its caller flushes it to the disk."""
        create_file(path)
        archive = cls(path.parent, owner=False, name=path.name)
        archive._database.executescript("PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF")
        return archive

    def afresh(self) -> Self:
        """Gives the same open file and lock, with nothing in memory. After a failure, this object stays out of use."""
        store = object.__new__(type(self))
        store._begin(self.path, self._database, self._resources)
        return store

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    @contextmanager
    def transaction(self, write: bool = True) -> Iterator[None]:
        """Runs a block as one transaction.

        After a write has failed, or damage has been met, every later transaction fails in the same way. Memory is then
        ahead of the disk, and to commit any of it would record work as done that was rolled back.
        """
        if self._failure is not None:
            raise self._failure
        try:
            with explained(self.path):
                self._database.execute("BEGIN IMMEDIATE" if write else "BEGIN")
                with self._database:
                    yield
        except BaseException as error:
            if write or isinstance(error, ChecksumError):
                earlier = OperationError(f"an earlier write to {self.path} failed ({error!r}). Start again.")
                self._failure = error if isinstance(error, OperationError) else earlier
            raise

    @cached_property
    def journal(self) -> Journal:
        return Journal(self._database)

    @cached_property
    def nowcasts(self) -> Nowcasts:
        return Nowcasts(self._database)

    @cached_property
    def outbox(self) -> Outbox:
        return Outbox(self._database)

    @cached_property
    def parking(self) -> Parking:
        return Parking(self._database)

    @cached_property
    def idempotency_keys(self) -> IdempotencyKeys:
        return IdempotencyKeys(self._database)

    @cached_property
    def sent_points(self) -> SentPoints:
        return SentPoints(self._database)

    def weather(self, place: str) -> SiteWeather:
        if place not in self._weather:
            self._weather[place] = SiteWeather(self._database, place)
        return self._weather[place]

    @property
    def raw_bytes(self) -> int:
        """This is the size that counts toward the journal's limit."""
        return self.journal.chunks.raw_bytes + self.nowcasts.size_bytes

    def turbines(self) -> list[str]:
        query = " UNION ".join(f"SELECT turbine FROM {table}" for table in ("twin_live", "turbine_documents", "damage"))
        return [name for (name,) in self._database.execute(f"{query} ORDER BY turbine")]

    def turbine_tables(self, turbine: str) -> TurbineTables:
        return TurbineTables(self._database, turbine, self.farm_tables)

    def forget(self, turbine: str) -> None:
        self.journal.forget(turbine)
        self.nowcasts.remove(turbine, LAST_TIME_US)
        self.sent_points.remove(turbine, 0, LAST_TIME_US)
        if self.parking.size_bytes:
            self.parking.forget(turbine)
        self.turbine_tables(turbine).clear()

    def copy_rows(self, table: str, turbine: str, target: "Store", condition: str = "1") -> None:
        """Copies a turbine's rows to an archive as they are, so that even damaged ones keep their bytes."""
        rows = self._database.execute(f"SELECT * FROM {table} WHERE turbine = ? AND {condition}", (turbine,))
        target._database.executemany(f"INSERT INTO {table} VALUES ({', '.join('?' * len(rows.description))})", rows)

    def check_structure(self, thorough: bool) -> None:
        check_structure(self._database, self.path, thorough)

    def scrub(self, turbines: Collection[str], originals: Originals) -> tuple[int, list[DeletedValue]]:
        """Takes damaged values out of use. Call it before anything else is read from this object."""
        return scrub(self._database, self.path, turbines, originals)

    def others_have_written(self) -> bool:
        """Tells whether another process has committed since this was last asked."""
        before, self._seen_version = self._seen_version, self._database.execute("PRAGMA data_version").fetchone()[0]
        return bool(before != self._seen_version)

    def document(self, key: str) -> Any:
        found = [json.loads(body) for _, _, body in DOCUMENTS.rows(self._database, "WHERE key = ?", key)]
        return found[0] if found else None

    def save_document(self, key: str, document: Any) -> None:
        DOCUMENTS.put(self._database, key, json.dumps(document))

    def quarantine(self) -> list[dict[str, Any]]:
        return [json.loads(body) for _, body in QUARANTINE.rows(self._database, "ORDER BY id")]

    def add_to_quarantine(self, entries: list[dict[str, Any]]) -> None:
        if numbers := [QUARANTINE.put(self._database, json.dumps(entry)) for entry in entries[-QUARANTINE_ROWS:]]:
            self._database.execute("DELETE FROM quarantine WHERE id <= ?", (numbers[-1] - QUARANTINE_ROWS,))

    def give_back_space(self) -> None:
        """Returns free pages to the disk, such as those of an outbox that has drained after an outage."""
        with self.transaction(write=False):
            is_roomy = self._database.execute("PRAGMA freelist_count").fetchone()[0] > 2000
        if is_roomy:
            with explained(self.path):
                self._database.executescript("PRAGMA incremental_vacuum(250)")
