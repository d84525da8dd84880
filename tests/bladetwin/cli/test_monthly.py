"""Adding exports one by one gives what one replay of them all does. The data is simulated."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from adapters.scada.export import samples_frame
from tests.support.data import NREL, simulated
from tests.support.farms import farm_samples, misread

MONTH, SPEED = pl.col("time").cast(pl.String).str.slice(5, 2), "rotor_speed_rpm"
SETTINGS = NREL + "[learning]\nbaseline_days = 30\n"


@pytest.fixture(autouse=True)
def _settings(write):
    write("twin.toml", SETTINGS)


def farm_frame(farm):
    return pl.concat(samples_frame(samples).with_columns(turbine=pl.lit(name)) for name, samples in farm.items())


def exports(frame, key=MONTH):
    parts = frame.with_columns(key=key).partition_by("key", as_dict=True, include_key=False)
    for (name,), part in parts.items():
        part.write_csv(f"{name}.csv")
    return sorted(f"{name}.csv" for (name,) in parts)


def added(cli, files, *more):
    return [cli("replay", file, "--save-state", "--json", *more).json for file in files][-1]


def blank(column, where):
    return pl.when(where).then(None).otherwise(column).alias(column)


@pytest.mark.long
def test_the_last_file_gives_the_whole_farm_and_history_however_they_came(cli, write):
    farm = farm_samples(["T01", "T02"], 70, ice_days=(35, 38))
    misread(farm["T01"], 0.05, 42)
    files = exports(farm_frame(farm), pl.when(MONTH == "03").then(MONTH + pl.col("turbine")).otherwise(MONTH))
    events = "--events", write("events.csv", "turbine,time,kind\nT01,2024-02-20,repair\n")
    assert cli("replay", *files, *events, "--out", "whole").status == 0
    added(cli, ["02.csv", "01.csv", "03T01.csv"])
    last = added(cli, ["03T02.csv"], *events, "--out", "monthly")
    whole = json.loads(Path("whole/summary.json").read_text())
    assert (last["farm"], last["turbines"]) == (whole["farm"], whole["turbines"])
    assert cli("status", "--json").json["turbines"] == whole["turbines"]
    assert {"date": "2024-02-20", "kind": "repair"} in last["turbines"]["T01"]["learning"]["events"]
    assert "icing" in Path("monthly/alerts.jsonl").read_text()
    for name in ("alerts.jsonl", "turbines.csv", "condition.parquet"):
        assert Path("monthly", name).read_bytes() == Path("whole", name).read_bytes()
    assert pl.read_parquet("monthly/results.parquet").height == pl.read_csv("03T02.csv").height


@pytest.mark.long
def test_a_finding_that_recorded_work_takes_away_stays_in_the_notes(cli):
    misread(samples := simulated(days=70), 0.04, 45)
    (finding,) = added(cli, exports(samples_frame(samples)))["turbines"]["T01"]["learning"]["finding_record"]
    assert cli("record", "anemometer", "T01", "--at", finding["date"]).status == 0
    for outcome in (cli("status", "--json"), cli("replay", "03.csv", "--save-state", "--json")):
        assert outcome.turbine["learning"]["finding_record"] == []
        (note,) = outcome.json["notes"]["T01"]
        assert note.startswith("Withdrawn on 2024-03-10")
        assert note.endswith(f'around 15 February 2024." It was first reported on {finding["first_reported"]}.')


def without_names(frame):
    still = (pl.when(MONTH == "02").then(0.0).otherwise(name).alias(name) for name in ("power_kw", SPEED))
    signals = ["power_kw", "wind_speed_m_s", SPEED, "pitch_deg"]
    return frame.with_columns(still).select("time", *(pl.col(n).alias(f"tag{i}") for i, n in enumerate(signals)))


def geared_and_then_calm(frame):
    frame = frame.filter((MONTH == "01") | (pl.col("power_kw") < 3000))
    return frame.with_columns(pl.col(SPEED) * 97).rename({SPEED: "generator_speed_rpm"})


@pytest.mark.long
@pytest.mark.parametrize(
    "change",
    [
        without_names,
        geared_and_then_calm,
        lambda frame: frame.with_columns(blank(SPEED, MONTH == "02")),
        lambda frame: frame.with_columns(blank("power_kw", MONTH == "02")),
    ],
)
def test_a_month_that_shows_little_by_itself_is_read_as_the_one_before(cli, change):
    (frame := change(samples_frame(simulated(days=36)))).write_csv("all.csv")
    assert added(cli, exports(frame))["turbines"] == cli("replay", "all.csv", "--json").json["turbines"]


@pytest.mark.long
def test_a_dead_thermometers_month_is_filled_with_the_shift_of_those_before(cli):
    frame, air = samples_frame(simulated(days=36)), "air_temperature_c"
    frame.select("time", temperature=pl.col(air) - np.linspace(3, 6, len(frame))).write_csv("weather.csv")
    files = exports(frame.with_columns(blank(air, MONTH == "02")))
    last = added(cli, files, "--weather", "weather.csv")
    assert last["turbines"] == cli("replay", *files, "--weather", "weather.csv", "--json").json["turbines"]
    assert "shifted by +4.3 K" in " ".join(last["notes"]["T01"])


def test_a_short_export_raises_no_new_question_on_its_columns(cli):
    frame = samples_frame(simulated(days=2)).drop(SPEED).with_columns(spare=pl.int_range(pl.len()) % 7 - 3.0)
    frame[:-6].write_csv("a.csv"), frame[-6:].write_csv("b.csv")
    assert '"spare"' in " ".join(cli("replay", "b.csv", "--json").json["notes"]["T01"])
    assert '"spare"' not in " ".join(added(cli, ["a.csv", "b.csv"])["notes"]["T01"])


@pytest.mark.long
def test_a_status_log_of_another_stored_turbine_is_not_applied_to_this_one(cli, write):
    day = pl.col("time").cast(pl.String).str.slice(8, 2)
    frame = farm_frame(farm_samples(["T01", "T02"], 2))
    first, own, _ = exports(frame, pl.when(day == "02").then(day + pl.col("turbine")).otherwise(day))
    log = write("log.csv", "turbine,start,end,status\nT02,2024-01-02 00:00,2024-01-03 00:00,Curtailed\n")
    added(cli, [first])
    samples = added(cli, [own], "--status", log)["turbines"]["T01"]["samples"]
    assert samples == cli("replay", first, own, "--json").json["turbines"]["T01"]["samples"]


@pytest.mark.long
def test_a_warning_stays_until_its_samples_are_dropped(cli):
    frame = samples_frame(simulated(days=3))
    frame[:144].write_csv("a.csv"), frame[288:].write_csv("c.csv")
    frame[144:288].with_columns(blank(SPEED, pl.lit(True))).write_csv("b.csv")
    (warning,) = added(cli, ["a.csv", "b.csv"])["warnings"]["T01"]
    kept = f"The export of 2024-01-02 to 2024-01-02 had this warning: {warning}"
    assert kept in added(cli, ["c.csv"])["notes"]["T01"]
    assert kept in cli("status", "--json").json["notes"]["T01"]
    assert cli("rebuild", "T01", "--drop", "2024-01-02", "2024-01-03").status == 0
    (note,) = cli("status", "--json").json["notes"]["T01"]
    assert note.startswith("Withdrawn on 2024-01-03")
    assert "The rotor speed was missing" in note


@pytest.mark.long
def test_a_windy_months_pitch_is_not_taken_for_its_power(cli):
    arguments = "--turbines", 3, "--days", 31, "--weather", "field", "--out", "farm.csv"
    assert cli("simulate", *arguments).status == 0
    names = {"power_kw": "tag1", "wind_speed_m_s": "tag2", SPEED: "tag3", "pitch_deg": "tag4"}
    pl.read_csv("farm.csv").rename(names).write_csv("tags.csv")
    columns = cli("replay", "tags.csv", "--json").json["inputs"]["T01"][0]["columns"]
    assert (columns["power"]["name"], columns["pitch"]["name"]) == ("tag1", "tag4")
