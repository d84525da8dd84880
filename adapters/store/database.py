"""This module opens the SQLite file safely, and puts its errors in plain words."""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from adapters.scratch import exclusive_lock
from adapters.store import schema
from twin.base.errors import InputError, OperationError

FILE_NAME = "bladetwin.sqlite"
LOCK_NAME = "bladetwin.lock"
APPLICATION_ID = 0x424C5457  # "BLTW"
BUSY_S = 10.0
# What SQLite says of a file whose schema or header is not the one that it was written with.
_SCHEMA_FAULTS = ("no such", "has no column", "duplicate column", "already exists", "unsupported file format")


class Locked(OperationError):
    """This error says that another process owns the store."""


class Corrupt(OperationError):
    """This error says that the file as a whole cannot be trusted, so the damage is not one turbine's."""

    def __init__(self, path: Path, cause: object) -> None:
        super().__init__(
            f"the state file {path} is damaged ({cause}). It has been left as it is. Put a backup in its place with "
            "`bladetwin restore`, or move its folder aside and build the state with `bladetwin replay --save-state`."
        )
        self.cause = str(cause)


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turns SQLite's errors into ones that name the cause and the way out."""
    try:
        yield
    except UnicodeDecodeError as error:  # SQLite's message quotes a damaged schema
        raise Corrupt(path, "its schema cannot be read") from error
    except sqlite3.Error as error:
        code = getattr(error, "sqlite_errorname", "")
        if code.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")) or any(text in str(error) for text in _SCHEMA_FAULTS):
            raise Corrupt(path, error) from error
        if code.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            raise OperationError(
                f"cannot write {path}: the disk is full or failing ({error}). Free some space and start again. "
                "The broker keeps what was not stored."
            ) from error
        if code.startswith("SQLITE_BUSY"):
            raise OperationError(
                f"another bladetwin command holds the state, {path}. It may be a long `replay --save-state`. "
                "Nothing was changed. Try again when it has ended."
            ) from error
        raise OperationError(f"cannot use {path}: {error}. Check the permissions of its folder.") from error


def lock(folder: Path) -> sqlite3.Connection:
    """Takes the lock that makes a process the store's owner, until the result is closed or the process ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"state_dir {folder} cannot be used as a folder: {error.strerror}") from error
    with explained(folder / LOCK_NAME):
        try:
            return exclusive_lock(folder / LOCK_NAME, wait_s=0.2)
        except sqlite3.OperationalError as error:
            if error.sqlite_errorname != "SQLITE_BUSY":
                raise
            raise Locked(
                f"another bladetwin is already running on state_dir {folder}, and holds the state. Try again when it "
                "has ended, stop it, or give this one another state_dir."
            ) from None


def connect(path: Path, create: bool) -> sqlite3.Connection:
    """Connects to a store of any format that this release knows, and leaves it in that format."""
    with explained(path):
        if not path.exists():
            if not create:
                raise InputError(
                    f"there is no state in {path.parent}. `bladetwin run` or `replay --save-state` makes it."
                )
            create_file(path)
        elif path.stat().st_size == 0:  # SQLite would take that for a new database
            raise Corrupt(path, "it is empty")
        with ExitStack() as stack:
            database = stack.enter_context(closing(sqlite3.connect(path, timeout=BUSY_S, isolation_level=None)))
            database.text_factory = lambda text: text.decode(errors="replace")  # so that its checksum finds it out
            if database.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
                raise Corrupt(path, "it is not a bladetwin store")
            if (version := schema.version_of(database)) > len(schema.MIGRATIONS):
                raise OperationError(
                    f"{path} has schema version {version}, which a newer bladetwin wrote. Upgrade bladetwin."
                )
            stack.pop_all()
    return database


def open_database(path: Path, owner: bool) -> sqlite3.Connection:
    """Connects and migrates. Only the owner, who holds the lock, creates the file."""
    with explained(path), ExitStack() as stack:
        database = stack.enter_context(closing(connect(path, create=owner)))
        database.execute("PRAGMA synchronous = FULL")  # a commit must survive a power cut: the broker is told next
        database.execute("PRAGMA secure_delete = OFF")  # some builds would overwrite all that is deleted, for seconds
        if not (owner or schema.is_current(database)) and path.name == FILE_NAME:
            _migrate_unless_in_use(database, path)
        schema.migrate(database)
        if owner:
            check_structure(database, path, thorough=False)
            database.execute("PRAGMA journal_mode = WAL")
            database.execute("PRAGMA journal_size_limit = 8388608")
        stack.pop_all()
    return database


def _migrate_unless_in_use(database: sqlite3.Connection, path: Path) -> None:
    """Migrates the store, unless a daemon of an earlier release has it open and could not go on writing to it."""
    try:
        with closing(lock(path.parent)):
            schema.migrate(database)
    except Locked:
        if not schema.is_current(database):
            raise OperationError(
                f"{path} is in use by a bladetwin from before the upgrade. Stop that one, make a backup, and try again."
            ) from None


def check_structure(database: sqlite3.Connection, path: Path, thorough: bool) -> None:
    with explained(path):
        if fault := schema.structural_fault(database, thorough):
            raise Corrupt(path, fault)


def create_file(path: Path) -> None:
    """Makes an empty store under another name first, so that a file with the real name is never half made."""
    if path.with_name(f"{path.name}-wal").exists():
        raise Corrupt(path, "it is missing, but its write-ahead log is still there")
    draft = path.with_suffix(".new")
    draft.unlink(missing_ok=True)
    with explained(path), closing(sqlite3.connect(draft, isolation_level=None)) as database:
        database.execute("PRAGMA auto_vacuum = INCREMENTAL")
        database.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        schema.migrate(database)
    draft.replace(path)
