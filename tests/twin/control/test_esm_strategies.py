"""These tests hold the erosion-safe mode's strategies to Barfknecht 2024, for the IEA 15 MW at De Kooy."""

from dataclasses import replace

import pytest

from twin.control.esm_strategies import Strategy, StrategyOptimiser
from twin.physics.climate import PAPER_CLIMATE
from twin.physics.coating import Coating
from twin.physics.damage import TIP, DropEffects, damage_table

OFF = DropEffects(rotation=False, impact_angle=False, drop_size_law=False, slowdown=False)


def optimiser_for(turbine, effects=None):
    return StrategyOptimiser(turbine, damage_table(turbine, Coating(), effects or DropEffects()), PAPER_CLIMATE)


@pytest.fixture(scope="module")
def optimiser(iea15mw):
    return optimiser_for(iea15mw)


@pytest.mark.parametrize(
    ("on", "life"),
    [
        (["rotation"], 0.92),
        (["rotation", "impact_angle"], 0.92),
        (["drop_size_law"], 1.13),
        (["slowdown"], 2.27),
        (list(vars(OFF)), 2.03),
    ],
)
def test_each_drop_size_effect_changes_life_as_in_table_4_1(iea15mw, on, life):
    switched = optimiser_for(iea15mw, replace(OFF, **dict.fromkeys(on, True)))
    assert switched.life_years / optimiser_for(iea15mw, OFF).life_years == pytest.approx(life, rel=0.05)


@pytest.mark.parametrize(("strategy", "extension"), [("s", 2.5), ("v", 7), ("vi", 13.1)])
def test_one_percent_of_aep_extends_life_as_in_figure_4_17(optimiser, strategy, extension):
    plan = optimiser.for_budget(Strategy(strategy), 1)
    assert plan.aep_loss_pct == pytest.approx(1, abs=0.01)
    assert plan.life_extension == pytest.approx(extension, rel=0.1)


@pytest.mark.parametrize("budget_pct", [0.01, 0.1, 0.3, 0.6, 1, 1.3, 1.6, 2, 3])
def test_no_strategy_beats_vi(optimiser, budget_pct):
    lives = {strategy: optimiser.for_budget(strategy, budget_pct).life_years for strategy in Strategy}
    assert max(lives.values()) == lives[Strategy.WIND_AND_RAIN]


def test_a_target_life_is_reached_and_too_large_a_budget_is_not_spent(optimiser):
    assert optimiser.for_life(Strategy.WIND, 100).life_years == pytest.approx(100, rel=0.01)
    most = optimiser.for_budget(Strategy.WIND_AND_RAIN, 10)
    assert most.exhausted
    assert (most.aep_loss_pct, most.life_extension) == pytest.approx((1.65, 20.2), rel=0.1)


@pytest.mark.parametrize(("model", "years"), [("iea15mw", 8.7), ("nrel5mw", 45)])
def test_the_tip_lasts_as_long_as_checked(request, model, years):
    assert optimiser_for(request.getfixturevalue(model)).life_years_at(TIP) == pytest.approx(years, rel=0.07)
