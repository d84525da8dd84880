"""Every SCADA and simulation file in ../shared, with no more than a datasheet."""

import json

import polars as pl
import pytest

from tests.support.data import KELMARSH, NREL, datasheet

WITHHELD = NREL + "[columns.wind_speed]\nignore = true\n"


def kinds(summary):
    return {alert["kind"] for alert in summary["alerts"]}


def test_kelmarsh(cli, shared, write, tmp_path):
    outcome = cli(
        "replay",
        shared / "scada/kelmarsh/kelmarsh1-2021h1.csv",
        "-c",
        write("twin.toml", KELMARSH),
        "--json",
        "--out",
        "out",
    )
    summary, samples = outcome.turbine, outcome.turbine["samples"]
    assert samples["read"] == samples["used"] + sum(samples["skipped"].values()) == 26_064
    assert samples["skipped"]["missing_value"] == 48
    assert summary["energy_mwh"] == pytest.approx(2513.9, abs=0.05)
    assert (summary["first_time"], summary["last_time"]) == ("2021-01-01T00:00:00Z", "2021-06-30T23:50:00Z")
    assert summary["alpha"]["low"] < summary["alpha"]["value"] < summary["alpha"]["high"]
    assert "blade_degradation" not in kinds(summary)
    assert summary["damage"] is None
    assert json.loads((tmp_path / "out/summary.json").read_text()) == outcome.json
    assert len(pl.read_parquet(tmp_path / "out/results.parquet")) == 26_064
    assert "No wear can be seen" in (tmp_path / "out/report.html").read_text()


def test_edp(cli, shared, write):
    outcome = cli(
        "replay",
        shared / "scada/edp/T01-2016-01.csv",
        "-c",
        write("twin.toml", datasheet(90, 2000, 11, 14.9)),
        "--json",
    )
    assert outcome.turbine["samples"]["read"] == 4477
    assert outcome.turbine["energy_mwh"] == pytest.approx(266.2, abs=0.05)
    assert outcome.json["inputs"]["T01"][0]["columns"]["power"]["name"] == "Grd_Prod_Pwr_Avg"
    assert "notes" not in outcome.json


def test_marge_has_nine_turbines_and_only_generator_speed(cli, shared, write):
    settings = write("twin.toml", datasheet(90, 1900, 9, 14.9))
    document = cli("replay", shared / "scada/wind-up/marge-2023-01.parquet", "-c", settings, "--json").json
    assert len(document["turbines"]) == 9
    assert (
        sum(summary["samples"]["skipped"].get("missing_value", 0) for summary in document["turbines"].values()) == 432
    )
    assert all(len(notes) == 1 and "gear ratio of 104" in notes[0] for notes in document["notes"].values())


def test_homer_cannot_track_a_tsr(cli, shared, write):
    outcome = cli(
        "replay", shared / "scada/wind-up/homer-2023-07.parquet", "-c", write("twin.toml", datasheet(62, 1300, 13, 19))
    )
    assert outcome.out.count("runs at fixed speeds") == 2


@pytest.mark.parametrize(
    ("file", "rows", "hub_wind_m_s", "tolerance"),
    [
        ("nrel5mw-8ms-turbulent.outb", 6001, 8.000, 0.03),
        ("nrel5mw-8ms-steady.outb", 5001, 8.000, 0.08),
        ("nrel5mw-13ms-turbulent.out", 4801, 12.936, 0.08),
    ],
)
def test_with_the_wind_withheld_the_estimate_finds_the_hub_wind(
    cli, shared, write, file, rows, hub_wind_m_s, tolerance
):
    summary = cli("replay", shared / "simulations" / file, "-c", write("twin.toml", WITHHELD), "--json").turbine
    assert summary["learning"]["status"] == "no_wind_speed"
    assert summary["samples"]["read"] == rows
    assert summary["mean_wind_estimate_m_s"] == pytest.approx(hub_wind_m_s, rel=tolerance)


def test_the_iea_15_mw_run_above_rated(cli, shared):
    summary = cli("replay", shared / "simulations/iea15mw-step.outb", "--model", "iea15mw", "--json").turbine
    assert summary["mean_wind_estimate_m_s"] == pytest.approx(12.5, rel=0.08)


def test_a_cut_off_outb_is_refused(cli, shared, write):
    cut = write("run.outb", (shared / "simulations/iea15mw-step.outb").read_bytes()[:50_000])
    assert "cut off" in cli("replay", cut, "--model", "iea15mw").refusal
