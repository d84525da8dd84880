"""This module copies the store while it is in use, and puts a copy back. One check decides whether a copy will do."""

import os
import shutil
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from adapters.scratch import flush_to_disk, remove_abandoned, scratch_folder
from adapters.store import schema
from adapters.store.checksums import DOCUMENTS, OUTBOX, checksum
from adapters.store.database import APPLICATION_ID, FILE_NAME, Corrupt, connect, explained, lock
from adapters.store.outbox import INFLUX
from adapters.store.store import Store
from twin.base.errors import InputError, OperationError

Check: TypeAlias = Callable[[Store], None]  # it recovers a copy, and raises if that will not do
_SIDE_FILES = ("-wal", "-shm", "-journal")
_HEADER = b"SQLite format 3\0"


def back_up(folder: Path, target: Path, check: Check) -> None:
    """Writes one file, as the store stood at one moment and in the format that it has, over any earlier backup."""
    source = folder / FILE_NAME
    if target.is_dir():
        raise InputError(f"{target}: is a folder. Name a file, such as {target / 'bladetwin-backup.sqlite'}.")
    if target.resolve().parent == folder.resolve() and target.name.startswith("bladetwin."):
        raise InputError(f"{target}: is one of the state's own files. Name another.")
    if target.exists() and target.stat().st_size and not _is_store(target):
        raise InputError(f"{target}: exists and is not a backup, so it is not overwritten. Name another file.")
    kept = f" {target} has been left as it was." * target.exists()
    with closing(connect(source, create=False)) as database:
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            with scratch_folder(target.parent) as scratch:
                draft = checked = scratch / FILE_NAME
                _copy(database, draft)
                if not schema.is_current(database):  # the check migrates, and an earlier release must open the backup
                    shutil.copyfile(draft, checked := scratch / "migrated")
                _check(checked, check)
                _put_in_place(draft, target)
        except (OperationError, OSError) as error:
            cause = _cause(error, FILE_NAME)
            raise OperationError(f"cannot back {source} up to {target}: {cause}.{kept}") from error


def restore(folder: Path, source: Path, keep_in: Path, force: bool, check: Check) -> bool:
    """Makes a backup the store, and gives whether that replaced anything."""
    if not source.is_file():
        raise InputError(f"{source}: there is no such file")
    if not _is_store(source):
        raise InputError(f"{source}: is not a bladetwin backup. Nothing was changed.")
    target = folder / FILE_NAME
    with closing(lock(folder)):
        remove_abandoned(folder, even_unlocked=True)
        with scratch_folder(folder) as scratch:
            draft = scratch / FILE_NAME
            for suffix in ("", "-wal"):  # a log beside it belongs to it, as in the folders that `restore` keeps
                if (part := source.with_name(source.name + suffix)).exists():
                    shutil.copyfile(part, draft.with_name(draft.name + suffix))
            with _as_refusal(source):
                _check(draft, check)
            if _holds_turbines(target) and not force:
                raise InputError(f"{folder} has a state of its own. To replace it, add --force; the old one is kept.")
            _carry_over_what_was_sent(target, draft)
            was_there = _keep(target, keep_in)
            _put_in_place(draft, target)
    return was_there


def _check(draft: Path, check: Check) -> None:
    with Store(draft.parent, owner=False, name=draft.name) as store:
        store.check_structure(thorough=True)
        check(store)


@contextmanager
def _as_refusal(source: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, OperationError) as error:
        raise InputError(f"{source} cannot be restored: {_cause(error, source.name)}. Nothing was changed.") from error


def _cause(error: Exception, name: str) -> str:
    return f"{name} is damaged ({error.cause})" if isinstance(error, Corrupt) else str(error).rstrip(".")


def _carry_over_what_was_sent(old: Path, draft: Path) -> None:
    """Keeps the old store's alerts and subscriptions, as their readers and the broker have not gone back in time.

    The old store may be of any format, and damaged. Its values keep their checksums, so a bad one is found when read.
    """
    with explained(draft), closing(sqlite3.connect(draft)) as database:
        with database:
            database.execute("DELETE FROM orders")
        if not _holds_turbines(old):
            return
        try:
            database.execute("ATTACH ? AS old", (str(old),))
            has_checksums = database.execute("PRAGMA old.user_version").fetchone()[0] >= 3
            database.create_function("checksum", -1, checksum)
            documents, outbox = (
                f"{table.columns}, {'checksum' if has_checksums else f'checksum({table.columns})'}"
                for table in (DOCUMENTS, OUTBOX)
            )
            with database:
                database.execute(
                    "REPLACE INTO turbine_documents SELECT * FROM old.turbine_documents WHERE part = 'alerts' AND "
                    "turbine IN (SELECT turbine FROM main.turbine_documents UNION SELECT turbine FROM main.twin_live)"
                )
                database.execute("DELETE FROM documents WHERE key = 'alert_readers'")
                database.execute(
                    f"REPLACE INTO documents SELECT {documents} FROM old.documents "
                    "WHERE key IN ('daemon', 'alert_readers')"
                )
                database.execute("DELETE FROM outbox WHERE sink != ?", (INFLUX,))
                database.execute(
                    f"INSERT INTO outbox ({OUTBOX.columns}, checksum) SELECT {outbox} "
                    "FROM old.outbox WHERE sink != ? ORDER BY id",
                    (INFLUX,),
                )
        except sqlite3.Error as error:
            if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_FULL", "SQLITE_IOERR")):
                raise


def _holds_turbines(path: Path) -> bool:
    """Tells whether the file is a store that can be read and has at least one turbine."""
    if not path.is_file() or not _is_store(path):
        return False
    with suppress(sqlite3.Error, UnicodeDecodeError), closing(sqlite3.connect(path)) as database:
        return any(database.execute(f"SELECT 1 FROM {t}").fetchone() for t in ("twin_live", "turbine_documents"))
    return False


def _keep(target: Path, keep_in: Path) -> bool:
    """Keeps the store that is about to be replaced, and gives whether there was one."""
    if _holds_turbines(target):  # so that a kill between the removal of its log and its replacement loses nothing
        with suppress(sqlite3.Error), closing(sqlite3.connect(target)) as database:
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    old = [path for path in (target, *_side_files(target)) if path.exists()]
    for path in old:
        keep_in.mkdir(parents=True, exist_ok=True)
        try:
            os.link(path, keep_in / path.name)
        except OSError:
            shutil.copy2(path, keep_in)
    return bool(old)


def _copy(database: sqlite3.Connection, draft: Path) -> None:
    with explained(draft), closing(sqlite3.connect(draft)) as copy:
        database.backup(copy)  # in one step, and so from one snapshot
        copy.execute("PRAGMA journal_mode = DELETE")


def _put_in_place(draft: Path, target: Path) -> None:
    flush_to_disk(draft)
    for path in _side_files(target):  # a log that was left beside the old file would be applied to the new one
        path.unlink(missing_ok=True)
    draft.replace(target)
    flush_to_disk(target.parent)


def _side_files(path: Path) -> list[Path]:
    return [path.with_name(path.name + suffix) for suffix in _SIDE_FILES]


def _is_store(path: Path) -> bool:
    with path.open("rb") as file:
        header = file.read(72)
    return header.startswith(_HEADER) and int.from_bytes(header[68:]) == APPLICATION_ID
