import numpy as np
import pytest

from tests.support.knmi import de_kooy
from twin.base.units import HOUR_US, YEAR_S
from twin.control.esm_strategies import Strategy, StrategyOptimiser
from twin.operations.esm_activations import counted, estimated, mean_shower_s
from twin.physics.climate import Climate
from twin.physics.coating import Coating
from twin.physics.damage import DropEffects, damage_table
from twin.physics.weather import WeatherRecord


def optimiser_of(turbine, climate):
    return StrategyOptimiser(turbine, damage_table(turbine, Coating(), DropEffects()), climate)


@pytest.mark.parametrize(("hold_s", "starts", "hours"), [(0, 2, 3), (900, 2, 3.5), (3 * 3600, 1, 8.5)])
def test_the_hold_joins_showers_and_a_calm_needs_no_mode(nrel5mw, hold_s, starts, hours):
    wet_hours, wind_m_s = np.array([0, 0.5, 1, 0.5, 0, 0, 1, 0, 0, 1]), np.array([14.0] * 9 + [2])
    weather = WeatherRecord(
        np.arange(10) * HOUR_US, np.full(10, 3600.0), wind_m_s, 5.0 * (wet_hours > 0), 3600 * wet_hours
    )
    found = counted(nrel5mw, optimiser_of(nrel5mw, Climate()).at_effort(Strategy.WIND, 1), weather, hold_s)
    assert np.array(found[:2]) * 36_000 / YEAR_S == pytest.approx([starts, hours])
    assert mean_shower_s(weather) == 4 * 3600 / 3


@pytest.mark.long
@pytest.mark.parametrize("budget_pct", [0.03, 0.1, 0.4, 1, 2])
def test_the_estimate_from_the_climate_is_near_the_count_in_knmis_record(shared, iea15mw, budget_pct):
    optimiser = optimiser_of(iea15mw, de_kooy().fit(Climate()))
    plan = optimiser.for_budget(Strategy.WIND_AND_RAIN, budget_pct)
    assert estimated(plan, optimiser.shares, 300)[:2] == pytest.approx(
        counted(iea15mw, plan, de_kooy(), 300)[:2], rel=0.35
    )
