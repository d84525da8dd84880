"""These tests hold the drops and their damage to Barfknecht 2024, for the IEA 15 MW."""

import numpy as np
import pytest

from twin.physics.coating import Coating
from twin.physics.damage import DropEffects, damage_table
from twin.physics.drops import slowdowns_m_s


@pytest.mark.parametrize(("deforming", "slowdown_m_s"), [(False, 2.4), (True, 9.6)])
def test_a_millimetre_drop_slows_as_in_section_3_4_1(deforming, slowdown_m_s):
    assert slowdowns_m_s(np.ones(1), np.array([90.0]), 0.07, 1.1, deforming)[0, 0] == pytest.approx(
        slowdown_m_s, rel=0.03
    )


@pytest.mark.parametrize(
    ("wind_m_s", "tip_m_s", "rain_mm_h", "rate"),
    [(10, 90, 1, 1.08e-8), (12, 95, 5, 1.58e-7), (15, 95, 20, 1.01e-6), (15, 70, 5, 1.12e-8)],
)
def test_the_checked_damage_rates_hold(iea15mw, wind_m_s, tip_m_s, rain_mm_h, rate):
    table = damage_table(iea15mw, Coating(), DropEffects())
    assert table.rate_per_s(wind_m_s, tip_m_s / iea15mw.datasheet.tip_speed_m_s, rain_mm_h) == pytest.approx(
        rate, rel=0.15
    )
