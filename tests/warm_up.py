"""Compiles what the tests' daemons and simulators run, so that no test's time-out has to cover the compiler."""

from concurrent.futures import ProcessPoolExecutor

from bladetwin.daemon.warm_up import warm_up_settings
from bladetwin.settings import load_settings
from replay.simulator.scenario import Scenario
from replay.simulator.simulation import Simulation


def daemon():
    warm_up_settings(load_settings(None, "nrel5mw"))


def simulator():
    Simulation(load_settings(None, "nrel5mw").build_turbine(), Scenario(days=1)).compile()


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        for each in [pool.submit(daemon), pool.submit(simulator)]:
            each.result()
