import pytest

from tests.support.data import steady
from twin.control.esm_strategies import Strategy
from twin.control.options import EsmOptions, Options
from twin.twin import TurbineTwin


@pytest.mark.long
@pytest.mark.parametrize(("strategy", "least_rpm"), [("vi", 10), ("s", 10), ("vi", 13)])
def test_the_twin_never_asks_for_less_than_the_least_speed(nrel5mw, strategy, least_rpm):
    esm = EsmOptions(Strategy(strategy), aep_budget_pct=5, slew_rpm_s=1, min_rotor_speed_rpm=least_rpm)
    twin, asked_rpm = TurbineTwin(nrel5mw, Options(esm=esm)), pytest.approx(min(least_rpm, 12.1))
    twin.step(steady(60, rotor_speed_rpm=12.1, power_kw=5000, wind_speed_m_s=14, pitch_deg=8.6, rain_mm_h=20))
    assert 12.1 * twin.memory.governor.limit == asked_rpm
    assert 12.1 * twin.esm_planner.speeds().min() == asked_rpm
