import numpy as np
import pytest

from adapters.wakes import PyWakeFarm, horns_rev
from bladetwin.jobs.farm import V80
from bladetwin.settings.turbine import flat_turbine
from twin.physics.climate import Climate


@pytest.mark.long
def test_at_horns_rev_the_farm_loses_as_in_visbech_and_less_than_a_lone_turbine_at_any_damage():
    layout, rose = horns_rev(Climate())
    wakes, worn = PyWakeFarm([flat_turbine(V80)] * 80, layout, rose), np.full(80, 45.0)
    clean_mwh, worn_mwh = wakes.farm_mwh(0 * worn), wakes.farm_mwh(worn)
    assert 2.0 < 100 * (1 - worn_mwh / clean_mwh) < 3.4
    for loss in (1, 3, 15, 30, 40, 43, 45, 55, 65):
        alone = 1 - wakes.alone_mwh(loss)[0] / wakes.alone_mwh(0)[0]
        assert 0 < 1 - wakes.farm_mwh(np.full(80, loss)) / clean_mwh < alone
    west, *inside = (wakes.farm_mwh(worn * (np.array(layout.names) != f"R4C{column:02}")) for column in (1, 2, 5, 8))
    assert west > max(inside) > worn_mwh
