import json
import subprocess
import sys
from pathlib import Path

import pytest

from bladetwin.settings import load_settings
from tests.support.data import NREL, sample_now, simulated, write_csv
from tests.support.live import Client, DaemonProcess, settings_for
from tests.support.servers import Mosquitto, program, wait_for

DEPLOY = Path(__file__).parents[1] / "deploy"


def test_systemd_accepts_the_unit(tmp_path):
    unit = tmp_path / "bladetwin.service"
    unit.write_text((DEPLOY / unit.name).read_text().replace("/opt/bladetwin", sys.prefix))
    done = subprocess.run([program("systemd-analyze"), "verify", unit], capture_output=True, text=True)
    assert (done.returncode, [line for line in done.stderr.splitlines() if "bladetwin" in line]) == (0, [])
    waits = [line for line in unit.read_text().splitlines() if line.startswith(("Wants=", "After="))]
    assert ["time-sync.target" in line for line in waits] == [True, True]


def test_mosquitto_starts_with_the_broker_settings(tmp_path):
    with Mosquitto(tmp_path, (DEPLOY / "mosquitto.conf").read_text()) as broker:
        assert broker.probe()


@pytest.mark.long
def test_the_access_list_lets_a_gateway_speak_only_for_its_turbine(cli, tmp_path):
    with (
        Mosquitto(tmp_path / "broker", f"allow_anonymous true\nacl_file {DEPLOY / 'mosquitto.acl'}") as broker,
        DaemonProcess(tmp_path, settings_for(broker, more="username = 'twin'")),
        Client(broker.port, ["bladetwin/T01/advice"], user="T01") as gateway,
    ):
        for name in ("T02", "T01"):
            gateway.publish(f"bladetwin/{name}/scada", sample_now())
        wait_for(lambda: gateway.heard["bladetwin/T01/advice"])
    assert list(cli("status", "--json").json["turbines"]) == ["T01"]


def test_the_example_settings_load():
    assert load_settings(DEPLOY / "twin.toml").http.listener().port == 8080


def test_every_query_of_the_dashboard_finds_data(cli, write, tmp_path, influx, database):
    write("twin.toml", f"{NREL}[learning]\nbaseline_days = 4\n[influx]\nurl = '{influx.url}'\nbucket = '{database}'")
    assert cli("replay", write_csv(tmp_path / "a.csv", simulated(days=24, ice_days=(20, 22))), "--publish").status == 0
    dashboard = json.loads((DEPLOY / "grafana/dashboards/bladetwin.json").read_text())
    queries = [
        part["query"] for part in dashboard["templating"]["list"] + [p["targets"][0] for p in dashboard["panels"]]
    ]
    assert len(queries) == 11
    for query in queries:
        filled = query.replace("$turbine", "T01").replace("$__interval", "1d")
        assert influx.query(filled.replace("$timeFilter", "time > '2023-12-01' AND time < '2024-02-01'"), database), (
            query
        )
    influx.write('twin_alert,turbine=_daemon,kind=sink_down severity="warning",message="m" 1', database)
    alerts = [query for query in queries if "twin_alert" in query]
    assert len(alerts) == 2
    assert all(
        influx.query(each.replace("$turbine", "T01").replace("$timeFilter", "time < 2"), database) for each in alerts
    )
