"""Turbines that log no rotor speed, or log it only in part."""

import io
import sys
import tomllib

import numpy as np
import polars as pl
import pytest

import bladetwin
from adapters.scada.export import samples_frame
from tests.support.data import NREL, simulated
from tests.support.rig import Rig, sample
from twin.outputs.findings import DERIVED_SPEED

SPEED = "rotor_speed_rpm"
CONFIG = {"turbine": {"model": "nrel5mw"}}


@pytest.fixture(scope="module")
def frame():
    return samples_frame(simulated(days=20))


def blanked(frame, rows=slice(None)):
    speeds = frame[SPEED].to_numpy().copy()
    speeds[rows] = np.nan
    return frame.with_columns(pl.Series(SPEED, speeds, nan_to_null=True))


def missing(summary):
    return summary["samples"]["skipped"].get("missing_value", 0)


def test_the_wind_is_found_without_it_however_it_is_absent(frame):
    measured, bare = (bladetwin.replay(data, CONFIG) for data in (frame, frame.drop(SPEED)))
    assert ("notes" in measured.summary, bare.summary["notes"]) == (False, {"T01": [DERIVED_SPEED]})
    assert missing(bare.summary["turbines"]["T01"]) == 0
    ratio = bare.results["wind_estimate_m_s"] / measured.results["wind_estimate_m_s"]
    assert (ratio.fill_nan(None) - 1).abs().quantile(0.9) < 0.02
    ignored = bladetwin.replay(frame, CONFIG | {"columns": {"rotor_speed": {"ignore": True}}})
    empty = bladetwin.replay(blanked(frame), CONFIG)
    stepped = bladetwin.Twin(CONFIG).step(frame.drop(SPEED))
    assert all(results.equals(bare.results) for results in (ignored.results, empty.results, stepped))
    assert f'"{SPEED}" holds no numbers for T01' in empty.summary["notes"]["T01"][0]


@pytest.mark.parametrize("layout", ["long", "wide", "historian"])
@pytest.mark.parametrize("first_has_speed", [False, True])
def test_each_layout(frame, layout, first_has_speed):
    own = frame[:300].select("time", "power_kw", "wind_speed_m_s", SPEED)
    turbines = {"A1": own if first_has_speed else own.drop(SPEED), "A2": own.drop(SPEED)}
    table = pl.concat((rows.with_columns(turbine=pl.lit(name)) for name, rows in turbines.items()), how="diagonal")
    if layout != "long":
        columns = [column.alias(f"{name}_{column.name}") for name, rows in turbines.items() for column in rows[:, 1:]]
        table = pl.DataFrame([own["time"], *columns])
    if layout == "historian":
        table = table.unpivot(index="time", variable_name="tag")
    found = bladetwin.replay(table, CONFIG).summary["turbines"]
    assert found == {name: bladetwin.replay(rows, CONFIG).summary["turbines"]["T01"] for name, rows in turbines.items()}


def test_a_first_row_without_it_is_bad_if_the_rest_have_it(frame):
    rows = blanked(frame[:200], 0)
    for results in (bladetwin.replay(rows, CONFIG).results, bladetwin.Twin(CONFIG).step(rows)):
        assert (results["operating_state"] == "bad_value").arg_true().to_list() == [0]


@pytest.mark.parametrize(
    ("bare", "skipped", "note"),
    [(0, 0, "b.csv, which begins on 2024-01-03, has one"), (1, 288, "288 rows have a power but no rotor speed")],
)
def test_a_speed_in_only_one_file_is_noted(cli, frame, bare, skipped, note):
    for number, name in enumerate(("a.csv", "b.csv")):
        frame.slice(288 * number, 288).drop([SPEED] * (number == bare)).write_csv(name)
    outcome = cli("replay", "b.csv", "a.csv", "--model", "nrel5mw", "--json")
    assert missing(outcome.turbine) == skipped
    said, dated = outcome.json["notes"]["T01"][len(outcome.json.get("warnings", ())) :]
    assert "3 January 2024" in dated or "4 January 2024" in dated
    assert note in said
    assert "[columns.rotor_speed] ignore = true" in said


def test_a_speed_that_stops_within_a_file_is_noted(frame):
    notes = bladetwin.replay(blanked(frame, slice(-500, None)), CONFIG).summary["notes"]["T01"]
    assert "500 rows have a power but no rotor speed" in notes[0]


def test_a_stored_twin_that_logs_it_refuses_a_file_without(cli, write, frame):
    write("twin.toml", NREL)
    frame[:200].write_csv("a.csv")
    frame[200:400].drop(SPEED).write_csv("b.csv")
    assert cli("replay", "a.csv", "--save-state").status == 0
    assert "b.csv: has no rotor speed, but the stored twin" in cli("replay", "b.csv", "--save-state").refusal


def test_an_unknown_column_that_may_be_it_is_pointed_out(frame):
    notes = bladetwin.replay(frame[:20].rename({SPEED: "n1"}), CONFIG).summary["notes"]["T01"]
    assert '[columns.rotor_speed] name = "n1"' in notes[0]


def test_an_active_learner_refuses():
    rows = {"time": 1.7e9 + np.arange(20), "power_kw": [1800.0] * 20}
    with pytest.raises(bladetwin.InputError, match="excitation learner needs a measured"):
        bladetwin.replay(rows, CONFIG | {"learning": {"method": "excitation"}})


@pytest.mark.parametrize(
    ("column", "scale", "unit", "also_absent"),
    [
        *(("power_kw", *case, absent) for case in [(1e3, "W"), (1e-3, "MW"), (1e3 / 6, "Wh")] for absent in (0, 1)),
        ("power_kw", 1 / 6, "kWh", 0),
        ("wind_speed_m_s", 3.6, "km/h", 0),
        ("pitch_deg", np.pi / 180, "rad", 0),
    ],
)
def test_a_wrong_unit_is_still_refused(frame, column, scale, unit, also_absent):
    rows = frame.drop(SPEED, *["wind_speed_m_s"] * also_absent).with_columns(pl.col(column) * scale)
    with pytest.raises(bladetwin.InputError, match=f'unit = "{unit}"'):
        bladetwin.replay(rows, CONFIG)


@pytest.mark.parametrize(("given", "speeds"), [((), [6.3, 11.4]), (("--rated-rotor-speed-rpm", 12.1), [6.7, 12.1])])
@pytest.mark.long
def test_init_guesses_the_speeds_and_asks_nothing(cli, frame, tmp_path, given, speeds):
    frame.drop(SPEED).write_csv("a.csv")
    outcome = cli("init", "a.csv", "--rotor-diameter-m", 126, "--hub-height-m", 90, *given)
    assert (outcome.status, outcome.err) == (0, "")
    assert "the controller would hold" in " ".join(outcome.out.split())
    text = (tmp_path / "twin.toml").read_text()
    assert list(tomllib.loads(text)["turbine"].values()) == [126, 90, 5000, *speeds]
    assert text.count("GUESS") == (1 if given else 2)
    assert cli("replay", "a.csv", "--json").turbine["samples"]["read"] == len(frame)


@pytest.mark.parametrize("rated_kw", [2050, 9000])
def test_init_finds_the_rated_power_of_a_calm_site_by_its_edge(cli, monkeypatch, rated_kw):
    monkeypatch.setattr(sys, "stdin", io.StringIO())
    wind_m_s = 4.9 * np.random.default_rng(0).weibull(2, 20_000)
    power_kw = np.minimum(1.35 * wind_m_s**3, rated_kw)
    pl.DataFrame({"time": 1.7e9 + 600 * np.arange(20_000), "power": power_kw, "wind": wind_m_s}).write_csv("a.csv")
    found = cli("init", "a.csv", "--rotor-diameter-m", 82, "--hub-height-m", 80, "--json").json
    assert found["turbine"]["rated_power_kw"] == 2050 if rated_kw == 2050 else "rated_power_kw" in found["guessed"]


def source(topic, *signals):
    keys = "".join(f'signals.{signal} = {{ key = "{signal}" }}\n' for signal in signals)
    return f'[[mqtt.sources]]\ntopic = "{topic}/{{turbine}}"\ntime_key = "time"\n{keys}'


def mapped(rig, topic, at_s, turbine="T01"):
    payload = {"time": sample(at_s)["time"], "power": 1810, "wind_speed": 8, "rotor_speed": 9.3, "air_temperature": 5}
    return rig.message(payload, f"{topic}/{turbine}")


def test_live_it_is_a_bad_value_only_once_the_turbine_has_sent_one(tmp_path):
    with Rig(tmp_path) as rig:
        assert rig.take(sample(-4, rotor_speed_rpm=None))
        assert rig.summary()["mean_wind_estimate_m_s"] == pytest.approx(8, abs=0.1)
        rig.take(sample(-3), sample(-2, rotor_speed_rpm=None))
        assert (rig.summary()["samples"]["used"], missing(rig.summary())) == (2, 1)


def test_a_source_that_maps_none_is_answered_at_once(tmp_path):
    with Rig(tmp_path, source("a", "power", "wind_speed")) as rig:
        assert rig.take(mapped(rig, "a", -1))


@pytest.mark.parametrize(("other", "bad"), [("air_temperature", 0), ("rotor_speed", 1)])
def test_a_second_source_is_merged_and_its_speed_is_expected(tmp_path, other, bad):
    with Rig(tmp_path, source("a", "power", "wind_speed") + source("b", other)) as rig:
        rig.take(mapped(rig, "a", -9), *(mapped(rig, topic, at_s) for at_s in (-8, -7, -6) for topic in "ba"))
        assert (rig.summary()["samples"]["used"], missing(rig.summary())) == (4 - bad, bad)


def test_one_turbines_speed_is_not_expected_of_another(tmp_path):
    with Rig(tmp_path, source("a", "power") + source("b", "power", "rotor_speed")) as rig:
        rig.take(*(mapped(rig, topic, at_s, topic) for at_s in (-8, -7, -6) for topic in "ab"))
        assert [rig.summary(name)["samples"]["used"] for name in "ab"] == [3, 3]
