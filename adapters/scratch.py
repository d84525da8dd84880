"""This module makes scratch folders that show whether their process is alive.

A later process can then remove the folders that a killed one left behind.
"""

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

PREFIX = ".bladetwin-"
_LOCK, _LOCKED = ".lock", ".locked"  # the second file appears once the first is held


def exclusive_lock(path: Path, wait_s: float = 0.0) -> sqlite3.Connection:
    """Locks a file until the result is closed, or the process ends in any way. SQLite does that on every platform."""
    holder = sqlite3.connect(path, timeout=wait_s, isolation_level=None)
    try:
        holder.execute("PRAGMA journal_mode = OFF")
        holder.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error:
        holder.close()
        raise
    return holder


@contextmanager
def scratch_folder(parent: Path | None = None, name: str = "") -> Iterator[Path]:
    """Yields a new hidden folder, by default in the system's temporary one. `name` says which file it is for."""
    parent = Path(tempfile.gettempdir()) if parent is None else parent
    remove_abandoned(parent)
    folder = Path(tempfile.mkdtemp(prefix=f".{name[:100]}{PREFIX}" if name else PREFIX, dir=parent))
    try:
        with _held(folder):
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)  # after a failure, a worker may still be writing there


def share_liveness(folder: Path) -> None:
    """Lets a process of another user ask `is_in_use`."""
    folder.chmod(0o755)
    (folder / _LOCK).chmod(0o644)


def is_in_use(folder: Path) -> bool:
    """Tells whether the process that made this folder is still alive and has not left it."""
    try:
        with closing(sqlite3.connect(f"{(folder / _LOCK).absolute().as_uri()}?mode=ro", uri=True, timeout=0)) as lock:
            lock.execute("SELECT 1 FROM sqlite_master")
    except sqlite3.Error as error:
        return error.sqlite_errorname == "SQLITE_BUSY"
    return False


def remove_abandoned(parent: Path, even_unlocked: bool = False) -> None:
    """Removes what killed processes have left. A folder that was never locked may be in use by an earlier release."""
    for folder in parent.glob(f"*{PREFIX}????????"):
        with suppress(OSError):  # it belongs to another user
            if (even_unlocked or (folder / _LOCKED).exists()) and not is_in_use(folder):
                shutil.rmtree(folder, ignore_errors=True)


def flush_to_disk(path: Path) -> None:
    """Makes a file's contents, or a folder's list of names, survive a power cut. Windows cannot do the latter."""
    if path.is_dir() and os.name != "posix":
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def _held(folder: Path) -> Iterator[None]:
    try:
        holder = exclusive_lock(folder / _LOCK, wait_s=1.0)
    except sqlite3.Error:  # some network file systems have no locks, and then nobody takes the folder for abandoned
        yield
        return
    with closing(holder):
        (folder / _LOCKED).touch()
        yield
