from dataclasses import astuple

import numpy as np
import pytest
from twin.learning.calibration import Baseline

from benchmarks import kelmarsh
from benchmarks.passive import year
from replay.simulator.scenario import Scenario, Sensors
from tests.support.data import simulated
from twin.learning.evidence import Change
from twin.learning.kalman import Filter
from twin.learning.model import Noise
from twin.options import Options
from twin.summary import summarise
from twin.twin import Twin
from twin.units import DAY_US

CONTAMINATED = {"lift_factor": 0.7, "drag_factor": 2.5}
START_US = Scenario.start_time_us


def learn(turbine, samples, events=(), baseline_days=30):
    twin = Twin(turbine, Options(baseline_days=baseline_days))
    for change, day in events:
        twin.record(change, START_US + day * DAY_US)
    twin.step(samples)
    return summarise(twin)


def raised(summary):
    return [alert["kind"] for alert in summary["alerts"] if alert["severity"] != "cleared"]


def covers(interval, truth):
    return interval["low"] <= truth <= interval["high"]


def test_a_few_years_of_the_accuracy_study():
    """Two known misses: the jump year's interval leaves out the truth, and the P40 year raises a false shift."""
    clean, p40, contaminated, jump = years = [
        year(*case) for case in [("clean", 1), ("p40", 2), ("contaminated", 4), ("jump", 6)]
    ]
    assert np.sqrt(np.mean([found.error_pct**2 for found in (clean, p40, contaminated)])) <= 1.2
    assert all(found.covered for found in (clean, p40, contaminated))
    assert all(found.setpoint_near for found in years)
    assert [found.blade_alert for found in (clean, contaminated, jump)] == [False, True, False]
    assert p40.evident  # its 3.6 % is at the edge of what alerts; the study counts how often
    assert not clean.evident
    assert [found.shift_alert for found in (clean, contaminated, jump)] == [False, False, True]


def test_the_noise_fit_weighs_a_baseline_as_the_filter_does(nrel5mw):
    twin = Twin(nrel5mw)
    for change, day in ((Change.ANEMOMETER, 12), (Change.ANEMOMETER, 21), (Change.REPAIR, 90)):
        twin.record(change, START_US + day * DAY_US)
    twin.step(simulated(days=40, sensors=Sensors(anemometer_jump=0.1, anemometer_jump_day=30)))
    days, events = twin.health.learner.days[:19] + twin.health.learner.days[24:], twin.health.learner.events
    candidates = np.array(astuple(Noise())) * np.random.default_rng(0).uniform(0.2, 3, (3, 6))
    filters = [Filter(Noise(*candidate), days[-1].day + 1) for candidate in candidates]
    one_by_one = [kalman.cost(kalman.start(days[0].day), days, events) for kalman in filters]
    assert Baseline(days, events).costs(candidates) == pytest.approx(one_by_one, rel=1e-8)


def test_the_estimator_runs_on_the_learned_curve(nrel5mw):
    samples = simulated(days=120, wear_start_day=30, wear_days=50, **CONTAMINATED)
    results = Twin(nrel5mw, Options(baseline_days=30)).step(samples).results[-3000:]
    ratio = np.nanmedian(results["wind_estimate_m_s"] / samples.rows["wind_speed_m_s"][-3000:])
    assert ratio == pytest.approx(1, abs=0.012)  # the clean curve would read 3.5 % low
    assert np.abs(np.diff(results["tsr_setpoint"])).max() <= 0.1 + 1e-9


def test_dirt_that_comes_within_days_is_not_left_to_the_anemometer(nrel5mw):
    summary = learn(nrel5mw, simulated(days=110, wear_start_day=65, wear_days=3, **CONTAMINATED), baseline_days=60)
    assert covers(summary["cp_loss_pct"], 10.2)
    assert "blade_degradation" in summary["open_alerts"]


def test_a_step_that_could_be_either_says_so(nrel5mw):
    """In one narrow band of wind, a step has no shape."""
    sensors = Sensors(anemometer_jump=0.03, anemometer_jump_day=35)
    summary = learn(nrel5mw, simulated(days=50, steady_wind_m_s=8, sensors=sensors))
    assert raised(summary) == ["anemometer_shift"]
    assert "cannot tell" in summary["alerts"][0]["message"]


def test_recorded_work_on_the_anemometer_explains_its_step(nrel5mw):
    samples = simulated(days=70, sensors=Sensors(anemometer_jump=-0.05, anemometer_jump_day=40))
    summary = learn(nrel5mw, samples, [(Change.ANEMOMETER, 40)])
    assert covers(summary["anemometer_gain"], 0.95)
    assert covers(summary["cp_loss_pct"], 0)
    assert raised(summary) == []


def test_a_repair_resets_the_blades_and_reports_its_gain_whenever_it_is_recorded(nrel5mw):
    samples = simulated(days=160, wear_start_day=30, wear_days=50, repair_day=110, **CONTAMINATED)
    on_time = learn(nrel5mw, samples, [(Change.REPAIR, 110)])
    assert covers(on_time["repair_gain_pct"], 10.2)
    assert on_time["repair_gain_pct"]["low"] > 5
    assert covers(on_time["cp_loss_pct"], 0)
    assert (on_time["open_alerts"], on_time["tsr_setpoint"]) == ([], on_time["tsr_clean"])

    twin = Twin(nrel5mw, Options(baseline_days=30))
    twin.step(samples[: 130 * 144])
    twin.record(Change.REPAIR, START_US + 110 * DAY_US)
    twin.step(samples[130 * 144 :])
    late = summarise(twin)
    assert late["cp_loss_pct"] == pytest.approx(on_time["cp_loss_pct"], abs=0.1)
    assert late["damage"] == pytest.approx(on_time["damage"], rel=0.05)
    unrepaired = Twin(nrel5mw, Options(baseline_days=30)).step(samples).results["damage"]
    assert late["damage"] == pytest.approx(unrepaired[-1] - unrepaired[110 * 144 - 1], rel=0.05)


def test_ice_is_raised_once_teaches_nothing_and_clears(nrel5mw):
    summary = learn(nrel5mw, simulated(days=70, ice_days=(45, 52)))
    assert [(alert["kind"], alert["severity"], alert["time"][:10]) for alert in summary["alerts"]] == [
        ("icing", "warning", "2024-02-15"),
        ("icing", "cleared", "2024-02-22"),
    ]
    assert summary["cp_loss_pct"]["value"] == pytest.approx(
        learn(nrel5mw, simulated(days=70))["cp_loss_pct"]["value"], abs=0.3
    )


def derated(rows):
    rows["pitch_deg"] += np.where(rows["power_w"] > 2e6, 8, 0)
    rows["power_w"] = np.minimum(rows["power_w"], 2e6 + np.arange(len(rows)))


def derated_without_pitch(rows):
    derated(rows)
    rows["pitch_deg"] = np.nan


def noise_mode(rows):
    rows["rotor_speed_rad_s"] *= 0.8
    rows["power_w"] *= 0.85


def frozen_anemometer(rows):
    rows["wind_speed_m_s"] = 9.1


def frozen_power(rows):
    rows["power_w"] = 1.2e6


@pytest.mark.parametrize("upset", [derated, derated_without_pitch, noise_mode, frozen_anemometer, frozen_power])
def test_a_month_of_abnormal_running_is_not_taken_for_wear(nrel5mw, upset):
    samples = simulated(days=70)
    upset(samples.rows[40 * 144 :])
    summary = learn(nrel5mw, samples)
    assert covers(summary["cp_loss_pct"], 0)
    assert abs(summary["cp_loss_pct"]["value"]) < 1
    # Without the pitch, derating on a cold day is a lasting deficit near freezing, and nothing tells it from ice.
    assert set(raised(summary)) <= ({"icing"} if upset is derated_without_pitch else set())


def test_a_waked_sector_that_becomes_common_is_not_taken_for_wear(nrel5mw):
    samples, random = simulated(days=120), np.random.default_rng(0)
    waked = np.repeat(random.random(120 * 8) < np.where(np.arange(120 * 8) < 50 * 8, 0.15, 0.75), 18)
    samples.rows["wind_direction_deg"] = np.where(waked, 270, 90)
    samples.rows["wind_speed_m_s"] *= np.where(waked, 1.04, 1)
    summary = learn(nrel5mw, samples)
    assert raised(summary) == []
    assert abs(summary["cp_loss_pct"]["value"]) < 1
    samples.rows["wind_direction_deg"] = np.nan
    blind = learn(nrel5mw, samples)
    assert blind["cp_loss_pct"]["value"] > 1 or blind["anemometer_gain"]["value"] > 1.01


@pytest.mark.usefixtures("shared")
def test_contamination_ramped_into_kelmarsh_ends_above_zero():
    loss = kelmarsh.learn(**CONTAMINATED)[0].health.assessment.cp_loss_pct
    assert 0 < loss.low < 10 < loss.high
