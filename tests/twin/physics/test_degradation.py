import numpy as np
import pytest

from twin.physics.degradation import Degradation


@pytest.mark.parametrize(("lift", "k1"), [(0.9, 0.277), (0.8, 0.611), (0.7, 1.0)])
def test_k1_is_as_in_heine_table_4_5(nrel5mw, lift, k1):
    assert Degradation(nrel5mw.table).k1(lift) == pytest.approx(k1, abs=0.015)


@pytest.mark.parametrize(("drag", "alpha", "loss_pct"), [(1.5, 0.5, 2.1), (2.0, 1.0, 3.9)])
def test_p400_and_p40_lie_on_the_path_and_the_linear_form_fits_them(nrel5mw, drag, alpha, loss_pct):
    model = Degradation(nrel5mw.table)
    found = model.severity(0.9, drag)
    assert (found.alpha, found.k2) == pytest.approx((alpha, alpha), abs=0.01)
    assert found.cp_loss_pct == pytest.approx(loss_pct, abs=0.4)
    assert found.cp_max_loss_pct <= found.cp_loss_pct
    error = (model.gamma(0.9, drag) - model.linear_gamma(found.k1, found.k2)) * nrel5mw.table.clean.cp
    assert np.abs(error[model.fitted]).max() < 0.006
