"""What a server did not take is never counted as sent."""

import json
import threading
from collections import Counter
from urllib.error import HTTPError

import pytest

from tests.support.data import NREL, sample_now, simulated, write_csv
from tests.support.live import Client, DaemonProcess, settings_for
from tests.support.servers import Influxd, Mosquitto, free_port, get, mock_http, wait_for

SCADA, YEAR_S = "bladetwin/T01/scada", 365 * 86_400


@pytest.mark.long
def test_points_past_their_retention_are_reported_and_hold_up_nothing(cli, tmp_path, broker, client, influx):
    influx.query("CREATE DATABASE weekly WITH DURATION 7d")
    with DaemonProcess(tmp_path, settings_for(broker, influx, "weekly")):
        client.publish(SCADA, [sample_now(YEAR_S + step) for step in range(500)], sample_now())
        wait_for(lambda: influx.count("weekly") == 1 and client.alerts("_daemon"))
    assert client.alerts("_daemon") == [("points_refused", "warning")]
    assert cli("status", "--json").json["daemon"]["rejected"]["expired_in_influx"] >= 1000
    outcome = cli("replay", write_csv(tmp_path / "a.csv", simulated(days=7)), "--publish", "--save-state")
    assert (outcome.status, "older than InfluxDB's retention policy" in outcome.out + outcome.err) == (0, True)
    assert sum(each["samples"]["read"] for each in cli("status", "--json").json["turbines"].values()) == 501 + 7 * 144


@pytest.mark.long
def test_influxd_1_6_takes_a_user_and_a_password(cli, write, tmp_path):
    with Influxd(tmp_path / "influxd", "auth-enabled = true") as influx:
        influx.query("CREATE USER twin WITH PASSWORD 'p:w' WITH ALL PRIVILEGES")
        influx.query("CREATE DATABASE twin", login=(login := "u=twin&p=p:w"))
        history, outcomes = write_csv(tmp_path / "a.csv", simulated(days=1)), []
        for token in ("twin:wrong", "twin:p:w"):
            write("twin.toml", f"{NREL}[influx]\nurl = '{influx.url}'\nbucket = 'twin'\ntoken = '{token}'")
            outcomes.append(cli("replay", history, "--publish"))
        assert influx.query("SELECT count(tsr_setpoint) FROM twin_advice", "twin", login)[0]["count"] == 144
    assert ([each.status for each in outcomes], "answered 401" in outcomes[0].err) == ([1, 0], True)


@pytest.mark.long
def test_an_alert_that_the_broker_refuses_is_kept_and_reported(cli, tmp_path):
    rules = tmp_path / "rules"
    rules.write_text("topic readwrite bladetwin/+/scada\ntopic readwrite bladetwin/status\ntopic read bladetwin/#\n")
    more = f"[alerts]\nstale_after_s = 1\n[http]\nlisten = '127.0.0.1:{(port := free_port())}'"
    with (
        Mosquitto(tmp_path / "broker", f"allow_anonymous true\nacl_file {rules}") as broker,
        Client(broker.port) as client,
        DaemonProcess(tmp_path, settings_for(broker, more=more)) as daemon,
    ):
        client.publish(SCADA, sample_now())
        wait_for(lambda: "publish_refused" in daemon.log and "stale_data" in daemon.log)
        with pytest.raises(HTTPError, match="503") as refusal:
            get(f"http://127.0.0.1:{port}/readyz")
        refusal.value.close()
        assert cli("status", "--json").json["daemon"]["outbox"]["points"] == 2
        rules.write_text("topic readwrite bladetwin/#\n")
        broker.reload()
        wait_for(lambda: client.alerts("T01") == [("stale_data", "warning")])
        client.publish(SCADA, sample_now())
        wait_for(lambda: client.alerts("_daemon") == [("publish_refused", "critical"), ("publish_refused", "cleared")])


@pytest.mark.long
def test_one_bad_alert_or_one_bad_url_holds_up_no_other(cli, tmp_path, broker, client):
    taken = Counter()

    def answer(path, body):
        title = json.loads(body)["title"] if body else ""
        if path == "/moved":
            return 302, {"Location": "/login"}, b""
        if path == "/gone" or (path == "/picky" and "BAD" in title):
            return 400
        taken[path, title] += 1
        return 200

    with mock_http(answer) as port:
        url = f"json://127.0.0.1:{port}"
        more = f"[alerts]\nstale_after_s = 1\nurls = ['{url}/ok, {url}/gone', '{url}/picky', '{url}/moved']"
        with DaemonProcess(tmp_path, settings_for(broker, more=more)):
            for name in ("BAD", "OK2"):
                client.publish(f"bladetwin/{name}/scada", sample_now())
                wait_for(lambda: client.alerts(name))  # noqa: B023
            wait_for(lambda: taken["/picky", "OK2: stale data (warning)"])
            wait_for(lambda: cli("status", "--json").json["daemon"]["rejected"] == {"refused_by_target": 1})
            wait_for(lambda: any(path == "/ok" and title.startswith("_daemon") for path, title in list(taken)))
    assert set((+taken).values()) == {1}
    assert {title[:3] for path, title in taken if path == "/ok"} == {"BAD", "OK2", "_da"}
    assert "/login" not in {path for path, _ in taken}
    assert client.alerts("_daemon") == [("notify_failing", "warning")]


@pytest.mark.long
def test_notify_failing_is_cleared_only_when_every_target_takes_alerts(cli, tmp_path, broker, client):
    titles, is_working = [], threading.Event()

    def answer(path, body):
        if path == "/hangs":
            return 200 if is_working.wait(20) else 500
        titles.append(json.loads(body)["title"])
        return 400 if "BAD" in titles[-1] else 200

    def daemon_alerts_before_one_on(turbine):
        client.publish(f"bladetwin/{turbine}/scada", sample_now())
        wait_for(lambda: f"{turbine}: stale data (warning)" in titles)
        return [title for title in titles if title.startswith("_daemon")]

    raised = ["_daemon: notify failing (warning)"]
    with mock_http(answer) as port:
        url = f"http://127.0.0.1:{port}"
        more = f"[alerts]\nstale_after_s = 1\nurls = ['{url}/picky', '{url}/hangs']"
        with DaemonProcess(tmp_path, settings_for(broker, more=more)) as daemon:
            client.publish("bladetwin/BAD/scada", sample_now())
            wait_for(lambda: cli("status", "--json").json["daemon"]["rejected"] == {"refused_by_target": 1})
            assert daemon_alerts_before_one_on("T01") == raised

            assert daemon.stop() == 0
            daemon.start()
            assert [daemon_alerts_before_one_on(turbine) for turbine in ("T02", "T03")] == [raised, raised]

            is_working.set()
            wait_for(lambda: client.alerts("_daemon") == [("notify_failing", "warning"), ("notify_failing", "cleared")])


@pytest.mark.long
def test_all_open_alerts_are_in_the_metrics(tmp_path, broker, client):
    more = f"[alerts]\nstale_after_s = 1\n[http]\nlisten = '127.0.0.1:{(port := free_port())}'"
    with DaemonProcess(tmp_path, settings_for(broker, more=more)):
        for number in range(210):
            client.publish(f"bladetwin/X{number}/scada", sample_now())
        wait_for(lambda: all(client.alerts(f"X{number}") for number in range(210)))
        assert get(f"http://127.0.0.1:{port}/metrics").count("bladetwin_alert_open{") == 210
