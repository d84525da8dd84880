import json

import polars as pl
import pytest

import bladetwin
from tests.support.steady_farm import DAY, POWER, SETTINGS, TOML, changed, date_of, energy_mwh, farm, with_gain

AT = date_of(70)
TRUE_PCT = 100 * (energy_mwh(with_gain(farm(), "A", 0.05, 0), "A") / energy_mwh(farm(), "A") - 1)


def measured(rows, turbine="A", **more):
    return bladetwin.uplift(rows, SETTINGS, turbine=turbine, **{"at": AT} | more)


def holds(interval, truth):
    return interval["low"] < truth < interval["high"]


@pytest.fixture(scope="module")
def gained():
    return with_gain(farm(), "A", 0.05, 70)


@pytest.fixture(scope="module")
def found(gained):
    return measured(gained, cost=10_000)


def test_a_gain_is_found_in_percent_energy_and_money_and_where_the_wind_has_it(found):
    assert (found["verdict"], sorted(found["references"])) == ("gain", ["B", "C", "D"])
    assert found["gain_pct"]["value"] == pytest.approx(TRUE_PCT, abs=0.5)
    assert holds(found["gain_pct"], TRUE_PCT)
    assert holds(found["cp_gain_pct"], 5)
    assert found["aep_mwh"] == pytest.approx(energy_mwh(farm(), "A") * 365 / 120, rel=0.05)
    mwh = found["gain_mwh_per_year"]["value"]
    assert mwh == pytest.approx(found["aep_mwh"] * found["gain_pct"]["value"] / 100)
    assert (found["gain_money_per_year"]["value"], found["payback_years"]["value"]) == pytest.approx(
        (50 * mwh, 200 / mwh)
    )
    by_wind = {each["from_m_s"]: each["gain_pct"] for each in found["by_wind"]}
    assert (holds(by_wind[7], 5), abs(by_wind[13]["value"]) < 0.5) == (True, True)
    assert all(holds(each["gain_pct"], TRUE_PCT) for each in found["references"].values())
    assert sorted(found["placebo"]["references"]) == ["B", "C", "D"]


def test_a_gain_that_reaches_past_rated_power_is_found_as_sharply(found):
    flat = measured(changed(farm(), "A", 70, power_kw=1.03 * POWER))["gain_pct"]
    assert flat["value"] == pytest.approx(3, abs=0.4)
    assert flat["high"] - flat["low"] < 1.2 * (found["gain_pct"]["high"] - found["gain_pct"]["low"])


def test_a_guessed_datasheet_leaves_the_other_settings_as_they_are(gained):
    layout = [{"turbine": name, "x_m": x_m, "y_m": 0} for name, x_m in zip("ABCD", (0, 500, 1000, 50_000), strict=True)]
    result = bladetwin.uplift(gained, {"farm": {"layout": layout}, "prices": SETTINGS["prices"]}, turbine="A", at=AT)
    assert (sorted(result["references"]), result["currency"]) == (["B", "C"], "EUR")
    assert holds(result["gain_pct"], TRUE_PCT)
    assert "datasheet was guessed" in result["notes"][0]


def test_the_turbines_own_anemometer_and_vane_have_no_say(gained, found):
    wind, direction = pl.col("wind_speed_m_s"), pl.col("wind_direction_deg")
    misread = changed(gained, "A", 70, wind_speed_m_s=wind * 1.15, wind_direction_deg=(direction + 25) % 360)
    # The long-term wind still comes from the twin, which without a pitch has only the anemometer near rated.
    assert measured(misread)["gain_pct"] == pytest.approx(found["gain_pct"], rel=0.03)


def test_stops_limits_ice_and_the_days_of_the_work_are_left_out(gained, found):
    rows = changed(gained, "A", 70, 73, power_kw=0.9 * POWER)
    rows = changed(rows, "A", 80, 84, power_kw=0.0)
    rows = changed(rows, "A", 90, 96, power_kw=POWER.clip(None, 1500))
    rows = changed(rows, "A", 100, 104, power_kw=0.7 * POWER, air_temperature_c=pl.col("air_temperature_c") - 20)
    rows = changed(rows, "B", 108, 114, power_kw=POWER.clip(None, 2000))
    assert measured(rows)["gain_pct"]["value"] == pytest.approx(found["gain_pct"]["value"], abs=0.4)


def test_a_neighbours_gain_is_no_loss_whether_it_is_recorded_or_not():
    rows = with_gain(farm(), "B", 0.08, 70)
    recorded = measured(rows, events=[{"time": date_of(70), "turbine": "B", "kind": "wash"}])
    for result, why in ((recorded, "had work on 11 March 2024"), (measured(rows), "changed by +")):
        assert (sorted(result["references"]), result["verdict"]) == (["C", "D"], "no_clear_change")
        assert result["left_out"]["B"].startswith(why)
        assert abs(result["gain_pct"]["value"]) < 0.5


def test_two_references_that_disagree_widen_the_interval_until_it_holds_both():
    result = measured(with_gain(farm(), "B", 0.08, 70).filter(pl.col("turbine") != "D"))
    assert result["placebo"]["widening"] > 2
    assert all(holds(result["gain_pct"], each["gain_pct"]["value"]) for each in result["references"].values())


def test_it_says_how_many_more_days_a_gain_needs(gained):
    early = measured(gained, until=date_of(87))
    half_width_pct = early["gain_pct"]["high"] - early["gain_pct"]["value"]
    enough, soon, never = (
        measured(gained, until=date_of(87), gain_pct=share * half_width_pct)["days_needed"][0]["days"]
        for share in (1.01, 0.95, 0.1)
    )
    assert (early["days_after"], enough, soon >= 7, never) == (14, 0, True, None)


@pytest.mark.parametrize(
    ("rows", "more", "why"),
    [
        (farm("A"), {}, "no other turbine"),
        (farm(), {"until": date_of(80)}, "run on 7 days since the work, and 14 are needed"),
        (farm(), {"at": date_of(10)}, "ran on 10 days before the work"),
        (pl.concat([farm("A"), farm("B", seed=1)]), {}, "No other turbine can be a reference"),
    ],
    ids=["alone", "too soon", "too late", "other weather"],
)
def test_it_says_what_it_cannot_know(rows, more, why):
    result = measured(rows, **more)
    assert (result["verdict"], result["gain_pct"]["value"], result["references"]) == ("unknown", None, {})
    assert why in result["unknown"]


def test_several_turbines_are_not_each_others_references(cli, write):
    with_gain(farm(), "AB", 0.05, 70).write_parquet("farm.parquet")
    write("twin.toml", TOML)
    shown = cli("uplift", "farm.parquet", "--turbine", "A", "--turbine", "b", "--at", AT, "--out", "out").out
    both = json.loads(write("x", "").with_name("out").joinpath("summary.json").read_text())
    assert {name: sorted(each["references"]) for name, each in both["turbines"].items()} == {
        "A": ["C", "D"],
        "B": ["C", "D"],
    }
    assert holds(both["gain_pct"], TRUE_PCT)
    assert both["gain_mwh_per_year"]["value"] == sum(e["gain_mwh_per_year"]["value"] for e in both["turbines"].values())
    assert "A gain: " in shown
    assert "A is not compared with B, which had work on 11 March 2024" in " ".join(shown.split())


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--turbine", "Z", "--at", AT], "no turbine Z. It has A, B"),
        (["--turbine", "A", "--at", "2031-01-01"], "the data of A runs from 2024-01-01 to 2024-01-03"),
        (["--turbine", "A", "--at", "June"], "is not a time"),
        (["--turbine", "A", "--at", AT, "--until", AT], "must be later than --at"),
        (["--turbine", "A", "--at", AT, "--at", AT], "one date for all, or one for each"),
    ],
)
def test_a_mistake_is_named(cli, flags, words):
    farm().filter(DAY < 3).write_parquet("farm.parquet")
    assert words in cli("uplift", "farm.parquet", "--model", "nrel5mw", *flags).refusal


def test_recorded_work_gets_the_same_result_in_the_summary_and_on_its_page(gained, found, tmp_path):
    days = {"wash": -400, "repair": 70, "yaw": 72}
    events = [{"time": date_of(day), "turbine": "A", "kind": kind} for kind, day in days.items()]
    done = bladetwin.replay(gained, SETTINGS, events=events)
    own, other = (done.summary["turbines"][name] for name in "AB")
    ((uplift,), nothing) = own["uplift"], other["uplift"]
    assert (uplift["kinds"], nothing) == (["repair", "yaw"], [])
    assert uplift["gain_pct"] == pytest.approx(found["gain_pct"], abs=0.01)
    assert own["repair_gain_pct"] == uplift["cp_gain_pct"]
    done.twin("A").save(tmp_path / "twin.gz")
    assert bladetwin.Twin.load(tmp_path / "twin.gz").summary() == own
    done.write(tmp_path)
    assert (
        f"What the repair and yaw correction of {AT} gained</h3><p>A gain: " in (tmp_path / "report.html").read_text()
    )
