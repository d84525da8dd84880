"""What a blade file states is used, or named in a note."""

import json

import pytest

import bladetwin
from bladetwin.settings import turbine
from tests.support.blades import ANGLES_DEG, DRAG, LIFT, SHEET, STATIONS, aerodyn_files, table
from tests.support.data import steady, write_csv


@pytest.fixture
def rotor(cli, tmp_path_factory):
    def solve(files, more=""):
        folder = tmp_path_factory.mktemp("rotor")
        for name, text in (files | {"twin.toml": SHEET.replace("main.dat", next(iter(files))) + more}).items():
            (folder / name).write_text(text)
        return cli("rotor", "--json", "-c", folder / "twin.toml")

    return solve


def windio(polars, blades=3, length_m=48, stated_m=100, **use):
    grid, (_, twists, chords) = [span / 48 for span, *_ in STATIONS], zip(*STATIONS, strict=True)
    shape = {
        "chord": {"grid": grid, "values": chords},
        "twist": {"grid": grid, "values": twists},
        "airfoils": [{"name": "a", "spanwise_position": at, **use} for at in (0, 1)],
    }
    blade = {"outer_shape": shape, "reference_axis": {"z": {"grid": [0, 1], "values": [0, length_m]}}}
    document = {
        "assembly": {"number_of_blades": blades, "rotor_diameter": stated_m},
        "components": {"hub": {"diameter": 4}, "blade": blade},
        "airfoils": [
            {"name": "a", "polars": [{"configuration": name, "re_sets": sets} for name, sets in polars.items()]}
        ],
    }
    return {"blade.yaml": json.dumps(document)}


def at(millions, drag_factor=1):
    drag = [each * drag_factor for each in DRAG]
    return {
        "re": millions * 1e6,
        "cl": {"grid": ANGLES_DEG, "values": LIFT},
        "cd": {"grid": ANGLES_DEG, "values": drag},
    }


def test_two_blades_by_their_files_or_by_a_setting(rotor):
    two = rotor(windio({"default": [at(5)]}, blades=2)).json["clean"]
    assumed, given = (
        rotor(aerodyn_files(table(5), blades=2)).json,
        rotor(aerodyn_files(table(5)), "blade_count = 2").json,
    )
    assert assumed["clean"] == given["clean"] == pytest.approx(two, rel=1e-3)
    assert ("so 2 were taken" in assumed["notes"][0], given["notes"]) == (True, [])


def test_the_table_at_the_blades_reynolds_number_and_of_its_configuration_is_taken(rotor):
    right, tables = rotor(aerodyn_files(table(5))).json["clean"], (table(0.1, 3), table(1), table(20))
    for files in (
        aerodyn_files(*tables, mode=2),
        windio({"default": [at(0.1, 3), at(1), at(20)]}),
        windio({"rough": [at(5, 3)], "smooth": [at(5)]}, configuration=["smooth"], weight=[1]),
    ):
        assert rotor(files).json["clean"] == pytest.approx(right, rel=1e-3)
    first = rotor(aerodyn_files(*tables, mode=1)).json
    assert first["clean"]["cp_max"] < right["cp_max"] - 0.03
    assert "the first was taken" in first["notes"][0]


@pytest.mark.parametrize("kind", ["AeroDyn", "windIO"])
@pytest.mark.long
def test_a_stored_twin_keeps_the_rotor_that_it_learned_on(cli, tmp_path, kind):
    """It is stored on the first tables and three blades, as format 1 read the later files."""
    first, later = {
        "AeroDyn": (aerodyn_files(table(0.1, 3)), aerodyn_files(table(0.1, 3), table(5), mode=2, blades=2)),
        "windIO": (windio({"default": [at(0.1, 3)]}), windio({"default": [at(0.1, 3), at(5)]})),
    }[kind]
    config, samples = tmp_path / "twin.toml", steady(50, 600, power_kw=1000, rotor_speed_rpm=12)
    config.write_text(SHEET.replace("main.dat", next(iter(first))))
    summaries = []
    for files in (first, later):
        turbine._built.cache_clear()
        turbine._installed.cache_clear()
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        if files is first:
            assert cli("replay", write_csv(tmp_path / "a.csv", samples), "--save-state").status == 0
            bladetwin.replay("a.csv", config).twin().save("twin.gz")
        summaries.append((cli("status", "--json").turbine, bladetwin.Twin.load("twin.gz").summary()))
    assert summaries[0] == summaries[1]
    assert bladetwin.Twin(config).summary()["tsr_clean"] != pytest.approx(summaries[0][0]["tsr_clean"], abs=0.1)


def test_a_blade_is_scaled_to_the_diameter_that_its_file_states(rotor):
    assert "scaled to that" in rotor(windio({"default": [at(5)]}, length_m=56)).json["notes"][0]
    assert "a rotor of 116.0 m" in rotor(windio({"default": [at(5)]}, length_m=56, stated_m=116)).refusal


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (aerodyn_files(table(5, per_degree=0.01745)), "spans only 6.3 degrees"),
        (aerodyn_files(table(5, drag_factor=6), twist_sign=-4), "makes little or no power"),
        ({"Cp_Ct_Cq.txt": "# Pitch\n0 1\n"}, "AeroDyn 15's main input file"),
    ],
)
def test_what_is_no_working_rotor_is_refused(rotor, files, cause):
    assert cause in rotor(files).refusal
