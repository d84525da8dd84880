import re
import sqlite3
from contextlib import closing

import pytest

from adapters.signals import rows_of
from adapters.store import database, schema
from tests.support.data import steady
from tests.support.rig import NOW_S, Rig, sample
from twin.base.errors import OperationError

INFLUX = "[influx]\nurl = 'http://127.0.0.1:1'\n"


def test_a_second_daemon_is_turned_away(tmp_path, cli):
    with Rig(tmp_path):
        outcome = cli("run")
    assert (outcome.status, "already running" in outcome.err) == (1, True)


@pytest.mark.parametrize(
    "corrupt",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: b"x" * len(data),
        lambda data: data[:4096] + bytes(len(data) - 4096),
    ],
)
@pytest.mark.parametrize("command", ["run", "status"])
def test_a_damaged_state_file_is_reported_and_left_alone(tmp_path, cli, corrupt, command):
    with Rig(tmp_path) as rig:
        rig.take(sample(0))
    rig.store.path.write_bytes(corrupted := corrupt(rig.store.path.read_bytes()))
    outcome = cli(command)
    assert (outcome.status, "is damaged" in outcome.err) == (1, True)
    assert rig.store.path.read_bytes() == corrupted


def test_a_full_disk_is_reported_and_what_was_committed_survives(tmp_path):
    with (rig := Rig(tmp_path, INFLUX)):
        rig.take(sample(-9000))
        rig.store._database.execute("PRAGMA max_page_count = 1")  # SQLite then fails just as on a full disk
        with pytest.raises(OperationError, match="the disk is full"):
            rig.take([sample(at_s) for at_s in range(-8000, 0)])
    with rig:
        assert rig.summary()["samples"]["read"] == 1


@pytest.mark.parametrize(
    "failure", [sqlite3.OperationalError("disk I/O error"), KeyError("a bug"), KeyboardInterrupt()]
)
def test_after_a_failed_write_nothing_more_is_committed(tmp_path, failure):
    with (rig := Rig(tmp_path, INFLUX)):
        rig.take(sample(-9000))

        def take_and_fail():
            with rig.store.transaction():
                rig.core.fleet.members["T01"].processor.take(rows_of(steady(2000, start_s=NOW_S - 8000)), defer=False)
                raise failure

        with pytest.raises((OperationError, type(failure))):
            take_and_fail()
        for other_work in (rig.run_task, lambda: rig.wait(1), lambda: rig.take(sample(0)), rig.store.give_back_space):
            with pytest.raises(OperationError):
                other_work()
    with rig:
        assert (rig.summary()["samples"]["read"], rig.store.journal.of("T01").last_us) == (1, (NOW_S - 9000) * 10**6)


def test_a_command_that_finds_the_state_held_says_so(tmp_path, cli, monkeypatch):
    monkeypatch.setattr(database, "BUSY_S", 0.01)
    with Rig(tmp_path) as rig:
        rig.take(sample(0))
        with rig.store.transaction():
            outcomes = [cli("record", "repair", "T01", "--force"), cli("forget", "T01")]
    for outcome in outcomes:
        assert (outcome.status, "permissions" in outcome.err) == (1, False)
        assert re.search("another bladetwin command holds the state.* Try again when it has ended", outcome.err)


def test_an_index_that_has_lost_a_row_is_found_at_the_start(tmp_path, cli):
    with Rig(tmp_path) as rig:
        rig.take([sample(at_s) for at_s in range(-2000, 0)])
        rig.settle()
        (page,) = rig.store._database.execute("SELECT rootpage FROM sqlite_master WHERE name = 'journal_by_time'")
    data = bytearray(rig.store.path.read_bytes())
    data[data.index(b"T01", (page[0] - 1) * 4096) + 2] ^= 2
    rig.store.path.write_bytes(data)
    assert all("the table journal does not match its index" in cli(command).err for command in ("status", "run"))


def test_the_store_migrates_and_refuses_a_newer_schema(tmp_path, monkeypatch):
    with (rig := Rig(tmp_path)):
        rig.take(sample(0))
    with monkeypatch.context() as later:
        later.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, "CREATE TABLE added (x)"])
        with rig:
            assert rig.summary()["samples"]["read"] == 1
    with closing(sqlite3.connect(rig.store.path)) as raw:
        assert raw.execute("SELECT count(*) FROM added").fetchone() == (0,)
    with pytest.raises(OperationError, match="newer bladetwin"), rig:
        pass
