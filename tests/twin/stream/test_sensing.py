import numpy as np
import pytest

from replay.simulator.scenario import Scenario
from replay.simulator.simulation import Simulation
from tests.support.data import steady
from twin.base.units import RAD_S_PER_RPM
from twin.control.options import Options
from twin.outputs.summary import summarise
from twin.physics.steady import normal_speed_rad_s, operate
from twin.stream.operating import STATE_NAMES
from twin.stream.samples import Samples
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


def test_each_operating_state_is_told_apart(nrel5mw):
    rows = [(0, -20, 90), (7, 300, 0), (9, 1700, 0), (12.1, 5000, 12), (12.1, 2500, 12), (9, 99_000, 0)]
    speed, power, pitch = np.array(rows).T
    results = TurbineTwin(nrel5mw).step(steady(6, 600, rotor_speed_rpm=speed, power_kw=power, pitch_deg=pitch)).results
    names = ["stopped", "starting", "partial_load", "rated", "curtailed", "bad_value"]
    assert [STATE_NAMES[state] for state in results["state"]] == names


def test_energy_counts_every_sample_once_and_no_gap(nrel5mw):
    twin = TurbineTwin(nrel5mw)
    minutes = np.array([0, 10, 20, 20, 40, 50, 3000, 9000, 9010, 9020])
    power_kw = np.array([600, 600, 600, 600, 600, -60, 600, 600, 600, 600])
    speed_rpm = np.where(minutes == 9010, np.nan, 9)
    twin.step(Samples.from_columns(1.7e9 + 60 * minutes, power_kw=power_kw, rotor_speed_rpm=speed_rpm))
    assert summarise(twin)["energy_mwh"] == pytest.approx(8 * 0.1 - 0.01)


def test_an_absurd_weather_value_is_dropped_and_the_sample_kept(nrel5mw):
    twin = TurbineTwin(nrel5mw)
    twin.step(steady(3, air_temperature_c=[10, 900, 10], rain_mm_h=[-3, 0, 9000]))
    counts = summarise(twin)["samples"]
    assert (counts["used"], counts["ignored_values"]) == (3, {"air_temperature_c": 1, "rain_mm_h": 2})
