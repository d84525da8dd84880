"""What was once reported stays on record, with what became of it."""

import json
from itertools import pairwise

import numpy as np
import pytest

from tests.support.data import simulated, steady
from tests.support.farms import misread
from tests.support.learning import DAY, START_US, learn
from twin.base.alerts import HISTORY
from twin.base.events import AngleChange, Change, RatioChange
from twin.control.options import Options
from twin.outputs.findings import finding_record, notes_of, record_changes
from twin.outputs.summary import summarise
from twin.state import saving
from twin.twin import TurbineTwin

JANUARY = 19_722  # plus the day of the month, in 2024


def step(day, change=Change.UNCLEAR_STEP, points=6.0):
    return RatioChange(JANUARY + day, change, 0.99, 0.6, 0.4, 0.0, points)


def restored(twin):
    return TurbineTwin.restored(json.loads(json.dumps(saving.save(twin))), twin.turbine, twin.options)


def record_of(turbine, weeks):
    twin = TurbineTwin(turbine)
    for today, events in weeks.items():
        record_changes(twin, events, JANUARY + today)
        twin = restored(twin)
    return finding_record(twin)


def test_a_step_is_revised_withdrawn_and_reported_again_as_one_finding(nrel5mw):
    moved = step(11, Change.SENSOR_STEP)
    weeks = {18: [step(4)], 19: [step(4, points=7.0)], 20: [moved], 21: [moved], 22: [], 23: []}
    (entry,) = record_of(nrel5mw, weeks)
    assert [entry[key] for key in ("date", "kind", "first_reported", "revised", "withdrawn")] == [
        *("2024-01-11", "sensor_step", "2024-01-18", "2024-01-20", "2024-01-22")
    ]
    (note,) = notes_of({"rotor_speed": "measured", "findings": [], "finding_record": [entry]})
    assert note.startswith("Withdrawn on 2024-01-22")
    assert note.endswith('around 11 January 2024."')
    (entry,) = record_of(nrel5mw, weeks | {25: [moved]})
    assert (entry["first_reported"], entry["withdrawn"]) == ("2024-01-18", None)
    assert [(each["on"][-2:], each["action"], each["date"][-2:]) for each in entry["history"]] == [
        *(("18", "reported", "04"), ("20", "revised", "11"), ("22", "withdrawn", "11"), ("25", "reported", "11"))
    ]


@pytest.mark.parametrize("other", [step(11, points=-6.0), step(40), AngleChange(JANUARY + 11, Change.PITCH_ZERO, 1.0)])
def test_another_change_does_not_pass_for_a_revision(nrel5mw, other):
    first, second = record_of(nrel5mw, {50: [step(4)], 57: [other]})
    assert (first["withdrawn"], second["first_reported"], second["withdrawn"]) == ("2024-02-26", "2024-02-26", None)


def test_the_record_does_not_depend_on_batches_or_restores(nrel5mw):
    samples = simulated(days=70)
    misread(samples, 0.04, 45)
    samples.rows["wind_speed_m_s"][10 * DAY - 12 : 11 * DAY] = np.nan
    whole = learn(nrel5mw, samples)["learning"]
    assert [(each["kind"], each["date"], each["first_reported"]) for each in whole["finding_record"]] == [
        ("missing_wind", "2024-01-10", "2024-01-11"),  # once it had lasted six hours
        ("sensor_step", "2024-02-15", "2024-02-29"),
    ]
    twin, first_seen = TurbineTwin(nrel5mw, Options(baseline_days=30)), {}
    cuts = [0, 10 * DAY, 10 * DAY + 70, 59 * DAY, 59 * DAY + 1, 62 * DAY, len(samples)]
    for start, end in pairwise(cuts):
        twin.step(samples[start:end])
        summary = summarise(twin := restored(twin))
        for finding in summary["learning"]["findings"]:
            first_seen.setdefault(finding["kind"], summary["last_time"][:10])
    assert summary["learning"]["finding_record"] == whole["finding_record"]
    assert first_seen == {each["kind"]: each["first_reported"] for each in whole["finding_record"]}


def test_no_episode_of_a_fault_is_cut(nrel5mw):
    hours = np.arange(30 * 5 * 24)
    wind_m_s = np.where(hours % (5 * 24) >= 4 * 24 + 12, np.nan, 8 + np.sin(hours))
    samples = steady(len(hours), 3600, START_US / 1e6, wind_speed_m_s=wind_m_s, power_kw=1800 + 500 * np.sin(hours))
    assert [each["kind"] for each in learn(nrel5mw, samples)["learning"]["findings"]].count("missing_wind") == 30


def test_alerts_stay_on_record_beyond_those_of_the_summary(nrel5mw):
    twin = TurbineTwin(nrel5mw)
    for number in range(HISTORY):
        twin.alerts.raise_(2 * number, "icing", "Ice.")
        twin.alerts.clear(2 * number + 1, "icing", "None.")
    twin = restored(twin)
    assert [alert.time_us for alert in twin.alerts.on_record] == list(range(2 * HISTORY))
    assert len(summarise(twin)["alerts"]) == HISTORY
