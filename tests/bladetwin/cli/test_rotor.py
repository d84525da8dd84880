import pytest

from tests.support.data import NREL


def test_rotor_shows_heines_figures(cli):
    found = cli("rotor", "--model", "nrel5mw", "--lift-factor", 0.9, "--drag-factor", 2, "--json").json
    assert [found[key] for key in ("cp_max", "k1", "k2", "alpha")] == pytest.approx([0.467, 0.277, 1, 1], abs=0.015)
    assert (found["tsr_opt"], found["cp_loss_pct"]) == pytest.approx((7.74, 3.9), abs=0.4)
    assert "k1 = 0.000, k2 = 0.000" in cli("rotor", "--model", "iea15mw").out


def test_a_blade_file_is_found_beside_the_settings(cli, shared, tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/blades").symlink_to(shared / "turbines/nrel5mw")
    (tmp_path / "site/twin.toml").write_text(NREL + 'blade = "blades/NRELOffshrBsline5MW_Onshore_AeroDyn15.dat"')
    assert cli("rotor", "-c", "site/twin.toml", "--json").json["cp_max"] == pytest.approx(0.4858, abs=0.015)
