import numpy as np
import polars as pl
import pytest

from bladetwin import InputError, esm
from tests.support.data import NREL

ESM = ("esm", "--model", "iea15mw", "--json")


@pytest.mark.long
def test_the_knmi_file_gives_de_kooys_climate_and_a_run_through_its_hours(cli, shared):
    found = cli(*ESM, "--weather", shared / "weather/uurgeg_235_2011-2020.zip", "--wind-scale", 1.7742).json
    assert round(found["rain"]["fraction_pct"], 1) == 6.7
    assert (round(found["rain"]["log_mean"], 3), round(found["rain"]["log_sd"], 3)) == (-0.199, 0.969)
    assert list(found["sequence"]["yearly_damage"]) == [str(year) for year in range(2011, 2021)]
    assert found["sequence"]["life_years"] == pytest.approx(found["life_years"], rel=0.1)
    assert 0.9 < found["sequence"]["aep_loss_pct"] < 1.1
    assert (found["notes"], found["activations"]["shower_minutes"]) == ([], None)


def test_a_station_without_rain_is_refused(cli, shared):
    assert (
        'the rain column "RH" is empty' in cli(*ESM, "--weather", shared / "weather/uurgeg_225_2021-2030.zip").refusal
    )


@pytest.mark.long
def test_a_disdrometer_log_is_read_and_its_shortness_is_noted(cli, shared):
    found = cli(*ESM, "--weather", shared / "weather/granada.dat").json
    assert found["rain"]["log_mean"] == pytest.approx(np.log([0.837, 4.58]).mean())
    assert "too short" in found["notes"][0]


@pytest.mark.long
def test_the_default_climate_and_an_unspendable_budget_are_said(cli):
    found = cli(*ESM, "--aep-budget-pct", 10).json
    assert found["aep_loss_pct"] == pytest.approx(1.65 * 1.42, rel=0.05)  # the paper's most, with rain in stronger wind
    assert "largest useful budget" in found["notes"][0]
    assert "default climate" in found["notes"][1]


@pytest.mark.long
def test_a_weak_coating_makes_the_mode_pay(cli, write, tmp_path):
    settings = write(
        "twin.toml", NREL + "[coating]\nh100_middle_m = 1\nh100_swing_m = -0.79\n[site]\nweibull_scale_m_s = 8"
    )
    even = cli("esm", "-c", settings, "--energy-price", 80, "--repair-cost", 40_000, "--json", "--out", "out").json[
        "break_even"
    ]
    assert 0 < even["best_budget_pct"] < even["budget_pct"]
    assert "Life against energy" in (tmp_path / "out/report.html").read_text()


@pytest.mark.long
@pytest.mark.parametrize(("strategy", "extension"), [("v", 7), ("vi", 13.1)])
def test_the_papers_figures_come_out_on_its_own_climate(cli, strategy, extension):
    found = cli(*ESM, "--site", "de-kooy", "--strategy", strategy).json
    assert (found["life_extension"], found["life_years"]) == pytest.approx((extension, 30), rel=0.03)


@pytest.mark.long
@pytest.mark.parametrize("repair", [30_000, 300_000, 3_000_000])
def test_auto_earns_what_the_best_fixed_budget_does(cli, write, repair):
    write("twin.toml", '[turbine]\nmodel = "iea15mw"\n[coating]\nobserved_incubation_years = 2')
    prices = ("--energy-price", 80, "--repair-cost", repair, "--json")
    auto, *fixed = (
        cli("esm", "--aep-budget-pct", budget, *prices).json["break_even"]["net_gain_per_year"]
        for budget in ("auto", 0.015, 0.05, 0.17, 0.4, 1)
    )
    assert auto >= 0.95 * max(fixed) > 0


@pytest.mark.long
def test_auto_spends_nothing_on_a_coating_that_outlasts_the_turbine(cli, write):
    write("twin.toml", NREL + '[coating]\nobserved_incubation_years = 40\n[esm]\naep_budget_pct = "auto"')
    found = cli("esm", "--json").json
    assert (found["aep_loss_pct"], found["break_even"]["budget_pct"], found["tip"]["basis"]) == (0, 0, "evidence")
    assert "No budget pays" in cli("esm").out


@pytest.mark.long
def test_on_the_prior_it_advises_an_inspection_unless_that_costs_more_than_knowing_is_worth(cli, write):
    write("twin.toml", NREL + "[prices]\nenergy_per_mwh = 80\nrepair = 40000")
    found, page = cli("esm", "--json").json, " ".join(cli("esm").out.split())
    advice = found["advice"]
    assert advice["action"] == "inspect first"
    assert advice["assumed"] == ["laminate_repair", "inspection", "repair_days", "discount_pct"]
    assert page.index("Inspect first") < page.index("unknown until inspected")
    assert found["tip"]["life_years_with_esm"]["high"] == 25
    dear = {"energy_per_mwh": 80, "repair": 40_000, "inspection": 1.01 * advice["value_of_knowing"]}
    assert esm({"prices": dear}, model="nrel5mw")["advice"]["action"] == "use"


@pytest.mark.long
def test_the_best_plan_is_priced_and_written_as_a_table_that_keeps_to_the_least_speed(cli, write):
    more = "[coating]\nobserved_incubation_years = 2\n[esm]\nmin_rotor_speed_rpm = 10\n[prices]\ndiscount_pct = 0"
    write("twin.toml", NREL + more)
    found = cli("esm", "--aep-budget-pct", "auto", "--energy-price", 50, "--out", "out", "--json").json
    advice, gain_mwh = found["advice"], found["advice"]["gain_mwh_per_year"]
    assert (advice["action"], advice["budget_pct"]) == ("use", pytest.approx(found["aep_loss_pct"]))
    assert gain_mwh["low"] < gain_mwh["value"] < gain_mwh["high"]
    assert advice["net_present_value"] == pytest.approx({key: 25 * 50 * each for key, each in gain_mwh.items()})
    table = pl.read_csv("out/speed_limits.csv")
    rpm = table.drop("wind_m_s").to_numpy()
    assert table["wind_m_s"].to_list() == list(range(3, 26))
    assert (np.diff(rpm) <= 0).all()
    assert rpm[rpm < rpm[:, :1]].min() == 10
    assert esm("twin.toml", aep_budget_pct="auto", energy_price=50) == found
    assert "could never slow it" in cli("esm", "-c", write("b.toml", NREL + "[esm]\nmin_rotor_speed_rpm = 13")).refusal


@pytest.mark.long
def test_a_frame_of_weather_gives_what_its_file_does(cli):
    hours = np.arange(480)
    time = np.datetime64("2024-03-01T00:00", "ms") + hours * 3_600_000
    frame = pl.DataFrame({"time": time, "rain (mm)": 3.0 * (hours % 12 == 0), "wind_speed (m/s)": 6.0 + hours % 11})
    frame.write_csv("w.csv")
    of_frame, of_file = esm(model="iea15mw", weather=frame), cli(*ESM, "--weather", "w.csv").json
    assert of_frame | {"notes": []} == of_file | {"notes": []}
    with pytest.raises(InputError, match=r"^[^/]*no column looks like the rain"):
        esm(model="iea15mw", weather=frame.drop("rain (mm)"))


@pytest.mark.long
def test_from_the_state_it_answers_for_that_twins_blades(cli, write):
    write("twin.toml", NREL + "[site]\ncommissioned = 2014-01-01"), write("i.csv", "r_over_R,severity\n0.8,2\n1,2")
    assert "--save-state" in cli("esm", "--from-state").err
    cli("simulate", "--turbines", 2, "--days", 10, "--out", "a.parquet"), cli("replay", "a.parquet", "--save-state")
    cli("record", "inspection", "T02", "i.csv", "--at", "2024-01-08")
    assert "--turbine: T01, T02" in cli("esm", "--from-state").refusal
    found, twin = (
        cli("esm", "--from-state", "--turbine", "t2", "--json").json,
        cli("status", "--json").json["turbines"]["T02"],
    )
    assert (found["turbine"], found["tip"]["life_years"]["high"]) == ("T02", 0)
    assert found["tip"]["rate_factor"] == twin["erosion"]["rate_factor"]
    assert found["advice"]["years_left"] == pytest.approx(15, abs=0.1)
    assert found["advice"]["budget_pct"] == pytest.approx(twin["erosion"]["mode"]["best_budget_pct"], rel=0.3)


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"aep_budget_pct": -1}, "from 0 to 100"),
        ({"energy_price": float("nan")}, "must be a number"),
        ({"strategy": "x"}, "one of s, c, v, vi"),
        ({"aep_budget_pct": 1, "life_years": 9}, "not both"),
        ({"from_state": True, "site": "de-kooy"}, "own climate"),
    ],
)
def test_a_question_that_makes_no_sense_is_refused(asked, cause):
    with pytest.raises(InputError, match=cause):
        esm(model="nrel5mw", **asked)
