import numpy as np
import pytest

from tests.support.data import steady
from twin.control.options import EsmOptions, Options
from twin.outputs.summary import summarise
from twin.twin import TurbineTwin

RATED = {"rotor_speed_rpm": 12.1, "power_kw": 5000, "pitch_deg": 10.5, "wind_speed_m_s": 15}


def advised(turbine, rain_mm_h, **esm):
    results = (
        TurbineTwin(turbine, Options(esm=EsmOptions(**esm)))
        .step(steady(len(rain_mm_h), rain_mm_h=rain_mm_h, **RATED))
        .results
    )
    return results["esm_active"], results["rotor_speed_limit_rpm"]


def test_a_downpour_lowers_the_limit_at_a_bounded_rate_and_it_returns_after_the_hold(nrel5mw):
    active, limit_rpm = advised(nrel5mw, np.repeat([0, 20, 0], [100, 600, 900]))
    assert active[[99, 100, 990, 1200]].tolist() == [False, True, True, False]
    assert 6.9 - 1e-9 <= limit_rpm[699] < 10
    assert limit_rpm[[0, -1]] == pytest.approx(12.1)
    assert np.abs(np.diff(limit_rpm)).max() == pytest.approx(EsmOptions().slew_rpm_s)


def test_rain_that_comes_and_goes_does_not_toggle_the_mode(nrel5mw):
    active, _ = advised(nrel5mw, np.tile(np.repeat([8, 0], 60), 20))
    assert active.all()


def test_a_budget_of_zero_never_slows_the_rotor(nrel5mw):
    assert not advised(nrel5mw, np.full(500, 50), aep_budget_pct=0)[0].any()


def test_damage_is_unknown_without_rain_and_zero_when_dry(nrel5mw):
    blind, dry = TurbineTwin(nrel5mw), TurbineTwin(nrel5mw)
    blind.step(steady(10))
    dry.step(steady(10, rain_mm_h=0))
    assert (summarise(blind)["damage"], summarise(dry)["damage"]) == (None, 0)


def test_the_same_hour_does_the_same_damage_at_any_logging_rate(nrel5mw):
    damage = [
        TurbineTwin(nrel5mw).step(steady(3600 // s + 1, s, rain_mm_h=5, **RATED)).results["damage"][-1]
        for s in (1, 600)
    ]
    assert damage[0] == pytest.approx(damage[1], rel=1e-6)
    assert damage[0] > 0
