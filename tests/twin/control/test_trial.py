"""A trial of the set-point, on a simulated turbine in field weather."""

import json
from pathlib import Path

import numpy as np
import pytest

from benchmarks.learners import NO_ESM, run, trial_scenario, trials
from replay.simulator.scenario import Scenario
from tests.support.data import NREL, simulated
from twin.control.options import Options
from twin.control.trial import SCHEDULE, TrialOptions, is_tried
from twin.outputs.summary import summarise
from twin.state import saving
from twin.twin import TurbineTwin


def test_each_pair_has_both_set_points_in_an_order_that_only_its_seed_foretells():
    def firsts(seed):
        schedule = np.array([(10, seed)], SCHEDULE)[0]
        blocks = np.array([is_tried(schedule, 10 * block) for block in range(400_000, 404_000)]).reshape(-1, 2)
        assert (blocks.sum(axis=1) == 1).all()
        return blocks[:, 0] - 0.5

    one, other = firsts(0), firsts(1)
    assert abs(one.mean()) < 0.04
    assert (
        max(abs(np.corrcoef(one, each)[0, 1]) for each in (other, *(np.roll(one, lag) for lag in range(1, 30)))) < 0.08
    )


def test_the_report_shows_the_measured_gain_beside_the_expected_one(cli, write):
    command = ("simulate", "--obey", "--days", 20, "--scenario", "eroded", "--wear-start-day", 0, "--wear-days", 0)
    write("twin.toml", NREL)
    assert cli(*command, "--days", 1, "--json").turbine["trial"] is None
    write("twin.toml", NREL + "[trial]\ntsr_setpoint = 8.4")
    cli(*command, "--out", "a.csv")
    trial = cli("replay", "a.csv", "--json", "--out", "out").turbine["trial"]
    assert (trial["obeyed"], trial["days_needed"], trial["gain_pct"]["low"] > 0) == (True, 0, True)
    assert all(words in Path("out/report.html").read_text() for words in ("measured gain", "expected gain"))


def test_a_turbine_that_does_not_obey_gets_no_gain_and_any_cut_gives_the_same(nrel5mw):
    options, samples = Options(esm=NO_ESM, trial=TrialOptions(tsr_setpoint=8.4)), simulated(days=12)
    whole, cut = TurbineTwin(nrel5mw, options), TurbineTwin(nrel5mw, options)
    whole.step(samples)
    for start in range(0, len(samples), 333):
        cut.step(samples[start : start + 333])
        cut = TurbineTwin.restored(json.loads(json.dumps(saving.save(cut))), nrel5mw, options)
    trial = summarise(whole)["trial"]
    assert (trial["obeyed"], trial["gain_pct"]["value"], "did not obey" in trial["note"]) == (False, None, True)
    assert summarise(cut) == summarise(whole)


@pytest.mark.long
@pytest.mark.parametrize(
    ("wear", "tsr", "covered"), [("contaminated", 8.4, 39), ("clean", 8.4, 39), ("clean", None, 37)]
)
def test_the_interval_covers_the_true_gain(wear, tsr, covered):
    found = trials(wear, tsr, 40)
    assert sum(each["gain_pct"]["low"] <= true <= each["gain_pct"]["high"] for each, true in found) >= covered
    assert {each["obeyed"] for each, _ in found} <= ({True} if tsr else {True, None})


@pytest.mark.long
def test_a_trial_does_not_mislead_the_passive_learner():
    scenario = trial_scenario("clean", 240, seed=3)
    plain, tried = (summarise(run(scenario, trial=trial)[1]) for trial in (None, TrialOptions(tsr_setpoint=9)))
    assert tried["cp_loss_pct"]["value"] == pytest.approx(plain["cp_loss_pct"]["value"], abs=1)
    assert (tried["verdict"], tried["alerts"]) == ("no_change", [])
    assert "speed_curve" not in [event["kind"] for event in tried["learning"]["events"]]


@pytest.mark.long
def test_the_twins_own_recommendation_is_tried_once_it_has_one():
    _, twin = run(Scenario(days=330, lift_factor=0.7, drag_factor=2.5, wear_days=30), trial=TrialOptions())
    trial = summarise(twin)["trial"]
    assert (trial["obeyed"], trial["tsr_setpoint"] > 7.9, trial["days"] < 270) == (True, True, True)
    assert trial["gain_pct"]["low"] > 0 < trial["expected_gain_pct"]
