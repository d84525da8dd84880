import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from adapters.blades import read_blade
from adapters.blades.presets import FOLDER
from twin.base.errors import InputError

AERODYN = "nrel5mw/NRELOffshrBsline5MW_Onshore_AeroDyn15.dat"
WINDIO = "iea15mw/IEA-15-240-RWT.yaml"


@pytest.mark.parametrize(("name", "file"), [("nrel5mw", AERODYN), ("iea15mw", WINDIO)])
@pytest.mark.long
def test_the_command_rebuilds_the_shipped_preset(shared, tmp_path, name, file):
    command = [sys.executable, "-m", "adapters.blades.presets", name, shared / "turbines" / file, "--folder", tmp_path]
    subprocess.run(command, check=True, capture_output=True)
    with np.load(tmp_path / f"{name}.npz") as rebuilt, np.load(FOLDER / f"{name}.npz") as shipped:
        for key in shipped.files:
            np.testing.assert_allclose(rebuilt[key], shipped[key], rtol=1e-4, atol=1e-5)


def test_windio_2_in_degrees_gives_the_blade_of_windio_1_in_radians(iea15mw):
    example = Path(find_spec("windIO").origin).parent / "examples/turbine/IEA-15-240-RWT.yaml"
    blade, _ = read_blade(example, iea15mw.datasheet.radius_m)
    np.testing.assert_allclose(blade.twist_deg, iea15mw.blade.twist_deg, atol=0.01)
    np.testing.assert_allclose(blade.lift, iea15mw.blade.lift, atol=0.01)


def test_a_windio_file_may_have_a_windows_comment_and_include_another(shared, write, iea15mw):
    write("name.yaml", "a turbine")
    text = (shared / "turbines" / WINDIO).read_bytes()
    blade, _ = read_blade(write("blade.yaml", b"# 4\xb0 of cone\nabout: !include name.yaml\n" + text), 120.97)
    np.testing.assert_allclose(blade.chord_m, iea15mw.blade.chord_m, rtol=1e-4)


def test_a_blade_that_is_not_this_turbines_is_refused(shared):
    with pytest.raises(InputError, match="Check rotor_diameter_m"):
        read_blade(shared / "turbines" / AERODYN, 46)


def test_a_missing_airfoil_and_a_cut_off_polar_are_named(shared, tmp_path):
    airfoil = (
        shutil.copytree(shared / "turbines/nrel5mw", tmp_path / "nrel5mw", copy_function=shutil.copyfile)
        / "Airfoils/DU21_A17.dat"
    )
    airfoil.write_text(airfoil.read_text()[:-900])
    with pytest.raises(InputError, match=r"DU21_A17.dat: NumAlf promises 142 rows"):
        read_blade(tmp_path / AERODYN, 63)
    airfoil.parent.chmod(0o755)
    airfoil.unlink()
    with pytest.raises(InputError, match=r"DU21_A17.dat: No such file"):
        read_blade(tmp_path / AERODYN, 63)


@pytest.mark.parametrize(("text", "cause"), [("name: x", "'components' is missing"), ("a: [", "not readable as YAML")])
def test_other_yaml_is_refused(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_blade(write("blade.yaml", text), 63)
