import math

import numpy as np
import pytest

from bladetwin.jobs.farm import V80
from bladetwin.settings.turbine import flat_turbine
from twin.erosion.element_losses import eroded_rotor
from twin.erosion.pricing import BladeStates, Winds, wear_of
from twin.operations.inspection import Inspection, assess
from twin.physics.climate import Climate
from twin.physics.delamination import SEVERITY_SIZES, Correlation

MEAN_WINDS_M_S = (4, 6, 7.5, 8.5, 10)
TASK_46_PCT = {2: (1.0, 0.9, 0.7, 0.6, 0.4), 3: (1.9, 1.6, 1.3, 1.1, 0.8), 4: (3.0, 2.6, 2.2, 1.9, 1.6)}


def blade(turbine, sizes, from_r, to_r=1.0):
    return Inspection([np.array([[from_r, *sizes], [to_r, *sizes]])], [[]]).blades(turbine.blade, Correlation())[0]


def wear(turbine, blades, mean_wind_m_s):
    rotor, winds = eroded_rotor(turbine), Winds.of(Climate(mean_wind_m_s / math.gamma(1.5), 2))
    return wear_of(rotor, BladeStates.as_read(rotor.classes_of(blades), 0.5), winds).as_json(80)


@pytest.mark.parametrize("erosion_class", TASK_46_PCT)
def test_task_46s_classes_cost_what_its_table_says_over_the_outer_15_percent_of_a_v80(erosion_class):
    turbine = flat_turbine(V80)
    blades = [blade(turbine, SEVERITY_SIZES[erosion_class], 0.85)] * 3
    found = [wear(turbine, blades, mean_m_s)["aep_loss_pct"]["value"] for mean_m_s in MEAN_WINDS_M_S]
    assert found == pytest.approx(TASK_46_PCT[erosion_class], abs=0.4)


@pytest.mark.parametrize(
    ("sizes", "from_r", "to_r"),
    [(SEVERITY_SIZES[1], 0.98, 1), (SEVERITY_SIZES[4], 0.75, 1), ((1.5, 1, 0.3), 0.6, 0.8), ((4, 5, 0.9), 0.5, 1)],
)
def test_the_state_prices_any_damage_as_a_whole_solve_of_the_rotor_does(nrel5mw, sizes, from_r, to_r):
    blades = [blade(nrel5mw, sizes, from_r, to_r), nrel5mw.blade, nrel5mw.blade]
    found, solved = wear(nrel5mw, blades, 7.5), assess(nrel5mw, blades, 7.5, 2)["aep_loss_mwh"]["fixed"]
    assert found["mwh_per_year"]["value"] == pytest.approx(solved, rel=0.06)
    assert found["mwh_per_year"]["low"] < 0.8 * solved < 1.2 * solved < found["mwh_per_year"]["high"]
    assert found["money_per_year"]["value"] == pytest.approx(80 * found["mwh_per_year"]["value"])


def test_seen_winds_leave_out_the_time_that_it_stood_and_a_short_record_is_less_sure():
    running_s, year_s = np.zeros(26), 365.25 * 86_400
    running_s[8] = 0.9 * year_s
    year, month = (Winds.seen(share * running_s, share * year_s, Climate(), 1.0) for share in (1, 1 / 12))
    assert year.mwh(np.full(len(year.shares), 1e6)) == pytest.approx(0.9 * 8766, rel=1e-3)
    assert year.shares == pytest.approx(month.shares, abs=1e-3)
    assert year.energy_sd < month.energy_sd / 3


def test_the_eroded_cp_curve_has_the_loss_that_the_table_gives(nrel5mw):
    rotor = eroded_rotor(nrel5mw)
    classes = rotor.classes_of([blade(nrel5mw, SEVERITY_SIZES[4], 0.7), nrel5mw.blade])
    (kept,) = rotor.cp_share(classes, np.array([nrel5mw.table.clean.tsr_opt]))
    assert 100 * (1 - kept) == pytest.approx(rotor.cp_loss_pct(classes), rel=0.01)
