"""A wrong clock on the daemon's own machine, or in a file, never makes true samples be thrown away."""

import time

import numpy as np
import pytest

import bladetwin
from adapters.signals import rows_of
from tests.support.data import NREL, STEADY, sample_now, simulated, steady, write_csv
from tests.support.live import DaemonProcess, settings_for, with_a_wrong_clock
from tests.support.rig import NOW_S, Rig, sample
from tests.support.servers import wait_for

DAY_S, YEAR_S = 86_400, 365 * 86_400
UNTIMED = '[[mqtt.sources]]\ntopic = "plant/{turbine}"\n' + "".join(
    f'signals.{signal} = {{ key = "{key}" }}\n'
    for signal, key in (("power", "power_kw"), ("rotor_speed", "rotor_speed_rpm"), ("wind_speed", "wind_speed_m_s"))
)


def every_ten_minutes(from_s, until_s):
    return [sample(at_s, power_kw=1800 + at_s // 600 % 50) for at_s in range(from_s, until_s, 600)]


def stored_s(rig):
    return (rig.store.journal.of("T01").after(-1)["time_us"] // 10**6 - NOW_S).tolist()


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("error_s", [-DAY_S, -4 * DAY_S, -7 * YEAR_S, -NOW_S], ids=["a day", "days", "years", "1970"])
@pytest.mark.parametrize("has_history", [False, True])
def test_samples_that_a_slow_clock_took_for_the_future_count_once_it_is_set(tmp_path, error_s, restarts, has_history):
    history, backlog = every_ten_minutes(-4 * DAY_S, -2 * DAY_S) * has_history, every_ten_minutes(-2 * DAY_S, 0)
    with (rig := Rig(tmp_path)):
        rig.take(history)
    rig.clock_error_s = error_s
    with rig:
        rig.take(*backlog)
        rig.wait(1)
        assert rig.core.reporter.rejected["future"] > 100
        if not restarts:
            rig.clock_error_s = 0
            rig.settle()
    rig.clock_error_s = 0
    with rig:
        rig.settle()
        assert rig.summary()["samples"] | {"ignored_values": 0} == {
            "read": (count := len(history + backlog)),
            "used": count,
            "skipped": {},
            "ignored_values": 0,
        }
        assert (rig.core.reporter.rejected, rig.store.parking.size_bytes) == ({}, 0)


def test_a_clock_before_the_newest_sample_is_alerted_and_leaves_the_backlog_with_its_source_for_a_while(tmp_path):
    with (rig := Rig(tmp_path)):
        rig.take(every_ten_minutes(-4 * DAY_S, -2 * DAY_S))
    rig.clock_error_s = -4 * DAY_S
    with rig:

        def must_wait(at_s):
            return rig.core.own_clock.must_wait_for(rig.arrivals(sample(at_s)), rig.now_us)

        rig.wait(0)
        assert (must_wait(-DAY_S), must_wait(-4 * DAY_S)) == (True, False)
        rig.wait(700)
        assert not must_wait(-DAY_S)
        rig.clock_error_s = 0
        rig.wait(1)
        assert [severity for kind, severity in rig.published_alerts() if kind == "clock_behind"] == [
            "critical",
            "cleared",
        ]


def test_a_sender_whose_own_clock_is_ahead_is_not_believed_when_that_time_comes(tmp_path):
    with (rig := Rig(tmp_path)):
        rig.take(sample(0), sample(300))
        for _ in range(60):
            rig.wait(10)
    with rig:
        rig.settle()
        assert stored_s(rig) == [0]
        rig.take([sample(at_s) for at_s in range(7, 600, 10)])
    rig.at_s += DAY_S  # an outage long enough to hide a clock that was set, but the sample's place is taken
    with rig:
        rig.settle()
        assert (300 in stored_s(rig), rig.summary()["samples"]["skipped"]) == (False, {"future": 1})


@pytest.mark.parametrize("error_s", [-4 * DAY_S, -NOW_S + 1000])
def test_samples_without_a_time_get_their_true_ones_when_the_clock_is_set(tmp_path, error_s):
    with Rig(tmp_path, UNTIMED) as rig:
        for step in range(9):
            rig.clock_error_s = error_s * (3 <= step < 6)
            rig.wait(5)
            rig.take(rig.message(STEADY | {"power_kw": 1800 + step}, "plant/T01"))
        rig.settle()
        assert (stored_s(rig), rig.summary()["samples"]["skipped"]) == (list(range(5, 50, 5)), {})


def test_a_young_journal_that_a_fast_clock_outvoted_comes_back(tmp_path):
    with Rig(tmp_path) as rig:
        rig.take(true := every_ten_minutes(-DAY_S, 0))
        rig.clock_error_s = 10 * YEAR_S
        rig.take(sample(rig.clock_error_s))  # from a gateway on the same machine
        assert stored_s(rig) == [10 * YEAR_S]
        rig.clock_error_s = 0
        assert rig.take(sample(0))
        rig.settle()
        assert (len(stored_s(rig)), rig.summary()["samples"]["skipped"]) == (len(true) + 1, {"future": 1})


@pytest.mark.parametrize("ahead_s", [40 * DAY_S, 36 * YEAR_S])
def test_a_row_from_the_future_that_an_earlier_release_stored_is_outvoted(tmp_path, ahead_s):
    with (rig := Rig(tmp_path)):
        rig.take(every_ten_minutes(-5 * DAY_S, -DAY_S))
        with rig.core.transaction(0):
            rig.core.fleet.members["T01"].processor.take(rows_of(steady(1, start_s=NOW_S + ahead_s)), defer=False)
    with rig:
        assert rig.take(*every_ten_minutes(-DAY_S, 1))
        rig.settle()
        assert (rig.summary()["samples"]["used"], rig.summary()["samples"]["skipped"]) == (721, {"future": 1})
        assert (rig.summary()["last_time"], rig.core.reporter.alerts.open) == ("2027-01-15T08:00:00Z", {})


@pytest.mark.parametrize("flags", [(), ("--save-state",), pytest.param(("--jobs", 2), marks=pytest.mark.long)])
@pytest.mark.parametrize("ahead_s", [36 * YEAR_S, 5 * YEAR_S])
def test_a_row_of_a_file_with_a_wrong_year_is_skipped_with_a_warning(cli, write, tmp_path, flags, ahead_s):
    write("twin.toml", NREL)
    samples = simulated(days=4)
    samples.rows["time_us"][300] += ahead_s * 10**6
    document = cli("replay", write_csv(tmp_path / "T01.csv", samples), "--json", *flags).json
    assert "1 sample was skipped as ahead of this computer's clock" in document["warnings"]["T01"][0]
    for summary in [
        document["turbines"]["T01"],
        *([cli("status", "--json").turbine] if "--save-state" in flags else []),
    ]:
        assert (summary["last_time"], summary["samples"]["skipped"]["future"]) == ("2024-01-04T23:50:00Z", 1)


@pytest.mark.parametrize("years", [-36, -8, 8])
def test_a_row_that_is_years_from_all_others_does_not_age_the_coating(cli, write, tmp_path, years):
    write("twin.toml", NREL)
    samples = simulated(days=4, start_time_us=1_451_692_800 * 10**6)
    wanted = cli("replay", write_csv(tmp_path / "T01.csv", samples[np.arange(576) != 300]), "--json").turbine
    samples.rows["time_us"][300] += years * YEAR_S * 10**6
    document = cli("replay", write_csv(tmp_path / "T01.csv", samples), "--json").json
    assert "1 sample was skipped as years from all others" in document["warnings"]["T01"][0]
    assert document["turbines"]["T01"] | {"samples": 0} == wanted | {"samples": 0}


def test_two_records_that_are_years_apart_are_both_kept(cli, tmp_path):
    files = [
        write_csv(tmp_path / f"{start_s}.csv", simulated(days=3, start_time_us=start_s * 10**6))
        for start_s in (1_200_000_000, 1_700_000_000)
    ]
    document = cli("replay", *files, "--turbine", "T01", "--model", "nrel5mw", "--json").json
    assert "wrong_clock" not in document["turbines"]["T01"]["samples"]["skipped"]


@pytest.mark.parametrize("at_once", [False, True])
def test_a_wrong_year_does_not_make_a_python_twins_later_samples_late(at_once):
    twin, rows = bladetwin.Twin(model="nrel5mw"), [sample_now(ago_s) for ago_s in (40, 30, -36 * YEAR_S, 20, 10)]
    for part in [rows] if at_once else rows:
        twin.step(part)
    assert (twin.summary()["samples"]["used"], twin.summary()["samples"]["skipped"]) == (4, {"bad_time": 1})


def test_a_record_that_runs_on_into_the_future_is_replayed_whole_but_not_stored(cli, write, tmp_path):
    write("twin.toml", NREL)
    samples = simulated(days=4)
    samples.rows["time_us"] += round((time.time() - 2 * DAY_S + 300) * 10**6) - samples.rows["time_us"][0]
    assert (
        "future" not in cli("replay", write_csv(tmp_path / "T01.csv", samples), "--json").turbine["samples"]["skipped"]
    )
    assert cli("replay", "T01.csv", "--save-state", "--json").turbine["samples"]["skipped"]["future"] == 288
    assert (
        "all samples of T01 are ahead"
        in cli("replay", write_csv(tmp_path / "T01.csv", samples[300:]), "--save-state").refusal
    )


@pytest.mark.long
def test_a_daemon_that_boots_with_its_clock_behind_acknowledges_nothing_until_it_is_set(cli, tmp_path, broker, client):
    environment, set_error = with_a_wrong_clock(tmp_path)
    messages = [sample_now(ago_s, power_kw=1800 + ago_s // 600 % 50) for ago_s in range(4 * DAY_S, 0, -600)]
    with DaemonProcess(tmp_path, settings_for(broker), environment) as daemon:
        client.publish("bladetwin/T01/scada", messages[:288])
        wait_for(lambda: cli("status", "--json").json["turbines"])
        assert daemon.stop() == 0
        client.publish("bladetwin/T01/scada", *messages[288:])
        set_error(-4 * DAY_S)
        daemon.start()
        wait_for(lambda: client.alerts("_daemon") == [("clock_behind", "critical")])
        assert daemon.stop() == 0
        assert cli("status", "--json").turbine["samples"]["read"] == 288
        daemon.start()
        set_error(0)
        wait_for(lambda: cli("status", "--json").turbine["samples"]["used"] == len(messages))
        wait_for(lambda: client.alerts("_daemon")[1:] == [("clock_behind", "cleared")])
    assert cli("status", "--json").json["daemon"]["quarantine"] == []
