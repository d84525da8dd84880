"""All ensembles here are synthetic."""

import json

import numpy as np
import pytest

from tests.support.data import steady
from twin.control.options import EsmOptions, Options
from twin.outputs.advice import advice
from twin.state import saving
from twin.stream.nowcast import MINUTE_US, Nowcast, NowcastOptions, Reducer
from twin.twin import TurbineTwin

RATED = {"rotor_speed_rpm": 12.1, "power_kw": 5000, "pitch_deg": 10.5, "wind_speed_m_s": 15}
START_US = 1_700_000_000_000_000


def minutes(rain_mm_h):
    return steady(len(rain_mm_h), 60, rain_mm_h=rain_mm_h, **RATED)


@pytest.mark.parametrize(("reduce", "active"), [("min", False), ("median", False), ("mean", True), ("max", True)])
def test_the_reducer_decides_whether_one_wet_member_counts(nrel5mw, reduce, active):
    twin = TurbineTwin(nrel5mw, Options(nowcast=NowcastOptions(Reducer(reduce))))
    twin.loop.nowcasts.add([Nowcast(START_US, 10, [0, 0, 30])])
    assert twin.step(minutes([0, 0])).results["esm_active"][-1] == active


def test_it_slows_ahead_of_the_rain_and_a_newer_issue_calls_that_off(nrel5mw):
    twin = TurbineTwin(nrel5mw, Options(esm=EsmOptions(hold_s=0, slew_rpm_s=1)))
    twin.loop.nowcasts.add([Nowcast(START_US, 20, [10]), Nowcast(START_US + 10 * MINUTE_US, 10, [0])])
    assert np.flatnonzero(twin.step(minutes(np.zeros(30))).results["esm_active"]).tolist() == [5, 6, 7, 8, 9]


def test_it_falls_back_from_nowcast_to_gauge_to_wind_only(nrel5mw):
    twin, reasons = TurbineTwin(nrel5mw), []
    twin.loop.nowcasts.add([Nowcast(START_US, lead, [30]) for lead in range(0, 120, 5)])
    samples = minutes(np.repeat([0, 0, 8, np.nan], [10, 30, 10, 60]))
    for part in (samples[:10], samples[10:40], samples[40:50], samples[50:]):
        reasons.append(advice(twin, twin.step(part).results[-1])["reason"].partition(":")[0])
    assert reasons == ["rain is forecast", "no baseline yet", "rain", "rain is unknown"]


@pytest.mark.parametrize("asked", [False, True])
def test_a_turbine_that_never_had_rain_data_slows_only_if_asked(nrel5mw, asked):
    twin = TurbineTwin(nrel5mw, Options(esm=EsmOptions(without_rain_data=asked, aep_budget_pct=5)))
    assert twin.step(minutes(np.full(9, np.nan))).results["esm_active"][-1] == asked


def test_nowcasts_taken_as_they_come_give_what_the_whole_file_gives(nrel5mw):
    random = np.random.default_rng(0)
    issues = [
        [Nowcast(START_US + at * MINUTE_US, lead, [random.choice([0, 0, 0, 9])]) for lead in (15, 30, 60)]
        for at in range(0, 300, 5)
    ]
    samples, whole, live, results = (
        minutes(random.choice([0, 0, 3], 400)),
        TurbineTwin(nrel5mw),
        TurbineTwin(nrel5mw),
        b"",
    )
    whole.loop.nowcasts.add(nowcast for issue in issues for nowcast in issue)
    for step in range(80):
        live.loop.nowcasts.add(issues[step] if step < len(issues) else [])
        results += live.step(samples[5 * step : 5 * step + 5]).results.tobytes()
        live = TurbineTwin.restored(json.loads(json.dumps(saving.save(live))), nrel5mw, Options())
    assert results == whole.step(samples).results.tobytes()
    assert live.memory.rows.tobytes() == whole.memory.rows.tobytes()
    assert len(live.loop.nowcasts.forecasts) == 0
