"""Barfknecht 2024, for the IEA 15 MW at De Kooy."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.papers import obeying_year
from tests.support.data import steady
from twin.base.events import Change
from twin.control.esm_strategies import Strategy, StrategyOptimiser
from twin.control.options import Options
from twin.outputs.summary import summarise
from twin.physics.climate import PAPER_CLIMATE
from twin.physics.coating import Coating
from twin.physics.damage import TIP, DropEffects, damage_table
from twin.physics.drops import slowdowns_m_s
from twin.twin import TurbineTwin

OFF = DropEffects(rotation=False, impact_angle=False, drop_size_law=False, slowdown=False)


def optimiser_for(turbine, effects=None):
    return StrategyOptimiser(turbine, damage_table(turbine, Coating(), effects or DropEffects()), PAPER_CLIMATE)


@pytest.fixture(scope="module")
def optimiser(iea15mw):
    return optimiser_for(iea15mw)


@pytest.mark.parametrize(("deforming", "slowdown_m_s"), [(False, 2.4), (True, 9.6)])
def test_a_millimetre_drop_slows_as_in_section_3_4_1(deforming, slowdown_m_s):
    assert slowdowns_m_s(np.ones(1), np.array([90.0]), 0.07, 1.1, deforming)[0, 0] == pytest.approx(
        slowdown_m_s, rel=0.03
    )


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


@pytest.mark.parametrize(
    ("wind_m_s", "tip_m_s", "rain_mm_h", "rate"),
    [(10, 90, 1, 1.08e-8), (12, 95, 5, 1.58e-7), (15, 95, 20, 1.01e-6), (15, 70, 5, 1.12e-8)],
)
def test_the_checked_damage_rates_hold(iea15mw, wind_m_s, tip_m_s, rain_mm_h, rate):
    table = damage_table(iea15mw, Coating(), DropEffects())
    assert table.rate_per_s(wind_m_s, tip_m_s / iea15mw.datasheet.tip_speed_m_s, rain_mm_h) == pytest.approx(
        rate, rel=0.15
    )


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


@pytest.mark.long
def test_a_turbine_that_obeys_through_a_rainy_year_pays_the_budget_and_takes_the_predicted_damage():
    twin, weather, results, lost_j, lost_pct, predicted_damage = obeying_year()
    erosion = summarise(twin)["erosion"]
    assert lost_pct == pytest.approx(1, rel=0.25)
    assert erosion["spent_energy_mwh"] == pytest.approx(lost_j / 3.6e9, rel=0.15)
    assert twin.memory.account.headline == pytest.approx(predicted_damage, rel=0.3)
    # Chatter: the mode comes on at most once for each shower, and the limit seldom turns round.
    showers = np.count_nonzero(np.diff((weather.rain_mm_h > 0).astype(int)) > 0)
    starts = np.count_nonzero(np.diff(results["esm_active"].astype(int)) > 0)
    moves = np.sign(np.diff(results["rotor_speed_limit_rpm"]))
    turns = np.count_nonzero(np.diff(moves[moves != 0]))
    assert starts <= showers
    assert turns < 6 * erosion["esm_hours"]


def test_the_account_reports_coverage_warns_of_the_end_and_resets_on_a_repair(nrel5mw):
    twin = TurbineTwin(nrel5mw, Options(coating=Coating(h100_middle_m=0.2, h100_swing_m=-0.1)))
    rain_mm_h = np.tile([20, np.nan], 720)
    twin.step(steady(1440, 600, rain_mm_h=rain_mm_h, rotor_speed_rpm=12.1, power_kw=5000, pitch_deg=10.5))
    summary = summarise(twin)
    assert summary["erosion"]["rain_coverage_pct"] == pytest.approx(50, abs=0.2)
    assert (summary["open_alerts"], summary["erosion"]["remaining_life_years"]["value"]) == (["coating_life"], 0)
    assert list(summary["erosion"]["damage_by_radius"].values()) == sorted(
        summary["erosion"]["damage_by_radius"].values()
    )
    assert summary["erosion"]["avoided_damage"] == 0 < summary["erosion"]["if_obeyed"]["avoided_damage"]
    twin.record(Change.REPAIR, twin.last_time_us)
    assert twin.memory.account.headline < summary["damage"] / 9
    assert summarise(twin)["open_alerts"] == []


@pytest.mark.parametrize(("model", "years"), [("iea15mw", 8.7), ("nrel5mw", 45)])
def test_the_tip_lasts_as_long_as_checked(request, model, years):
    assert optimiser_for(request.getfixturevalue(model)).life_years_at(TIP) == pytest.approx(years, rel=0.07)
