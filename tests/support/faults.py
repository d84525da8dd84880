"""Ways to harm a state: a flipped bit, a write that fails, and a command that is killed."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager

# A call of one of these may change a file.
_WRITES = {"execute", "executemany", "executescript", "backup", "__exit__", "close", "fsync"}
_WRITES |= {"replace", "link", "unlink", "mkdir", "rmdir", "open"}


def flip_bit(path, dice):
    """Anywhere in the file. Half of the flips go where the keys and the small values are, which is a small part."""
    data = bytearray(path.read_bytes())
    place = dice.randrange(len(data))
    if dice.random() < 0.5:
        pages = [start for start in range(0, len(data), 4096) if start == 0 or data[start] in (2, 5, 10, 13)]
        start = dice.choice(pages)
        place = dice.choice([at for at in range(start, start + 4096) if data[at]])
    data[place] ^= 1 << dice.randrange(8)
    path.write_bytes(data)
    return place


def flip_value(path, table, condition="1"):
    """Flips a bit in the middle of the first such row's body, which SQLite's own check does not see. Gives that row."""
    with closing(sqlite3.connect(path)) as database, database:
        database.row_factory = sqlite3.Row
        row = database.execute(f"SELECT rowid AS number, * FROM {table} WHERE {condition} ORDER BY rowid").fetchone()
        body = bytearray(row["body"].encode() if isinstance(row["body"], str) else row["body"])
        body[len(body) // 2] ^= 1
        value = body.decode() if isinstance(row["body"], str) else bytes(body)
        database.execute(f"UPDATE {table} SET body = ? WHERE rowid = ?", (value, row["number"]))
    return row


def fail_once(store, steps):
    """After so many steps of SQLite, one statement fails. Later ones would work, as when a disk has room again."""
    left = iter(range(steps, -1, -1))
    store._database.set_progress_handler(lambda: next(left, None) == 0, 1)


@contextmanager
def killed_at(call, folder):
    """Leaves the folder as a kill -9 would have, just before the work's n-th call that can change a file.

    It yields a list, whose one item ends as the number of such calls that the work made.
    """
    snapshot, calls = folder.with_name("at-the-kill"), [0]

    def count(frame, event, function):
        module = getattr(function, "__module__", None) or type(getattr(function, "__self__", None)).__module__
        if event == "c_call" and function.__name__ in _WRITES and module in ("sqlite3", "posix", "io"):
            if calls[0] == call:
                # In another process, as closing a file drops all of this one's locks on it.
                subprocess.run(["cp", "-r", folder, snapshot], check=False, stderr=subprocess.DEVNULL)
            calls[0] += 1

    sys.setprofile(count)
    try:
        yield calls
    finally:
        sys.setprofile(None)
        if snapshot.exists():
            shutil.rmtree(folder)
            snapshot.rename(folder)
