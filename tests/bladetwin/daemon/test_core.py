import pytest

from adapters.signals.json_values import MAX_PAYLOAD_BYTES
from adapters.store.store import QUARANTINE_ROWS
from tests.support.data import KELMARSH, NREL
from tests.support.rig import NOW_S, Rig, sample
from twin.base.errors import InputError

INFLUX = "[influx]\nurl = 'http://127.0.0.1:1'\n"
PER_SIGNAL = """
[[mqtt.sources]]
topic = "plant/{turbine}/power"
time_key = "ts"
signals.power = { key = "data.value", unit = "MW" }
[[mqtt.sources]]
topic = "plant/{turbine}/generator"
time_key = "ts"
gear_ratio = 97
signals.generator_speed = { key = "data.value" }
[[mqtt.sources]]
topic = "mast/temperature"
turbine = "T01"
signals.air_temperature = { unit = "K" }
"""


def test_each_kind_of_bad_message_is_counted_and_quarantined(tmp_path, cli):
    with Rig(tmp_path) as rig:
        rig.take(sample(-5), sample(-4))
        rig.take(b"\xff{", b"[" * 99_999, b" " * (MAX_PAYLOAD_BYTES + 1), sample(-4), sample(-3, power_kw=-1e6))
        rig.take(
            sample(-3) | {"time": "2099-01-01T00:00:00Z"},
            sample(-3) | {"time": None},
            rig.message(sample(-3), retained=True),
        )
        assert rig.take(sample(-2))
    status = cli("status", "--json")
    reasons = [
        "malformed",
        "too_deep",
        "oversized",
        "duplicate",
        "out_of_range",
        "retained",
        "future",
        "bad_time",
    ]
    assert [entry["reason"] for entry in status.json["daemon"]["quarantine"]] == reasons
    assert status.json["daemon"]["rejected"] == dict.fromkeys(reasons, 1)
    assert status.turbine["samples"]["used"] == 3
    assert "future on 'bladetwin/T01/scada': 2099-01-01" in cli("status").out


def test_a_flood_of_junk_is_bounded_and_alerted_once(tmp_path):
    with Rig(tmp_path) as rig:
        for _ in range(10):
            rig.take(*[b"junk"] * 100)
        rig.take([sample(at_s) for at_s in range(-300, 0)])
        assert len(rig.store.quarantine()) == QUARANTINE_ROWS
        assert rig.published_alerts() == [("bad_data", "warning"), ("bad_data", "cleared")]


def test_names_and_numbers_of_turbines_are_limited(tmp_path):
    with Rig(tmp_path, "[mqtt]\nmax_turbines = 2") as rig:
        rig.take(
            *(rig.message(sample(0), f"bladetwin/{name}/scada") for name in ("", "x" * 101, "a\\", "A", "B%2F1", "C"))
        )
        assert list(rig.core.fleet.members) == ["A", "B/1"]
        assert rig.core.reporter.rejected == {"bad_name": 3, "too_many_turbines": 1}


def test_a_message_that_comes_again_after_a_crash_does_not_count(tmp_path):
    with (rig := Rig(tmp_path)):
        rig.take(*(messages := [rig.message(sample(-2)), rig.message(b"junk"), rig.message(sample(-1))]))
        before = rig.summary()
    with rig:
        rig.take(*(message._replace(again=True) for message in messages))
        assert rig.summary() == before


def test_a_backlog_is_learned_from_but_gives_no_advice(tmp_path):
    with Rig(tmp_path) as rig:
        assert rig.take([sample(at_s) for at_s in range(-900, -100)]) == []
        assert rig.summary()["samples"]["used"] == 800
        assert len(rig.take(sample(-1))) == 1


def test_silence_raises_stale_data_once_even_across_a_restart(tmp_path):
    with (rig := Rig(tmp_path)):
        rig.take(sample(-2), sample(-1))
        rig.wait(50)
        assert rig.published_alerts() == []
        rig.wait(20)
    with rig:
        rig.wait(1)
        rig.wait(500)
        assert rig.summary()["open_alerts"] == ["stale_data"]
        rig.take(sample(rig.at_s))
        assert rig.published_alerts() == [("stale_data", "warning"), ("stale_data", "cleared")]


def test_signals_on_topics_of_their_own_make_the_same_samples_in_any_order(tmp_path):
    steps = [(600 * step - 6000, 1.2 + step / 10, 8.2 + step / 5) for step in range(8)]
    (tmp_path / "whole").mkdir()
    with Rig(tmp_path / "whole") as rig:
        rig.take(
            [
                {"time": NOW_S + at_s, "power_kw": 1e3 * mw, "rotor_speed_rpm": rpm, "air_temperature_c": -10}
                for at_s, mw, rpm in steps
            ]
        )
        expected = rig.summary()
    rig = Rig(tmp_path, PER_SIGNAL)
    for index, (at_s, mw, rpm) in enumerate(steps):
        with rig:  # a restart between any two keeps the held values
            pair = [
                rig.message({"ts": NOW_S + at_s, "data": {"value": value}}, f"plant/T01/{topic}")
                for topic, value in (("power", mw), ("generator", 97 * rpm))
            ]
            rig.at_s = at_s - 1
            rig.take(*[rig.message(263.15, "mast/temperature")] * (index == 0), *(pair if index % 3 else pair[::-1]))
    with rig:
        rig.settle()
        found = rig.summary()
    assert found["samples"] == expected["samples"]
    assert found["mean_wind_estimate_m_s"] == pytest.approx(expected["mean_wind_estimate_m_s"], rel=1e-9)


def test_a_full_outbox_alerts_and_sheds_the_oldest_samples_first(tmp_path):
    with Rig(tmp_path, INFLUX + "[outbox]\nlimit_mb = 0.1") as rig:
        for start in range(-1000, 0, 20):
            rig.take([sample(at_s) for at_s in range(start, start + 20)])
        lines = b"\n".join(entry.body for entry in rig.store.outbox.oldest("influx", 10**6)).decode().splitlines()
        kept_s = [int(line.split()[-1]) // 10**9 - NOW_S for line in lines if line.startswith("twin_state")]
        assert rig.store.outbox.size_bytes <= 100_000
        assert kept_s == list(range(kept_s[0], 0))
        assert rig.core.reporter.shed_points == 2 * (1000 - len(kept_s)) > 0
        assert {line.partition(",")[0] for line in lines} >= {"twin_cp_curve", "twin_alert"}
        assert rig.published_alerts() == [("outbox_full", "critical")]


def test_another_turbines_settings_never_continue_a_baseline(tmp_path):
    with Rig(tmp_path) as rig:
        rig.take(sample(0))
    with (
        pytest.raises(InputError, match="T01: its state was learned with rotor_diameter_m = 126"),
        Rig(tmp_path, KELMARSH),
    ):
        pass
    with Rig(tmp_path, NREL + "[esm]\naep_budget_pct = 0.3") as rig:
        assert rig.summary()["samples"]["read"] == 1


def test_live_samples_of_a_busy_farm_overtake_a_buffer_which_a_restart_then_steps(tmp_path):
    buffer = [sample(-ago_s, power_kw=1800 + ago_s % 97) for ago_s in range(2500, 0, -1)]
    with Rig(tmp_path) as rig:
        rig.take(rig.message(sample(0), "bladetwin/BUSY/scada"))
        advice = rig.take(buffer, rig.message(sample(0), "bladetwin/NEXT/scada"))
        assert len(advice) == 2
        assert [rig.summary(name)["samples"]["used"] for name in ("T01", "NEXT")] == [0, 1]
    with Rig(tmp_path) as rig:
        assert rig.summary()["samples"]["used"] == len(buffer)
