import numpy as np
import pytest

from bladetwin.jobs.farm import V80
from bladetwin.settings.turbine import flat_turbine
from twin.erosion.growth import Growth, eroded
from twin.physics.power_curves import RotorSurfaces


def test_the_v80s_blade_has_the_drag_of_its_power_curve_and_damage_costs_what_its_added_drag_must():
    turbine = flat_turbine(V80)
    blade, tsr = turbine.blade, turbine.table.clean.tsr_opt
    glide = (blade.lift[-1] / blade.drag[-1]).max()
    assert glide == pytest.approx(80, rel=0.1)
    # On a Betz rotor without tip loss, drag takes 1.5 λ r D/L of the power of the annulus at r.
    radii = np.linspace(0, 1, 1001)
    by_hand = np.trapezoid(1.5 * tsr * radii * (1 / (1 - 0.4 * radii**3) - 1) / glide * 2 * radii, radii)
    assert 1 - RotorSurfaces.of([eroded(blade, 40)]).curve.at(tsr) / RotorSurfaces.of([blade]).curve.at(
        tsr
    ) == pytest.approx(by_hand, rel=0.2)


def test_the_tip_loss_grows_as_visbechs():
    assert Growth().loss_pct(np.array([2, 3, 5, 10]) / 2.5) == pytest.approx([0, 3, 15, 45])
