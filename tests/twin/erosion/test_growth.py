import numpy as np
import pytest

from bladetwin.jobs.farm import V80
from bladetwin.settings.turbine import flat_turbine
from twin.erosion.blade_state import Evidence
from twin.erosion.element_losses import eroded_rotor
from twin.erosion.pricing import CASES
from twin.operations.farm_study import new_coats
from twin.operations.worn_curves import visbech_classes


def test_the_v80s_blade_has_the_drag_of_its_power_curve_and_damage_costs_what_its_added_drag_must():
    turbine = flat_turbine(V80)
    blade, tsr, rotor = turbine.blade, turbine.table.clean.tsr_opt, eroded_rotor(turbine)
    glide = (blade.lift[-1] / blade.drag[-1]).max()
    assert glide == pytest.approx(80, rel=0.1)
    # On a Betz rotor without tip loss, drag takes 1.5 λ r D/L of the power of the annulus at r.
    radii = np.linspace(0, 1, 1001)
    by_hand = np.trapezoid(1.5 * tsr * radii * (1 / (1 - 0.4 * radii**3) - 1) / glide * 2 * radii, radii)
    assert rotor.cp_loss_pct(visbech_classes(rotor, 40)) == pytest.approx(100 * by_hand, rel=0.2)


def test_the_tip_loss_grows_as_visbechs():
    rotor = eroded_rotor(flat_turbine(V80))
    coats = new_coats(Evidence.new(rotor, 0.1, None, 25, 0.2))
    damage = np.array([2, 3, 5, 10])[:, None] / 2.5 * np.ones(CASES)
    losses_pct = rotor.tip_loss_pct(coats.after(damage).classes).mean(axis=-1)
    assert losses_pct == pytest.approx([0, 3, 15, 45], abs=3)
    assert losses_pct[0] < 1e-6 < losses_pct[1] < 4
