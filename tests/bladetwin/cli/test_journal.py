"""Putting a mistake right: `record undo`, `rebuild`, `forget`, `ack`, and history that comes late."""

import pytest

from tests.support.data import NREL, documents, sample_now, simulated, write_csv
from tests.support.live import DaemonProcess, settings_for
from tests.support.rig import Rig, sample
from tests.support.servers import wait_for

SETTINGS = f"{NREL}[learning]\nbaseline_days = 15\n"
SOFT_COATING = "[coating]\nh100_middle_m = 2.17\nh100_swing_m = -1.71\n"


def worn():
    return simulated(days=55, lift_factor=0.5, drag_factor=4, wear_start_day=16, wear_days=10)


@pytest.fixture
def saved(cli, write, tmp_path):
    """The summary of a stored turbine T01 with an open blade alert."""
    write("twin.toml", SETTINGS)
    summary = cli("replay", write_csv(tmp_path / "T01.csv", worn()), "--save-state", "--json").turbine
    assert summary["open_alerts"] == ["blade_degradation"]
    return summary


@pytest.mark.parametrize("day", ["2016-11-30", "2062-11-30"])
def test_a_date_out_of_reach_needs_force_and_can_be_undone(cli, saved, day):
    assert "Check the date" in cli("record", "repair", "T01", "--at", day).refusal
    assert cli("record", "repair", "T01", "--at", day, "--force").status == 0
    assert cli("record", "undo", "T01").status == 0
    assert cli("status", "--json").turbine == saved


def test_events_are_listed_and_any_one_is_undone(cli, write, saved):
    for kind, day in (("repair", "2024-02-10"), ("anemometer", "2024-02-01")):
        assert cli("record", kind, "T01", "--at", day).status == 0
    assert cli("status", "--json").turbine["damage"] < saved["damage"]
    assert cli("record", "undo", "T01", 1).status == 0
    events = cli("record", "list", "--json").json["events"]
    assert [(e["id"], e["kind"], e["undone"]) for e in events] == [(1, "repair", True), (2, "anemometer", False)]
    write("events.csv", "time,kind\n2024-02-01,anemometer\n")
    assert cli("status", "--json").turbine == cli("replay", "T01.csv", "--events", "events.csv", "--json").turbine
    assert "undone event 1 already" in cli("record", "undo", "T01", 1).refusal
    assert "no event 7" in cli("record", "undo", "T01", 7).refusal


@pytest.mark.parametrize("changed", [SETTINGS + SOFT_COATING, SETTINGS.replace("15", "12")])
@pytest.mark.long
def test_a_changed_coating_or_baseline_is_worked_out_again(cli, write, tmp_path, saved, changed):
    write("twin.toml", changed)
    replayed = cli("replay", "T01.csv", "--json").turbine
    assert cli("status", "--json").turbine == replayed != saved
    with Rig(tmp_path, changed) as rig:
        rig.settle()
        assert rig.summary() == replayed


def test_a_changed_rotor_is_refused_with_a_way_out_that_works(cli, write, saved):
    write("twin.toml", SETTINGS + "[site]\nelevation_m = 900\n")
    assert "`bladetwin rebuild T01`" in cli("status").refusal
    assert "leave out --since" in cli("rebuild", "--since", "2024-02-01").refusal
    assert cli("rebuild", "T01").status == 0
    assert cli("status", "--json").turbine == cli("replay", "T01.csv", "--json").turbine


@pytest.mark.long
def test_what_is_dropped_or_forgotten_is_set_aside_and_comes_back(cli, tmp_path, saved):
    (dropped,) = cli("rebuild", "--drop", "2024-01-20", "2024-01-22", "--json").json["turbines"].values()
    rest = write_csv(tmp_path / "rest.csv", worn()[[n for n in range(55 * 144) if not 19 * 144 <= n < 21 * 144]])
    assert dropped["dropped"] == 288
    assert cli("status", "--json").turbine == cli("replay", rest, "--json").turbine
    assert cli("replay", *dropped["set_aside"], "--save-state").status == 0
    assert cli("status", "--json").turbine["samples"] == saved["samples"]
    files = cli("forget", "T01", "--json").json["set_aside"]
    assert cli("status", "--json").json["turbines"] == {}
    again = cli("replay", *files, "--save-state", "--json").turbine
    assert again["cp_loss_pct"] == pytest.approx(saved["cp_loss_pct"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("rebuild", "T1"), "It has: T01"),
        (("forget", "T1"), "It has: T01"),
        (("rebuild", "--drop", "2024-02-01", "2024-01-01"), "a later UNTIL"),
        (("rebuild", "T01", "T1", "--drop", "2024-01-01", "2024-02-01"), "It has: T01"),
        (("ack", "T01", "icing"), "Its open alerts: blade_degradation"),
    ],
)
def test_a_wrong_command_changes_nothing(cli, tmp_path, saved, arguments, cause):
    assert cause in cli(*arguments).refusal
    assert cli("status", "--json").turbine == saved
    assert not list(tmp_path.glob("state/set-aside/*"))


def test_an_open_alert_from_history_is_sent_once_and_an_acknowledged_one_still_clears(cli, tmp_path, saved):
    for _ in range(2):
        with Rig(tmp_path, SETTINGS) as rig:
            assert rig.published_alerts() == [("blade_degradation", "warning")]
    assert cli("ack", "T01", "blade_degradation", "--json").json["kind"] == "blade_degradation"
    assert cli("rebuild").status == 0
    assert cli("status", "--json").turbine["open_alerts"] == []
    assert cli("rebuild", "--drop", "2024-01-20", "2024-03-01").status == 0
    with rig:
        assert rig.published_alerts() == [("blade_degradation", "warning"), ("blade_degradation", "cleared")]


@pytest.mark.parametrize("flags", [(), ("--jobs", 2)])
@pytest.mark.long
def test_history_counts_after_the_daemon_has_begun(cli, tmp_path, flags):
    with Rig(tmp_path, SETTINGS) as rig:
        rig.take(documents(worn()[-200:]))
    printed = cli("replay", write_csv(tmp_path / "T01.csv", worn()[:-200]), "--save-state", "--json", *flags).turbine
    whole = cli("replay", write_csv(tmp_path / "T01.csv", worn()), "--json").turbine
    assert printed == cli("status", "--json").turbine == whole


@pytest.mark.long
def test_commands_reach_a_daemon_that_runs(cli, write, tmp_path, broker, client, influx, database, saved):
    settings = settings_for(broker, influx, database)
    with DaemonProcess(tmp_path, settings):
        wait_for(lambda: client.alerts("T01") == [("blade_degradation", "warning")])
        assert cli("ack", "T01", "blade_degradation").status == 0
        write("twin.toml", f"{settings}{SOFT_COATING}\nobserved_incubation_years = 0.1")
        assert cli("rebuild").status == 0
        rebuilt = cli("status", "--json").turbine
        replayed = cli("replay", "T01.csv", "--json").turbine
        assert sorted(replayed["open_alerts"]) == ["blade_degradation", "coating_life"]
        assert (rebuilt["damage"], rebuilt["open_alerts"]) == (replayed["damage"], ["coating_life"])
        wait_for(
            lambda: (
                influx.query("SELECT last(damage) FROM twin_state", database)[-1:]
                and influx.count(database) == 55 * 144
            )
        )
        assert influx.query("SELECT last(damage) FROM twin_state", database)[0]["last"] == rebuilt["damage"]
        assert cli("rebuild", "T01", "--drop", "2024-02-24", "2024-02-25").status == 0
        wait_for(lambda: influx.count(database) == 54 * 144)
        assert cli("forget", "T01").status == 0
        wait_for(lambda: len(client.alerts("T01")) == 4)
        client.publish("bladetwin/T01/scada", sample_now())
        wait_for(lambda: client.heard["bladetwin/T01/advice"])
    for kind in ("blade_degradation", "coating_life"):
        assert [severity for each, severity in client.alerts("T01") if each == kind] == ["warning", "cleared"]
    assert cli("status", "--json").turbine["samples"]["read"] == 1


def test_an_undone_repair_brings_back_the_alert_that_it_cleared(cli, tmp_path, saved):
    with Rig(tmp_path, SETTINGS) as rig:
        for arguments in (("repair", "T01", "--at", "2024-02-20"), ("undo", "T01")):
            assert cli("record", *arguments).status == 0
            rig.settle()
        assert [severity for _, severity in rig.published_alerts()] == ["warning", "cleared", "warning"]
        assert rig.summary() == saved
        assert rig.take(sample(0))


@pytest.mark.parametrize("flags", [(), pytest.param(("--jobs", 2), marks=pytest.mark.long)])
def test_after_an_import_a_late_sample_is_stepped_from_about_as_far_back_as_it_is_late(cli, write, tmp_path, flags):
    write("twin.toml", SETTINGS), write("events.csv", "time,kind\n2024-03-05,repair\n")
    samples, late_places = simulated(days=80), [77 * 144, 70 * 144, 40 * 144]
    history = samples[[n for n in (*range(len(samples)), 5, 78 * 144) if n not in late_places]]  # with two repeats
    flags = ("--events", "events.csv", *flags)
    assert cli("replay", write_csv(tmp_path / "T01.csv", history), "--save-state", *flags).status == 0
    with Rig(tmp_path, SETTINGS) as rig:
        journal, end_us = rig.core.fleet.members["T01"].journal, int(samples.rows["time_us"][-1])
        for late_us in samples.rows["time_us"][late_places].tolist():
            assert end_us - journal.valid_cursor(late_us - 1).offset_us <= 4 * (end_us - late_us)
        rig.take(documents(samples[late_places[:2]]))
        rig.settle()
        late = write_csv(tmp_path / "late.csv", samples[late_places[:2]])
        assert rig.summary() == cli("replay", "T01.csv", late, "--turbine", "T01", "--json", *flags).turbine
