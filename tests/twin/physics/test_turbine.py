import pytest

from twin.physics.turbine import Datasheet, Turbine


def test_a_datasheet_turbine_can_be_given_its_design_tsr(nrel5mw):
    turbine = Turbine.from_datasheet(Datasheet(92.5, 78.5, 2050, 8, 15.3, 1.6e7), nrel5mw, design_tsr=8.6)
    assert turbine.table.clean.tsr_opt == pytest.approx(8.6, abs=0.1)
    assert turbine.table.clean.cp_max == pytest.approx(nrel5mw.table.clean.cp_max, abs=0.005)
