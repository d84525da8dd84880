from dataclasses import replace

import numpy as np
import pytest

from benchmarks.repairs.farms import SimulatedFarm
from benchmarks.repairs.policies import never, perfect_knowledge, run
from benchmarks.repairs.steady_samples import steady_means
from benchmarks.repairs.twins import FarmTwins
from replay.simulator.scenario import Conditions, Scenario, Sensors
from replay.simulator.simulation import Simulation
from replay.simulator.weather import simulate_weather
from twin.base.events import Change, days_of
from twin.base.units import DAY_US

pytestmark = pytest.mark.long
FARM = (11, 2)  # on which repairs pay


def repairing(name, seasons):
    return lambda farm, _, season: farm.repair(name) if seasons >> season & 1 else None


def test_perfect_knowledge_earns_the_most_of_all_million_plans():
    plans = np.arange(2**10)
    campaigns = (plans[:, None] >> np.arange(10) & 1) @ (20_000 / 1.07 ** np.arange(10))
    first, second = (
        np.array([run(repairing(name, plan), *FARM).earnings() for plan in plans]) + campaigns
        for name in ("T01", "T02")
    )
    best = (first[:, None] + second - campaigns[plans[:, None] | plans]).max()
    assert run(perfect_knowledge, *FARM).earnings() == pytest.approx(best)
    assert best > run(never, *FARM).earnings() == 0


def test_a_repair_shows_in_the_truth_the_samples_the_accounts_and_the_twin():
    left, repaired = SimulatedFarm(*FARM), SimulatedFarm(*FARM)
    name = max(left.names, key=lambda each: left.truth(each).aep_loss_pct)
    assert left.truth(name).is_laminate_reached
    assert {row["Damage Type"] for row in repaired.findings(name)} == {"Erosion"}
    repaired.repair(name)
    assert repaired.truth(name).aep_loss_pct == 0 < repaired.truth(name).remaining_life_years
    repair_day = repaired.time_us // DAY_US
    left.advance()
    repaired.advance()
    before, after = (farm.samples(name, 0).rows for farm in (left, repaired))
    assert np.array_equal(before["wind_speed_m_s"], after["wind_speed_m_s"])
    saved_mwh = (after["power_w"] - before["power_w"]).sum() / 6e6
    costs = 80_000 + 20_000 + 600 + 3 * 80 * left.futures[name].mean_daily_mwh
    assert repaired.earnings() + costs == pytest.approx(80 * saved_mwh / 1.07**0.5, rel=0.05)
    twin = FarmTwins(repaired)[name]
    assert list(days_of(twin.monitor.learner.events, Change.REPAIR)) == [repair_day]
    assert twin.condition.references == tuple(set(left.names) - {name})


def test_steady_means_agree_with_the_plant(nrel5mw):
    scenario = replace(Scenario(days=40, weather=Conditions.FIELD), sensors=Sensors().scaled(0))
    plant = Simulation(nrel5mw, scenario).advance(10**6).rows
    weather = simulate_weather(scenario, np.random.default_rng(0).spawn(1)[0])[: len(plant)]
    steady = steady_means(nrel5mw, nrel5mw.table.cp_surface(), weather)
    assert steady["power_w"].mean() == pytest.approx(plant["power_w"].mean(), rel=0.02)
    assert steady["speed_rad_s"].mean() == pytest.approx(plant["rotor_speed_rad_s"].mean(), rel=0.02)
    assert np.median(np.abs(steady["pitch_deg"] - plant["pitch_deg"])[plant["pitch_deg"] > 5]) < 1
