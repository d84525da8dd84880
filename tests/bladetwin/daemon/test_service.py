"""The daemon as a process, against a real mosquitto and influxd."""

import json
from datetime import datetime

import polars as pl
import pytest

from tests.support.data import documents, sample_now, simulated, write_csv
from tests.support.live import DaemonProcess, settings_for
from tests.support.servers import VictoriaMetrics, get, wait_for

SCADA, ADVICE = "bladetwin/T01/scada", "bladetwin/T01/advice"


@pytest.mark.long
def test_every_sample_reaches_influx_and_the_state_equals_a_replays(cli, tmp_path, broker, client, influx, database):
    samples = simulated(days=55, lift_factor=0.5, drag_factor=4, wear_start_day=16, wear_days=10)
    messages = documents(samples)
    with DaemonProcess(tmp_path, settings_for(broker, influx, database)) as daemon:
        client.publish(SCADA, *messages[:1500], messages[1500:2000])
        wait_for(lambda: influx.count(database) == 2000)
        assert cli("status", "--json").turbine["samples"]["read"] == 2000
        assert daemon.stop() == 0
        wait_for(lambda: client.heard["bladetwin/status"] == ["online", "offline"])
        client.publish(SCADA, *messages[2000:2500])  # the broker keeps these
        daemon.start()
        client.publish(SCADA, *(messages[start : start + 271] for start in range(2500, len(messages), 271)))
        wait_for(lambda: influx.count(database) == len(samples))
        wait_for(lambda: ("blade_degradation", "warning") in client.alerts("T01"))
        assert daemon.stop() == 0

    replayed = cli("replay", write_csv(tmp_path / "a.csv", samples), "--json", "--out", "out").turbine
    assert cli("status", "--json").turbine == replayed
    results = pl.read_parquet(tmp_path / "out/results.parquet").with_columns(pl.col("time").dt.epoch("us"))
    for measurement in ("twin_state", "twin_advice"):
        rows = influx.query(f"SELECT * FROM {measurement}", database)
        assert rows == results.select(list(rows[0])).to_dicts()
    assert {"wind_estimate_m_s", "tsr", "cp", "alpha", "cp_loss_pct", "damage"} < influx.query(
        "SELECT * FROM twin_state LIMIT 1", database
    )[0].keys()
    (curve,) = influx.query("SELECT * FROM twin_cp_curve WHERE tsr = '7.5' ORDER BY time DESC LIMIT 1", database)
    assert curve["degraded"] < 0.95 * curve["clean"]
    assert [row["message"] for row in influx.query("SELECT * FROM twin_alert", database)] == [
        a["message"] for a in replayed["alerts"]
    ]


def test_without_influx_it_advises_and_counts_bad_messages(cli, tmp_path, broker, client):
    with DaemonProcess(tmp_path, settings_for(broker)):
        client.publish(SCADA, "{not json", sample_now(2, power_kw="lots"), sample_now(2, power_kw=1e9), sample_now())
        (advice,) = wait_for(lambda: client.documents(ADVICE))
        samples = cli("status", "--json").turbine["samples"]
    assert (samples["used"], samples["skipped"]) == (1, {"malformed": 2, "out_of_range": 1})
    assert (round(advice["tsr_setpoint"], 1), advice["esm_active"], round(advice["rotor_speed_limit_rpm"], 6)) == (
        7.6,
        False,
        12.1,
    )
    assert datetime.fromisoformat(advice["valid_until"]) > datetime.fromisoformat(advice["time"])
    assert "baseline" in advice["reason"]


def test_replay_publishes_and_saves_a_state_that_it_carries_on_from(cli, write, tmp_path, broker, influx, database):
    samples = simulated(days=7)
    write("twin.toml", settings_for(broker, influx, database))
    for name, part in (("a.csv", samples[:600]), ("b.csv", samples[600:])):
        assert cli("replay", write_csv(tmp_path / name, part), "--publish", "--save-state").status == 0
    assert influx.count(database) == len(samples)
    assert cli("status", "--json").turbine == cli("replay", "b.csv", "a.csv", "--json").turbine


def test_fast_samples_are_written_once_a_second(cli, write, tmp_path, broker, influx, database):
    write("twin.toml", settings_for(broker, influx, database))
    cli("replay", write_csv(tmp_path / "a.csv", simulated(days=30 / 86_400, interval_s=0.1)), "--publish")
    assert influx.count(database) == 30


def test_newer_servers_are_written_through_the_v2_api(cli, write, tmp_path, broker):
    with VictoriaMetrics(tmp_path / "victoria") as server:
        write("twin.toml", settings_for(broker, server))
        assert cli("replay", write_csv(tmp_path / "a.csv", simulated(days=1)), "--publish").status == 0
        get(f"{server.url}/internal/force_flush")
        exported = wait_for(lambda: get(f"{server.url}/api/v1/export?match[]=twin_advice_tsr_setpoint&start=1"))
    assert len(json.loads(exported)["values"]) == 144


@pytest.mark.long
def test_a_message_of_much_junk_is_counted_whole_and_its_one_sample_is_used(cli, tmp_path, broker, client):
    with DaemonProcess(tmp_path, settings_for(broker)):
        client.publish(SCADA, [{}] * 100_000 + [sample_now()])
        wait_for(lambda: client.heard[ADVICE])
    assert cli("status", "--json").turbine["samples"]["skipped"] == {"bad_time": 100_000}
