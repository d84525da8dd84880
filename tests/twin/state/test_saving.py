import pytest

from twin.base.errors import InputError
from twin.control.options import Options
from twin.state import saving
from twin.twin import TurbineTwin


def test_a_state_is_not_restored_onto_another_turbine_or_from_a_newer_format(nrel5mw, iea15mw):
    saved = saving.save(TurbineTwin(nrel5mw))
    with pytest.raises(InputError, match="rotor_diameter_m = 126"):
        TurbineTwin.restored(saved, iea15mw, Options())
    saved["daily"]["format"] += 1
    with pytest.raises(InputError, match="newer bladetwin"):
        TurbineTwin.restored(saved, nrel5mw, Options())
