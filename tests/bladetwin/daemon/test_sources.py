"""Which turbines are taken, and signals that come apart, on change or without a time."""

import time

import pytest

from bladetwin.jobs.status import read_store
from bladetwin.settings import load_settings
from tests.support.data import sample_now
from tests.support.live import DaemonProcess, settings_for
from tests.support.rig import NOW_S, Rig, sample
from tests.support.servers import wait_for

UNTIMED = """
[[mqtt.sources]]
topic = "plant/{turbine}/p"
signals.power = {}
[[mqtt.sources]]
topic = "plant/{turbine}/r"
signals.rotor_speed = {}
"""


def on_change(*signals, hold='"until-changed"'):
    held = "" if hold is None else f", hold_s = {hold}"
    return "[advice]\nclock = 'data'\n" + "".join(
        f'[[mqtt.sources]]\ntopic = "plant/{{turbine}}/{name}"\ntime_key = "ts"\n'
        f'signals.{name} = {{ key = "v"{held * (name != "power")} }}\n'
        for name in ("power", *signals)
    )


def send(rig, at_s, **values):
    return rig.take(*(rig.message({"ts": NOW_S + at_s, "v": v}, f"plant/T01/{name}") for name, v in values.items()))


@pytest.mark.parametrize(("hold", "held"), [('"until-changed"', 20), (300, 11), (None, 3)])
def test_a_signal_that_is_sent_once_is_held_as_long_as_its_source_says(tmp_path, hold, held):
    rig = Rig(tmp_path, on_change("rotor_speed", hold=hold))
    for step in range(20):
        with rig:
            send(rig, 30 * step - 900, power=1800 + step, **({"rotor_speed": 9.3} if step == 0 else {}))
    with rig:
        assert rig.summary()["samples"]["used"] == held


@pytest.mark.parametrize("sign", [{"pitch": 9.0}, {"curtailed": True}, {"curtailed": 1}])
def test_a_derated_turbine_is_not_learned_from_while_its_pitch_or_flag_is_held(tmp_path, sign):
    with Rig(tmp_path, on_change("rotor_speed", *sign)) as rig:
        send(rig, -900, rotor_speed=9.3, **sign)
        for step in range(20):
            send(rig, 30 * step - 900, power=1500 + step)
        send(rig, -1, **dict.fromkeys(sign, 0))
        send(rig, 0, power=1800)
        send(rig, 1, power=1801)
        assert (rig.summary()["samples"]["used"], rig.summary()["samples"]["skipped"]) == (2, {"curtailed": 20})


@pytest.mark.parametrize(("hold", "active"), [('"until-changed"', False), (None, True)])
def test_dry_weather_that_is_held_does_not_turn_the_mode_on(tmp_path, hold, active):
    with Rig(tmp_path, on_change("rain", "rotor_speed", "wind_speed", "pitch", hold=hold)) as rig:
        send(rig, -9000, rain=0)
        for step in range(150):
            advice = send(rig, 30 * step - 9000, rotor_speed=12.1, wind_speed=24, pitch=22, power=5000 + step % 7)
    assert advice[0]["esm_active"] == active


def test_every_source_that_matches_a_message_reads_it(tmp_path):
    sources = "".join(
        f'[[mqtt.sources]]\ntopic = "farm"\nturbine = "{name}"\ntime_key = "ts"\nsignals.power = {{ key = "{name}" }}\n'
        for name in ("A", "B")
    )
    with Rig(tmp_path, sources) as rig:
        assert len(rig.take(rig.message({"ts": NOW_S, "A": 1500, "B": 1600}, "farm"))) == 2


def test_a_name_takes_a_place_only_with_a_good_sample(tmp_path):
    with Rig(tmp_path, "[mqtt]\nmax_turbines = 1\n[alerts]\nstale_after_s = 2") as rig:
        for name, payload in (("TO1", b"oops"), ("TO2", sample(0, power_kw=1e9)), ("_daemon", sample(0))):
            assert rig.take(rig.message(payload, f"bladetwin/{name}/scada")) == []
        rig.wait(1), rig.wait(5)
        assert (rig.published_alerts(), len(rig.take(sample(6))), list(rig.core.fleet.members)) == ([], 1, ["T01"])
        rig.take(rig.message(sample(6), "bladetwin/T02/scada"))
        assert "T02 gets no advice" in rig.alert_messages("turbine_refused")[0]
        rig.wait(2 * 86_400)
        assert rig.store.turbines() == ["T01"]


def test_power_in_the_wrong_unit_is_alerted_and_can_be_sent_again(tmp_path, cli):
    day = [sample(600 * step - 86_400, power_kw=1700 + step) for step in range(100)]
    with (rig := Rig(tmp_path)):
        rig.take([each | {"power_kw": each["power_kw"] / 1000} for each in day])
        assert "Check its unit" in rig.alert_messages("no_power")[0]
    assert (
        cli("rebuild", "T01", "--drop", "2027-01-01", "2027-02-01", "--json").json["turbines"]["T01"]["dropped"] == 100
    )
    with rig:
        rig.take(day)
        rig.settle()
        assert (rig.summary()["samples"]["used"], rig.summary()["open_alerts"]) == (100, [])


def test_a_rotor_that_idles_in_light_wind_or_spins_up_raises_nothing(tmp_path):
    with Rig(tmp_path) as rig:
        rig.take([sample(600 * step - 86_400, power_kw=-step / 9, wind_speed_m_s=3.2) for step in range(50)])
        rig.take([sample(step - 1000, power_kw=-step / 90) for step in range(600)])
        assert rig.alert_messages("no_power") == []


@pytest.mark.long
def test_an_untimed_backlog_is_reported_and_a_brokers_fresh_packet_ids_drop_nothing(tmp_path, broker, client):
    def publish_pairs():
        for _ in range(15):
            client.publish("plant/T01/r", 9.2), client.publish("plant/T01/p", 1770)
            time.sleep(0.01)

    def used():
        return sum(run.summary()["samples"]["used"] for run in read_store(load_settings(daemon.config), False)[0])

    with DaemonProcess(tmp_path, settings_for(broker, more=UNTIMED)) as daemon:
        publish_pairs()
        wait_for(lambda: used() == 15)
        broker.stop()
        (broker.folder / "mosquitto.db").unlink()
        broker.start()
        wait_for(lambda: daemon.log.count("Connected to the broker") == 2)
        publish_pairs()
        wait_for(lambda: used() == 30)
        daemon.stop()
        wait_for(lambda: client.heard["bladetwin/status"][-1] == "offline")
        advised = len(client.heard["bladetwin/T01/advice"])
        publish_pairs()
        daemon.start()
        wait_for(lambda: ("data_lost", "warning") in client.alerts("T01"))
    assert (used(), len(client.heard["bladetwin/T01/advice"])) == (30, advised)
    assert read_store(load_settings(daemon.config), False)[1]["rejected"] == {"untimed_backlog": 30}


@pytest.mark.long
@pytest.mark.parametrize("before", ["turbines = ['T01', 'T02']", ""])
def test_a_turbine_that_leaves_the_list_is_no_longer_subscribed_or_advised(cli, tmp_path, broker, client, before):
    def publish_both(count):
        for name in ("T02", "T01"):
            client.publish(f"bladetwin/{name}/scada", sample_now())
        wait_for(lambda: len(client.heard["bladetwin/T01/advice"]) == count)

    with DaemonProcess(tmp_path, settings_for(broker, more=before)) as daemon:
        publish_both(1)
        daemon.stop()
        client.publish("bladetwin/T02/scada", sample_now())  # the broker still keeps this one
        daemon.config.write_text(settings_for(broker, more="turbines = ['T01']"))
        daemon.start()
        publish_both(2)
    assert len(client.heard["bladetwin/T02/advice"]) == 1
    assert sum(cli("status", "--json").json["daemon"]["rejected"].values()) == 1
