import pytest

from replay.simulator.scenario import Sensors
from tests.support.data import simulated
from twin.learning.evidence import STEPS
from twin.learning.searching import Search
from twin.options import Options
from twin.twin import Twin


@pytest.mark.long
def test_a_search_that_is_carried_over_the_weeks_finds_what_a_fresh_one_does(nrel5mw, monkeypatch):
    samples, twins = simulated(days=190, sensors=Sensors(anemometer_jump=0.06)), []
    for _ in range(2):
        twins.append(Twin(nrel5mw, Options(baseline_days=30)))
        twins[-1].step(samples)
        monkeypatch.setattr(Search, "can_go_on", lambda *_: False)
    carried, fresh = (twin.health for twin in twins)
    assert any(event.change in STEPS for event in fresh.learner.events)
    assert (carried.learner.events, carried.assessment) == (fresh.learner.events, fresh.assessment)
