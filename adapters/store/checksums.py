"""This module gives every stored value a checksum, and checks it on each read. A value that fails is never used."""

import json
import sqlite3
import zlib
from collections.abc import Iterator
from typing import Any

from twin.base.errors import OperationError


class ChecksumError(OperationError):
    """This error says that a stored value is damaged. The store must be recovered before the work is tried again."""

    def __init__(self, what: str, turbine: str | None = None) -> None:
        super().__init__(f"{what}{'' if turbine is None else f' of {turbine}'} fails its checksum")
        self.turbine = turbine


def checksum(*values: object) -> int:
    """Gives a CRC of one row's values, which changes with their types too."""
    crc = 0
    for value in values:
        crc = zlib.crc32(value if type(value) is bytes else ascii(value).encode(), crc)
    return crc


def pack(value: Any) -> bytes:
    """Gives JSON as bytes, to which zlib adds a checksum. Large values are mostly noise, and do not shrink."""
    text = json.dumps(value, separators=(",", ":")).encode()
    return zlib.compress(text, level=int(1000 < len(text) < 100_000))


def unpack(body: bytes, what: str, turbine: str | None = None) -> Any:
    try:
        return json.loads(zlib.decompress(body))
    except (zlib.error, ValueError, TypeError) as error:
        raise ChecksumError(what, turbine) from error


class CheckedTable:
    """A checked table has a `checksum` column, as its values are not packed."""

    def __init__(self, name: str, *columns: str, may_lack_checksums: bool = False) -> None:
        self.name, self.columns, self._may_lack_checksums = name, ", ".join(columns), may_lack_checksums
        self._replace = f"REPLACE INTO {name} ({self.columns}, checksum) VALUES ({'?, ' * len(columns)}?)"

    def put(self, database: sqlite3.Connection, *values: object) -> int:
        """Adds a row, in the place of any with the same key, and gives its row id."""
        return database.execute(self._replace, (*values, checksum(*values))).lastrowid or 0

    def rows(self, database: sqlite3.Connection, clauses: str = "", *values: object) -> Iterator[tuple[Any, ...]]:
        """Yields each row's id and then its columns."""
        for row, is_sound in self._checked(database, clauses, values):
            if not is_sound:
                raise ChecksumError(f"a row in the table {self.name}")
            yield row

    def failing(self, database: sqlite3.Connection) -> list[tuple[Any, ...]]:
        return [row for row, is_sound in self._checked(database, "", ()) if not is_sound]

    def _checked(
        self, database: sqlite3.Connection, clauses: str, values: tuple[object, ...]
    ) -> Iterator[tuple[tuple[Any, ...], bool]]:
        for row in database.execute(f"SELECT rowid, {self.columns}, checksum FROM {self.name} {clauses}", values):
            is_unchecked = self._may_lack_checksums and row[-1] is None and type(row[-2]) is bytes
            yield row[:-1], is_unchecked or row[-1] == checksum(*row[1:-1])


DOCUMENTS = CheckedTable("documents", "key", "body")
EVENTS = CheckedTable("events", "turbine", "body", "undone")
LOOSE = CheckedTable("journal_loose", "id", "turbine", "count", "body")
SEALED = CheckedTable("journal_sealed", "turbine", "loose_id")
# What waited in a store of format 2 has no checksum.
OUTBOX = CheckedTable("outbox", "sink", "per_sample", "points", "size", "topic", "body", may_lack_checksums=True)
PARKED = CheckedTable("parked", "turbine", "reason", "is_untimed", "clock_us", "uptime_us", "body")
QUARANTINE = CheckedTable("quarantine", "body")
IDEMPOTENCY_KEYS = CheckedTable("receipts", "digests")
