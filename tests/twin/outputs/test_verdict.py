import re

import numpy as np
import pytest

from replay.report.answers import verdict
from tests.support.data import simulated
from tests.support.learning import CONTAMINATED, DAY, START_US, learn
from twin.base.events import Change
from twin.base.units import DAY_US
from twin.control.options import Options
from twin.outputs.summary import summarise
from twin.twin import TurbineTwin


def test_each_verdict_in_the_life_of_a_turbine(nrel5mw):
    samples = simulated(days=190, wear_start_day=60, wear_days=20, repair_day=150, **CONTAMINATED)
    twin, words = TurbineTwin(nrel5mw, Options(baseline_days=30)), []
    twin.record(Change.REPAIR, START_US + 150 * DAY_US)
    for day in range(190):
        twin.step(samples[day * DAY : (day + 1) * DAY])
        summary = summarise(twin)
        words += [summary["verdict"]] * (words[-1:] != [summary["verdict"]])
        assert ("No wear" in verdict(summary).worse) == (summary["verdict"] == "no_change")
    assert words == ["baseline", "too_early", "no_change", "possible", "worse", "too_early", "no_change"]


def test_blades_that_were_dirty_in_the_baseline_are_better_after_a_repair(nrel5mw):
    samples = simulated(days=120, wear_start_day=0, wear_days=0, repair_day=60, **CONTAMINATED)
    summary = learn(nrel5mw, samples, [(Change.REPAIR, 60)])
    assert (summary["verdict"], summary["tsr_setpoint"]) == ("better", summary["tsr_clean"])


@pytest.mark.parametrize(
    ("signals", "reason"),
    [
        ({"wind_speed_m_s": np.nan}, "for lack of wind speed data. Check the anemometer"),
        ({"wind_speed_m_s": 0}, "next to nothing. Check the anemometer"),
        ({"wind_speed_m_s": 7.7}, "frozen at one value. Check the anemometer"),
        ({"power_w": 1.2e6}, "the power is frozen"),
        ({"curtailed": 1}, "stopped or curtailed"),
        ({"rotor_speed_rad_s": np.nan}, "the rotor speed is missing"),
        ({"wind_speed_m_s": 8, "power_w": 1.8e6, "rotor_speed_rad_s": 1}, "the logger is frozen"),
    ],
)
def test_blind_says_since_when_and_why(nrel5mw, signals, reason):
    samples = simulated(days=100)[: 80 * DAY]
    for name, value in signals.items():
        samples.rows[name][60 * DAY :] = value
    summary = learn(nrel5mw, samples)
    answers = verdict(summary)
    assert (summary["verdict"], answers.tone) == ("blind", "unknown")
    assert answers.cost.endswith("Since the baseline: not known.")
    assert re.match("Nothing has been learned since (29 February|1 March) 2024", summary["learning"]["note"])
    assert reason in answers.sure


def test_a_long_blindness_alerts_and_is_followed_by_too_early(nrel5mw):
    samples = simulated(days=200)
    samples.rows["wind_speed_m_s"][60 * DAY : 160 * DAY] = np.nan
    early, late = learn(nrel5mw, samples[: 170 * DAY]), learn(nrel5mw, samples)
    assert [(alert["kind"], alert["time"][:10]) for alert in early["alerts"]] == [
        ("not_learning", "2024-03-16"),
        ("not_learning", "2024-06-10"),
    ]
    assert (early["verdict"], late["verdict"]) == ("too_early", "no_change")
