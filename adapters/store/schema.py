"""This module has the store's tables in each format, and checks that a file's tables and indexes are whole."""

import sqlite3
from contextlib import closing
from typing import Any

from adapters.store.checksums import checksum

# Entry n takes a store from version n to n + 1. A released entry is never edited.
MIGRATIONS = [
    """
    CREATE TABLE documents (key TEXT PRIMARY KEY, body TEXT NOT NULL);
    CREATE TABLE twin_live (turbine TEXT PRIMARY KEY, body BLOB NOT NULL);
    CREATE TABLE twin_daily (turbine TEXT PRIMARY KEY, body BLOB NOT NULL);
    CREATE TABLE diary (turbine TEXT, day INTEGER, body BLOB NOT NULL, PRIMARY KEY (turbine, day));
    CREATE TABLE events (id INTEGER PRIMARY KEY AUTOINCREMENT, turbine TEXT NOT NULL, body TEXT NOT NULL);
    CREATE TABLE receipts (id INTEGER PRIMARY KEY, digests BLOB NOT NULL);
    CREATE TABLE quarantine (id INTEGER PRIMARY KEY, body TEXT NOT NULL);
    CREATE TABLE outbox (
        id INTEGER PRIMARY KEY AUTOINCREMENT, sink TEXT NOT NULL, per_sample INTEGER NOT NULL,
        points INTEGER NOT NULL, size INTEGER NOT NULL, topic TEXT NOT NULL, body BLOB NOT NULL
    );
    CREATE INDEX outbox_by_sink ON outbox (sink, id);
    """,
    # Format 2 adds the journal. twin_live and twin_daily stay as they are, as the point from which it starts.
    """
    CREATE TABLE journal (
        id INTEGER PRIMARY KEY, turbine TEXT NOT NULL, first_us INTEGER NOT NULL, last_us INTEGER NOT NULL,
        count INTEGER NOT NULL, raw_bytes INTEGER NOT NULL, body BLOB NOT NULL
    );
    CREATE INDEX journal_by_time ON journal (turbine, last_us, first_us, raw_bytes);
    CREATE TABLE journal_loose (
        id INTEGER PRIMARY KEY, turbine TEXT NOT NULL, count INTEGER NOT NULL, body BLOB NOT NULL
    );
    CREATE TABLE journal_sealed (turbine TEXT PRIMARY KEY, loose_id INTEGER NOT NULL);
    CREATE TABLE nowcasts (
        turbine TEXT NOT NULL, issued_us INTEGER NOT NULL, size INTEGER NOT NULL, body BLOB NOT NULL
    );
    CREATE INDEX nowcasts_by_time ON nowcasts (turbine, issued_us, size);
    CREATE TABLE checkpoints (id INTEGER PRIMARY KEY AUTOINCREMENT, turbine TEXT NOT NULL, body BLOB NOT NULL);
    CREATE INDEX checkpoints_by_turbine ON checkpoints (turbine);
    CREATE TABLE turbine_documents (turbine TEXT, part TEXT, body BLOB NOT NULL, PRIMARY KEY (turbine, part));
    CREATE TABLE orders (id INTEGER PRIMARY KEY AUTOINCREMENT, body TEXT NOT NULL, answer TEXT);
    CREATE TABLE farm_checkpoints (day INTEGER, part TEXT, body BLOB NOT NULL, PRIMARY KEY (day, part));
    CREATE INDEX diary_by_day ON diary (day);
    ALTER TABLE events ADD COLUMN undone INTEGER NOT NULL DEFAULT 0;
    INSERT INTO documents SELECT 'inherited_alerts_were_sent', 'true' FROM documents WHERE key = 'daemon';
    """,
    # Format 3 gives every value a checksum. A waiting outbox may be too large to rewrite, so its rows get none.
    """
    ALTER TABLE documents ADD COLUMN checksum INTEGER;
    UPDATE documents SET checksum = checksum(key, body);
    ALTER TABLE events ADD COLUMN checksum INTEGER;
    UPDATE events SET checksum = checksum(turbine, body, undone);
    CREATE INDEX events_by_turbine ON events (turbine);
    ALTER TABLE journal_loose ADD COLUMN checksum INTEGER;
    UPDATE journal_loose SET checksum = checksum(id, turbine, count, body);
    ALTER TABLE journal_sealed ADD COLUMN checksum INTEGER;
    UPDATE journal_sealed SET checksum = checksum(turbine, loose_id);
    ALTER TABLE quarantine ADD COLUMN checksum INTEGER;
    UPDATE quarantine SET checksum = checksum(body);
    ALTER TABLE receipts ADD COLUMN checksum INTEGER;
    UPDATE receipts SET checksum = checksum(digests);
    ALTER TABLE outbox ADD COLUMN checksum INTEGER;
    CREATE TABLE block_totals (turbine TEXT, day INTEGER, body BLOB NOT NULL, PRIMARY KEY (turbine, day));
    CREATE TABLE parked (
        id INTEGER PRIMARY KEY AUTOINCREMENT, turbine TEXT NOT NULL, reason TEXT NOT NULL, is_untimed INTEGER NOT NULL,
        clock_us INTEGER NOT NULL, uptime_us INTEGER NOT NULL, body BLOB NOT NULL, checksum INTEGER
    );
    CREATE TABLE damage (
        id INTEGER PRIMARY KEY, turbine TEXT NOT NULL, what TEXT NOT NULL, first_us INTEGER, last_us INTEGER, body BLOB
    );
    CREATE INDEX damage_by_turbine ON damage (turbine);
    """,
]
# SQLite's own check would read all their values, which takes too long for every start.
_BULK = ("journal", "nowcasts", "block_totals", "checkpoints", "farm_checkpoints", "diary", "outbox")


def version_of(database: sqlite3.Connection) -> int:
    return int(database.execute("PRAGMA user_version").fetchone()[0])


def is_current(database: sqlite3.Connection) -> bool:
    return version_of(database) == len(MIGRATIONS)


def migrate(database: sqlite3.Connection) -> None:
    """Migrates in one transaction, within which the version is read again: another process may have got there first."""
    if version_of(database) < len(MIGRATIONS):
        database.create_function("checksum", -1, checksum)
        database.execute("BEGIN IMMEDIATE")
        with database:
            for statement in ";".join(MIGRATIONS[version_of(database) :]).split(";"):
                database.execute(statement)
            database.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")


def structural_fault(database: sqlite3.Connection, thorough: bool) -> str | None:
    """Says what is wrong with the file's tables or indexes, if anything is. No checksum covers those.

    Unless it is thorough, it reads only the keys of the large tables, which shows whether each row can be found.
    """
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as new:
        migrate(new)
        tables = [name for (name,) in new.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        for table in tables:
            if not _definition(new, table) <= _definition(database, table):
                return f"the table {table} is not defined as it should be"
    checked = [""] if thorough else [f"({table})" for table in tables if table not in _BULK]
    for scope in checked:
        if (verdict := database.execute(f"PRAGMA integrity_check{scope}").fetchall()[0][0]) != "ok":
            return " ".join(verdict.split())[:200]
    for table in () if thorough else _BULK:
        for index, columns in _indexes(database, table):
            if _differs_from_index(database, table, index, ", ".join(columns)):
                return f"the table {table} does not match its index"
    return None


def _definition(database: sqlite3.Connection, table: str) -> set[Any]:
    return {*database.execute(f"PRAGMA table_info({table})"), *_indexes(database, table)}


def _indexes(database: sqlite3.Connection, table: str) -> list[tuple[str, tuple[str, ...]]]:
    names = [name for (name,) in database.execute("SELECT name FROM pragma_index_list(?)", (table,))]
    query = "SELECT name FROM pragma_index_info(?)"
    return [(name, tuple(column for (column,) in database.execute(query, (name,)))) for name in names]


def _differs_from_index(database: sqlite3.Connection, table: str, index: str, columns: str) -> bool:
    rows = f"SELECT rowid, {columns} FROM {table} NOT INDEXED"
    entries = f"SELECT rowid, {columns} FROM {table} INDEXED BY {index}"
    query = f"SELECT 1 FROM ({rows} UNION ALL {entries}) GROUP BY rowid, {columns} HAVING COUNT(*) != 2 LIMIT 1"
    return database.execute(query).fetchone() is not None
