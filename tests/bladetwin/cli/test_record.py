import pytest

from tests.support.data import NREL, documents, simulated, write_csv
from tests.support.live import DaemonProcess
from tests.support.servers import wait_for


@pytest.mark.long
def test_a_repair_recorded_while_the_daemon_runs_equals_one_from_a_file(cli, write, tmp_path, broker, client):
    samples = simulated(days=7)
    with DaemonProcess(tmp_path, f"{NREL}[mqtt]\nurl = '{broker.url}'") as daemon:
        client.publish("bladetwin/T01/scada", documents(samples[:800]))
        wait_for(lambda: cli("status", "--json").json["turbines"])
        assert 'no turbine "T2". It has: T01' in cli("record", "repair", "T2").refusal
        assert "is not a time" in cli("record", "repair", "T01", "--at", "last week").refusal
        assert "from the start of 2024-01-03" in cli("record", "repair", "T01", "--at", "2024-01-03").out
        client.publish("bladetwin/T01/scada", documents(samples[800:]))
        wait_for(lambda: cli("status", "--json").turbine["samples"]["read"] == len(samples))
        assert daemon.stop() == 0
    file, events = (
        write_csv(tmp_path / "a.csv", samples),
        write("events.csv", "Date;Turbine;Event\n3.1.2024;T01;Repair\n"),
    )
    repaired = cli("replay", file, "--events", events, "--json").turbine
    assert cli("status", "--json").turbine == repaired
    assert repaired["damage"] < cli("replay", file, "--json").turbine["damage"]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("2024-01-02,repair,\n2024-01-03,paint,", 'row 3: the kind is "paint"'),
        ("soon,repair,", "row 2: time"),
        ("2024-01-02,repair,T9", "none of its turbines"),
    ],
)
def test_a_bad_event_file_is_refused(cli, write, tmp_path, rows, cause):
    events = write("events.csv", f"time,kind,turbine\n{rows}\n")
    assert (
        cause
        in cli(
            "replay", write_csv(tmp_path / "a.csv", simulated(days=1)), "--model", "nrel5mw", "--events", events
        ).refusal
    )


@pytest.mark.long
def test_work_that_leaves_the_coating_is_recorded_listed_and_undone(cli, write, tmp_path):
    write("twin.toml", NREL)
    file, kinds = write_csv(tmp_path / "a.csv", simulated(days=6)), ["wash", "upgrade", "pitch", "yaw"]
    plain = cli("replay", file, "--save-state", "--json").turbine
    said = [cli("record", kind, "T01", "--at", f"2024-01-0{day}").out for day, kind in enumerate(kinds, 2)]
    assert "Recorded yaw correction on T01" in said[-1]
    assert [event["kind"] for event in cli("record", "list", "--json").json["events"]] == kinds
    rows = "".join(f"2024-01-0{day},{kind.title()}\n" for day, kind in enumerate(kinds, 2))
    from_file = cli("replay", file, "--events", write("events.csv", f"time,kind\n{rows}"), "--json").turbine
    assert [event["kind"] for event in from_file["learning"]["events"]] == kinds
    assert (cli("status", "--json").turbine, from_file["damage"]) == (from_file, plain["damage"])
    assert [cli("record", "undo", "T01").status for _ in kinds] == [0] * 4
    assert cli("status", "--json").turbine == plain
