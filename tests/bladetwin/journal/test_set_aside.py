"""Whatever a command removes is set aside in the same step, whole, and can be brought back."""

import gzip
import shutil
import signal
import sqlite3
import threading
from contextlib import closing
from pathlib import Path

import polars as pl
import pytest

from bladetwin.daemon.commands import drop_abandoned_commands
from bladetwin.jobs import commands
from bladetwin.journal import set_aside
from bladetwin.journal.rebuilding import Rebuild
from bladetwin.settings import load_settings
from tests.support.data import NREL, documents, sample_now, simulated, write_csv
from tests.support.faults import killed_at
from tests.support.live import DaemonProcess, running, settings_for
from tests.support.rig import Rig, sample
from tests.support.servers import wait_for

SETTINGS = f"{NREL}[learning]\nbaseline_days = 5\n"
FOR_THE_SITES_FILES = (
    '[columns.power]\nname = "P_avg"\nunit = "MW"\n[time]\nzone = "Asia/Tokyo"\nstated_zones = false\n'
    '[files]\ndecimal_mark = ","\n'
)


def status(cli):
    return cli("status", "--json").turbine


@pytest.fixture
def stored(cli, write, tmp_path):
    """The summary of a turbine with work, an inspection, curtailment, a nowcast and a malformed message."""
    write("twin.toml", SETTINGS), write("tips.csv", "r_over_R,severity\n0.9,2\n1.0,2\n")
    write("events.csv", "time,kind,file\n2024-01-04,anemometer,\n2024-01-09,inspection,tips.csv\n")
    write("stops.csv", "start,end,state\n2024-01-02 00:00,2024-01-03 00:00,Curtailed\n")
    write("nowcast.jsonl", '{"issued": "2024-01-05T12:00:00Z", "lead_minutes": [0, 10], "members_mm_h": [[30], [30]]}')
    flags = ("--events", "events.csv", "--status", "stops.csv", "--nowcast", "nowcast.jsonl", "--save-state")
    assert cli("replay", write_csv(tmp_path / "T01.csv", simulated(days=12)), *flags).status == 0
    with Rig(tmp_path, SETTINGS) as rig:
        rig.take(b"junk")
    summary = status(cli)
    assert (summary["erosion"]["basis"], summary["erosion"]["nowcast"] is None) == ("evidence", False)
    assert summary["samples"]["skipped"]["curtailed"] > 100
    return summary


@pytest.mark.parametrize("named", ["*.parquet", "*.sqlite", "*"])
def test_any_file_of_a_forgotten_turbine_brings_all_of_it_back(cli, write, tmp_path, stored, named):
    assert "To bring it back: bladetwin replay" in cli("forget", "T01").out
    write("twin.toml", SETTINGS + FOR_THE_SITES_FILES)
    assert cli("replay", *tmp_path.glob(f"state/set-aside/T01-{named}"), "--save-state").status == 0
    assert status(cli) == stored


def test_the_readable_files_hold_the_inspection_and_the_curtailment_too(cli, write, tmp_path, stored):
    samples, events = cli("forget", "T01", "--json").json["set_aside"]
    write("twin.toml", SETTINGS + FOR_THE_SITES_FILES.partition('"MW"\n')[2].replace("false", "true"))
    pl.read_parquet(samples).write_parquet("rewritten.parquet")
    again = cli("replay", "rewritten.parquet", "--events", events, "--json").turbine
    assert again["erosion"]["remaining_life_years"] == pytest.approx(stored["erosion"]["remaining_life_years"])
    assert again["learning"]["events"] == stored["learning"]["events"]
    assert again["samples"]["skipped"]["curtailed"] == stored["samples"]["skipped"]["curtailed"]
    assert cli("replay", samples, "--events", events, "--save-state").status == 0
    assert (status(cli), len(cli("record", "list", "--json").json["events"])) == (stored, 2)


def test_samples_in_a_wrong_unit_come_back_as_they_were_unless_they_are_corrected(cli, tmp_path):
    with Rig(tmp_path) as rig:
        rig.take([each | {"power_kw": each["power_kw"] / 1000} for each in documents(simulated(days=1))])
    wrong, drop = status(cli), ("rebuild", "--drop", "2024-01-01", "2024-01-02", "--json")
    (file,) = cli(*drop).json["turbines"]["T01"]["set_aside"]
    assert cli("replay", file, "--save-state").status == 0
    assert status(cli) == wrong
    (file,) = cli(*drop).json["turbines"]["T01"]["set_aside"]
    pl.read_parquet(Path(file).read_bytes()).with_columns(pl.col("power_kw") * 1000).write_parquet(file)
    assert cli("replay", file, "--save-state", "--json").turbine["samples"]["used"] > 140 > wrong["samples"]["used"]


def test_a_forgotten_twin_of_format_1_comes_back(cli, write, tmp_path):
    folder = Path(__file__).parents[2] / "stored/format-1"
    (tmp_path / "state").mkdir(), write("twin.toml", (folder / "twin.toml").read_text())
    write("state/bladetwin.sqlite", gzip.decompress((folder / "bladetwin.sqlite.gz").read_bytes()))
    before = status(cli)
    assert cli("replay", *cli("forget", "T01", "--json").json["set_aside"], "--save-state").status == 0
    assert status(cli) == before
    with Rig(tmp_path, (folder / "twin.toml").read_text()) as rig:
        assert len(rig.store.turbine_tables("T01").daily_history()) > 5


def test_an_archive_is_no_backup(cli, stored):
    assert "`replay --save-state` brings back" in cli("restore", cli("forget", "T01", "--json").json["archive"]).refusal


@pytest.mark.parametrize("late", [False, True])
def test_samples_that_arrive_while_a_turbine_is_forgotten_are_set_aside_or_kept(tmp_path, late):
    with Rig(tmp_path) as rig:
        rig.take([sample(at_s) for at_s in range(-9000, -1000)])
        rig.settle()
        sent = 8000
        with rig.commanded(do="forget", turbine="T01") as (steps, answer):
            for step, _ in enumerate(steps):
                rig.take(sample(-10_000 - step if late else step - 1000))
                sent += 1
            (file,) = answer()["set_aside"]
    assert (len(pl.read_parquet(tmp_path / "state/set-aside" / file)), rig.core.fleet.members, 8000 < sent < 8050) == (
        sent,
        {},
        True,
    )


def test_a_command_whose_sender_dies_is_left_undone_at_any_step(tmp_path):
    with Rig(tmp_path) as rig:
        rig.take([sample(at_s) for at_s in range(-3000, 0)])
        for steps_taken in range(3):
            with rig.commanded(do="forget", turbine="T01") as (steps, _):
                for _ in range(steps_taken):
                    next(steps)
            list(steps)
            drop_abandoned_commands(rig.core)
            assert (rig.summary()["samples"]["read"], rig.store.commands.abandoned()) == (3000, {})
    assert sorted(path.name for path in tmp_path.glob("state/**/*") if path.is_file()) == [
        "bladetwin.lock",
        "bladetwin.sqlite",
    ]


def test_what_cannot_be_set_aside_is_not_removed_and_the_daemon_goes_on(tmp_path, write):
    with Rig(tmp_path) as rig:
        rig.take(sample(-1))
        write(f"state/{set_aside.FOLDER}", "a file in the folder's place")
        with rig.commanded(do="forget", turbine="T01") as (steps, answer):
            list(steps)
            assert "cannot be set aside, so it was not removed" in answer()["error"]
        assert (len(rig.take(sample(0))), rig.summary()["samples"]["read"]) == (1, 2)


@pytest.mark.long
@pytest.mark.parametrize("command", ["forget", "drop"])
def test_a_command_that_is_killed_at_any_point_loses_nothing_and_leaves_none_queued(cli, tmp_path, stored, command):
    settings, outcomes, call = load_settings("twin.toml"), set(), 0
    shutil.copytree("state", "whole")
    while True:
        with killed_at(call, settings.state_dir) as calls:
            if command == "forget":
                commands.forget(settings, "T01")
            else:
                commands.rebuild(settings, [], Rebuild(None, (1_704_200_000 * 10**6, 1_704_500_000 * 10**6)))
        with Rig(tmp_path, SETTINGS) as rig:
            assert rig.store.commands.pending() == {}
            rig.settle()
            outcomes.add(is_whole := "T01" in rig.core.fleet.members and rig.summary() == stored)
        if not is_whole:
            assert cli("replay", *tmp_path.glob("state/set-aside/*.parquet"), "--save-state").status == 0
            assert status(cli) == stored
        shutil.rmtree("state"), shutil.copytree("whole", "state")
        if (call := call + calls[0] // 25) > calls[0]:
            break
    assert outcomes == {True, False}


@pytest.mark.long
def test_a_hung_up_forget_is_never_carried_out_and_the_daemon_logs_each_command(cli, tmp_path, broker, client, stored):
    def has_a_command():
        with closing(sqlite3.connect("state/bladetwin.sqlite")) as database:
            return database.execute("SELECT 1 FROM orders").fetchone()

    def as_in_a_terminal():
        signal.signal(signal.SIGHUP, signal.SIG_DFL)  # the tests themselves may run under nohup

    for stop, ends_with in ((signal.SIGHUP, 129), (signal.SIGKILL, -9)):
        # The rig takes no commands.
        with Rig(tmp_path, SETTINGS), running(tmp_path, "forget", "T01", preexec_fn=as_in_a_terminal) as process:
            wait_for(has_a_command)
            process.send_signal(stop)
            assert (process.wait(60), bool(has_a_command())) == (ends_with, stop == signal.SIGKILL)
    with DaemonProcess(tmp_path, settings_for(broker).replace("= 15", "= 5")) as daemon:
        wait_for(lambda: "Dropped an order" in daemon.log)
        assert (status(cli)["samples"], has_a_command()) == (stored["samples"], None)
        assert cli("ack", "T01", "coating_life").status == 0
        assert '"do": "ack"' in daemon.log
    assert not list(tmp_path.glob("state/.bladetwin-*"))


@pytest.mark.long
def test_of_all_that_a_busy_daemon_acknowledged_nothing_is_nowhere_after_forget(cli, tmp_path, broker, client):
    stop, sent = threading.Event(), [sample_now(ago_s) for ago_s in range(30_000, 9000, -1)]

    def send():
        while not stop.wait(0.005):
            sent.append(sample_now())
            client.publish("bladetwin/T01/scada", sent[-1])

    with DaemonProcess(tmp_path, settings_for(broker)):
        client.publish("bladetwin/T01/scada", sent)
        (sender := threading.Thread(target=send)).start()
        try:
            wait_for(lambda: client.heard["bladetwin/T01/advice"])
            (file,) = cli("forget", "T01", "--json").json["set_aside"]
            wait_for(lambda: cli("status", "--json").json["turbines"])
        finally:
            stop.set(), sender.join()
        wait_for(lambda: len(pl.read_parquet(file)) + status(cli)["samples"]["read"] == len(sent))
    assert cli("replay", file, "--save-state", "--json").turbine["samples"]["read"] == len(sent)
