import numpy as np
import polars as pl
import pytest

from adapters.scada.export import samples_frame
from tests.support.data import NREL, simulated

ROW = "turbine,x_m,y_m\nA,0,0\nB,600,0\nC,1200,0\n"
FARM = ("farm", "--layout", "layout.csv", "--json")


def weather(write, name, *parts):
    """Each part is ten days from one direction, with a mean wind."""
    random, rows = np.random.default_rng(0), []
    speeds = random.weibull(3, 240) / 0.893
    for direction, mean_m_s in parts:
        rows += [(int(hour % 9 == 0), mean_m_s * speed, direction) for hour, speed in enumerate(speeds)]
    lines = [f"{np.datetime64('2024-03-01T00:00') + 60 * i},{r},{w:.1f},{d}" for i, (r, w, d) in enumerate(rows)]
    return write(name, "\n".join(["time,rain (mm),wind_speed (m/s),wind_direction", *lines]))


@pytest.fixture
def imposed(cli, write):
    def run(layout, *more, settings=NREL):
        write("layout.csv", "turbine,x_m,y_m\n" + layout), write("twin.toml", settings)
        return cli(*FARM, "--tip-loss-pct", 40, "--years", 0, "--draws", 1, *more).json

    return run


def test_a_lone_turbines_loss_is_not_sampled_coarsely(imposed):
    found = imposed("T01,0,0")
    assert found["years"][0]["aep_loss_pct"] == pytest.approx({"farm": 0.527, "single": 0.527}, rel=0.01)
    assert found["repairs"][0]["gain_mwh"] == pytest.approx(124.5, rel=0.01)


def test_each_turbine_is_of_its_own_type(imposed):
    found = imposed("SMALL,0,0\nbig,0,20000", settings=NREL + '[turbines.BIG]\nmodel = "iea15mw"')
    assert [(each["turbine"], each["gain_mwh"]) for each in found["repairs"]] == [
        ("big", pytest.approx(670, rel=0.03)),
        ("SMALL", pytest.approx(124.5, rel=0.03)),
    ]
    assert found["aep_clean_mwh"] == pytest.approx(100_800, rel=0.01)


def test_each_direction_has_its_own_wind(imposed, write):
    west, north = (270, 12), (0, 5)
    halves = [imposed("A,500,0\nB,0,0", "--weather", weather(write, "w.csv", part)) for part in (west, north)]
    both = imposed("A,500,0\nB,0,0", "--weather", weather(write, "w.csv", west, north))
    assert both["aep_clean_mwh"] == pytest.approx(np.mean([half["aep_clean_mwh"] for half in halves]), rel=1e-3)


@pytest.mark.parametrize(("direction", "places"), [(270, ("483,129", "483,-129")), (0, ("129,-483", "-129,-483"))])
def test_mirrored_layouts_lose_alike(imposed, write, direction, places):
    record = weather(write, "w.csv", (direction, 9))
    one, other = (imposed(f"A,0,0\nB,{place}", "--weather", record) for place in places)
    assert one["wake_loss_pct"] == pytest.approx(other["wake_loss_pct"], rel=1e-6)
    assert [each["turbine"] for each in one["repairs"]] == [each["turbine"] for each in other["repairs"]]


def test_the_rate_is_the_twins_prior_unless_it_is_observed_or_given(cli, write):
    write("layout.csv", "turbine,x_m,y_m\nA,0,0")

    def run(*more, settings=""):
        write("twin.toml", NREL + settings)
        found = cli(*FARM, "--draws", 40, *more).json
        return found["basis"], found["rate_factor"]["value"], found["years"][-1]["tip_loss_pct"]

    assert run()[:2] == ("prior", pytest.approx(3, rel=0.1))
    basis, factor, loss_pct = run(settings="[coating]\nobserved_incubation_years = 2.5")
    assert (basis, loss_pct) == ("evidence", pytest.approx(45, abs=5))
    assert run("--damage-factor", factor) == ("given", factor, pytest.approx(loss_pct, abs=3))


def test_weather_erodes_a_farm_year_by_year_and_repairs_get_a_payback(cli, write, shared, tmp_path):
    write("layout.csv", ROW)
    weather = ("--weather", shared / "weather/uurgeg_235_2011-2020.zip", "--wind-scale", 1.6)
    found = cli(
        *FARM,
        "--model",
        "nrel5mw",
        *weather,
        "--years",
        8,
        "--energy-price",
        80,
        "--repair-cost",
        40_000,
        "--out",
        "out",
    ).json
    losses = [year["aep_loss_pct"]["farm"] for year in found["years"]]
    assert (len(losses), losses) == (8, sorted(losses))
    assert losses[0] < 0.01 < losses[-1]
    best, *_, worst = found["repairs"]
    assert best["gain_interval_mwh"]["low"] < worst["gain_mwh"] < best["gain_mwh"] < best["gain_interval_mwh"]["high"]
    assert best["payback_years"] == pytest.approx(40_000 / 80 / best["gain_mwh"])
    assert found["approximation_error_pct"] < 0.02
    assert "Gain from a repair" in (tmp_path / "out/report.html").read_text()


@pytest.mark.long
def test_the_twin_that_is_worn_is_repaired_first(cli, write, tmp_path):
    write("layout.csv", ROW)
    write("twin.toml", NREL + "[learning]\nbaseline_days = 15")
    wear = {"A": {}, "B": {"lift_factor": 0.6, "drag_factor": 3}}
    frames = [
        samples_frame(simulated(days=55, wear_start_day=16, wear_days=10, **w)).with_columns(turbine=pl.lit(n))
        for n, w in wear.items()
    ]
    pl.concat(frames).write_parquet(tmp_path / "a.parquet")
    cli("replay", "a.parquet", "--save-state")
    first, second, _ = cli(*FARM, "--from-state", "--years", 0).json["repairs"]
    assert (first["turbine"], first["gain_mwh"] > 3 * second["gain_mwh"]) == ("B", True)


@pytest.mark.parametrize(
    ("row", "cause"),
    [("D,600,0", "0 m from B in row 3"), ("A,5000,0", "already in row 2"), ("D,east,0", "not a number")],
)
def test_a_bad_layout_is_refused_with_its_row(cli, write, row, cause):
    write("layout.csv", f"{ROW}{row}\n")
    message = cli(*FARM, "--model", "nrel5mw").refusal
    assert "row 5: " in message
    assert cause in message
