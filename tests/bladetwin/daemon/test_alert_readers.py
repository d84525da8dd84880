"""An alert reaches its reader after a refused start or a corrected URL."""

import json

import pytest

from adapters.store import notify_sink
from tests.support.data import NREL, sample_now, simulated, write_csv
from tests.support.live import DaemonProcess, settings_for
from tests.support.rig import Rig, sample
from tests.support.servers import endless_http, mock_http, wait_for

STALE, FRESH = ("stale_data", "warning"), ("stale_data", "cleared")


def site(folder, *hooks):
    return Rig(folder, f"[alerts]\nurls = {[f'http://127.0.0.1:1/{hook}' for hook in hooks]}\n")


def deliver(rig):
    """Gives what waits for each URL, which then counts as taken."""
    announced = []
    for sink in map(notify_sink, rig.settings.alerts.targets()):
        announced.append([(alert["kind"], alert["severity"]) for alert in rig.waiting_alerts(sink)])
        with rig.store.transaction():
            rig.store.outbox.remove(sink, 10**9)
    return announced


def fall_silent(rig):
    rig.take(sample(rig.at_s - 2), sample(rig.at_s - 1))
    rig.wait(1), rig.wait(100)


def test_what_waited_for_a_wrong_url_goes_to_the_corrected_one_and_to_no_other(tmp_path):
    with site(tmp_path, "wrong", "other") as rig:
        fall_silent(rig), fall_silent(rig)
        with rig.store.transaction():
            rig.store.outbox.remove(notify_sink(list(rig.settings.alerts.targets())[1]), 10**9)
    with site(tmp_path, "other", "right") as rig:
        assert deliver(rig) == [[], [STALE, FRESH, STALE]]
        assert list(+rig.store.outbox.points) == ["mqtt"]


def test_a_new_url_hears_of_what_is_open_and_one_that_comes_back_hears_only_news(tmp_path):
    with site(tmp_path, "first") as rig:
        fall_silent(rig)
        assert deliver(rig) == [[STALE]]
    for hook, news in (("slip", [STALE]), ("first", [])):
        with site(tmp_path, hook) as rig:
            (sink,) = map(notify_sink, rig.settings.alerts.targets())
            assert [(each["kind"], each["severity"]) for each in rig.waiting_alerts(sink)] == news
    with site(tmp_path) as rig:
        rig.take(sample(0))
    with site(tmp_path, "first") as rig:
        assert deliver(rig) == [[FRESH]]


def test_a_command_without_the_daemons_secret_url_still_queues_for_it(cli, write, tmp_path):
    with (rig := site(tmp_path, "hook")):
        fall_silent(rig)
        deliver(rig)
    write("twin.toml", NREL)
    assert cli("forget", "T01").status == 0
    with rig:
        assert deliver(rig) == [[FRESH]]


def test_a_queue_whose_url_has_gone_is_dropped_with_a_word(tmp_path, capsys):
    with site(tmp_path, "gone") as rig:
        fall_silent(rig)
    with site(tmp_path) as rig:
        assert list(+rig.store.outbox.points) == ["mqtt"]
    assert "no longer in the settings. They are dropped" in capsys.readouterr().out


@pytest.mark.long
def test_an_alert_from_history_outlasts_refused_starts_and_a_wrong_key(cli, write, tmp_path, broker, client):
    write("twin.toml", settings_for(broker)), write("tips.csv", "r_over_R,severity\n0.8,4\n1.0,4\n")
    write("events.csv", "time,kind,file\n2024-01-10,inspection,tips.csv\n")
    history = write_csv(tmp_path / "T01.csv", simulated(days=12))
    assert cli("replay", history, "--events", "events.csv", "--save-state").status == 0
    titles = []

    def answer(path, body):
        titles.extend([json.loads(body)["title"]] * (path == "/right"))
        return 200 if path == "/right" else 401

    with mock_http(answer) as port:

        def with_url(url, more=""):
            return settings_for(broker, more=f"[alerts]\nurls = ['{url}']\n{more}")

        write("twin.toml", with_url(f"127.0.0.1:{port}/right"))
        assert "json://HOST/PATH" in cli("run").refusal
        write("twin.toml", with_url(f"http://127.0.0.1:{port}/slip", f"[http]\nlisten = '127.0.0.1:{port}'"))
        assert "cannot use" in cli("run").refusal
        with DaemonProcess(tmp_path, with_url(f"http://127.0.0.1:{port}/wrong")) as daemon:
            wait_for(lambda: "it answered 401" in daemon.log)
        with DaemonProcess(tmp_path, with_url(f"http://127.0.0.1:{port}/right")):
            wait_for(lambda: "_daemon: notify failing (cleared)" in titles)
    assert titles[:2] == ["T01: coating life (warning)", "_daemon: notify failing (warning)"]
    assert (len(titles), cli("status", "--json").json["daemon"]["open_alerts"]) == (3, [])


@pytest.mark.long
@pytest.mark.parametrize("scheme", ["http", "json"])
def test_a_webhook_that_drips_does_not_hold_up_the_exit_and_its_alert_is_kept(cli, tmp_path, broker, client, scheme):
    with endless_http(b"x", pause_s=1) as (port, posts):
        more = f"[alerts]\nstale_after_s = 1\nurls = ['{scheme}://127.0.0.1:{port}/hook']"
        with DaemonProcess(tmp_path, settings_for(broker, more=more)) as daemon:
            client.publish("bladetwin/T01/scada", sample_now())
            wait_for(lambda: posts and client.alerts("T01"))
            assert daemon.stop() == 0
    assert cli("status", "--json").json["daemon"]["outbox"]["points"] == 1
    assert "Traceback" not in daemon.log
