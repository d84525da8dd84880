"""The condition model with neighbours, on simulated farms."""

import itertools
import json

import numpy as np
import pytest

from tests.support.farms import OPTIONS, Records, farm_samples, grown, lose, misread, record_work, turn, twins_of
from tests.support.learning import DAY, covers, found, raised
from twin.base.events import Change
from twin.control.options import Options
from twin.farm import farm_summary
from twin.outputs.summary import summarise
from twin.residuals.neighbours import Neighbours
from twin.state import saving
from twin.twin import TurbineTwin

DAYS = 170


@pytest.fixture
def summaries(nrel5mw):
    def of(farm, *names, **more):
        return {name: summarise(twin) for name, twin in twins_of(nrel5mw, farm, names, **more).items()}

    return of


def against(summaries):
    return {name: summary["cp_loss_vs_farm_pct"]["value"] for name, summary in summaries.items()}


def alerts(summaries):
    return {name: raised(summary) for name, summary in summaries.items() if raised(summary)}


@pytest.mark.parametrize("names", ["ABC", "ABCD"])
@pytest.mark.parametrize("pct", [8, -8])
def test_one_turbine_that_changes_accuses_no_other(summaries, names, pct):
    lose((farm := farm_samples(names, DAYS))["A"], pct / 100, 50, days=30)
    found = summaries(farm)
    assert against(found) == pytest.approx(dict.fromkeys(names, 0) | {"A": pct}, abs=2.5)
    assert alerts(found) == ({"A": ["blade_degradation"]} if pct > 0 else {})
    assert {found[name]["verdict"] for name in names[1:]} == {"no_change"}


def test_an_anemometer_is_named_and_the_blades_are_not_suspected(nrel5mw):
    misread((farm := farm_samples("ABCD", DAYS))["A"], 0.03, 70)
    (twin := TurbineTwin(nrel5mw, OPTIONS)).monitor.learner.neighbours = Neighbours(
        "A", Records.of(nrel5mw, farm), lambda _: {}
    )
    days, summary = twin.step(farm["A"]).days, summarise(twin)
    assert (raised(summary), [kind for kind, _ in found(summary)]) == (["anemometer_shift"], ["sensor_step"])
    assert summary["anemometer_gain"]["value"] == pytest.approx(1.03, abs=0.007)
    named_day = twin.alerts.history[0].time_us // 86_400_000_000
    assert {day["verdict"] for day in days if day["day"] >= named_day} == {"no_change"}


def test_a_loss_and_an_anemometers_step_are_both_found(summaries):
    lose((farm := farm_samples("ABCD", 220))["A"], 0.08, 50, days=60)
    misread(farm["A"], -0.04, 90)
    summary = summaries(farm, "A")["A"]
    assert sorted(raised(summary)) == ["anemometer_shift", "blade_degradation"]
    assert covers(summary["cp_loss_vs_farm_pct"], 8)


def test_wear_that_all_share_is_the_farms_loss_and_not_subtracted(summaries):
    found = summaries(farm_samples("ABC", DAYS, lift_factor=0.7, drag_factor=2.5, wear_start_day=40, wear_days=60))
    shared = farm_summary(found.values())["cp_loss_pct"]
    assert (covers(shared, 10.2), shared["low"] > 3) == (True, True)
    assert against(found) == pytest.approx(dict.fromkeys("ABC", 0), abs=2)
    assert alerts(found) == {name: ["blade_degradation"] for name in "ABC"}


def test_weather_that_all_share_is_no_wear(summaries):
    farm = farm_samples("ABC", DAYS)
    for samples in farm.values():
        samples.rows["wind_speed_m_s"] *= 1 + 0.015 * (grown(samples, 110) - grown(samples, 135))
    found = summaries(farm)
    assert (alerts(found), {each["verdict"] for each in found.values()}) == ({}, {"no_change"})
    assert abs(farm_summary(found.values())["cp_loss_pct"]["value"]) < 1.5


@pytest.mark.parametrize(("degrees", "share", "is_named"), [(12, 0.07, True), (0, 0.07, False), (12, 0.0, False)])
def test_a_loss_that_comes_with_a_turned_vane_is_probable_yaw_misalignment(summaries, degrees, share, is_named):
    lose((farm := farm_samples("ABCD", DAYS))["A"], share, 80)
    turn(farm["A"], degrees, 80)
    summary = summaries(farm, "A")["A"]
    dates = [np.datetime64(date) for kind, date in found(summary) if kind == "yaw_misalignment"]
    assert [abs(date - np.datetime64("2024-03-21")) <= 7 for date in dates] == [True] * is_named
    assert any("probable yaw misalignment" in alert["message"] for alert in summary["alerts"]) == is_named


def test_of_two_turbines_the_sound_one_is_not_accused_when_the_other_improves(summaries):
    lose((farm := farm_samples("AB", DAYS))["A"], -0.08, 50, days=30)
    found = summaries(farm)
    assert against(found) == pytest.approx({"A": -8, "B": 8}, abs=2.5)
    assert alerts(found) == {}
    assert "cannot tell which of the two" in found["B"]["learning"]["note"]


def test_a_turbine_is_not_accused_when_half_of_the_farm_improves(summaries):
    farm = farm_samples("ABCD", DAYS)
    for name in "CD":
        lose(farm[name], -0.06, 50, days=60)
    assert alerts(summaries(farm, "A", "B")) == {}


def test_references_that_were_odd_in_the_first_weeks_leave_no_loss_against_the_farm(summaries):
    farm = farm_samples("ABCD", 100)
    for name in "BCD":
        lose(farm[name][: 14 * DAY], 0.15, 0)
    summary = summaries(farm, "A")["A"]
    assert covers(summary["cp_loss_vs_farm_pct"], 0)
    assert "blade_degradation" not in raised(summary)


def test_a_silent_reference_is_not_waited_for_and_a_newcomer_starts_level(summaries):
    lose((farm := farm_samples("ABCDE", 220))["A"], 0.08, 45, days=20)
    farm["B"], farm["E"] = farm["B"][: 55 * DAY], farm["E"][80 * DAY :]
    found = summaries(farm, "A", "E")
    assert against(found) == pytest.approx({"A": 8, "E": 0}, abs=2.5)
    assert (found["A"]["neighbours"], alerts(found)) == (list("CDE"), {"A": ["blade_degradation"]})


def test_a_repair_clears_the_alert_and_accuses_no_neighbour(summaries):
    farm = farm_samples("ABCD", 220)
    lose(farm["A"][: 160 * DAY], 0.08, 45, days=20)
    found = summaries(farm, work=[("A", Change.REPAIR, 160)])
    assert [alert["severity"] for alert in found["A"]["alerts"]] == ["warning", "cleared"]
    assert (against(found), list(alerts(found))) == (pytest.approx(dict.fromkeys("ABCD", 0), abs=2.5), ["A"])
    assert covers(found["A"]["repair_gain_pct"], 8)


@pytest.mark.parametrize(
    ("names", "days"),
    [
        ("ABC", {"B": 90, "C": 90}),
        pytest.param("AB", {"B": 90}, marks=pytest.mark.long),
        pytest.param("ABC", {"B": 90}, marks=pytest.mark.long),
        pytest.param("ABCD", {"B": 90, "C": 93}, marks=pytest.mark.long),
        pytest.param("ABCD", {"B": 80, "C": 90, "D": 100}, marks=pytest.mark.long),
        pytest.param("ABC", {"B": 20, "C": 25}, marks=pytest.mark.long),
    ],
)
def test_recorded_work_on_its_references_leaves_a_turbine_as_it_was(summaries, names, days):
    untouched = summaries(farm := farm_samples(names, DAYS), "A")["A"]
    for name, day in days.items():
        lose(farm[name], -0.06, day)
    summary = summaries(farm, "A", work=[(name, Change.UPGRADE, day) for name, day in days.items()])["A"]
    for key in ("cp_loss_pct", "cp_loss_vs_farm_pct", "shared_cp_loss_pct"):
        assert summary[key]["value"] == pytest.approx(untouched[key]["value"], abs=0.7)
    assert (summary["verdict"], raised(summary), found(summary)) == ("no_change", [], [])


@pytest.mark.long
def test_the_alert_says_that_the_neighbours_work_may_not_have_been_recorded(summaries):
    farm = farm_samples("ABC", DAYS)
    for name in "BC":
        lose(farm[name], -0.06, 90)
    assert "So would work on those neighbours" in summaries(farm, "A")["A"]["alerts"][0]["message"]


@pytest.mark.long
def test_wear_is_still_found_through_a_campaign_on_the_references(summaries):
    lose((farm := farm_samples("ABC", 200))["A"], 0.08, 80, days=90)
    for name in "BC":
        lose(farm[name], -0.05, 120)
    summary = summaries(farm, "A", work=[(name, Change.WASH, 120) for name in "BC"])["A"]
    assert (covers(summary["cp_loss_vs_farm_pct"], 8), raised(summary)) == (True, ["blade_degradation"])


@pytest.mark.long
@pytest.mark.parametrize(("change", "days"), [(Change.WASH, (130, 130, 130)), (Change.REPAIR, (110, 130, 150))])
def test_work_on_the_whole_farm_takes_its_shared_loss_away(summaries, change, days):
    farm, work = farm_samples("ABC", 200), [(name, change, day) for name, day in zip("ABC", days, strict=True)]
    for name, _, day in work:
        lose(farm[name][: day * DAY], 0.07, 45, days=40)
    found = summaries(farm, work=work)
    assert farm_summary(found.values())["cp_loss_pct"]["value"] == pytest.approx(0, abs=2)
    assert against(found) == pytest.approx(dict.fromkeys("ABC", 0), abs=1.5)


@pytest.mark.long
@pytest.mark.parametrize("wash_day", [100, 70])
def test_an_upgrade_keeps_its_lead_over_references_whose_wash_gained_nothing(summaries, wash_day):
    lose((farm := farm_samples("ABC", DAYS))["A"], -0.06, 100)
    work = [("A", Change.UPGRADE, 100), *((name, Change.WASH, wash_day) for name in "BC")]
    summary = summaries(farm, "A", work=work)["A"]
    assert summary["cp_loss_vs_farm_pct"]["value"] == pytest.approx(-6, abs=2)


@pytest.mark.long
def test_the_repair_of_a_worn_reference_brings_the_median_back(nrel5mw):
    farm = farm_samples("ABCD", DAYS)
    lose(farm["B"][: 110 * DAY], 0.08, 45, days=20)
    lose(farm["C"], 0.08, 45, days=20)
    learner = twins_of(nrel5mw, farm, "A", work=[("B", Change.REPAIR, 110)])["A"].monitor.learner
    _, by_ratio, _ = learner.farm_residuals(4, 100)
    assert (by_ratio.min() < -1, by_ratio[-1]) == (True, pytest.approx(0, abs=1))


def test_a_large_loss_within_weeks_is_not_taken_for_a_noisy_site(summaries):
    lose((farm := farm_samples("ABCD", 120))["A"], 0.28, 50, days=20)
    farm["A"].rows["rotor_speed_rad_s"] = np.nan  # the old speed at so much less power would be a change of control
    found = summaries(farm)
    assert (found["A"]["cp_loss_vs_farm_pct"]["low"] > 15, alerts(found)) == (True, {"A": ["blade_degradation"]})


@pytest.mark.parametrize(
    ("baseline_days", "work"),
    [
        (35, []),
        (70, []),  # which ends within a week, between two solutions of the pairs
        pytest.param(
            35,
            [
                ("A", Change.REPAIR, 40),
                ("B", Change.WASH, 12),
                ("B", Change.YAW, 61),
                ("C", Change.REPAIR, 72),
                ("A", Change.WASH, 80),
            ],
            marks=pytest.mark.long,
        ),
    ],
)
def test_a_twin_with_neighbours_gives_the_same_bits_in_any_batches_and_across_restores(nrel5mw, baseline_days, work):
    lose((farm := farm_samples("ABC", baseline_days + 95))["A"], 0.1, baseline_days + 10, days=10)
    neighbours, options = (
        Neighbours("A", Records.of(nrel5mw, farm, work), lambda _: {}),
        Options(baseline_days=baseline_days),
    )

    def stepped(cuts):
        record_work(twin := TurbineTwin(nrel5mw, options), "A", work)
        saved, results, days = saving.save(twin), b"", []
        for start, stop in itertools.pairwise([0, *sorted(cuts), len(farm["A"])]):
            (twin := TurbineTwin.restored(saved, nrel5mw, options)).monitor.learner.neighbours = neighbours
            output = twin.step(farm["A"][start:stop])
            saved, results, days = (
                json.loads(json.dumps(saving.save(twin))),
                results + output.results.tobytes(),
                days + output.days,
            )
        return saved, results, days

    whole = stepped([])
    assert whole[2][-1]["verdict"] == "worse"
    cuts = np.random.default_rng(0).integers(len(farm["A"]), size=25).tolist()
    assert stepped([*cuts, *range(baseline_days * DAY + 1, (baseline_days + 7) * DAY, DAY)]) == whole
