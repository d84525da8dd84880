import polars as pl
import pytest

import bladetwin
from adapters.scada.export import samples_frame
from tests.support.data import NREL, simulated

SITE = NREL + "[site]\ncommissioned = 2017-06-01\nweibull_scale_m_s = 9\nweibull_shape = 2\n"
PRICES = '[prices]\nenergy_per_mwh = 80\nrepair = 30000\ncurrency = "EUR"\n'
HEADER = "Turbine,Blade,Date,Distance from root (m),Length (m),Side,Type,Category,Task 46 class\n"
FINDINGS = HEADER + "".join(
    f"{turbine},{blade},2024-01-04,{finding}\n"
    for turbine, blades, finding in (
        ("LIGHT", "B", "60,0.5,LE,Erosion,1,1"),
        ("LIGHT", "C", "6,0.8,TE,Crack,5,"),
        ("BARE", "ABC", "45,16,LE,Erosion,4,4"),
        ("WORN", "ABC", "49,12,LE,Erosion,3,3"),
    )
    for blade in blades
)


@pytest.fixture
def farm(write, tmp_path):
    frame = samples_frame(simulated(days=4))
    frames = (frame.with_columns(turbine=pl.lit(name)) for name in ("LIGHT", "BARE", "WORN", "UNSEEN"))
    pl.concat(frames).write_parquet(tmp_path / "a.parquet")
    write("twin.toml", SITE + PRICES), write("found.csv", FINDINGS)


def by_name(plan):
    return {each["turbine"]: each for each in plan["actions"]}


def test_assess_the_twin_and_the_plan_give_one_price_and_the_plan_one_action_for_each(cli, farm, tmp_path):
    twins = cli("replay", "a.parquet", "--inspections", "found.csv", "--save-state", "--json").json["turbines"]
    assessed, plan = cli("assess", "found.csv", "--json").json["turbines"], cli("plan", "--json", "--out", "out").json
    actions = by_name(plan)
    assert [(name, each["action"]) for name, each in actions.items()] == [
        ("BARE", "repair"),
        ("WORN", "repair"),
        ("UNSEEN", "inspect"),
        ("LIGHT", "wait"),
    ]
    for name, each in assessed.items():
        assert actions[name]["gain_mwh_per_year"] == twins[name]["wear"]["mwh_per_year"]
        mwh = each["wear"]["mwh_per_year"]["value"]
        assert actions[name]["gain_mwh_per_year"]["value"] == pytest.approx(mwh, rel=0.1, abs=2)
    assert [each["cost"] for each in actions.values()] == [60_000, 60_000, 600, 0]
    assert actions["LIGHT"]["net_present_value"]["value"] < 0 < actions["BARE"]["net_present_value"]["low"]
    assert (plan["season"], plan["campaign"]["cost"]) == (2024, 140_600)
    assert [(each["turbine"], each["blade"], each["category"]) for each in plan["urgent"]] == [("LIGHT", "C", 5)]
    assert plan["assumed"] == ["laminate_repair", "inspection", "mobilisation", "repair_days", "discount_pct"]
    table = pl.read_csv(tmp_path / "out/plan.csv")
    assert table["turbine"].to_list() == list(actions)
    assert table["net_present_value_low"][0] == pytest.approx(actions["BARE"]["net_present_value"]["low"], abs=0.01)
    page = (tmp_path / "out/report.html").read_text()
    assert all(text in page for text in ("Repair BARE, WORN.", "140,600", "assumed: set [prices] mobilisation"))


@pytest.mark.long
def test_the_budget_and_each_price_bear_on_the_plan(farm, write, tmp_path):
    def planned(budget=None, prices=""):
        settings = write("twin.toml", SITE + PRICES + prices)
        return bladetwin.plan(bladetwin.replay(tmp_path / "a.parquet", settings, inspections=found), budget=budget)

    found = pl.read_csv(tmp_path / "found.csv")
    tight, usual = planned(budget=85_000), by_name(planned())["BARE"]["net_present_value"]["value"]
    assert tight["campaign"]["cost"] <= 85_000
    assert (by_name(tight)["BARE"]["action"], "beyond the budget" in by_name(tight)["WORN"]["reason"]) == ("repair", 1)
    for price in ("repair_days = 20", "discount_pct = 15", "horizon_years = 12", "laminate_repair = 200000"):
        assert by_name(planned(prices=price))["BARE"]["net_present_value"]["value"] < usual - 50_000
    assert planned(prices="mobilisation = 1e8")["campaign"]["cost"] == 0


def test_a_plan_needs_a_state_and_an_energy_price_for_any_other(cli, write, farm):
    assert "replay" in cli("plan").refusal
    write("twin.toml", SITE + "[prices]\nmobilisation = 5000")
    with pytest.raises(bladetwin.InputError, match="mobilisation needs an energy price"):
        bladetwin.plan(bladetwin.replay("a.parquet", "twin.toml"))
