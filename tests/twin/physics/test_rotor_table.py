import numpy as np
import pytest

from twin.physics import bem
from twin.physics.rotor_table import at_wear, pitch_weights, tsr_weights

# Lift, drag, then Cp max and its λ: from the papers, and from an independent solver.
ROWS = [
    (1, 1, (0.4862, 7.60), (0.4858, 7.70)),
    (1, 2, (0.4707, 7.40), (0.4696, 7.46)),
    (0.7, 1, (0.4755, 8.70), (0.4748, 8.80)),
    (0.9, 1.5, (0.478, 7.8), (0.4759, 7.88)),
    (0.9, 2, None, (0.4670, 7.74)),
    (0.7, 2, (0.456, 8.4), (0.4514, 8.40)),
    (0.7, 2.5, (0.431, 8.2), (0.4406, 8.18)),
    (0.5, 4, (0.351, 8.4), (0.363, 8.6)),
]


@pytest.mark.parametrize(("lift", "drag", "_", "checked"), ROWS)
def test_the_degraded_rotor_matches_the_checked_values(nrel5mw, lift, drag, _, checked):
    curve = nrel5mw.table.degraded(lift, drag)
    assert curve.cp_max == pytest.approx(checked[0], abs=0.015)
    assert curve.tsr_opt == pytest.approx(checked[1], abs=0.3)


@pytest.mark.parametrize(("lift", "drag", "paper"), [row[:3] for row in ROWS[:6] if row[2]])
def test_the_degraded_rotor_matches_heine_tables_4_1_and_4_3(nrel5mw, lift, drag, paper):
    curve = nrel5mw.table.degraded(lift, drag)
    assert curve.cp_max == pytest.approx(paper[0], abs=0.015)
    assert curve.tsr_opt == pytest.approx(paper[1], abs=0.3)


@pytest.mark.parametrize(("lift", "drag", "paper"), [row[:3] for row in ROWS[6:]])
def test_the_best_tsr_matches_kumar_and_rotea(nrel5mw, lift, drag, paper):
    assert nrel5mw.table.degraded(lift, drag).tsr_opt == pytest.approx(paper[1], abs=0.3)


def test_the_iea_15_mw_matches_its_checked_optimum(iea15mw):
    assert iea15mw.table.clean.cp_max == pytest.approx(0.491, abs=0.015)
    assert iea15mw.table.clean.tsr_opt == pytest.approx(9.0, abs=0.3)


@pytest.mark.parametrize(("name", "file", "cp_max"), [("nrel5mw", "NREL5MW", 0.477), ("iea15mw", "IEA15MW", 0.472)])
def test_the_standing_rotor_agrees_with_rosco_near_the_optimum(request, shared, name, file, cp_max):
    table = request.getfixturevalue(name).installed().table
    assert table.clean.cp_max == pytest.approx(cp_max, abs=0.002)
    lines = (shared / "turbines" / name / f"Cp_Ct_Cq.{file}.txt").read_text().splitlines()
    pitch_deg, tsr, _, *rows = [np.array(line.split(), float) for line in lines if line.strip() and line[0] != "#"]
    near, fine = np.abs(tsr - table.clean.tsr_opt) <= 1, (pitch_deg >= 0) & (pitch_deg <= 2)
    for block, (ours, tolerance) in enumerate([(table.cp, 0.015), (table.ct, 0.03)]):
        theirs = np.array(rows[block * len(tsr) :][: len(tsr)])[np.ix_(near, fine)]
        assert tsr_weights(tsr[near]) @ at_wear(ours, 1, 1) @ pitch_weights(pitch_deg[fine]).T == pytest.approx(
            theirs, abs=tolerance
        )


@pytest.mark.parametrize("is_flat", [True, False])
def test_the_table_interpolates_what_the_solver_gives_between_its_points(nrel5mw, is_flat):
    nrel5mw = nrel5mw if is_flat else nrel5mw.installed()
    tsr, pitch_deg = np.array([4.3, 6.2, 7.75, 9.9]), np.array([13.0, 3.5, 0.4, 1.5])
    solved = bem.solve(nrel5mw.blade.worn(0.76, 2.3), tsr, pitch_deg).cp.sum(axis=-1)
    looked_up = (tsr_weights(tsr) @ nrel5mw.table.cp_surface(0.76, 2.3) @ pitch_weights(pitch_deg).T).diagonal()
    assert looked_up == pytest.approx(solved, abs=0.002)


def test_no_state_beats_betz(nrel5mw):
    assert np.isfinite(nrel5mw.table.cp).all()
    assert nrel5mw.table.cp.max() < 16 / 27
