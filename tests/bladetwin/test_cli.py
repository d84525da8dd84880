import subprocess
import sys

import polars as pl
import pytest

from tests.support.data import KELMARSH, NREL, simulated, write_csv

HEADER = "time,rotor_speed_rpm,power_kw,wind_speed_m_s\n"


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


def test_replay_writes_its_four_outputs_and_a_row_for_every_sample(cli, tmp_path):
    outcome = cli("replay", write_csv(tmp_path / "a.csv", simulated(days=7)), "--model", "nrel5mw", "--out", "out")
    assert "1,008 read" in outcome.out
    assert "\x1b" not in outcome.out + outcome.err
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        "results.parquet",
        "alerts.jsonl",
        "summary.json",
        "report.html",
    }
    results = pl.read_parquet(tmp_path / "out/results.parquet")
    assert len(results) == 1008
    assert results.columns[:-1] == [
        *("time", "turbine", "wind_estimate_m_s", "tsr", "cp", "alpha", "cp_loss_pct", "damage"),
        *("tsr_setpoint", "esm_active", "rotor_speed_limit_rpm", "operating_state"),
    ]


def test_bad_rows_are_counted_by_reason(cli, write):
    good = "".join(f"2024-01-01 00:{minute:02}:00,9.3,1810,8\n" for minute in range(40))
    bad = "never,9,1800,8\n2024-01-01 00:03:00,9,1800,8\n2024-01-01 01:00:00,9,,8\n2024-01-01 01:01:00,9,1e9,8\n"
    file = write("a.csv", HEADER + good + bad + "2024-01-01 01:02:00,9,1800,8,7\n2024-01-01 01:03:00,9,18")
    skipped = {"bad_time": 1, "duplicate": 1, "missing_value": 1, "out_of_range": 1, "malformed": 2}
    samples = cli("replay", file, "--model", "nrel5mw", "--json").turbine["samples"]
    assert (samples["read"], samples["used"], samples["skipped"]) == (46, 40, skipped)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (HEADER, "a header but no rows"),
        ("a,b\n1,2\n", "no column looks like the time"),
        ("time,rpm\n2024-01-01,2\n", "[columns.power]"),
        (HEADER + "soon,9,1800,8\n", "are not times"),
        (bytes(range(256)) * 9 + bytes(999), "neither text nor a format"),
        (b"PAR1 and no more", "Parquet file is damaged"),
    ],
)
def test_a_bad_file_gets_one_message_and_status_2(cli, write, content, cause):
    message = cli("replay", write("a.csv", content), "--model", "nrel5mw", "--json").refusal
    assert message.startswith("error: ")
    assert "a.csv" in message
    assert cause in message


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("", "no turbine is given"),
        ("[turbine\n", "not valid TOML"),
        (NREL + "rated_power = 5", "Did you mean rated_power_kw in [turbine]?"),
        ("[turbine]\nrated_power_kw = 2050", "lacks rotor_diameter_m"),
        (KELMARSH.replace("92.5", "92,5"), "decimal point"),
        (KELMARSH.replace("92.5", "nan"), "[turbine] rotor_diameter_m should be a finite number"),
        (KELMARSH.replace("= 8\n", "= 18\n"), "is above rated_rotor_speed_rpm"),
        (KELMARSH.replace("15.3", "150"), "tip speed"),
        (NREL + "[columns.power]\nunit = 'hp'", "not a unit of power"),
        (NREL + "[columns.torque]\nname = 'q'", "is not a signal"),
        (NREL + "[mqtt]\nurl = 'broker:1883'", "mqtt://host:port"),
        (NREL + "[time]\nzone = 'Mars'", "not a time zone"),
    ],
)
def test_bad_settings_are_named(cli, write, settings, cause):
    assert cause in cli("rotor", "-c", write("twin.toml", settings)).refusal


@pytest.mark.parametrize(
    "arguments",
    [
        ("replay", "absent.csv", "--model", "nrel5mw"),
        ("replay", ".", "--model", "nrel5mw"),
        ("rotor", "--model", "v90"),
        ("rotor", "-c", "absent.toml"),
        ("rotor", "--model", "nrel5mw", "--lift-factor", "nan"),
        ("status", "--model", "nrel5mw"),
    ],
)
def test_bad_arguments_give_status_2(cli, arguments):
    assert "error: " in cli(*arguments).refusal.lower()


def test_one_turbine_can_override_the_default(cli, write):
    rows = "".join(f"2024-01-01 00:0{minute}:00,7,900,6,{name}\n" for minute in range(3) for name in "AB")
    file, settings = (
        write("a.csv", HEADER.strip() + ",turbine\n" + rows),
        write("twin.toml", NREL + "[turbines.B]\nmodel = 'iea15mw'"),
    )
    turbines = cli("replay", file, "-c", settings, "--json").json["turbines"]
    assert [round(turbines[name]["tsr_setpoint"]) for name in "AB"] == [8, 9]


def test_help_does_not_load_the_numerical_stack():
    code = "import sys, bladetwin.cli; print(*{'numpy', 'numba', 'polars', 'pydantic'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"
