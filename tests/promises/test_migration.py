"""A store of format 1, which has no journal behind it, and one of format 2, which has."""

import gzip
import multiprocessing
import os
import signal
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import bladetwin
from adapters.store import database, schema
from tests.support.rig import Rig, sample

STORED = Path(__file__).parents[1] / "stored/format-1"
SETTINGS = (STORED / "twin.toml").read_text()


@pytest.fixture
def store(tmp_path, write):
    (tmp_path / "state").mkdir()
    write("twin.toml", SETTINGS)
    return write("state/bladetwin.sqlite", gzip.decompress((STORED / "bladetwin.sqlite.gz").read_bytes()))


def dump(path):
    with closing(sqlite3.connect(path)) as raw:
        return [*raw.iterdump(), raw.execute("PRAGMA user_version").fetchone()]


def migrate_until_killed(path, statements):
    raw, left = database.connect(path, create=False), iter(range(statements))
    raw.execute("PRAGMA cache_size = 0")  # so that half-done work reaches the disk
    raw.set_trace_callback(lambda _: next(left, None) is None and os.kill(os.getpid(), signal.SIGKILL))
    schema.migrate(raw)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_kill_at_any_statement_of_the_migration_leaves_format_1_whole(store, cli):
    before = dump(store)
    for statements in range(100):
        process = multiprocessing.get_context("fork").Process(target=migrate_until_killed, args=(store, statements))
        process.start(), process.join()
        if process.exitcode == 0:
            break
        assert dump(store) == before
    assert (statements > 10, dump(store)[-1]) == (True, (3,))
    assert cli("status", "--json").turbine["samples"]["read"] > 1000


def test_a_store_is_not_migrated_under_the_daemon_of_an_earlier_release(store, cli):
    before = dump(store)
    with closing(database.lock(store.parent)):
        assert "from before the upgrade" in cli("status").err
        assert cli("backup", "backup").status == 0
    assert dump(store) == before


def test_rebuild_says_that_there_is_no_journal_and_keeps_the_twin(store, cli, write):
    before = cli("status", "--json").turbine
    assert "no journal before" in cli("rebuild").out
    assert cli("status", "--json").turbine == before
    write("twin.toml", SETTINGS + "[coating]\nh100_middle_m = 2.17\nh100_swing_m = -1.71\n")
    assert "--since TIME" in cli("rebuild").refusal
    assert cli("rebuild", "--since", "2030-01-01").status == 0
    assert cli("status", "--json").turbine["damage"] == before["damage"]


def test_what_follows_the_migration_can_be_late_and_what_precedes_it_is_reported(store, cli, tmp_path):
    before = cli("status", "--json").turbine
    with Rig(tmp_path, SETTINGS) as rig:
        for message in (sample(0), sample(-300, power_kw=1790), sample(0) | {"time": "2024-01-02T00:05:00Z"}):
            rig.take(message)
        rig.settle()
        assert rig.summary()["samples"]["used"] == before["samples"]["used"] + 2
        assert (rig.summary()["samples"]["skipped"]["late"], len(rig.alert_messages("data_lost"))) == (1, 1)


def test_a_forgotten_twin_of_format_1_is_set_aside_whole(store, cli):
    before = cli("status", "--json").turbine
    (file,) = cli("forget", "T01", "--json").json["set_aside"]
    assert bladetwin.Twin.load(file).summary()["cp_loss_pct"] == before["cp_loss_pct"]


def test_the_journal_of_format_2_rebuilds_its_twins_and_keeps_its_events(cli, write, tmp_path):
    write("twin.toml", (STORED.with_name("format-2") / "twin.toml").read_text())
    write("backup", gzip.decompress((STORED.with_name("format-2") / "bladetwin.sqlite.gz").read_bytes()))
    assert cli("restore", "backup").status == 0
    before = cli("status", "--json").json["turbines"]
    assert cli("rebuild").status == 0
    after = cli("status", "--json").json["turbines"]
    assert [each["samples"] for each in after.values()] == [each["samples"] for each in before.values()]
    assert after["T01"]["neighbours"] == ["T02"]
    assert [event["undone"] for event in cli("record", "list", "--json").json["events"]] == [True, False]
