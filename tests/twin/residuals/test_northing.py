import pytest

from tests.support.farms import farm_samples, turn, twins_of
from tests.support.learning import raised
from twin.outputs.summary import summarise


@pytest.mark.long
def test_vanes_that_are_all_northed_at_once_are_followed_by_their_wakes(nrel5mw):
    farm = farm_samples("ABCD", 170, weather="field")
    before = twins_of(nrel5mw, farm, "A")["A"].monitor.learner.known.history.vanes.offsets_deg
    for samples in farm.values():
        turn(samples, 64, 100)
    twin = twins_of(nrel5mw, farm, "A")["A"]
    assert twin.monitor.learner.known.history.vanes.offsets_deg - before == pytest.approx([64] * 4, abs=6)
    assert raised(summarise(twin)) == []
