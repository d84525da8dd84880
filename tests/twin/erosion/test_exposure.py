import numpy as np
import pytest

from tests.support.data import steady
from twin.base.events import Change
from twin.control.options import Options
from twin.outputs.summary import summarise
from twin.physics.coating import Coating
from twin.twin import TurbineTwin

RATED = {"rotor_speed_rpm": 12.1, "power_kw": 5000, "pitch_deg": 10.5, "wind_speed_m_s": 15}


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


def test_the_account_reports_coverage_warns_of_the_end_and_resets_on_a_repair(nrel5mw):
    twin = TurbineTwin(nrel5mw, Options(coating=Coating(h100_middle_m=0.2, h100_swing_m=-0.1)))
    rain_mm_h = np.tile([20, np.nan], 720)
    twin.step(steady(1440, 600, rain_mm_h=rain_mm_h, rotor_speed_rpm=12.1, power_kw=5000, pitch_deg=10.5))
    summary = summarise(twin)
    assert summary["erosion"]["rain_coverage_pct"] == pytest.approx(50, abs=0.2)
    assert (summary["open_alerts"], summary["erosion"]["remaining_life_years"]["value"]) == (["coating_life"], 0)
    by_radius = list(summary["erosion"]["damage_by_radius"].values())
    assert np.diff(by_radius).min() > 0
    assert summary["erosion"]["avoided_damage"] == 0 < summary["erosion"]["if_obeyed"]["avoided_damage"]
    twin.record(Change.REPAIR, twin.last_time_us)
    assert twin.memory.account.headline < summary["damage"] / 9
    assert summarise(twin)["open_alerts"] == []
