import itertools
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.data import simulated, steady
from twin.control.options import Options
from twin.outputs.summary import summarise
from twin.state import saving
from twin.stream.samples import NO_TIME, SIGNALS, Samples
from twin.twin import TurbineTwin

QUICK = Options(baseline_days=4)
WORN = {"lift_factor": 0.5, "drag_factor": 4}


def through_json(twin):
    return TurbineTwin.restored(json.loads(json.dumps(saving.save(twin))), twin.turbine, twin.options)


def in_batches(turbine, samples, cuts, restoring):
    twin, results, alerts = TurbineTwin(turbine, QUICK), b"", []
    for start, stop in itertools.pairwise([0, *sorted(cuts), len(samples)]):
        output = twin.step(samples[start:stop])
        results, alerts = results + output.results.tobytes(), alerts + output.alerts
        twin = through_json(twin) if restoring else twin
    return results, alerts, json.dumps(saving.save(twin))


@pytest.mark.parametrize(("days", "interval_s"), [(140, 600), (6, 1)])
def test_any_cut_into_batches_and_any_restore_gives_identical_results(nrel5mw, days, interval_s):
    samples = simulated(days=days, interval_s=interval_s, wear_start_day=4, wear_days=30, ice_days=(4.5, 5), **WORN)
    samples.rows["power_w"][::97] = np.nan
    whole = in_batches(nrel5mw, samples, [], restoring=False)
    assert whole[1], "the run should raise alerts"
    for seed, restoring in enumerate([False, True]):
        cuts = np.random.default_rng(seed).integers(len(samples), size=25).tolist()
        assert in_batches(nrel5mw, samples, [0, 1, 2, *cuts], restoring) == whole


def test_one_sample_at_a_time_equals_one_batch(nrel5mw):
    samples = simulated(days=7)
    assert in_batches(nrel5mw, samples, range(len(samples)), False) == in_batches(nrel5mw, samples, [], False)


@pytest.mark.parametrize(
    ("field", "value", "reason"),
    [
        ("power_w", np.nan, "missing_value"),
        ("power_w", np.inf, "out_of_range"),
        ("rotor_speed_rad_s", 500, "out_of_range"),
        ("wind_speed_m_s", -4, "out_of_range"),
        ("time_us", NO_TIME, "bad_time"),
        ("time_us", 1_700_000_004_000_000, "duplicate"),
        ("time_us", 1_600_000_000_000_000, "late"),
    ],
)
def test_a_bad_sample_is_counted_and_changes_nothing_else(nrel5mw, field, value, reason):
    twin = TurbineTwin(nrel5mw)
    twin.step(steady(5, rain_mm_h=5))
    before, bad = saving.save(twin), steady(1, start_s=1_800_000_000, rain_mm_h=50)
    bad.rows[field], counts = value, twin.memory.ledger.counts.copy()
    twin.step(bad)
    assert summarise(twin)["samples"]["skipped"] == {reason: 1}
    twin.memory.ledger.counts, twin.refused = counts, {}
    assert json.dumps(saving.save(twin)) == json.dumps(before)


@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(-(10**5), 10**6), *[st.floats() | st.floats(0, 14)] * len(SIGNALS)), min_size=1))
def test_whatever_comes_in_the_advice_is_bounded_and_the_summary_is_json(nrel5mw, rows):
    steps_s, *columns = np.array(rows).T
    twin = TurbineTwin(nrel5mw)
    results = twin.step(
        Samples.from_columns(1.7e9 + steps_s.cumsum(), **dict(zip(SIGNALS, columns, strict=True)))
    ).results
    limits_rpm = results["rotor_speed_limit_rpm"][results["opens_second"]]
    assert ((limits_rpm > 6.89) & (limits_rpm < 12.11)).all()
    assert json.loads(json.dumps(summarise(twin), allow_nan=False))["samples"]["read"] == len(rows)


def test_without_wind_it_estimates_and_says_that_it_cannot_learn(nrel5mw):
    samples, twin = simulated(days=7), TurbineTwin(nrel5mw, QUICK)
    samples.rows["wind_speed_m_s"] = np.nan
    twin.step(samples)
    summary = summarise(twin)
    assert summary["mean_wind_estimate_m_s"] > 3
    assert summary["damage"] > 0
    assert (summary["alpha"]["value"], summary["learning"]["status"]) == (None, "no_wind_speed")
