import json
import time

import numpy as np
import pytest

from tests.support.data import NREL, sample_now, simulated, steady, write_csv
from tests.support.live import DaemonProcess, settings_for
from tests.support.servers import wait_for

ESM = ("esm", "--model", "iea15mw", "--json")
RATED = {"rotor_speed_rpm": 12.1, "power_kw": 5000, "pitch_deg": 10.5, "wind_speed_m_s": 15}
NEW_YEAR_S = 1_704_067_200


def test_the_knmi_file_gives_de_kooys_climate_and_a_run_through_its_hours(cli, shared):
    found = cli(*ESM, "--weather", shared / "weather/uurgeg_235_2011-2020.zip", "--wind-scale", 1.7742).json
    assert round(found["rain"]["fraction_pct"], 1) == 6.7
    assert (round(found["rain"]["log_mean"], 3), round(found["rain"]["log_sd"], 3)) == (-0.199, 0.969)
    assert list(found["sequence"]["yearly_damage"]) == [str(year) for year in range(2011, 2021)]
    assert found["sequence"]["life_years"] < found["life_years"]  # it is windier when it rains
    assert found["notes"] == []


def test_a_station_without_rain_is_refused(cli, shared):
    assert (
        'the rain column "RH" is empty' in cli(*ESM, "--weather", shared / "weather/uurgeg_225_2021-2030.zip").refusal
    )


def test_a_disdrometer_log_is_read_and_its_shortness_is_noted(cli, shared):
    found = cli(*ESM, "--weather", shared / "weather/granada.dat").json
    assert found["rain"]["log_mean"] == pytest.approx(np.log([0.837, 4.58]).mean())
    assert "too short" in found["notes"][0]


def test_the_default_climate_and_an_unspendable_budget_are_said(cli):
    found = cli(*ESM, "--aep-budget-pct", 10).json
    assert found["aep_loss_pct"] < 2
    assert "largest useful budget" in found["notes"][0]
    assert "default climate" in found["notes"][1]


def test_a_weak_coating_makes_the_mode_pay(cli, write, tmp_path):
    settings = write(
        "twin.toml", NREL + "[coating]\nh100_middle_m = 1\nh100_swing_m = -0.79\n[site]\nweibull_scale_m_s = 8"
    )
    even = cli("esm", "-c", settings, "--energy-price", 80, "--repair-cost", 40_000, "--json", "--out", "out").json[
        "break_even"
    ]
    assert 0 < even["best_budget_pct"] < even["budget_pct"]
    assert "Life against energy" in (tmp_path / "out/report.html").read_text()
    assert cli("esm", "--model", "nrel5mw", "--site", "de-kooy", "--json").json["break_even"]["budget_pct"] == 0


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


def test_over_mqtt_a_downpour_or_its_nowcast_turns_the_mode_on_and_its_end_turns_it_off(
    tmp_path, broker, client, influx, database
):
    settings = settings_for(broker, influx, database, "[esm]\nhold_s = 2\nslew_rpm_s = 2")
    with DaemonProcess(tmp_path, settings):
        for phase, rain_mm_h in enumerate([0, 30, 0, 0]):
            if phase == 3:
                client.publish(
                    "bladetwin/T01/nowcast",
                    {"issued": time.time() - 30, "lead_minutes": [5], "members_mm_h": [[20, 25]]},
                )
            client.publish(
                "bladetwin/T01/scada",
                [sample_now(40 - 10 * phase - 1.1 * s, rain_mm_h=rain_mm_h, **RATED) for s in range(8)],
            )
            wait_for(lambda: len(client.heard["bladetwin/T01/advice"]) > phase)  # noqa: B023
        wait_for(lambda: influx.count(database) == 32)
    given = client.documents("bladetwin/T01/advice")
    assert [advice["esm_active"] for advice in given] == [False, True, False, True]
    assert given[1]["rotor_speed_limit_rpm"] < 10 < given[2]["rotor_speed_limit_rpm"]
    assert [row["esm_active"] for row in influx.query("SELECT * FROM twin_advice", database)[7::8]] == [
        False,
        True,
        False,
        True,
    ]
