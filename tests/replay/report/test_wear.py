"""What a person reads of the blades against new ones. The findings are made up, and the SCADA is simulated."""

import json
import re
from copy import deepcopy

import polars as pl
import pytest

import bladetwin
from adapters.scada.export import samples_frame
from bladetwin.cli.terminal import show_summary
from replay.report.answers import needs_attention, rank, verdict
from replay.report.coating import life_cell, life_words
from replay.report.facts import facts
from replay.report.turbines_table import turbines_frame
from tests.support.data import simulated

SETTINGS = {
    "site": {"commissioned": "2017-06-01", "weibull_scale_m_s": 8},
    "prices": {"energy_per_mwh": 80, "repair": 15_000, "currency": "EUR"},
}
FINDINGS = """Turbine,Blade,Date,Distance from root (m),Length (m),Side,Type,Category,Task 46 class
pinholes,B,2024-01-02,60,0.5,LE,Erosion,1,1
laminate,A,2024-01-02,46,15,LE,Erosion,3,4
laminate,B,2024-01-02,46,15,LE,Erosion,3,4
laminate,C,2024-01-02,46,15,LE,Erosion,3,4
cracked,C,2024-01-02,61,0.1,PS,Lightning,2,
cracked,A,2024-01-02,6,0.8,TE,Crack,5,
"""


def interval(value, low, high):
    return {"value": value, "low": low, "high": high}


def judged(summary, word="no_change", loss=(0.1, -1.5, 1.7)):
    """Gives a summary as it would be after its baseline."""
    return deepcopy(summary) | {"verdict": word, "cp_loss_pct": interval(*loss), "aep_loss_pct": interval(*loss)}


def replayed(names, **files):
    samples = samples_frame(simulated(days=3))
    frame = pl.concat(samples.with_columns(turbine=pl.lit(name)) for name in names)
    return bladetwin.replay(frame, SETTINGS, model="nrel5mw", **files)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wear")
    (folder / "findings.csv").write_text(FINDINGS)
    replayed(["pinholes", "unseen", "laminate", "cracked"], inspections=folder / "findings.csv").write(folder)
    return folder


@pytest.fixture
def farm(out):
    return json.loads((out / "summary.json").read_text())["turbines"]


@pytest.fixture(scope="module")
def prior():
    return replayed(["T01"]).summary["turbines"]["T01"]


def test_inspected_damage_has_its_cost_apart_from_the_change_since_the_baseline(farm):
    answers, wear = verdict(judged(farm["laminate"])), farm["laminate"]["wear"]
    against_new, since = answers.cost.splitlines()
    assert (answers.tone, answers.label) == ("bad", "eroded")
    assert re.match("Yes. .*2024-01-02 found erosion of class 4. Since the baseline, no change", answers.worse)
    shown = re.match(r"Against new blades: (\S+) %.* (\S+) MWh a year.* (\S+) EUR", against_new).groups()
    figures = [wear[key]["value"] for key in ("aep_loss_pct", "mwh_per_year", "money_per_year")]
    assert [float(each.replace(",", "")) for each in shown] == pytest.approx(figures, rel=0.05)
    assert re.match("Since the baseline: .*at most 1.7 %.*bounds only that change", since)
    assert "class 4 on blade C" in dict(facts(farm["laminate"]))["Last inspection"]


def test_pinholes_do_not_read_like_bare_laminate(farm):
    pinholes, laminate = (judged(farm[name]) | {"open_alerts": ["coating_life"]} for name in ("pinholes", "laminate"))
    answers = verdict(pinholes)
    assert (answers.tone, answers.label, answers.worse[:9]) == ("good", "light erosion", "Slightly.")
    assert (needs_attention(pinholes), needs_attention(laminate)) == (False, True)
    assert rank(laminate) < rank(pinholes)
    assert "now" not in answers.action
    assert re.search("pays now.*`bladetwin plan`", verdict(laminate).action)


@pytest.mark.parametrize(
    ("chance", "years", "said"),
    [
        (0.0, None, "does not pay"),
        (0.3, (0, 0, 2), "probably does not pay"),
        (0.6, (0, 0, 9), "may pay now"),
        (1.0, (0, 0, 0), "pays now"),
        (1.0, (5, 3, 10), "pays best later, in about 5 years (3 to 10)"),
    ],
)
def test_the_advice_follows_whether_a_repair_pays(farm, chance, years, said):
    farm["laminate"]["wear"]["repair"] = {"pays_chance": chance, "in_years": years and interval(*years)}
    assert f"Repairing the erosion {said}" in verdict(farm["laminate"]).action


def test_an_urgent_finding_comes_before_any_cost(farm, out):
    answers, html = verdict(judged(farm["cracked"])), (out / "report.html").read_text()
    assert (answers.tone, "No wear" in answers.worse) == ("bad", False)
    assert re.match("Have an engineer judge this first.*Crack, category 5", answers.action)
    assert min(farm, key=lambda name: rank(farm[name])) == "cracked"
    assert "Crack, category 5" in html.partition('class="attention"')[2]
    assert html.index("<td>Crack</td>") < html.index("<td>Lightning</td>")
    assert 'data-key="laminate/Erosion along the blades"' in html


@pytest.mark.parametrize("evidence", ["scada", "other_turbines"])
def test_erosion_that_no_inspection_saw_is_inspected_and_not_repaired(farm, evidence):
    summary = judged(farm["laminate"])
    summary["wear"] |= {"evidence": [evidence], "inspection": None}
    answers = verdict(summary)
    assert (answers.tone, answers.label) == ("watch", "may be eroded")
    assert ("Inspect" in answers.action, "pays" in answers.action) == (True, False)
    assert ("may be dirt, yaw" in answers.cost) == (evidence == "scada")


def test_a_loss_far_beyond_what_was_inspected_is_not_repaired_on_that_inspection(farm):
    summary = judged(farm["laminate"], "worse", (9, 6, 12))
    summary["wear"] |= {"evidence": ["inspections", "scada"], "inspection": farm["pinholes"]["wear"]["inspection"]}
    answers = verdict(summary)
    assert answers.action.endswith("Then inspect the leading edges.")
    assert "may be dirt" in answers.cost


def test_what_rests_on_the_prior_is_unknown_until_inspected(prior):
    lines, row = dict(facts(prior)), turbines_frame({"T01": prior}).row(0, named=True)
    for text in (life_cell(prior), lines["Coating life left"], lines["A repair"], lines["Against new blades"]):
        assert text.startswith("unknown until inspected")
    assert not re.search(r"\d", lines["Coating life left"])
    assert f"alone allow up to {prior['wear']['aep_loss_pct']['high']:.1f}" in verdict(prior).cost
    assert {row[key] for key in row if key.startswith(("coating_", "wear_aep", "wear_m", "cp_loss"))} == {None}


@pytest.mark.parametrize(
    ("life", "cell", "said"),
    [
        ((8.3, 8.3, 8.3), "outlasts the turbine", "it outlasts the turbine"),
        ((8.3, 2, 8.3), "may outlast the turbine", "may erode in 2.0 years"),
        ((4, 1, 8.3), "4.0 (1.0 or more)", "1.0 to beyond the turbine's life"),
        ((0, 0, 8.3), "probably none", "may yet outlast the turbine"),
        ((4, 1, 6), "4.0 (1.0 to 6.0)", "4.0 years (1.0 to 6.0)"),
    ],
)
def test_the_turbines_own_years_are_never_given_as_a_life(farm, life, cell, said):
    erosion = farm["pinholes"]["erosion"] | {"remaining_life_years": interval(*life), "years_left": 8.3}
    assert life_cell({"erosion": erosion}) == cell
    assert (said in life_words(erosion), "8.3" in life_words(erosion)) == (True, False)


@pytest.mark.parametrize(
    ("date", "gain", "said"),
    [
        ("2024-01-02", (3, 1, 6), "The recorded repair of 2024-01-02 explains the gain"),
        ("2024-01-02", (0, -1, 1), "gained less than this. Check whether the anemometer"),
        ("2019-05-01", (None,) * 3, "record that"),
        ("2024-06-01", (None,) * 3, "record that"),
    ],
)
def test_a_recorded_repair_explains_a_gain_if_it_can(prior, date, gain, said):
    summary = judged(prior, "better", (-4, -6, -2)) | {"repair_gain_pct": interval(*gain)}
    summary["learning"]["events"] = [{"date": date, "kind": "repair"}]
    assert said in verdict(summary).action


def test_a_recorded_correction_explains_a_gain(prior):
    summary = judged(prior, "better", (-4, -6, -2))
    summary["learning"]["events"] = [{"date": "2024-01-02", "kind": "yaw"}]
    assert "The recorded yaw correction of 2024-01-02 explains the gain" in verdict(summary).action


@pytest.mark.parametrize(("mwh", "said"), [(15, "should win 15 MWh"), (-5, "does not pay: it nets -5 MWh")])
def test_the_setpoint_is_worded_by_its_net_gain(prior, mwh, said):
    net = interval(mwh, mwh - 4, mwh + 4)
    gain = {"net_mwh_per_year": net, "net_money_per_year": {end: 80 * each for end, each in net.items()}}
    moved = {"tsr_setpoint": prior["tsr_clean"] + 0.2, "expected_gain_pct": 0.4, "setpoint_gain": gain}
    assert re.search(f"{said}.* {80 * mwh:,} EUR.*after the erosion that the faster", verdict(prior | moved).action)


def test_turbines_csv_has_plain_numbers_with_the_worst_first(farm, out):
    table = pl.read_csv(out / "turbines.csv")
    assert table["turbine"][:2].to_list() == ["cracked", "laminate"]
    for name in ("aep_loss_pct", "mwh_per_year", "money_per_year"):
        row = table.select(f"wear_{name}", f"wear_{name}_low", f"wear_{name}_high").row(1)
        assert row == pytest.approx(tuple(farm["laminate"]["wear"][name].values()), abs=1e-3)
    assert turbines_frame({}).columns == table.columns


@pytest.mark.parametrize("prefix", ["", "Haute Borne, north row, "])
def test_the_fleet_table_has_one_line_for_each_turbine(farm, prior, capsys, prefix):
    turbines = {
        prefix + name: judged(each, loss=(-10.1, -13.3, -6.4)) for name, each in (farm | {"T01": prior}).items()
    }
    for summary in turbines.values():
        summary |= {"cp_loss_vs_farm_pct": summary["cp_loss_pct"], "shared_cp_loss_pct": summary["cp_loss_pct"]}
    show_summary({"turbines": turbines})
    rows = capsys.readouterr().out.splitlines()[2 : 2 + len(turbines)]
    assert {row.strip().split("  ")[0] for row in rows} == set(turbines)
    assert all(len(row) <= 120 and "-10.1 (-13.3 to -6.4)" in row for row in rows)
    assert "unknown until inspected" in rows[-1]
