import json

import numpy as np
import polars as pl
import pytest

import bladetwin
from adapters.scada.export import samples_frame
from tests.support.data import NREL, simulated, steady, write_csv
from tests.support.rig import Rig

RATED = {"rotor_speed_rpm": 12.1, "power_kw": 5000, "pitch_deg": 10.5, "wind_speed_m_s": 15}
NEW_YEAR_S = 1_704_067_200


@pytest.mark.parametrize(
    "rain",
    [
        "time,rain (mm)\n2024-01-01 01:00,0\n2024-01-01 02:00,6\n2024-01-01 03:00,0\n2024-01-01 04:00,-5\n",
        "time,rain_mm_h\n" + "".join(f"2024-01-01 0{m // 60}:{m % 60:02},{6 * (60 <= m < 120)}\n" for m in range(180)),
        "time,rain (mm)\n"
        + "".join(f"2024-01-01 0{m // 60}:{m % 60:02},{50 + np.clip(m - 60, 0, 60) / 10}\n" for m in range(0, 181, 5)),
        "# STN,YYYYMMDD,HH,FH,DR,RH\n\n"
        "235,20240101,1,70,0,0\n235,20240101,2,70,10,60\n235,20240101,3,70,0,0\n235,20240101,4,70,,\n",
    ],
    ids=["hour-ending amounts", "intensities", "a running total", "KNMI"],
)
def test_rain_of_any_rate_and_form_lands_in_the_same_hour(cli, write, tmp_path, rain):
    def replay(*more, **signals):
        file = write_csv(tmp_path / "a.csv", steady(24, 600, NEW_YEAR_S, **RATED, **signals))
        return cli("replay", file, "--model", "nrel5mw", "--json", *more).turbine

    joined, logged = replay("--rain", write("rain.csv", rain)), replay(rain_mm_h=np.repeat([0, 6, 0, np.nan], 6))
    assert joined["erosion"]["rain_mm"] == pytest.approx(6)
    assert joined["damage"] == pytest.approx(logged["damage"])
    assert joined["erosion"]["rain_coverage_pct"] == logged["erosion"]["rain_coverage_pct"] < 75
    assert joined["erosion"]["esm_hours"] == logged["erosion"]["esm_hours"]


@pytest.mark.parametrize(
    ("rain", "cause"),
    [
        ("time,rain\n2024-01-01 01:00,0\n2024-01-01 01:10,6\n", "amounts or intensities"),
        ("time,rain_mm_h\n2019-01-01 01:00,0\n2019-01-01 01:10,6\n", "no sample is in that time"),
        ("time,rain_mm_h\n2024-01-01 01:00,-1\n2024-01-01 01:10,9e9\n", "negative or absurd"),
    ],
)
def test_unusable_rain_is_refused(cli, write, tmp_path, rain, cause):
    file = write_csv(tmp_path / "a.csv", steady(24, 600, NEW_YEAR_S))
    assert cause in cli("replay", file, "--model", "nrel5mw", "--rain", write("rain.csv", rain)).refusal


def test_a_synthetic_nowcast_is_scored_and_beats_the_gauge_alone(cli, write, tmp_path):
    samples, random = simulated(days=40), np.random.default_rng(0)
    rows, lines = samples.rows, []
    for index in range(len(rows) - 1):
        ahead = rows["rain_mm_h"][index + 1] if random.random() < 0.9 else random.choice([0, 1])
        members = (ahead * random.lognormal(0, 0.3, 5)).tolist()
        lines.append(
            json.dumps({"issued": int(rows["time_us"][index]) // 10**6, "lead_minutes": 10, "members_mm_h": members})
        )
    replay = ("replay", write_csv(tmp_path / "a.csv", samples), "--model", "nrel5mw", "--json")
    gauge, both = (
        cli(*replay, *more).turbine["erosion"] for more in ((), ("--nowcast", write("n.jsonl", "\n".join(lines))))
    )
    assert both["nowcast"]["hits"] > 5 * both["nowcast"]["misses"] > 0 < both["nowcast"]["false_alarms"]
    assert sum(both["nowcast"].values()) == len(rows) - 1
    lives = [gauge["if_obeyed"]["life_extension"], both["if_obeyed"]["life_extension"]]
    assert lives[0] < 0.7 * gauge["with_perfect_knowledge"]["life_extension"] < lives[1]
    assert "line 2" in cli(*replay, "--nowcast", write("n.jsonl", lines[0] + "\n{}")).refusal


def test_a_nowcast_file_finds_its_turbine_however_it_is_spelled_or_says_that_it_does_not(cli, write, tmp_path):
    replay = ("replay", write_csv(tmp_path / "a.csv", steady(60, rain_mm_h=2)), "--model", "nrel5mw", "--json")

    def with_nowcast(turbine, dump=json.dumps, issued=1_700_000_000):
        nowcast = {"turbine": turbine, "issued": issued, "lead_minutes": 0, "members_mm_h": [2]}
        return cli(*replay, "--turbine", "7", "--nowcast", write("n.json", dump(nowcast)))

    for found in (*map(with_nowcast, (7, " 7 ", "", None)), with_nowcast("7", lambda one: json.dumps([one], indent=1))):
        assert found.turbine["erosion"]["nowcast"]["hits"] == 60
    assert "none of its turbines is in the data, which has 7" in with_nowcast("8").refusal
    assert "no sample is in that time" in with_nowcast("7", issued=1_600_000_000).refusal


def test_inspections_in_the_events_inform_the_whole_farm_and_damage_at_the_very_tip_counts(cli, write, tmp_path):
    frame = samples_frame(simulated(days=6))
    pl.concat(frame.with_columns(turbine=pl.lit(name)) for name in "ABC").write_parquet(tmp_path / "a.parquet")
    write("twin.toml", NREL + "[site]\ncommissioned = 2020-01-01")
    write("tips.csv", "blade,r_over_R,severity\n2,0.94,2\n2,1,2")
    rows = "A,2024-01-03,inspection,tips.csv\nA,2024-01-04,repair,\nC,2024-01-03,inspection,tips.csv"
    write("events.csv", f"turbine,time,kind,file\n{rows}")
    found = cli("replay", "a.parquet", "--events", "events.csv", "--save-state", "--json").json["turbines"]
    assert [found[name]["erosion"]["evidence"][0] for name in "AB"] == ["inspections", "other_turbines"]
    assert found["B"]["erosion"]["remaining_life_years"]["value"] < 4  # by the prior alone it is 11
    assert 1 < found["A"]["erosion"]["remaining_life_years"]["value"] < 4
    assert cli("status", "--json").json["turbines"] == found
    with Rig(tmp_path, (tmp_path / "twin.toml").read_text()) as rig:
        rig.core.fleet.share_coatings()
        assert rig.summary("B")["erosion"] == found["B"]["erosion"]
    bladetwin.replay("a.parquet", "twin.toml", events="events.csv").twin("B").save("b.gz")
    assert bladetwin.Twin.load("b.gz").summary()["erosion"] == found["B"]["erosion"]
    write("events.csv", "time,kind\n2024-01-03,inspection")
    assert (
        'needs its table, as `assess` takes it, in a column "file"'
        in cli("replay", "a.parquet", "--events", "events.csv").refusal
    )
