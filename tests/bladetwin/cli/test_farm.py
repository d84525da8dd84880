import numpy as np
import polars as pl
import pytest

from adapters.scada.export import samples_frame
from bladetwin.jobs.farm import V80
from tests.support.data import CAMPOBASSO_TABLE_3, NREL, simulated
from twin.erosion.element_losses import eroded_rotor
from twin.erosion.pricing import BladeStates, Winds, wear_of
from twin.operations.worn_curves import visbech_classes
from twin.physics.climate import Climate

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


def priced_alone(turbine):
    rotor = eroded_rotor(turbine)
    return wear_of(rotor, BladeStates(visbech_classes(rotor, 40)[None], np.ones(2)), Winds.of(Climate()))


def test_a_lone_turbine_loses_what_its_blades_are_priced_at(imposed, nrel5mw):
    found, (loss_pct, loss_mwh) = imposed("T01,0,0"), np.mean(priced_alone(nrel5mw), axis=1)
    assert found["years"][0]["aep_loss_pct"] == pytest.approx({"farm": loss_pct, "single": loss_pct})
    assert found["repairs"][0]["gain_mwh"] == pytest.approx(loss_mwh)
    assert (0.3 < loss_pct < 0.8, found["repairs"][0]["tip_loss_pct"]) == (True, 40)


def test_each_turbine_is_of_its_own_type(imposed, nrel5mw, iea15mw):
    found = imposed("SMALL,0,0\nbig,0,20000", settings=NREL + '[turbines.BIG]\nmodel = "iea15mw"')
    assert [(each["turbine"], each["gain_mwh"]) for each in found["repairs"]] == [
        ("big", pytest.approx(priced_alone(iea15mw).mwh_per_year[0], rel=0.01)),
        ("SMALL", pytest.approx(priced_alone(nrel5mw).mwh_per_year[0], rel=0.01)),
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
        write(
            "twin.toml", "[turbine]\n" + "".join(f"{key} = {value}\n" for key, value in V80.given().items()) + settings
        )
        found = cli(*FARM, "--draws", 40, *more).json
        return found["basis"], found["rate_factor"]["value"], found["years"][-1]["tip_loss_pct"]

    assert run()[:2] == ("prior", pytest.approx(3, rel=0.1))
    basis, factor, loss_pct = run(settings="[coating]\nobserved_incubation_years = 2.5")
    assert (basis, loss_pct) == ("evidence", pytest.approx(45, abs=5))
    assert run("--damage-factor", factor) == ("given", factor, pytest.approx(loss_pct, abs=3))


def test_weather_erodes_a_farm_year_by_year_and_repairs_get_a_payback(cli, write, shared, tmp_path):
    write("layout.csv", ROW), write("twin.toml", NREL + "[coating]\nobserved_incubation_years = 4")
    weather = ("--weather", shared / "weather/uurgeg_235_2011-2020.zip", "--wind-scale", 1.6)
    found = cli(
        *FARM,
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


@pytest.mark.long
def test_from_the_state_each_gain_is_the_twins_own_in_the_winds_that_it_has_seen(cli, write):
    write("twin.toml", NREL + "[prices]\nenergy_per_mwh = 80\nrepair = 40000\nlaminate_repair = 100000")
    write("deep.csv", CAMPOBASSO_TABLE_3), write("light.csv", "blade,r_over_R,severity\n1,0.9,1\n1,1,1")
    write("site.toml", NREL + "[site]\nweibull_scale_m_s = 6")
    cli(
        "simulate", "-c", "site.toml", "--turbines", 3, "--days", 20, "--out", "a.parquet", "--layout-out", "layout.csv"
    )
    cli("replay", "a.parquet", "--save-state")
    for name, file in (("T01", "light.csv"), ("T02", "deep.csv")):
        assert cli("record", "inspection", name, file, "--at", "2024-01-18").status == 0
    twins, found = cli("status", "--json").json["turbines"], cli(*FARM, "--from-state", "--years", 0).json
    repairs = {each["turbine"]: each for each in found["repairs"]}

    for name, repair in repairs.items():
        own_mwh = {key: each * repair["wake_factor"] for key, each in twins[name]["wear"]["mwh_per_year"].items()}
        assert repair["gain_interval_mwh"] == pytest.approx(own_mwh)
        assert (repair["gain_mwh"], 0.8 < repair["wake_factor"] <= 1) == (pytest.approx(own_mwh["value"]), True)
    assert (next(iter(repairs)), repairs["T01"]["gain_interval_mwh"]["high"] > repairs["T01"]["gain_mwh"]) == (
        "T02",
        True,
    )
    paid = [repairs[name]["payback_years"] * repairs[name]["gain_mwh"] * 80 for name in ("T01", "T02")]
    assert paid == pytest.approx([40_000, 100_000])
    made_mwh = pl.read_parquet("a.parquet")["power_kw"].mean() * 3 * 8.766
    assert found["aep_clean_mwh"] == pytest.approx(made_mwh, rel=0.1)

    later = {each["turbine"]: each for each in cli(*FARM, "--from-state", "--years", 5).json["repairs"]}
    assert later["T01"]["gain_mwh"] > 1.5 * repairs["T01"]["gain_mwh"]
    write("layout.csv", "turbine,x_m,y_m\nT02,0,0\nNEW,700,0")
    partly = cli(*FARM, "--from-state", "--years", 0).json
    assert partly["aep_clean_mwh"] == pytest.approx(2 / 3 * made_mwh, rel=0.2)
    assert ("no twin for NEW" in str(partly["notes"]), partly["repairs"][1]["gain_mwh"]) == (True, 0)


@pytest.mark.parametrize(
    ("row", "cause"),
    [("D,600,0", "0 m from B in row 3"), ("A,5000,0", "already in row 2"), ("D,east,0", "not a number")],
)
def test_a_bad_layout_is_refused_with_its_row(cli, write, row, cause):
    write("layout.csv", f"{ROW}{row}\n")
    message = cli(*FARM, "--model", "nrel5mw").refusal
    assert "row 5: " in message
    assert cause in message
