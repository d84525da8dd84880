import numpy as np
import pytest

from twin.physics import delamination
from twin.physics.blade import ATTACK_DEG
from twin.physics.delamination import Correlation


def test_the_correlation_follows_its_cfd():
    clean = (
        np.tile(np.interp(ATTACK_DEG, delamination.CFD_ATTACK_DEG, table[0]), (5, 1))
        for table in (delamination.CFD_LIFT, delamination.CFD_DRAG)
    )
    lift, drag = Correlation().damaged(delamination.CFD_SIZES, *clean)
    at = np.searchsorted(ATTACK_DEG, delamination.CFD_ATTACK_DEG)
    assert lift[:, at] == pytest.approx(delamination.CFD_LIFT[1:], rel=0.1)
    assert drag[:, at[:3]] == pytest.approx(delamination.CFD_DRAG[1:, :3], rel=0.15)
