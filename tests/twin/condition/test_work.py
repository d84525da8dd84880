"""Washes, upgrades and corrections, and the gain of a repair, on a simulated turbine."""

import numpy as np
import pytest

from tests.support.data import simulated
from tests.support.farms import farm_samples, grown, lose, misread, turn, twins_of
from tests.support.learning import DAY, START_US, covers, found, learn, raised
from twin.base.events import TUNING, Change, InspectionResult
from twin.base.units import DAY_US
from twin.control.options import Options
from twin.control.trial import TrialOptions
from twin.outputs.summary import summarise
from twin.twin import TurbineTwin


def stepped(turbine, samples, change, day):
    return twins_of(turbine, {"A": samples}, work=[("A", change, day)])["A"]


@pytest.mark.parametrize("change", [Change.WASH, *(pytest.param(each, marks=pytest.mark.long) for each in TUNING[1:])])
def test_a_gain_is_followed_and_is_not_taken_for_sound_edges(nrel5mw, change):
    lose(samples := simulated(days=130), -0.06, 80)
    summary = summarise(twin := stepped(nrel5mw, samples, change, 80))
    assert (covers(summary["cp_loss_pct"], -6), summary["cp_loss_pct"]["value"] < -3) == (True, True)
    assert (raised(summary), found(summary), summary["repair_gain_pct"]["value"]) == ([], [], None)
    assert abs(twin.erosion.evidence(twin.esm_planner.usual_exposure()).lost[-1].loss_pct) < 1.5


def test_the_coating_stays_as_it_is(nrel5mw):
    samples = simulated(days=20)
    plain, tuned = learn(nrel5mw, samples), learn(nrel5mw, samples, [(change, 10) for change in TUNING])
    assert plain["damage"] > 0
    assert [tuned[key] for key in ("damage", "erosion", "wear")] == [
        plain[key] for key in ("damage", "erosion", "wear")
    ]


@pytest.mark.long
@pytest.mark.parametrize("change", [Change.WASH, Change.PITCH])
def test_the_alert_clears_only_if_the_work_helped(nrel5mw, change):
    helped, unhelped = simulated(days=155), simulated(days=155)
    lose(helped[: 130 * DAY], 0.1, 45, days=20)
    lose(unhelped, 0.1, 45, days=20)
    alerts = learn(nrel5mw, helped, [(change, 130)])["alerts"]
    assert [alert["severity"] for alert in alerts] == ["warning", "cleared"]
    assert f"after the {change}" in alerts[-1]["message"]
    summary = learn(nrel5mw, unhelped, [(change, 130)])
    assert (summary["verdict"], len(summary["alerts"])) == ("worse", 1)


@pytest.mark.long
def test_a_wash_explains_no_loss_and_a_harmful_upgrade_is_no_erosion(nrel5mw):
    lose(samples := simulated(days=200), 0.09, 110)
    assert len(found(summarise(stepped(nrel5mw, samples, Change.WASH, 110)))) == 1
    summary = summarise(twin := stepped(nrel5mw, samples, Change.UPGRADE, 110))
    assert (found(summary), twin.erosion.has_sure_loss) == ([], False)
    assert "came with the upgrade of 2024-04-20" in summary["alerts"][0]["message"]


@pytest.mark.long
def test_a_yaw_correction_may_move_the_anemometer_and_the_vane(nrel5mw):
    misread((farm := farm_samples("ABC", 170))["A"], 0.025, 100)
    turn(farm["A"], 10, 100)
    summary = summarise(twins_of(nrel5mw, farm, "A", work=[("A", Change.YAW, 100)])["A"])
    assert (summary["verdict"], raised(summary), found(summary)) == ("no_change", [], [])
    assert covers(summary["anemometer_gain"], 1.025)


@pytest.mark.long
def test_a_new_pitch_zero_is_part_of_a_recorded_correction(nrel5mw):
    lose(samples := simulated(days=100), -0.07, 60)
    samples.rows["pitch_deg"] += 2 * grown(samples, 60)
    assert "pitch_zero" in dict(found(learn(nrel5mw, samples)))
    summary = learn(nrel5mw, samples, [(Change.PITCH, 60)])
    assert ("pitch_zero" in dict(found(summary)), summary["cp_loss_pct"]["value"] < -4) == (False, True)


@pytest.mark.long
@pytest.mark.parametrize(
    ("change", "result"), [(Change.REPAIR, None), (Change.INSPECTION, InspectionResult(0, 0, 0, 0))]
)
def test_an_upgrades_gain_outlasts_a_repair_and_a_clean_inspection(nrel5mw, change, result):
    lose(samples := simulated(days=145), -0.07, 70)
    twin = stepped(nrel5mw, samples, Change.UPGRADE, 70)
    twin.record(change, START_US + 144 * DAY_US, result)
    assert twin.condition.cp_loss_pct.value < -4


@pytest.mark.long
def test_work_within_the_baseline_is_part_of_it(nrel5mw):
    lose(samples := simulated(days=100), -0.08, 20)
    summary = learn(nrel5mw, samples, [(Change.UPGRADE, 20)])
    assert (abs(summary["cp_loss_pct"]["value"]) < 1.5, found(summary)) == (True, [])


@pytest.mark.parametrize(("change", "days"), [(Change.WASH, 3), (Change.YAW, 7)])
def test_a_trial_starts_again_on_a_changed_rotor(nrel5mw, change, days):
    (twin := TurbineTwin(nrel5mw, Options(trial=TrialOptions(tsr_setpoint=8.0)))).record(change, START_US + 4 * DAY_US)
    twin.step(simulated(days=8))
    assert summarise(twin)["trial"]["days"] == days


@pytest.mark.long
def test_a_repair_that_changed_nothing_gained_nothing_however_worn_the_blades_were(nrel5mw):
    lose(samples := simulated(days=240), 0.07, 40, days=30)
    (twin := TurbineTwin(nrel5mw, Options(baseline_days=30))).record(Change.REPAIR, START_US + 130 * DAY_US)
    gains = []
    for first, end in ((0, 132), (132, 150), (150, 200), (200, 240)):
        twin.step(samples[first * DAY : end * DAY])
        gains.append(summarise(twin)["repair_gain_pct"])
    assert all(covers(gain, 0) for gain in gains)
    assert abs(gains[-1]["value"]) < 1.5
    assert (np.diff([gain["high"] - gain["low"] for gain in gains[:3]]) < 0).all()
    assert gains[-1] != gains[-2]
