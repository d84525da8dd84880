"""A state with a damaged value: its backups, its other turbines, and the ways out."""

import json
import random
import re
import shutil
import sqlite3
from contextlib import closing

import pytest

from adapters.store import ChecksumError
from tests.support.data import NREL, documents, sample_now, simulated, write_farm
from tests.support.faults import flip_bit, flip_value
from tests.support.live import DaemonProcess, settings_for
from tests.support.rig import Rig, sample
from tests.support.servers import get, wait_for
from twin.base.units import iso_time

SETTINGS = f"{NREL}[learning]\nbaseline_days = 5\n[influx]\nurl = 'http://127.0.0.1:1'\n"
STATE = "state/bladetwin.sqlite"
LATE = {"time": "2024-01-03T00:05:00Z"}


def farm():
    return {"T01": simulated(days=20, seed=1), "T02": simulated(days=20, seed=2)}


def turbines(cli):
    return cli("status", "--json").json["turbines"]


@pytest.fixture
def stored(cli, write, tmp_path, tmp_path_factory, cache={}):  # noqa: B006
    """The summaries of two stored turbines. Their last day came live, so rows are loose and points wait."""
    write("twin.toml", SETTINGS)
    if not cache:
        write_farm(tmp_path / "farm.csv", {name: samples[:-144] for name, samples in farm().items()})
        write("events.csv", "time,kind,turbine\n2024-01-12,repair,T01\n")
        assert cli("replay", "farm.csv", "--events", "events.csv", "--save-state").status == 0
        with Rig(tmp_path, SETTINGS) as rig:
            for name, samples in farm().items():
                rig.take(rig.message(documents(samples[-144:]), f"bladetwin/{name}/scada"))
            rig.take(rig.message(b"junk", "elsewhere"))
            rig.settle()
        cache["state"] = shutil.copy(STATE, tmp_path_factory.mktemp("stored"))
        cache["turbines"] = turbines(cli)
    (tmp_path / "state").mkdir(exist_ok=True)
    shutil.copy(cache["state"], STATE)
    return cache["turbines"]


@pytest.mark.parametrize("table", ["journal", "journal_loose", "events"])
def test_a_backup_of_damaged_input_fails_names_the_turbine_and_keeps_the_earlier_one(cli, tmp_path, stored, table):
    assert cli("backup", "nightly").status == 0
    good = (tmp_path / "nightly").read_bytes()
    flip_value(
        STATE, table, "turbine = 'T01'" + " AND id > (SELECT MAX(loose_id) FROM journal_sealed)" * ("loose" in table)
    )
    outcome = cli("backup", "nightly")
    assert (outcome.status, "T01's stored data is damaged" in outcome.err) == (1, True)
    assert (tmp_path / "nightly").read_bytes() == good
    assert cli("restore", "nightly", "--force").status == 0
    assert turbines(cli) == stored


@pytest.mark.parametrize("where", ["state", pytest.param("backup", marks=pytest.mark.long)])
@pytest.mark.parametrize(
    ("table", "condition"),
    [
        ("checkpoints", "id = (SELECT MAX(id) FROM checkpoints)"),
        ("diary", "turbine = 'T02' AND day = 19730"),
        *(("turbine_documents", f"part = '{part}'") for part in ("progress", "checkpoints", "alerts")),
        ("documents", "key = 'daemon'"),
        ("quarantine", "1"),
    ],
)
def test_whatever_can_be_worked_out_again_is(cli, tmp_path, stored, where, table, condition):
    if where == "backup":
        assert cli("backup", "nightly").status == 0
        flip_value("nightly", table, condition)
        outcome = cli("restore", "nightly", "--force", "--json")
    else:
        flip_value(STATE, table, condition)
        outcome = cli("status", "--out", "out", "--json")
    assert (outcome.status, "A damaged value" in outcome.err) == (0, True)
    assert turbines(cli) == stored
    with Rig(tmp_path, SETTINGS) as rig:
        rig.settle()
        assert {name: rig.summary(name) for name in stored} == stored
        assert [len(rig.store.turbine_tables(name).daily_history()) for name in stored] == [19, 19]


def test_damaged_points_are_queued_again_and_a_damaged_alert_keeps_its_place(tmp_path, stored):
    def waiting():
        lines = b"\n".join(entry.body for entry in rig.store.outbox.oldest("influx", 10**6)).splitlines()
        return set(lines), rig.waiting_alerts("mqtt")

    with (rig := Rig(tmp_path, SETTINGS)):
        rig.wait(1), rig.wait(5000)
        points, alerts = waiting()
    flip_value(STATE, "outbox", "per_sample")
    flip_value(STATE, "outbox", "sink = 'mqtt'")
    with rig:
        with pytest.raises(ChecksumError) as met:
            waiting()
        rig.recover(met.value)
        rig.settle()
        assert waiting()[0] > points
        assert (waiting()[1][:-1], waiting()[1][-1]["kind"], len(alerts)) == (alerts, "state_mended", 2)


@pytest.mark.parametrize("way_out", ["--drop", "--drop-damaged", "forget"])
def test_damage_stops_only_its_turbine_and_can_be_cut_out(cli, tmp_path, stored, way_out):
    chunk = flip_value(STATE, "journal", "turbine = 'T01'")
    first, last = iso_time(chunk["first_us"]), iso_time(chunk["last_us"])
    with (rig := Rig(tmp_path, SETTINGS)):
        with pytest.raises(ChecksumError) as met:
            rig.take(sample(0) | LATE)
        rig.recover(met.value)
        rig.settle()
        (advice,) = rig.take(sample(0), rig.message(sample(0), "bladetwin/T02/scada"))
        (message,) = rig.alert_messages("state_damaged")
    assert advice is rig.core.fleet.members["T02"].advice
    assert re.match(f"T01: .* from {first} to {last}", message)
    assert first in cli("status", "--json").json["warnings"]["T01"][0]
    assert (outcome := cli("rebuild")).status == 1
    assert ("Rebuilt T02" in outcome.out, first in outcome.err) == (True, True)
    if way_out == "forget":
        assert cli("replay", cli("forget", "T01", "--json").json["archive"], "--save-state").status == 0
    else:
        assert cli("rebuild", "T01", way_out, *[first, last] * (way_out == "--drop")).status == 0
    assert turbines(cli)["T01"]["samples"]["read"] == 20 * 144 - chunk["count"] + 1
    with rig:
        rig.take(documents(farm()["T01"][: chunk["count"]]))
        rig.settle()
        assert rig.summary()["samples"]["read"] == 20 * 144 + 1
        assert [severity for kind, severity in rig.published_alerts() if kind == "state_damaged"] == [
            "critical",
            "cleared",
        ]
    assert cli("backup", "nightly").status == 0


@pytest.mark.parametrize("command", [("forget", "T01"), ("rebuild", "--drop", "2024-01-01", "2024-01-20")])
def test_a_command_that_is_first_to_meet_the_damage_sets_its_bytes_aside(cli, tmp_path, stored, command):
    chunk = flip_value(STATE, "journal", "turbine = 'T01'")
    assert cli(*command).status == 0
    with closing(sqlite3.connect(next(tmp_path.glob("state/set-aside/T01*.sqlite")))) as archive:
        assert archive.execute("SELECT first_us, LENGTH(body) FROM damage").fetchall() == [
            (chunk["first_us"], len(chunk["body"]))
        ]
    assert cli("backup", "nightly").status == 0


@pytest.mark.long
def test_a_daemon_that_meets_damage_keeps_running_and_takes_the_way_out(cli, tmp_path, broker, client, stored):
    chunk = flip_value(STATE, "journal", "turbine = 'T01'")
    settings = settings_for(broker, more="[http]\nlisten = '127.0.0.1:0'").replace("= 15", "= 5")
    with DaemonProcess(tmp_path, settings) as daemon:
        url = re.search(r'"url": "(http://[^"]+)"', daemon.log)[1]
        client.publish("bladetwin/T01/scada", sample_now() | LATE)
        wait_for(lambda: ("state_damaged", "critical") in client.alerts("T01"))
        for name in ("T01", "T02"):
            client.publish(f"bladetwin/{name}/scada", sample_now())
        wait_for(lambda: client.heard["bladetwin/T02/advice"])
        assert [alert["turbine"] for alert in json.loads(get(f"{url}api/status"))["open_alerts"]] == ["T01"]
        flip_value(STATE, "checkpoints", "id = (SELECT MAX(id) FROM checkpoints WHERE turbine = 'T02')")
        assert turbines(cli)["T02"]["samples"]["read"] == 20 * 144 + 1
        wait_for(lambda: client.alerts("_daemon") == [("state_mended", "warning")])
        assert not client.heard["bladetwin/T01/advice"]
        assert cli("rebuild", "T01", "--drop-damaged").status == 0
        client.publish("bladetwin/T01/scada", sample_now())
        wait_for(lambda: client.heard["bladetwin/T01/advice"] and ("state_damaged", "cleared") in client.alerts("T01"))
        assert daemon.stop() == 0
    assert turbines(cli)["T01"]["samples"]["read"] == 20 * 144 - chunk["count"] + 3


@pytest.mark.parametrize("seed", [pytest.param(n, marks=[pytest.mark.long] * (n >= 2)) for n in range(50)])
def test_with_a_bit_flipped_anywhere_a_backup_fails_or_restores_the_same_twins(cli, tmp_path, stored, seed):
    flip_bit(tmp_path / STATE, random.Random(seed))
    if (outcome := cli("backup", "nightly")).status:
        assert (outcome.status, (tmp_path / "nightly").exists()) == (1, False)
        assert re.search("is damaged|newer bladetwin", outcome.err)
        return
    shutil.rmtree(tmp_path / "state")
    assert cli("restore", "nightly").status == 0
    assert turbines(cli) == stored
    assert cli("rebuild").status == 0
    assert turbines(cli) == stored
