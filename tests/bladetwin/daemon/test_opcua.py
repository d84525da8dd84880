"""The daemon as a process, against a real asyncua server and influxd."""

import json
import signal
import time

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.data import NREL, sample_now, simulated, write_csv
from tests.support.live import DaemonProcess, running, with_a_wrong_clock
from tests.support.opcua import PlantServer, certificate, changes_of, nodes_of, source_text
from tests.support.servers import chromium, free_port, get, wait_for
from twin.stream.samples import Samples

pytestmark = pytest.mark.long
CONNECTED = "Connected to the OPC UA server"


def recent(seed, count):
    """At 1 Hz and up to now, with a pitch that never moves."""
    samples = simulated(days=count / 86_400, interval_s=1, steady_wind_m_s=8, seed=seed)
    samples.rows["time_us"] = 1_000_000 * (int(time.time()) - len(samples) + np.arange(len(samples)))
    columns = {key: samples.column(key).round(4) for key in ("rotor_speed_rpm", "power_kw", "wind_speed_m_s")}
    return Samples.from_columns(samples.rows["time_us"].view("datetime64[us]"), pitch_deg=0.25, **columns)


class Site:
    def __init__(self, folder, sources, more="", environment=None):
        self.page = f"127.0.0.1:{free_port()}"
        alerts = "[alerts]\nstale_after_s = 4\nsink_down_after_s = 0\n"
        self.daemon = DaemonProcess(
            folder, f'{NREL}{alerts}[http]\nlisten = "{self.page}"\n{more}{sources}', environment, CONNECTED
        )

    def api(self, path):
        return json.loads(get(f"http://{self.page}/api/{path}"))

    def wait_until_read(self, **counts):
        def is_done():
            summaries, live = self.api("summary")["turbines"], self.api("status")["turbines"]
            read = {name: summaries[name]["samples"]["used"] for name in counts.keys() & summaries.keys()}
            return read == counts and not any(each["catching_up"] for each in live.values())

        wait_for(is_done, counts, 60)

    def open_alerts(self):
        return {(alert["turbine"], alert["kind"]): alert["message"] for alert in self.api("status")["open_alerts"]}

    def wait_for_stale(self, *turbines):
        wait_for(lambda: {name for name, kind in self.open_alerts() if kind == "stale_data"} == set(turbines), turbines)


def strip_of(url):
    with sync_playwright() as playwright, chromium(playwright) as browser:
        (page := browser.new_page()).goto(url)
        expect(page.locator("#opcua")).to_have_text("connected", timeout=30_000)
        expect(page.locator("#view")).to_contain_text("T01", timeout=30_000)
        return page.locator(".strip h3:visible").all_text_contents()


def as_replayed(cli, tmp_path, name, samples):
    """Less the alerts, of which a replay has none about the feed."""
    live = cli("status", "--json").json["turbines"][name]
    replayed = cli("replay", write_csv(tmp_path / "a.csv", samples), "--turbine", name, "--json").turbine
    return [
        {key: value for key, value in each.items() if key not in ("alerts", "open_alerts")} for each in (live, replayed)
    ]


def test_samples_reach_influx_and_the_page_with_no_broker_and_the_state_equals_a_replays(
    cli, tmp_path, influx, database
):
    samples = recent(1, 600)
    instants = [[change for change in each if change[1] != "pitch"] for each in changes_of("T01", samples)]
    with PlantServer(nodes_of("T01"), [("T01", "pitch", 1_600_000_000_000_000, 0.25), *instants[0]]) as server:
        site = Site(
            tmp_path, source_text(server.url, "T01", "ns=2"), f'[influx]\nurl = "{influx.url}"\nbucket = "{database}"\n'
        )
        with site.daemon:
            server.write(*(each[::-1] if row % 2 else each for row, each in enumerate(instants[1:300])))
            # One signal comes long after the others of its instant.
            server.write(instants[300][1:])
            site.wait_until_read(T01=301)
            server.write(instants[300][:1], *instants[301:])
            site.wait_until_read(T01=600)
            wait_for(lambda: influx.count(database) == 600)
            status = site.api("status")
            assert (status["broker"], status["opcua"][0]["up"], status["outbox"]["shed_points"]) == (None, True, 0)
            assert status["turbines"]["T01"]["advice"]["tsr_setpoint"] == pytest.approx(7.6, abs=0.1)
            assert get(f"http://{site.page}/readyz") == "ready\n"
            assert f'bladetwin_opcua_up{{url="{server.url}"}} 1' in get(f"http://{site.page}/metrics")
            assert strip_of(f"http://{site.page}/") == ["Last sample", "Current advice", "OPC UA", "InfluxDB"]
            assert site.daemon.stop() == 0
    live, replayed = as_replayed(cli, tmp_path, "T01", samples)
    assert live == replayed
    assert cli("status", "--json").json["daemon"]["outbox"]["points"] == 0


@pytest.mark.parametrize("history", [True, False])
def test_a_server_that_stops_reorders_its_namespaces_and_hangs(cli, tmp_path, history):
    samples = {"A": recent(1, 1500), "B": recent(2, 1500)}
    samples["A"].rows["pitch_deg"][150:] = 0.5  # while the server is away
    both = [a + b for a, b in zip(*(changes_of(name, each) for name, each in samples.items()), strict=True)]
    with PlantServer(nodes_of("A", "B", history=history), both[0]) as server:
        sources = source_text(server.url, "A", "ns=2") + source_text(server.url, "B", "ns=3")
        site, got = Site(tmp_path, sources, "[farm]\nneighbours = false\n"), []

        def arrives(rows, missed=range(0)):
            got.extend([*(missed if history else missed[-1:]), *rows])
            server.write(*(both[row] for row in rows))
            site.wait_until_read(A=len(got), B=len(got))
            site.wait_for_stale()

        with site.daemon:
            arrives(range(1, 100), range(1))
            server.kill()
            server.write(*both[100:900])
            site.wait_for_stale("A", "B")
            wait_for(lambda: server.url in site.open_alerts().get(("_daemon", "opcua_down"), ""))
            server.nodes = nodes_of("B", "A", history=history)
            server.start()
            wait_for(lambda: site.daemon.log.count(CONNECTED) == 2)
            arrives(range(900, 1000), range(100, 900))

            # It hangs in the middle of an instant.
            server.write([change for change in both[1000] if change[1] == "power"])
            time.sleep(0.4)
            server.process.send_signal(signal.SIGSTOP)
            site.wait_for_stale("A", "B")
            wait_for(lambda: not site.api("status")["opcua"][0]["up"])
            site.wait_until_read(A=len(got), B=len(got))
            site.daemon.kill()
            server.process.send_signal(signal.SIGCONT)
            server.write(*both[1000:1200])
            site.daemon.start()
            arrives(range(1200, 1500), range(1000, 1200))
            lost = {name: text for (name, kind), text in site.open_alerts().items() if kind == "data_lost"}
            assert site.daemon.stop() == 0
    assert lost.keys() == (set() if history else {"A", "B"})
    assert all("the server keeps no history" in message for message in lost.values())
    for name, own in samples.items():
        live, replayed = as_replayed(cli, tmp_path, name, Samples(own.rows[got]))
        if not history:
            assert live.pop("samples")["skipped"] == {"gap": 2} | replayed.pop("samples")["skipped"]
        assert live == replayed


def test_with_a_broker_too_it_takes_both_and_publishes_its_advice(tmp_path, broker, client):
    instants = changes_of("T01", recent(1, 10))
    with PlantServer(nodes_of("T01"), instants[0]) as server:
        site = Site(tmp_path, source_text(server.url, "T01", "ns=2"), f'[mqtt]\nurl = "{broker.url}"\n')
        with site.daemon:
            wait_for(lambda: "Connected to the broker" in site.daemon.log)
            server.write(*instants[1:])
            client.publish("bladetwin/T02/scada", sample_now())
            site.wait_until_read(T01=10, T02=1)
            wait_for(lambda: client.documents("bladetwin/T01/advice"))


def test_a_hang_is_left_and_the_server_is_taken_up_again(tmp_path):
    instants = changes_of("T01", recent(1, 60))
    with PlantServer(nodes_of("T01", history=True), instants[0]) as server:
        site = Site(tmp_path, source_text(server.url, "T01", "nsu=urn:plant:T01"))
        with site.daemon:
            server.write(*instants[1:20])
            site.wait_until_read(T01=20)
            server.process.send_signal(signal.SIGSTOP)
            site.wait_for_stale("T01")
            wait_for(lambda: not site.api("status")["opcua"][0]["up"])
            server.process.send_signal(signal.SIGCONT)
            server.write(*instants[20:])
            site.wait_until_read(T01=60)
            site.wait_for_stale()


def test_a_bad_node_is_named_stops_no_other_turbine_and_bad_values_are_no_data(tmp_path):
    good, other = changes_of("A", recent(1, 40)), changes_of("B", recent(2, 40))
    for row, status in ((10, "UncertainLastUsableValue"), (11, "BadSensorFailure"), (12, "GoodLocalOverride")):
        good[row][0] += (status,)
    good[13][1] = (*good[13][1][:3], float("nan"))
    with PlantServer(nodes_of("A", "B"), good[0] + other[0]) as server:
        site = Site(
            tmp_path, source_text(server.url, "A", "ns=2") + source_text(server.url, "B", "ns=3", power="pwoer")
        )
        with site.daemon:
            server.write(*good[1:], *other[1:])
            site.wait_until_read(A=37)
            assert site.api("summary")["turbines"]["A"]["samples"]["skipped"] == {"missing_value": 3}
            message = wait_for(lambda: site.open_alerts().get(("B", "bad_node")))
            assert "ns=3;s=pwoer, for power_kw: the server answers BadNodeIdUnknown" in message
            server.tell(add={"turbine": "B", "name": "pwoer", "first": other[-1][1][2:]})
            wait_for(lambda: ("B", "bad_node") not in site.open_alerts())
            server.write([("B", "pwoer", other[-1][1][2] + 1_000_000, 1500.0)])
            site.wait_until_read(A=37, B=2)


def test_an_encrypted_session_works_and_a_wrong_certificate_or_password_is_refused_by_name(cli, write, tmp_path):
    instants, _ = changes_of("T01", recent(1, 10)), certificate(tmp_path / "other")
    setup = {"policies": ["Basic256Sha256_SignAndEncrypt", "Basic256Sha256_Sign"], "users": {"twin": "s3cret"}}
    write("right", "s3cret\n"), write("wrong", "guess\n")
    with PlantServer(nodes_of("T01"), instants[0], certificate=certificate(tmp_path / "plant"), **setup) as server:

        def sources(*lines):
            return source_text(server.url, "T01", "ns=2", "\n".join(lines))

        def refusal(*lines):
            write("twin.toml", NREL + sources(*lines))
            with running(tmp_path, "run") as process:
                said = process.communicate(timeout=90)[1]
            assert (process.returncode, "s3cret" in said, "Traceback" in said) == (2, False, False), said
            return said

        trusted, user, right = 'server_cert_file = "plant.der"', 'username = "twin"', 'password_file = "right"'
        assert f"{server.url} is not trusted" in (said := refusal('server_cert_file = "other.der"', user, right))
        assert "other.der holds" in said
        assert 'refuses the user "twin" or its password' in refusal(trusted, user, 'password_file = "wrong"')
        assert "name it in server_cert_file" in refusal()
        for count, lines in ((5, ()), (10, ('security = "sign"', "allow_plain_password = true"))):
            with (site := Site(tmp_path, sources(trusted, user, right, *lines))).daemon:
                server.write(*instants[count - 5 : count])
                site.wait_until_read(T01=count)
    assert (tmp_path / "state/opcua/client.pem").stat().st_mode & 0o077 == 0


@pytest.mark.parametrize("history", [True, False])
def test_what_a_server_sent_or_kept_while_the_daemons_clock_was_behind_counts_once_that_is_set(cli, tmp_path, history):
    samples, (environment, set_error) = recent(1, 400), with_a_wrong_clock(tmp_path)
    instants = changes_of("T01", samples)
    with PlantServer(nodes_of("T01", history=history), instants[0]) as server:
        site = Site(tmp_path, source_text(server.url, "T01", "ns=2"), environment=environment)
        with site.daemon:
            server.write(*instants[1:100])
            site.wait_until_read(T01=100)
            assert site.daemon.stop() == 0
            server.write(*instants[100:200])
            set_error(-4 * 86_400)
            site.daemon.start()
            server.write(*instants[200:300])
            wait_for(lambda: site.api("status")["rejected"].get("future", 0) >= 100)
            set_error(0)
            wait_for(lambda: site.daemon.log.count(CONNECTED) == 3)
            server.write(*instants[300:])
            site.wait_until_read(T01=400 if history else 300)
            assert site.daemon.stop() == 0
    live, replayed = as_replayed(cli, tmp_path, "T01", samples if history else samples[np.r_[:100, 200:400]])
    assert live | {"samples": 0} == replayed | {"samples": 0}
