"""Whatever happens on the way, the daemon ends in the state of a plain replay of the true input.

So do its daily history, what its outbox has sent to InfluxDB, and the alerts that each reader has been sent.

A test's name has its seed. Most run the daemon's core in this process, with one kind of fault besides kills and
restores, or with all. Some run it as a process behind mosquitto. All write to a real influxd.
"""

import json

import pytest

from adapters.influx import PER_DAY, PER_SAMPLE
from adapters.signals import parse_time_us
from bladetwin.jobs.status import read_store
from bladetwin.settings import load_settings
from tests.support.faulty_site import FAULTS, AsProcess, InProcess, Operator
from tests.support.histories import assert_announced_once, assert_ends_as_replayed, draw, points_differ

MIXES = [(), *((fault,) for fault in FAULTS), FAULTS]


def check(history, site, operator, influx, database):
    settings = load_settings("twin.toml")
    # No erasure may reach another site's turbine. It also avoids the fault of InfluxDB 1.6 that docs/journal.md names.
    measurements, start_ns = (
        (*PER_SAMPLE, *PER_DAY),
        round(min(each[0]["time"] for each in history.samples.values()) * 1e9),
    )
    influx.write("\n".join(f"{each},turbine=other tsr_setpoint=7.5 {start_ns}" for each in measurements), database)
    try:
        operator.live_through()
        early = {run.name: run for run in read_store(settings, with_history=True)[0]} if operator.is_all_stored else {}
        summaries = site.finish()
    finally:
        site.kill()
    assert summaries.keys() == history.samples.keys()
    assert all(influx.query(f"SELECT * FROM {each} WHERE turbine = 'other'", database) for each in measurements)
    for run in read_store(settings, with_history=True)[0]:
        events = [
            {"kind": event["kind"], "time_us": parse_time_us(event["from"])}
            for event in operator.standing_events(run.name)
        ]
        twin, output = history.replayed(settings, run.name, events)
        assert run.twin.memory.rows.tobytes() == twin.memory.rows.tobytes()
        for seen in [run, early[run.name]] if operator.is_all_stored else [run]:
            assert_ends_as_replayed(seen.summary(), twin)
            assert json.dumps(seen.daily_history) == json.dumps(output.days)
        assert_ends_as_replayed(summaries[run.name], twin)
        for announced in [site.announced.get(reader, []) for reader in site.readers]:
            assert_announced_once(
                [alert for alert in announced if alert["turbine"] == run.name], twin, operator.has_lost_alerts
            )
        if not operator.has_restored:  # InfluxDB does not go back with a backup
            assert points_differ(influx, database, run.name, output) is None


@pytest.mark.parametrize("seed", [pytest.param(n, marks=[pytest.mark.long] * (n not in (0, 1, 5))) for n in range(240)])
def test_a_history_ends_in_the_state_of_its_replay(seed, cli, tmp_path, influx, database):
    history, faults = draw(seed), MIXES[seed % len(MIXES)]
    more = f'[influx]\nurl = "{influx.url}"\nbucket = "{database}"\n[alerts]\nurls = ["http://127.0.0.1:1/hook"]\n'
    site = InProcess(tmp_path, history.settings(more), history.dice, faults)
    check(history, site, Operator(history, site, tmp_path, faults, cli), influx, database)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(1000, 1004))
def test_a_history_through_mosquitto_ends_in_the_state_of_its_replay(
    seed, cli, tmp_path, broker, client, influx, database
):
    history = draw(seed)
    more = f'[influx]\nurl = "{influx.url}"\nbucket = "{database}"\n[mqtt]\nurl = "{broker.url}"\n'
    site = AsProcess(tmp_path, history.settings(more), history.dice, client)
    check(history, site, Operator(history, site, tmp_path, (), cli), influx, database)
