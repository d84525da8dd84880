import gzip
import json
import shutil
import sqlite3
import threading
from contextlib import closing
from pathlib import Path

import pytest

from bladetwin.jobs.backups import make_backup, restore_backup
from bladetwin.settings import load_settings
from tests.support.data import sample_now
from tests.support.faults import flip_value, killed_at
from tests.support.live import DaemonProcess, settings_for
from tests.support.rig import Rig, sample
from tests.support.servers import wait_for

SCADA = "bladetwin/T01/scada"


def read(cli, *flags):
    return cli("status", "--json", *flags).turbine["samples"]["read"]


def flipped_in_the_journal(data):
    """SQLite's own check does not see this."""
    with closing(sqlite3.connect(":memory:")) as database:
        database.deserialize(data)
        (body,) = database.execute("SELECT body FROM journal ORDER BY id DESC").fetchone()
    return data.replace(body[100:130], bytes([body[100] ^ 1]) + body[101:130])


@pytest.fixture
def backed_up(cli, tmp_path):
    """A backup of 5,000 samples, and a state of 5,001."""
    with Rig(tmp_path) as rig:
        rig.take([sample(at_s, power_kw=1800 + at_s % 97) for at_s in range(-5000, 0)])
        rig.settle()
        assert cli("backup", "backup").status == 0
        rig.take(sample(0))
    return tmp_path / "backup"


@pytest.mark.long
def test_a_backup_of_a_busy_daemon_is_whole_and_its_left_over_log_does_not_undo_a_restore(
    cli, tmp_path, broker, client
):
    with DaemonProcess(tmp_path, settings_for(broker)) as daemon:
        client.publish(SCADA, sample_now(5000))
        wait_for(lambda: cli("status", "--json").json["turbines"])
        sender = threading.Thread(target=client.publish, args=(SCADA, *map(sample_now, range(2000, 0, -1))))
        sender.start()
        assert cli("backup", "backup").status == 0
        sender.join()
        client.publish(SCADA, sample_now())
        wait_for(lambda: read(cli) == 2002)
        assert cli("record", "repair", "T01").status == 0
        assert "Stop it first" in cli("restore", "backup", "--force").err
        daemon.kill()
    assert (tmp_path / "state/bladetwin.sqlite-wal").stat().st_size
    kept = cli("restore", "backup", "--force", "--json").json["kept"]
    assert (1 <= read(cli) < 2002, cli("record", "list", "--json").json["events"]) == (True, [])
    assert cli("restore", kept, "--force").status == 0
    assert (read(cli), len(cli("record", "list", "--json").json["events"])) == (2002, 1)


def test_restore_replaces_a_state_only_by_force_but_a_damaged_one_at_once(cli, tmp_path, backed_up):
    assert "add --force" in cli("restore", backed_up).refusal
    assert read(cli) == 5001
    (tmp_path / "state/bladetwin.sqlite").write_bytes(b"x" * 9000)
    assert cli("restore", backed_up).status == 0
    assert read(cli) == 5000


@pytest.mark.parametrize(
    "corrupt",
    [
        lambda data: b"",
        lambda data: b"time,power\n",
        lambda data: data[: len(data) // 2],
        flipped_in_the_journal,
        lambda data: data[:60] + (99).to_bytes(4) + data[64:],
    ],
    ids=["empty", "text", "cut off", "a flipped bit", "newer"],
)
def test_a_bad_backup_is_refused_and_nothing_changes(cli, backed_up, corrupt):
    backed_up.write_bytes(corrupt(backed_up.read_bytes()))
    assert "Nothing was changed" in cli("restore", backed_up, "--force").refusal
    assert read(cli) == 5001


@pytest.mark.parametrize("target", ["twin.toml", "state", "state/bladetwin.sqlite"])
def test_a_backup_overwrites_nothing_but_a_backup(cli, backed_up, target):
    assert "Name a" in cli("backup", target).refusal
    assert (cli("backup", backed_up).status, read(cli)) == (0, 5001)


@pytest.mark.long
def test_a_copy_that_takes_the_session_is_alerted_and_a_new_state_gets_the_backlog(cli, tmp_path, broker, client):
    with DaemonProcess(tmp_path, settings_for(broker)) as daemon:
        assert cli("backup", "backup").status == 0
        copy = DaemonProcess(tmp_path / "copy", settings_for(broker))
        assert cli("restore", "backup", "-c", copy.config).status == 0
        with copy:
            wait_for(lambda: "session_taken" in daemon.log)
        daemon.stop()
        client.publish(SCADA, sample_now())
        shutil.move(tmp_path / "state", tmp_path / "aside")
        daemon.start()
        wait_for(lambda: client.heard["bladetwin/T01/advice"])
    assert read(cli) == 1


@pytest.mark.long
@pytest.mark.parametrize("command", ["backup", "restore"])
def test_a_kill_at_any_point_leaves_a_whole_state_and_a_whole_backup_and_the_next_one_tidies_up(
    cli, backed_up, command
):
    settings, site = load_settings("twin.toml"), backed_up.parent / "state"
    file, call, reads = backed_up.rename(site / "nightly"), 0, set()
    shutil.copytree(site, "whole")
    while True:
        with killed_at(call, site) as calls:
            make_backup(settings, file) if command == "backup" else restore_backup(settings, file, force=True)
        state_read = read(cli)
        assert cli("restore", file, "--force").status == 0
        reads.add((state_read, read(cli)))
        assert not list(site.glob(".bladetwin-*"))
        shutil.rmtree(site), shutil.copytree("whole", site)
        if call == calls[0]:
            break
        call = min(call + max((calls[0] - call) // 2, 2), calls[0])  # closer toward the end, where files are replaced
    assert reads == {(5001, 5000), (5001, 5001) if command == "backup" else (5000, 5000)}


def test_a_backup_keeps_an_earlier_format_so_that_its_release_still_opens_it(cli, write, tmp_path):
    (tmp_path / "state").mkdir()
    stored = Path(__file__).parents[2] / "stored/format-2-da1204d/bladetwin.sqlite.gz"
    write("state/bladetwin.sqlite", gzip.decompress(stored.read_bytes()))
    assert cli("backup", "backup").status == 0
    for file in ("backup", "state/bladetwin.sqlite"):
        with closing(sqlite3.connect(file)) as database:
            assert database.execute("PRAGMA user_version").fetchone() == (2,)
    flip_value("state/bladetwin.sqlite", "journal", "turbine = 'T03'")
    assert "T03's stored data is damaged" in cli("backup", "backup").err
    shutil.copy(stored.with_name("twin.toml"), tmp_path)
    assert cli("restore", "backup", "--force").status == 0
    waiting = json.loads(stored.with_name("expected.json").read_text())["outbox_points"]
    with Rig(tmp_path, (tmp_path / "twin.toml").read_text()) as rig:
        assert (rig.store.outbox.points, rig.core.reporter.rejected) == (waiting, {"malformed": 1})
        assert rig.published_alerts() == [("coating_life", "warning")]
