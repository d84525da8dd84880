"""The findings here are made up."""

import polars as pl
import pytest

import bladetwin
from bladetwin.events import same_event
from tests.support.data import NREL, simulated, write_farm

SETTINGS = NREL + '[site]\nweibull_scale_m_s = 9\n[prices]\nenergy_per_mwh = 80\nrepair = 20000\ncurrency = "EUR"\n'
FINDINGS = """Turbine,Blade,Date,Distance from root (m),Length (m),Side,Type,Subtype,Category,Task 46 class
T1,A,2020-06-01,60,0.5,LE,Erosion,Pinholes,1,0
T1,C,2020-06-01,61,0.1,PS,Lightning,,4,
T2,B,2019-06-01,,,,No damage,,,
T2,B,2020-06-02,46,15,LE,Erosion,Laminate exposed,4,4
T9,A,2020-06-03,6,0.8,TE,Crack,,5,
"""


@pytest.fixture
def farm(write, tmp_path):
    write("twin.toml", SETTINGS), write("findings.csv", FINDINGS)
    return write_farm(tmp_path / "farm.csv", {"T01": simulated(days=1), "T02": simulated(days=1)})


def test_a_farm_is_ranked_and_its_other_findings_are_listed_apart(cli, farm, tmp_path):
    found = cli("assess", "findings.csv", "--json", "--out", "out").json
    worst, pinholes, _ = found["turbines"].values()
    assert list(found["turbines"]) == ["T2", "T1", "T9"]
    assert [(each["turbine"], each["kind"]) for each in found["urgent"]] == [("T9", "Crack"), ("T1", "Lightning")]
    assert pinholes["wear"]["mwh_per_year"]["high"] == 0
    assert (worst["date"], worst["blades"][1]) == ("2020-06-02", {"name": "B", "class": 4})
    lost, repair = worst["wear"]["mwh_per_year"], worst["repair"]
    assert lost["low"] < lost["value"] == pytest.approx(worst["aep_loss_mwh"]["fixed"], rel=0.1)
    assert (repair["cost"], repair["payback_years"]["value"]) == (40_000, pytest.approx(40_000 / 80 / lost["value"]))
    assert all(said in " ".join(found["notes"]) for said in ("twice as much", "The latest visit was taken"))
    assert all(said in (tmp_path / "out/report.html").read_text() for said in ("Turbines, worst first", "EUR a year"))


@pytest.mark.long
def test_one_turbine_of_a_file_or_a_frame_is_priced_as_in_the_farm_and_as_its_type(cli, write, farm):
    write("twin.toml", SETTINGS + 'laminate_repair = 55000\n[turbines.T09]\nmodel = "iea15mw"')
    turbines = bladetwin.assess(pl.read_csv("findings.csv", try_parse_dates=True), "twin.toml")["turbines"]
    alone = cli("assess", "findings.csv", "--turbine", "t02", "--json").json
    assert (alone["wear"], alone["repair"]["cost"]) == (turbines["T2"]["wear"], 55_000)
    assert turbines["T9"]["aep_clean_mwh"] > 3 * alone["aep_clean_mwh"]
    assert "55,000 EUR" in cli("assess", "findings.csv", "--turbine", "T2").out


def test_assess_needs_a_wind_and_a_turbine_that_was_inspected(cli, farm):
    assert "pass --mean-wind-m-s" in cli("assess", "findings.csv", "--model", "nrel5mw").refusal
    assert "None of them is T5" in cli("assess", "findings.csv", "--turbine", "T5").refusal
    with pytest.raises(bladetwin.InputError, match="between 3 and 15"):
        bladetwin.assess("findings.csv", "twin.toml", mean_wind_m_s=0)


@pytest.mark.long
def test_a_farms_findings_are_recorded_once_and_all_or_none(cli, write, farm):
    def recorded():
        return [(each["turbine"], each["from"]) for each in cli("record", "list", "--json").json["events"]]

    assert cli("replay", farm, "--save-state").status == 0
    for text, cause in (
        (FINDINGS.replace("2020-06-02", "2099-06-02"), "T02: 2099-06-02 is more than a year ahead"),
        (FINDINGS.replace("\nT", "\nX"), "none of its turbines"),
        (FINDINGS.replace("Date", "Repair due"), "has no date"),
    ):
        assert cause in cli("record", "inspections", write("bad.csv", text)).refusal
    assert recorded() == []
    first, again = (cli("record", "inspections", "findings.csv", "--json").json for _ in range(2))
    assert recorded() == [("T01", "2020-06-01"), ("T02", "2019-06-01"), ("T02", "2020-06-02")]
    assert [each["repeated"] for each in first["inspections"] + again["inspections"]] == [False] * 3 + [True] * 3
    assert first["inspections"][2]["blades"][1] == {"name": "B", "class": 4}
    assert "also has rows for T9" in first["notes"][-1]
    one = cli("record", "inspection", "T02", "findings.csv")
    assert ("Had already recorded" in one.out, "A: 0, B: 4, C: 0" in one.err) == (True, True)
    assert cli("replay", farm, "--inspections", "findings.csv", "--save-state").status == 0
    assert len(recorded()) == 3
    corrected = cli("record", "inspections", write("new.csv", FINDINGS.replace("Lightning", "Crack"))).out
    assert "T01 has another inspection on that day" in corrected
    assert "2024-01-01" in cli("record", "inspections", "bad.csv", "--at", "2024-01-01").out


@pytest.mark.long
def test_a_replay_takes_findings_from_a_file_a_frame_or_its_events(cli, write, farm):
    write("events.csv", "time,kind,turbine,file\n2020-06-01,inspection,T01,findings.csv\n")
    events = pl.DataFrame({"time": ["2019-06-01", "2020-06-02"], "turbine": "T02"})
    events = pl.concat(
        [pl.read_csv("events.csv"), events.with_columns(kind=pl.lit("inspection"), file=pl.lit("findings.csv"))],
        how="diagonal",
    )
    expected = cli("replay", farm, "--inspections", "findings.csv", "--json").json["turbines"]
    assert [each["kind"] for each in expected["T02"]["learning"]["events"]] == ["inspection"] * 2
    for given in ({"inspections": pl.read_csv("findings.csv")}, {"events": events}):
        found = bladetwin.replay(farm, "twin.toml", **given).summary["turbines"]
        assert [found[name]["learning"]["events"] for name in found] == [
            expected[name]["learning"]["events"] for name in found
        ]
    twin = bladetwin.replay(farm, "twin.toml").twin("T01")
    assert "is from the blade's root" in " ".join(twin.record("inspection", "2020-06-01", "findings.csv"))
    assert twin.summary()["learning"]["events"] == expected["T01"]["learning"]["events"]


def test_inspections_that_differ_only_in_what_they_found_are_two():
    old = {"kind": "inspection", "time_us": 0, "size": [0, 0, 0, 0]}
    clean, cracked = (old | {"found": [[[0]], 0.5, others]} for others in ([], [["A", "Crack", "", None, None, 5]]))
    assert [same_event(cracked, each) for each in (cracked, old, clean)] == [True, True, False]
