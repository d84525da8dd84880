import sys

import numpy as np
import pytest

from bladetwin.jobs.stored_farm import NO_DIRECTIONS, wake_factors
from bladetwin.settings import Settings
from replay.run import Run
from twin.base.units import YEAR_S
from twin.operations.layout import FarmLayout
from twin.physics.climate import WIND, Climate

ROW = FarmLayout(["west", "East"], np.array([0.0, 500.0]), np.zeros(2))
SETTINGS = {"turbine": {"model": "nrel5mw"}}


def runs_of(names, sector=None):
    runs = [Run(name, Settings.model_validate(SETTINGS).new_twin()) for name in names]
    for run in runs if sector is not None else ():
        run.twin.memory.production.rose[sector] = Climate().moments(YEAR_S)[WIND]
    return runs


@pytest.mark.long
def test_only_the_turbine_upwind_loses_part_of_its_gain(tmp_path):
    (tmp_path / "layout.csv").write_text("turbine,x_m,y_m\nwest,0,0\nEast,500,0\n")
    settings = Settings.model_validate(SETTINGS | {"farm": {"layout": str(tmp_path / "layout.csv")}})
    factors, notes = wake_factors(settings, runs_of(["West", "East", "Far"], sector=9))
    assert 0.5 < factors.pop("West") < 0.95
    assert factors == {"East": 1, "Far": 1}
    assert ["lacks Far" in note for note in notes] == [True]

    factors, notes = wake_factors(settings, runs_of(["West", "East"]))
    assert factors["West"] == pytest.approx(factors["East"])
    assert (0.95 < factors["West"] < 1, notes) == (True, [NO_DIRECTIONS])


@pytest.mark.parametrize(("layout", "cause"), [(None, "No [farm] layout"), (ROW, 'needs the "farm" extra')])
def test_without_a_wake_model_the_whole_gain_is_kept_and_that_is_said(monkeypatch, layout, cause):
    monkeypatch.setitem(sys.modules, "py_wake.wind_turbines", None)
    factors, (note,) = wake_factors(Settings.model_validate(SETTINGS), runs_of(["West", "East"]), layout)
    assert factors == {"West": 1, "East": 1}
    assert cause in note
