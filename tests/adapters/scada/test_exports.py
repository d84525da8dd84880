"""These tests follow an operator's export all the way to a result."""

import io
import sys
import tomllib

import polars as pl
import pytest

from adapters.scada.export import samples_frame
from tests.support.data import KELMARSH, simulated


@pytest.fixture(scope="module")
def frame():
    return samples_frame(simulated(days=20))


@pytest.mark.parametrize(
    ("column", "scale", "offset", "setting"),
    [
        ("power_kw", 1000, 0, '[columns.power] unit = "W"'),
        ("power_kw", 1e-3, 0, '[columns.power] unit = "MW"'),
        ("power_kw", 1000 / 6, 0, 'Wh per 10 minutes: set [columns.power] unit = "Wh"'),
        ("power_kw", 1 / 6, 0, '[columns.power] unit = "kWh"'),
        ("rotor_speed_rpm", 0.10472, 0, '[columns.rotor_speed] unit = "rad/s"'),
        ("rotor_speed_rpm", 97, 0, "[columns.generator_speed]"),
        ("wind_speed_m_s", 3.6, 0, '[columns.wind_speed] unit = "km/h"'),
        ("pitch_deg", 0.01745, 0, '[columns.pitch] unit = "rad"'),
        ("air_temperature_c", 1, 273.15, '[columns.air_temperature] unit = "K"'),
        ("air_pressure_hpa", 100, 0, '[columns.air_pressure] unit = "Pa"'),
    ],
)
def test_a_label_that_lies_is_refused_with_the_likely_unit(cli, frame, tmp_path, column, scale, offset, setting):
    frame.with_columns(pl.col(column) * scale + offset).write_csv(tmp_path / "a.csv")
    assert setting in cli("replay", "a.csv", "--model", "nrel5mw").refusal


def test_overlapping_files_and_standard_input_give_the_whole_files_result(cli, frame, tmp_path, monkeypatch):
    frame[:2000].write_csv(tmp_path / "a.csv")
    frame[1500:].write_parquet(tmp_path / "b.parquet")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(frame.write_csv().encode())))
    whole, parts = (
        cli("replay", *files, "--model", "nrel5mw", "--json").turbine for files in (["-"], ["b.parquet", "a.csv"])
    )
    assert parts["samples"]["skipped"].pop("duplicate") == 500
    assert parts == whole | {"samples": whole["samples"] | {"read": len(frame) + 500}}


def test_a_status_log_takes_its_stops_and_curtailments_out(cli, write, frame, tmp_path):
    frame[:144].write_csv(tmp_path / "a.csv")
    log = "# Turbine: One\nTimestamp start,Timestamp end,Status,Message\n"
    log += "2024-01-01 05:05,2024-01-01 05:55,Stop,Icing\n2024-01-01 08:00,2024-01-01 09:00,Warning,Oil is warm\n"
    log += "2024-01-01 10:00,-,Informational,OK\n2024-01-01 12:00,2024-01-01 12:20,Warning,Noise curtailment\n"
    cli("replay", "a.csv", "--model", "nrel5mw", "--status", write("log.csv", log), "--out", "out")
    states = pl.read_parquet(tmp_path / "out/results.parquet")["operating_state"]
    assert (states == "curtailed").arg_true().to_list() == [*range(30, 36), 72, 73]


def test_kelmarshs_own_status_log_is_read(cli, shared, write):
    folder = shared / "scada/kelmarsh"
    arguments = (
        folder / "kelmarsh1-2021h1.csv",
        "--status",
        folder / "kelmarsh1-2021h1-status.csv",
        "-c",
        write("k.toml", KELMARSH),
    )
    assert "62 stops and curtailments" in cli("replay", *arguments, "--json").json["notes"]["T01"][0]


def test_init_asks_only_for_what_the_data_cannot_tell_and_replay_follows(cli, frame, tmp_path, monkeypatch):
    frame.write_csv(tmp_path / "a.csv")
    monkeypatch.setattr(sys, "stdin", io.StringIO("wide\n126\n\n"))
    outcome = cli("init", "a.csv")
    assert [line.partition(" in ")[0] for line in outcome.err.splitlines()] == ["Rotor diameter"] * 2 + ["Hub height"]
    assert "every 600 s" in outcome.out
    text = (tmp_path / "twin.toml").read_text()
    found = tomllib.loads(text)["turbine"]
    assert list(found.values()) == pytest.approx([126, 113, 5000, 6.9, 12.1], rel=0.02)
    assert text.count("GUESS") == 1
    assert cli("replay", "a.csv", "--json").turbine["samples"]["read"] == len(frame)
    assert "already exists" in cli("init", "a.csv").refusal
    assert cli("init", "a.csv", "--force", "--rotor-diameter-m", 126, "--hub-height-m", 90).status == 0
    assert (tmp_path / "twin.toml.bak").read_text() == text


def test_settings_as_windows_saves_them(cli, write):
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        write("twin.toml", ("# 5 °C\n" + KELMARSH).replace("\n", "\r\n").encode(encoding))
        assert cli("rotor", "--json").json["cp_max"] > 0.4
