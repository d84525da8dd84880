import numpy as np

from tests.support.data import steady
from twin.stream.operating import STATE_NAMES
from twin.twin import TurbineTwin


def test_each_operating_state_is_told_apart(nrel5mw):
    rows = [(0, -20, 90), (7, 300, 0), (9, 1700, 0), (12.1, 5000, 12), (12.1, 2500, 12), (9, 99_000, 0)]
    speed, power, pitch = np.array(rows).T
    results = TurbineTwin(nrel5mw).step(steady(6, 600, rotor_speed_rpm=speed, power_kw=power, pitch_deg=pitch)).results
    names = ["stopped", "starting", "partial_load", "rated", "curtailed", "bad_value"]
    assert [STATE_NAMES[state] for state in results["state"]] == names
