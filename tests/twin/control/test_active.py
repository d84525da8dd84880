import json

import numpy as np
import pytest

from benchmarks.learners import run, runs, scenario_for
from replay.simulator.loop import closed_loop
from replay.simulator.scenario import Control
from replay.simulator.simulation import Simulation
from tests.support.data import simulated, steady
from twin.base.intervals import Interval
from twin.control.excitation import Model
from twin.control.options import LearningOptions, Options
from twin.control.probing import Method, Tuning
from twin.outputs.advice import advice
from twin.outputs.summary import summarise
from twin.state import saving
from twin.twin import TurbineTwin


def twin_with(turbine, method, **learning):
    return TurbineTwin(turbine, Options(learning=LearningOptions(method, **learning)))


SEEKING, EXCITING = Method.EXTREMUM_SEEKING, Method.EXCITATION


def learned(method, scenario, **learning):
    return summarise(run(scenario, learning=LearningOptions(method, **learning))[1])


@pytest.mark.parametrize("control", Control)
@pytest.mark.parametrize("tuning", Tuning)
@pytest.mark.parametrize(("wear", "alpha"), [("clean", 0), ("p400", 0.5), ("p40", 1)])
def test_in_heines_steady_wind_excitation_finds_alpha_and_stops_probing(wear, alpha, tuning, control):
    summary = learned(EXCITING, scenario_for(EXCITING, wear, 1, 0, control=control, wake_lags=False), tuning=tuning)
    assert summary["alpha"]["value"] == pytest.approx(alpha, abs=0.05)
    assert summary["learning"]["campaign"]["stage"] == "sure"


def test_a_wake_that_lags_misleads_a_quick_probe_and_not_a_slow_one():
    slow, quick = (
        learned(EXCITING, scenario_for(EXCITING, "p40", 1, 0), tuning=each)["alpha"]["value"] for each in Tuning
    )
    assert abs(slow - 1) < 0.1 < 2 < quick


def test_the_scalar_model_finds_the_wear_that_it_was_shaped_on():
    summary = learned(EXCITING, scenario_for(EXCITING, "p40", 1, 0, wake_lags=False), model=Model.SCALAR)
    assert summary["alpha"]["value"] == pytest.approx(1, abs=0.05)


def test_excitation_stops_where_its_budget_cannot_buy_an_answer():
    summary = learned(EXCITING, scenario_for(EXCITING, "p40", 12, 0.15), budget_mwh=3)
    campaign = summary["learning"]["campaign"]
    assert (campaign["stage"], summary["verdict"], summary["open_alerts"]) == ("futile", "too_early", [])
    assert "cannot buy a useful answer" in campaign["note"]
    assert summary["alpha"]["low"] < 1 < summary["alpha"]["high"]


@pytest.mark.long
@pytest.mark.parametrize(("wear", "turbulence"), [("clean", 0.1), ("p400", 0.1), ("p40", 0.1), ("p40", 0.18)])
def test_in_turbulence_excitation_covers_the_truth_within_its_budget_and_never_stalls(wear, turbulence):
    hours, count = (48, 10) if turbulence == 0.1 else (12, 50)  # in strong turbulence it gives up within hours
    found = runs(EXCITING, Tuning.SLOW, wear, hours, turbulence, count)
    assert sum(each.is_covered for each in found) >= (10 if turbulence == 0.1 else 46)
    assert not any(each.over_budget or each.stalls for each in found)


@pytest.mark.parametrize(("tuning", "hours", "more"), [(Tuning.SLOW, 10, {}), (Tuning.PAPER, 3, {"wake_lags": False})])
@pytest.mark.parametrize("wear", ["contaminated", "eroded"])
@pytest.mark.long
def test_in_steady_wind_the_seeker_takes_the_rotor_to_its_optimum(wear, tuning, hours, more):
    assert abs(runs(SEEKING, tuning, wear, hours, 0, 1, **more)[0].error) < 0.2


@pytest.mark.long
@pytest.mark.parametrize(
    ("wear", "error", "covered"), [("clean", 0.17, 9), ("contaminated", 0.15, 9), ("eroded", 0.08, 10)]
)
def test_in_turbulence_the_seeker_settles_in_ten_days_for_little_energy(wear, error, covered):
    found = runs(SEEKING, Tuning.SLOW, wear, 240, 0.1, 10)
    assert round(np.sqrt(np.mean([each.error**2 for each in found])), 2) <= error
    assert round(max(each.cost_pct for each in found), 1) <= 1.3
    assert sum(each.is_covered for each in found) >= covered


def test_the_seeker_rests_gives_the_lift_and_starts_again_on_a_change(nrel5mw):
    _, twin = run(scenario_for(SEEKING, "contaminated", 6, 0), learning=LearningOptions(SEEKING))
    summary = summarise(twin)
    assert (summary["learning"]["campaign"]["stage"], summary["verdict"]) == ("sure", "baseline")
    assert summary["lift_factor"]["low"] < 0.7 < summary["lift_factor"]["high"] < 1
    twin = TurbineTwin.restored(json.loads(json.dumps(saving.save(twin))), nrel5mw, twin.options)
    assert summarise(twin) == summary
    twin.monitor.learner.known.baseline_end_day = 1
    for loss_pct, probes in ((Interval(6, 2, 10), False), (Interval(8, 4, 12), False), (Interval(12, 8, 16), True)):
        twin.monitor.condition = twin.monitor.condition._replace(cp_loss_pct=loss_pct)
        twin.campaign.review(twin.monitor, twin.last_time_us)
        assert (twin.memory.probe.wanted, twin.tsr) == (probes, summary["tsr_setpoint"])


@pytest.mark.parametrize(
    ("method", "tuning", "amplitude"),
    [
        (EXCITING, Tuning.PAPER, 400),
        (SEEKING, Tuning.PAPER, 0.3),
        (EXCITING, Tuning.SLOW, 0.6),
        (SEEKING, Tuning.SLOW, 0.6),
    ],
)
def test_the_probe_is_in_the_advice_bounded_and_only_where_there_is_room(nrel5mw, method, tuning, amplitude):
    def probes(wind_m_s):
        twin = twin_with(nrel5mw, method, tuning=tuning)
        simulation = Simulation(nrel5mw, scenario_for(method, "p40", 0.1, 0, steady_wind_m_s=wind_m_s))
        return [advice(twin, output.results[-1])["probe"] for _, output in closed_loop(simulation, twin)]

    values = np.array([probe["value"] for probe in probes(8.8)[1:]])
    assert 0.9 * amplitude < np.abs(values).max() <= amplitude
    assert not any(probes(16) + probes(5))


@pytest.mark.parametrize("method", [EXCITING, SEEKING])
def test_a_controller_that_ignores_the_sine_gives_no_estimate_and_is_said_to(nrel5mw, method):
    twin = twin_with(nrel5mw, method)
    twin.step(simulated(days=0.2, interval_s=1, steady_wind_m_s=9, turbulence=0))
    summary = summarise(twin)
    assert (summary["alpha"]["value"], summary["tsr_setpoint"]) == (None, summary["tsr_clean"])
    assert "does not answer the probe" in summary["learning"]["campaign"]["note"]


@pytest.mark.parametrize("method", [Method.EXCITATION, Method.EXTREMUM_SEEKING])
def test_slow_data_is_refused_with_the_reason(nrel5mw, method):
    output = twin_with(nrel5mw, method).step(simulated(days=1))
    assert [alert.kind for alert in output.alerts] == ["learner_refused"]
    assert "every 4 s or faster" in output.alerts[0].message
    assert not output.results["probing"].any()


@pytest.mark.parametrize("method", [Method.EXCITATION, Method.EXTREMUM_SEEKING])
def test_replaying_a_closed_loop_run_in_one_batch_gives_the_same_results(nrel5mw, method):
    steps = list(closed_loop(Simulation(nrel5mw, scenario_for(method, "p40", 2, 0.1)), twin_with(nrel5mw, method)))
    whole = type(steps[0][0])(np.concatenate([samples.rows for samples, _ in steps]))
    assert twin_with(nrel5mw, method).step(whole).results.tobytes() == b"".join(
        out.results.tobytes() for _, out in steps
    )


def test_an_active_learner_refuses_live_samples_without_a_speed(nrel5mw):
    twin = TurbineTwin(nrel5mw, Options(learning=LearningOptions(Method.EXCITATION)))
    (alert,) = twin.step(steady(700, rotor_speed_rpm=None)).alerts
    assert (alert.kind, "needs a measured speed" in alert.message) == ("learner_refused", True)
