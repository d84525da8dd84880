"""Compiles what the tests' daemons and simulators run, so that no test's time-out has to cover the compiler."""

from bladetwin.daemon.warm_up import warm_up_settings
from bladetwin.settings import load_settings
from replay.simulator.scenario import Scenario
from replay.simulator.simulation import Simulation

settings = load_settings(None, "nrel5mw")
warm_up_settings(settings)
Simulation(settings.build_turbine(), Scenario(days=1)).compile()
