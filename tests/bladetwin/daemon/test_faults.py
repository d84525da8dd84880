"""The daemon as a process, when what is around it fails."""

import json
import random
import resource
import subprocess

import pytest
import trustme

from adapters.store import Store
from tests.support.data import documents, sample_now, simulated, write_csv
from tests.support.live import Client, DaemonProcess, settings_for
from tests.support.servers import Influxd, Mosquitto, mock_http, program, wait_for

SCADA = "bladetwin/T01/scada"


@pytest.mark.long
def test_through_kills_and_outages_nothing_is_lost_and_nothing_counts_twice(cli, tmp_path, broker):
    samples, dice = (
        simulated(days=140, lift_factor=0.8, drag_factor=2, wear_start_day=20, wear_days=60)[:20_000],
        random.Random(5),
    )
    messages = documents(samples)
    faults = ["kill"] * 4 + ["broker"] * 3 + ["influx"] * 3
    dice.shuffle(faults)
    with Influxd(tmp_path / "influxd") as influx:
        influx.query("CREATE DATABASE twin")
        with DaemonProcess(tmp_path, settings_for(broker, influx)) as daemon:
            for number, fault in enumerate(faults):
                stretch, cut = messages[2000 * number : 2000 * (number + 1)], dice.randrange(300, 1700)
                with Client(broker.port) as client:
                    client.publish(SCADA, *stretch[:cut])
                    if fault == "kill":
                        daemon.kill()
                    elif fault == "influx":
                        influx.stop()
                    client.publish(SCADA, *stretch[cut:])
                if fault == "broker":
                    broker.stop()
                {"kill": daemon, "broker": broker, "influx": influx}[fault].start()
            wait_for(lambda: influx.count("twin") >= 20_000)
            assert daemon.stop() == 0
        stored_us = [row["time"] for row in influx.query("SELECT operating_state FROM twin_state", "twin")]
    assert stored_us == samples.rows["time_us"].tolist()
    assert cli("status", "--json").turbine == cli("replay", write_csv(tmp_path / "a.csv", samples), "--json").turbine


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_a_wrong_password_is_named_and_never_shown(cli, write, monkeypatch, tmp_path, version):
    subprocess.run([program("mosquitto_passwd"), "-c", "-b", tmp_path / "passwords", "twin", "right"], check=True)
    with Mosquitto(tmp_path / "broker", f"password_file {tmp_path}/passwords") as broker:
        write("twin.toml", settings_for(broker, more=f"username = 'twin'\nversion = '{version}'"))
        monkeypatch.setenv("BLADETWIN_MQTT__PASSWORD", "s3cret")
        message = cli("run").refusal
    assert "refused the login" in message
    assert "s3cret" not in message


@pytest.mark.long
def test_tls_refuses_an_untrusted_broker_and_takes_a_client_certificate(cli, write, tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    for name in ("server", "client"):
        authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / f"{name}.pem")
    tls = f"cafile {tmp_path}/ca.pem\ncertfile {tmp_path}/server.pem\nkeyfile {tmp_path}/server.pem\n"
    with Mosquitto(tmp_path / "broker", tls + "require_certificate true\nallow_anonymous true") as broker:
        broker.url = broker.url.replace("mqtt", "mqtts")
        write("twin.toml", settings_for(broker))
        assert "is not trusted" in cli("run").refusal
        with DaemonProcess(
            tmp_path, settings_for(broker, more="ca_file = 'ca.pem'\ncert_file = 'client.pem'")
        ) as daemon:
            assert daemon.stop() == 0


@pytest.mark.long
def test_a_missing_database_is_alerted_everywhere_and_its_points_are_kept(tmp_path, broker, client, influx):
    posts = []

    def answer(_, body):
        posts.append(json.loads(body))
        return 500 if len(posts) == 1 else 200

    with mock_http(answer) as port:
        more = f"version = '3.1.1'\n[alerts]\nurls = ['json://127.0.0.1:{port}/s3cret']"
        with DaemonProcess(
            tmp_path, settings_for(broker, influx, "later", more), {"BLADETWIN_INFLUX__TOKEN": "u:s3cret"}
        ) as daemon:
            client.publish(SCADA, sample_now())
            wait_for(lambda: client.alerts("_daemon") and client.heard["bladetwin/T01/advice"])
            influx.query("CREATE DATABASE later")
            wait_for(lambda: len(posts) == 3 and influx.count("later", "twin_alert", "message") == 2)
    assert influx.count("later") == 1
    assert client.alerts("_daemon") == [("sink_down", "warning"), ("sink_down", "cleared")]
    assert [post["type"] for post in posts] == ["warning", "warning", "success"]
    assert "database not found" in posts[0]["message"]
    assert "s3cret" not in daemon.log
    assert all("event" in json.loads(line) for line in daemon.log.splitlines())


@pytest.mark.long
def test_a_full_disk_ends_the_daemon_and_loses_nothing(cli, tmp_path, broker, client):
    messages = documents(samples := simulated(days=30))
    with DaemonProcess(tmp_path, settings_for(broker)) as daemon:
        for start in range(0, len(messages), 1440):
            # Its files may grow no further than this, which the kernel tells it as it would a full disk.
            room = (tmp_path / "state/bladetwin.sqlite-wal").stat().st_size + 100_000
            resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (room, room))
            client.publish(SCADA, *messages[start : start + 1440])
            assert daemon.process.wait(60) == 1
            assert "the disk is full" in daemon.log.splitlines()[-1]
            daemon.start()
            wait_for(lambda: cli("status", "--json").turbine["samples"]["read"] == start + 1440)  # noqa: B023
            daemon.stop(), daemon.start()
    assert cli("status", "--json").turbine == cli("replay", write_csv(tmp_path / "a.csv", samples), "--json").turbine


@pytest.mark.long
@pytest.mark.parametrize("limit_bytes", [900_000, 1_500_000, 2_200_000, 3_000_000])
def test_a_disk_that_fills_within_a_long_message_loses_no_point_and_no_day(
    cli, tmp_path, broker, client, influx, database, limit_bytes
):
    messages = documents(simulated(days=50))
    with DaemonProcess(tmp_path, settings_for(broker, influx, database)) as daemon:
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (limit_bytes, limit_bytes))
        client.publish(SCADA, messages[:1440], messages[1440:5000], messages[5000:])
        assert daemon.process.wait(60) == 1
        assert "the disk is full" in daemon.log.splitlines()[-1]
        daemon.start()
        wait_for(lambda: influx.count(database) == 7200)
        assert daemon.stop() == 0
    assert cli("status", "--json").json["daemon"]["rejected"] == {}
    with Store(tmp_path / "state", owner=False) as store:
        assert len(store.turbine_tables("T01").daily_history()) == 49


@pytest.mark.long
def test_a_kill_does_not_lose_the_buffer_of_a_busy_farm(cli, tmp_path, broker, client):
    def used():
        return cli("status", "--json").json["turbines"].get("T01", {"samples": {"used": 0}})["samples"]["used"]

    with DaemonProcess(tmp_path, settings_for(broker)) as daemon:
        buffer = json.dumps([sample_now(ago_s, power_kw=1800 + ago_s % 97) for ago_s in range(25_000, 0, -1)])
        client.publish("bladetwin/BUSY/scada", *(sample_now(ago_s / 10) for ago_s in range(150, 0, -1)))
        wait_for(lambda: client.heard["bladetwin/BUSY/advice"])
        client.publish(SCADA, buffer)
        client.publish("bladetwin/NEXT/scada", sample_now())
        wait_for(lambda: client.heard["bladetwin/NEXT/advice"])
        daemon.kill()
        daemon.start()
        wait_for(lambda: used() == 25_000)
    assert cli("status", "--json").json["turbines"]["NEXT"]["samples"]["read"] == 1
