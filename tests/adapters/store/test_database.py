import sqlite3
from contextlib import closing

import pytest

from adapters.store import database
from tests.support.rig import Rig, sample
from twin.errors import OperationError

INFLUX = "[influx]\nurl = 'http://127.0.0.1:1'\n"


def test_a_second_daemon_is_turned_away(tmp_path, cli):
    with Rig(tmp_path):
        outcome = cli("run")
    assert (outcome.status, "already running" in outcome.err) == (1, True)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: b"x" * len(data),
        lambda data: data[:4096] + bytes(len(data) - 4096),
    ],
)
@pytest.mark.parametrize("command", ["run", "status"])
def test_a_damaged_state_file_is_reported_and_left_alone(tmp_path, cli, spoil, command):
    with Rig(tmp_path) as rig:
        rig.take(sample(0))
    rig.store.path.write_bytes(spoiled := spoil(rig.store.path.read_bytes()))
    outcome = cli(command)
    assert (outcome.status, "is damaged" in outcome.err) == (1, True)
    assert rig.store.path.read_bytes() == spoiled


def test_a_full_disk_is_reported_and_what_was_committed_survives(tmp_path):
    with (rig := Rig(tmp_path, INFLUX)):
        rig.take(sample(-9000))
        rig.store._database.execute("PRAGMA max_page_count = 1")  # SQLite then fails just as on a full disk
        with pytest.raises(OperationError, match="the disk is full"):
            rig.take([sample(at_s) for at_s in range(-8000, 0)])
    with rig:
        assert rig.summary()["samples"]["read"] == 1


def test_the_store_migrates_and_refuses_a_newer_schema(tmp_path, monkeypatch):
    with (rig := Rig(tmp_path)):
        rig.take(sample(0))
    with monkeypatch.context() as later:
        later.setattr(database, "MIGRATIONS", [*database.MIGRATIONS, "CREATE TABLE added (x)"])
        with rig:
            assert rig.summary()["samples"]["read"] == 1
    with closing(sqlite3.connect(rig.store.path)) as raw:
        assert raw.execute("SELECT count(*) FROM added").fetchone() == (0,)
    with pytest.raises(OperationError, match="newer bladetwin"), rig:
        pass
