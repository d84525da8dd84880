import numpy as np
import pytest

from adapters.wakes import PyWakeFarm, horns_rev
from bladetwin.jobs.farm import V80
from bladetwin.settings.turbine import flat_turbine
from twin.erosion.element_losses import eroded_rotor
from twin.operations.worn_curves import WornCurves
from twin.physics.climate import Climate


@pytest.mark.long
def test_at_horns_rev_the_wake_factors_give_what_full_runs_do():
    (layout, rose), turbine = horns_rev(Climate()), flat_turbine(V80)
    wakes = PyWakeFarm([turbine] * 80, layout, rose)
    clean, worn = (WornCurves.with_tip_loss(eroded_rotor(turbine), loss_pct) for loss_pct in (0, 45))
    clean_mwh, worn_mwh = wakes.farm_mwh([clean] * 80), wakes.farm_mwh([worn] * 80)
    free, waked, factors = wakes.free_winds(), wakes.waked_winds(), wakes.wake_factors()
    own_mwh = np.array([winds.mwh(clean.power_w - worn.power_w) for winds in waked])

    assert sum(winds.mwh(clean.power_w) for winds in waked) == pytest.approx(clean_mwh)
    assert own_mwh @ factors == pytest.approx(clean_mwh - worn_mwh, rel=0.01)
    assert 0.02 < 1 - worn_mwh / clean_mwh < 1 - free.mwh(worn.power_w) / free.mwh(clean.power_w) < 0.034
    for name in ("R4C01", "R4C05", "R8C10"):
        gain_mwh = wakes.farm_mwh([clean if each == name else worn for each in layout.names]) - worn_mwh
        place = layout.names.index(name)
        assert factors[place] == pytest.approx(gain_mwh / own_mwh[place], abs=0.015)
