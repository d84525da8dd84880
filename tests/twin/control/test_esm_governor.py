import numpy as np
import pytest

from benchmarks.papers import obeying_year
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
