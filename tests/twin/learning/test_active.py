from dataclasses import replace

import numpy as np
import pytest

from benchmarks.learners import run, scenario_for
from replay.simulator.loop import closed_loop
from replay.simulator.scenario import Control
from replay.simulator.simulation import Simulation
from tests.support.data import simulated
from twin.advice import advice
from twin.learning.excitation import Model
from twin.learning.probing import Method
from twin.options import LearningOptions, Options
from twin.summary import summarise
from twin.twin import Twin


def twin_with(turbine, method, **learning):
    return Twin(turbine, Options(learning=LearningOptions(method, **learning)))


@pytest.mark.parametrize("control", Control)
@pytest.mark.parametrize(("wear", "alpha"), [("clean", 0), ("p400", 0.5), ("p40", 1)])
def test_in_steady_wind_excitation_finds_alpha_and_stops_probing(wear, alpha, control):
    _, _, twin = run(Method.EXCITATION, replace(scenario_for(Method.EXCITATION, wear, 1, 0), control=control))
    summary = summarise(twin)
    assert summary["alpha"]["value"] == pytest.approx(alpha, abs=0.05)
    assert summary["learning"]["probing_hours"] < 0.7


def test_the_scalar_model_finds_the_wear_that_it_was_shaped_on(nrel5mw):
    twin = twin_with(nrel5mw, Method.EXCITATION, model=Model.SCALAR)
    list(closed_loop(Simulation(nrel5mw, scenario_for(Method.EXCITATION, "p40", 1, 0)), twin))
    assert summarise(twin)["alpha"]["value"] == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("wear", ["contaminated", "eroded"])
def test_in_steady_wind_the_seeker_takes_the_rotor_to_its_optimum(wear):
    errors, _, _ = run(Method.EXTREMUM_SEEKING, scenario_for(Method.EXTREMUM_SEEKING, wear, 3, 0))
    assert abs(errors[0]) > 0.5
    assert np.abs(errors[-16:]).max() < 0.2


@pytest.mark.parametrize(("method", "amplitude"), [(Method.EXCITATION, 400), (Method.EXTREMUM_SEEKING, 0.3)])
def test_the_probe_is_in_the_advice_bounded_and_only_where_there_is_room(nrel5mw, method, amplitude):
    def probes(wind_m_s):
        twin, scenario = (
            twin_with(nrel5mw, method),
            replace(scenario_for(method, "p40", 0.2, 0), steady_wind_m_s=wind_m_s),
        )
        return [
            advice(twin, output.results[-1])["probe"] for _, output in closed_loop(Simulation(nrel5mw, scenario), twin)
        ]

    values = np.array([probe["value"] for probe in probes(9)[1:]])
    assert 0.9 * amplitude < np.abs(values).max() <= amplitude
    assert not any(probes(16) + probes(5))


def test_a_controller_that_ignores_the_sine_teaches_nothing(nrel5mw):
    twin = twin_with(nrel5mw, Method.EXCITATION)
    twin.step(simulated(days=0.2, interval_s=1, steady_wind_m_s=9, turbulence=0))
    assert summarise(twin)["alpha"]["value"] is None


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
