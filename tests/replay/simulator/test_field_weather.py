"""Field weather, and the anemometer's offset."""

import numpy as np
import polars as pl
import pytest

from replay.simulator.nacelle import MIDDLE_WIND_M_S, ageing
from replay.simulator.random_series import RandomSeries
from replay.simulator.scenario import Conditions, Scenario, Sensors
from replay.simulator.simulation import Simulation
from replay.simulator.site import POINT
from replay.simulator.weather import simulate_weather
from tests.support.data import simulated
from twin.base.errors import InputError
from twin.base.units import ZERO_CELSIUS_K

FIELD = Conditions.FIELD
DAY, YEAR = 144, 365 * 144  # in the weather's steps


def field_weather(seed=0, **scenario):
    return simulate_weather(Scenario(weather=FIELD, **scenario), np.random.default_rng(seed))


@pytest.fixture(scope="module")
def years():
    """Days down, and the times of day across."""
    return [field_weather(seed)[:YEAR].reshape(-1, DAY) for seed in range(8)]


def points(weather):
    return np.log(weather["gain"]) / POINT


def test_the_year_has_seasons_and_frost_but_no_ice_or_wear(years):
    for year in years:
        celsius = year["temperature_k"] - ZERO_CELSIUS_K
        assert 8 < celsius[150:240].mean() - celsius[:60].mean() < 22
        assert np.mean(celsius[:60] < 3) > 0.05
        assert not year["ice"].any()
    wind_m_s = np.array(years)["wind_m_s"]
    assert wind_m_s[:, :60].mean() > 1.1 * wind_m_s[:, 150:240].mean()
    assert wind_m_s.mean() == pytest.approx(0.886 * Scenario().climate.weibull_scale_m_s, rel=0.06)


def test_summer_noons_are_the_most_turbulent_and_read_highest(years):
    for values, margin in ((np.array(years)["turbulence"], 0.01), (points(np.array(years)), 1.0)):
        summer, winter = (
            days[..., 60:84].mean() - days[..., :24].mean() for days in np.split(values, [60, 150, 240], 1)[2::-2]
        )
        assert summer - margin > winter > 0


def test_the_anemometer_is_about_as_unsteady_as_the_farms(years):
    daily = np.array([points(year).mean(axis=1) for year in years])
    assert 4 < daily.std(axis=1).mean() < 6.5
    per_10_k = [
        10 * np.polyfit(year["temperature_k"].mean(axis=1), days, 1)[0] for year, days in zip(years, daily, strict=True)
    ]
    assert 2.5 < np.mean(per_10_k) < 5


def test_each_seed_has_wakes_in_directions_of_its_own(years):
    worst = set()
    for year in years:
        night = year[:, :24].ravel()
        sector = (night["direction_deg"] // 10).astype(int)
        turbulence = np.bincount(sector, night["turbulence"]) / np.bincount(sector)
        assert turbulence.max() > 1.15 * turbulence.min()
        worst.add(turbulence.argmax())
    assert len(worst) >= 5


def test_levels_have_heavy_tails():
    levels = RandomSeries(np.random.default_rng(0), 200_000).levels(6000, 60)
    assert levels.std() == pytest.approx(1, abs=0.1)
    assert np.mean(np.abs(levels) > 3) > 3 * 0.0027


def test_gain_and_offset_wander_by_two_points_a_year_and_seldom_step():
    series = RandomSeries(np.random.default_rng(0), YEAR)
    ends, steps = [], 0
    for gain, offset_m_s in (ageing(series) for _ in range(200)):
        wander = np.array([np.log(gain), offset_m_s / MIDDLE_WIND_M_S]) / POINT
        ends.append(wander[:, -1])
        steps += np.sum(np.abs(np.diff(wander)) > 1)
    assert np.sum(ends, axis=1).std() == pytest.approx(2, abs=0.3)
    assert np.std(ends, axis=0).min() > 1
    assert 15 <= steps <= 37


def test_the_scenarios_faults_and_ice_come_on_top():
    sensors = Sensors(anemometer_jump=0.03, anemometer_jump_day=5, anemometer_offset_jump_m_s=0.2)
    sound, faulty = field_weather(days=10), field_weather(days=10, sensors=sensors)
    jumped = np.arange(len(sound)) >= 5 * DAY
    assert faulty["gain"] / sound["gain"] == pytest.approx(1 + 0.03 * jumped)
    assert faulty["offset_m_s"] - sound["offset_m_s"] == pytest.approx(0.2 * jumped)
    iced = field_weather(days=200, ice_days=(190, 192))
    assert iced["temperature_k"][iced["ice"] > 0].max() < ZERO_CELSIUS_K


@pytest.mark.parametrize("weather", Conditions)
def test_an_offset_moves_only_the_measured_wind_and_never_below_zero(weather):
    def rows(**sensors):
        return simulated(days=2, weather=weather, sensors=Sensors(anemometer_jump_day=1, **sensors)).rows

    sound, offset = rows(), rows(anemometer_offset_drift_m_s=1.0, anemometer_offset_jump_m_s=0.3)
    day = np.arange(len(sound)) / DAY
    assert offset["wind_speed_m_s"] - sound["wind_speed_m_s"] == pytest.approx(day / 365.25 + 0.3 * (day >= 1))
    assert np.array_equal(offset["power_w"], sound["power_w"])
    assert not rows(anemometer_offset_jump_m_s=-50)["wind_speed_m_s"][DAY:].any()


@pytest.mark.parametrize(("interval_s", "days"), [(600, 2), (1, 0.05)])
def test_batches_do_not_change_the_samples(nrel5mw, interval_s, days):
    scenario = {"days": days, "interval_s": interval_s, "weather": FIELD}
    whole, simulation = simulated(**scenario).rows, Simulation(nrel5mw, Scenario(**scenario))
    pieces = np.concatenate([simulation.advance(count).rows for count in (1, 7, 100, 601, 10_000)])
    assert pieces.tobytes() == whole.tobytes()
    assert whole["power_w"].max() > 0


def test_a_steady_wind_is_refused(cli):
    with pytest.raises(InputError, match="steady wind"):
        field_weather(steady_wind_m_s=8)
    refusal = cli("simulate", "--model", "nrel5mw", "--weather", "field", "--wind-m-s", 8, "--out", "x.csv").refusal
    assert "--weather field or --wind-m-s" in refusal


def test_the_command_passes_on_the_weather_and_the_offset(cli):
    flags = ("--anemometer-offset-drift-m-s", 2, "--anemometer-offset-jump-m-s", -0.4, "--anemometer-jump-day", 1)
    run = ("--model", "nrel5mw", "--scenario", "clean", "--days", 2, "--weather", "field", "--out", "x.csv", "--json")
    assert cli("simulate", *run, *flags).json["simulated"]["cp_loss_pct"] == 0
    sensors = Sensors(anemometer_jump_day=1, anemometer_offset_drift_m_s=2, anemometer_offset_jump_m_s=-0.4)
    expected = simulated(days=2, weather=FIELD, sensors=sensors).rows["wind_speed_m_s"]
    assert pl.read_csv("x.csv")["wind_speed_m_s"].to_numpy() == pytest.approx(expected, abs=1e-3)
