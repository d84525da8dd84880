from dataclasses import replace

import numpy as np
import pytest

from replay.simulator.erosion import CELLS, CoatingSupply, WearByRain, reaches_laminate, tip_class
from replay.simulator.inspector import inspect_blades
from replay.simulator.scenario import Conditions, Scenario
from replay.simulator.simulation import Simulation
from twin.physics.climate import Climate

# A coat that lasts days, so that a short run sees it erode.
QUICK = Scenario(days=4, climate=Climate(rain_fraction_pct=40), wear_by_rain=WearByRain(0.02, 0.01))


def run(turbine, scenario, advice=None, batch=10**6):
    simulation = Simulation(turbine, scenario)
    simulation.obey(advice)
    pieces = [simulation.advance(batch).rows for _ in range(0, simulation.samples_total, batch)]
    return simulation, np.concatenate(pieces)


def test_erosion_starts_at_the_tip_after_the_incubation_and_moves_inward(nrel5mw):
    supply = CoatingSupply(nrel5mw, seed=0, count=1, typical_m=1.0)
    for coat in (supply.coat(0, edition) for edition in range(10)):
        before, early, late = (coat.classes(times * coat.incubation_m) for times in (0.99, 1.1, 6))
        assert tip_class(before) == 0 < tip_class(early) < 1
        assert not early[:, : int(0.9 * CELLS)].any()
        assert late[:, int(0.9 * CELLS)].all()
        assert not late[:, : CELLS // 2].any()
        assert tip_class(coat.classes(2.5 * coat.incubation_m)) < 3 < tip_class(coat.classes(4.2 * coat.incubation_m))
        assert (reaches_laminate(early), reaches_laminate(late)) == (False, True)


def test_a_farm_has_batches_that_differ_several_times(nrel5mw):
    for seed in range(10):
        supply = CoatingSupply(nrel5mw, seed, count=6, typical_m=1.0)
        doses_m = [supply.coat(number, 0).incubation_m for number in range(6)]
        assert len(set(supply.batches)) in (2, 3)
        assert 1.8 < max(doses_m) / min(doses_m) < 20


@pytest.mark.parametrize("changes", [{}, {"weather": Conditions.FIELD, "interval_s": 7.0, "days": 1.5}])
def test_the_samples_do_not_depend_on_the_batches(nrel5mw, changes):
    scenario = replace(QUICK, repair_day=1.3, **changes)
    (whole, rows), (cut, cut_rows) = run(nrel5mw, scenario), run(nrel5mw, scenario, batch=37)
    assert rows.tobytes() == cut_rows.tobytes()
    assert whole.blades.dose_m == cut.blades.dose_m


def test_the_plant_loses_the_energy_that_the_truth_states(nrel5mw):
    old = Scenario(days=10, wear_by_rain=WearByRain(coating_age_years=30))
    (eroded, _), (new, _) = run(nrel5mw, old), run(nrel5mw, replace(old, wear_by_rain=WearByRain()))
    assert new.true_aep_loss_pct(10) == 0
    assert eroded.true_aep_loss_pct(10) > 0.3
    assert 100 * (1 - eroded.energy_j / new.energy_j) == pytest.approx(eroded.true_aep_loss_pct(10), rel=0.1)


def test_a_slower_rotor_spares_the_blades(nrel5mw):
    scenario = replace(QUICK, wear_by_rain=WearByRain())
    slow = {"tsr_setpoint": 7.5, "torque_gain_factor": 1.0, "rotor_speed_limit_rpm": 8.0, "probe": None}
    assert 0 < run(nrel5mw, scenario, slow)[0].blades.dose_m < 0.3 * run(nrel5mw, scenario)[0].blades.dose_m


def test_a_repair_brings_a_new_coat(nrel5mw):
    simulation, _ = run(nrel5mw, replace(QUICK, repair_day=3.5))
    assert simulation.true_cp_loss_pct(3.4) > simulation.true_cp_loss_pct(0) > 0
    assert simulation.true_cp_loss_pct(3.5) == 0


@pytest.mark.long
def test_a_year_brings_the_dose_that_the_lives_are_counted_in(nrel5mw):
    blades = [run(nrel5mw, Scenario(seed=seed, wear_by_rain=WearByRain()))[0].blades for seed in range(2)]
    assert np.mean([each.dose_m / each.dose_per_year_m for each in blades]) == pytest.approx(1, abs=0.2)


def test_an_inspector_is_often_a_class_off_and_misjudges_lengths(nrel5mw):
    classes = np.zeros((3, CELLS))
    classes[1, -CELLS // 10 :] = 3.5
    rows = [row for day in range(300) for row in inspect_blades("T01", nrel5mw.blade, classes, day, 0, 0)]
    read, lengths_m = (np.array([row[key] for row in rows]) for key in ("IEA Task 46 Class", "Length (m)"))
    assert {row["Blade"] for row in rows} == {"B"}
    assert 0.2 < np.mean(read != 3) < 0.45
    assert (lengths_m.mean(), lengths_m.std()) == pytest.approx((6.15, 0.6), abs=0.15)
    assert max(row["Distance from Root (m)"] + row["Length (m)"] for row in rows) < 61.51
