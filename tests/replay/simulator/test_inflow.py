import numpy as np
import pytest

from benchmarks.learners import holding, scenario_for
from replay.simulator.inflow import Turbulence
from twin.control.probing import Method


def test_the_disc_shares_the_hubs_slow_gusts_and_not_its_quick_ones():
    hub, disc = Turbulence(np.random.default_rng(0), 63, 8).at(np.arange(600_000.0)).T
    assert (hub.std(), 0.5 < disc.std() < 0.8) == (pytest.approx(1, rel=0.03), True)
    slow = [each.reshape(-1, 600).mean(axis=1) for each in (hub, disc)]
    assert np.corrcoef(*slow)[0, 1] > 0.85 > 0.2 > np.corrcoef(np.diff(hub), np.diff(disc))[0, 1]
    # Kaimal's spectrum has half its variance below f L / U = 0.305, which the sampling at 1 Hz moves a little.
    power = np.abs(np.fft.rfft(hub)) ** 2
    assert power[np.fft.rfftfreq(len(hub)) < 0.305 * 8 / 340.2].sum() / power.sum() == pytest.approx(0.52, abs=0.03)


def test_the_wind_does_not_depend_on_how_it_is_asked_for():
    whole, cut = (Turbulence(np.random.default_rng(0), 63, 8) for _ in range(2))
    time_s = np.arange(0, 40_000, 0.7)
    assert np.array_equal(whole.at(time_s), np.concatenate([cut.at(part) for part in np.array_split(time_s, 91)]))


def test_a_lagging_wake_changes_the_way_to_a_new_speed_and_not_its_end():
    def power_w(wake_lags):
        simulation = holding(scenario_for(Method.EXTREMUM_SEEKING, "clean", 1, 0, wake_lags=wake_lags), 7)
        simulation.advance(600)
        simulation.obey({"tsr_setpoint": 8.5, "torque_gain_factor": 0.72, "rotor_speed_limit_rpm": 12.1, "probe": None})
        return simulation.advance(600).rows["power_w"]

    lagging, prompt = power_w(True), power_w(False)
    assert lagging[-1] == pytest.approx(prompt[-1], rel=1e-3)
    assert lagging[:60].sum() > 1.01 * prompt[:60].sum()
