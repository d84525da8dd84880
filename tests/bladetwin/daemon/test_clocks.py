"""Late data, and senders whose clocks are wrong."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.support.data import documents, simulated, write_csv
from tests.support.rig import NOW_S, Rig, sample

DAY_S = 86_400


def seconds(text):
    return datetime.fromisoformat(text).timestamp() - NOW_S


def test_a_gateways_buffered_hour_counts_in_its_place(tmp_path, cli):
    samples = simulated(days=2 / 24, interval_s=1)
    messages = documents(samples)
    with Rig(tmp_path) as rig:
        for part in (messages[:1800], messages[5400:], messages[1800:5400]):
            rig.take(part)
        rig.settle()
        assert rig.summary() == cli("replay", write_csv(tmp_path / "a.csv", samples), "--json").turbine


def test_a_trickle_of_late_data_is_gathered_while_advice_flows(tmp_path):
    with Rig(tmp_path) as rig:
        rig.take(sample(-1))
        for second in range(60):
            assert rig.take(sample(second), sample(second - 1000))
            for _ in range(2):
                rig.wait(0.5)
                while rig.run_task():
                    pass
        assert 1 <= rig.core.fleet.members["T01"].journal.progress.reprocessings <= 12
        rig.settle()
        assert rig.summary()["samples"]["used"] == 121


@pytest.mark.parametrize("ahead_s", [70, 3600, 23 * 3600, 400 * DAY_S])
def test_a_sample_from_the_future_is_rejected_and_harms_no_other(tmp_path, ahead_s):
    with (rig := Rig(tmp_path)):
        rig.take(sample(-2))
        assert rig.take(sample(ahead_s, rain_mm_h=30, wind_speed_m_s=14, power_kw=5000, rotor_speed_rpm=12.1)) == []
    with rig:
        (advice,) = rig.take(sample(0))
        assert (advice["esm_active"], rig.summary()["samples"]["skipped"]) == (False, {"future": 1})


def test_advice_never_outlives_the_daemons_clock_and_a_sample_a_little_ahead_silences_none(tmp_path):
    with Rig(tmp_path) as rig:
        (usual,) = rig.take(sample(-2), sample(-1), sample(0))
        (ahead,) = rig.take(sample(50))
        assert seconds(ahead["valid_until"]) <= seconds(usual["valid_until"])
        rig.wait(1)
        (true,) = rig.take(sample(1))
        assert seconds(true["time"]) == 1


@pytest.mark.parametrize("unset_s", [0, 315_532_800, 946_684_800, 1_420_070_400])  # 1970, 1980, 2000, 2015
@pytest.mark.parametrize("first", [True, False])
def test_a_clock_that_was_never_set_leaves_no_trace_in_the_twin(tmp_path, unset_s, first):
    wrong, true = [sample(unset_s + step - NOW_S) for step in range(1, 6)], [sample(at_s) for at_s in range(-5, 0)]
    with Rig(tmp_path) as rig:
        for part in (wrong, true) if first else (true, wrong):
            rig.take(part)
        rig.settle()
        assert rig.summary()["samples"]["skipped"] == {"wrong_clock": 5}
        assert rig.core.fleet.members["T01"].twin.memory.ledger.first_time_us == (NOW_S - 5) * 10**6


def test_an_alert_says_why_a_turbine_that_is_behind_or_unheard_gets_no_advice(tmp_path):
    with Rig(tmp_path, "[mqtt]\nturbines = ['T01', 'T09']\n[alerts]\nstale_after_s = 3") as rig:
        for second in range(6):
            assert rig.take(sample(second - 90)) == []
            rig.wait(1)
        assert (
            "T01: Samples arrive, but are too old for advice: the newest is 91 s" in rig.alert_messages("old_data")[0]
        )
        assert [message[:3] for message in rig.alert_messages("stale_data")] == ["T09"]
        assert rig.take(sample(6))
        assert rig.published_alerts()[-1] == ("old_data", "cleared")


@pytest.mark.parametrize(("zone", "night"), [("Europe/Amsterdam", "2026-10-25"), ("America/Chicago", "2026-11-01")])
@pytest.mark.parametrize("restarts", [False, True])
def test_local_stamps_in_the_repeated_hour_are_told_apart_by_order(tmp_path, zone, night, restarts):
    start = datetime.fromisoformat(night).replace(tzinfo=ZoneInfo(zone)).timestamp()
    local = [datetime.fromtimestamp(start + 600 * step, ZoneInfo(zone)).replace(tzinfo=None) for step in range(30)]
    assert local[-1] - local[0] == timedelta(minutes=230)
    rig = Rig(tmp_path, f"[time]\nzone = '{zone}'")
    for part in [local[at : at + 5] for at in range(0, 30, 5)] if restarts else [local]:
        with rig:
            for stamp in part:
                rig.take(sample(0, power_kw=1800 + stamp.minute) | {"time": stamp.isoformat()})
    with rig:
        stored_us = rig.store.journal.of("T01").after(-1)["time_us"]
    assert (stored_us / 1e6 - start).tolist() == [600 * step for step in range(30)]
