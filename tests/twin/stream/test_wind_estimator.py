import numpy as np
import pytest

from replay.simulator.scenario import Scenario
from replay.simulator.simulation import Simulation
from tests.support.data import steady
from twin.base.units import RAD_S_PER_RPM
from twin.control.options import Options
from twin.physics.steady import normal_speed_rad_s, operate
from twin.twin import TurbineTwin


def estimates(turbine, samples, **options):
    return TurbineTwin(turbine, Options(**options)).step(samples).results["wind_estimate_m_s"]


def test_on_ten_minute_means_the_estimate_is_the_power_balance_below_and_above_rated(nrel5mw):
    wind_m_s = np.array([8, 4.5, 24, 6, 13, 10.5, 18.0])
    speed_rad_s = normal_speed_rad_s(nrel5mw.datasheet, 7.6, wind_m_s)
    power_w, pitch_deg = operate(nrel5mw.datasheet, nrel5mw.table.cp_surface(), wind_m_s, speed_rad_s)
    samples = steady(7, 600, rotor_speed_rpm=speed_rad_s / RAD_S_PER_RPM, power_kw=power_w / 1e3, pitch_deg=pitch_deg)
    assert estimates(nrel5mw, samples) == pytest.approx(wind_m_s, rel=0.003)


@pytest.mark.parametrize("interval_s", [0.01, 0.1, 1, 10, 29, 60, 600])
def test_at_any_rate_a_step_in_power_is_followed_without_overshoot(nrel5mw, interval_s):
    count = max(int(60 / interval_s), 12)
    found = estimates(nrel5mw, steady(count, interval_s, power_kw=np.where(np.arange(count) < 3, 1200, 2500)))
    confirmed = estimates(nrel5mw, steady(1, power_kw=2500))[0]
    assert np.diff(found).min() > -1e-9
    assert found.max() < confirmed + 1e-9
    assert found[-1] == pytest.approx(confirmed, abs=1e-3)


def test_the_estimate_follows_simulated_gusts_through_the_rotors_inertia(nrel5mw):
    scenario = Scenario(days=0.1, interval_s=1, steady_wind_m_s=9)
    samples = next(Simulation(nrel5mw, scenario).batches())
    at_hub, over_disc = Simulation(nrel5mw, scenario)._shocks(len(samples)).T
    with_hub, with_disc = (
        np.corrcoef(estimates(nrel5mw, samples)[2:], wind[:-2])[0, 1] for wind in (at_hub, over_disc)
    )
    assert with_hub < 0.95 < with_disc


@pytest.mark.parametrize(
    ("air", "options", "density_kg_m3"),
    [
        ({"air_temperature_c": -10, "air_pressure_hpa": 1030}, {}, 1.3636),
        ({"air_temperature_c": 35}, {}, 1.1455),
        ({}, {"elevation_m": 2000}, 0.9611),
    ],
)
def test_power_in_proportion_to_the_density_means_the_same_wind(nrel5mw, air, options, density_kg_m3):
    found = estimates(nrel5mw, steady(1, power_kw=1810 * density_kg_m3 / 1.225, **air), **options)
    assert found == pytest.approx(estimates(nrel5mw, steady(1, power_kw=1810)), rel=1e-4)


def test_without_pitch_the_wind_above_rated_is_unknown(nrel5mw):
    found = estimates(nrel5mw, steady(2, 600, power_kw=[1810, 5000], rotor_speed_rpm=[9.3, 12.1], pitch_deg=None))
    assert found[0] == pytest.approx(8, abs=0.05)
    assert np.isnan(found[1])
