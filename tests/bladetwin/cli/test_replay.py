import polars as pl
import pytest

from tests.support.data import simulated, write_csv

HEADER = "time,rotor_speed_rpm,power_kw,wind_speed_m_s\n"


def test_replay_writes_its_outputs_and_a_row_for_every_sample(cli, tmp_path):
    outcome = cli("replay", write_csv(tmp_path / "a.csv", simulated(days=7)), "--model", "nrel5mw", "--out", "out")
    assert "1,008 read" in outcome.out
    assert "\x1b" not in outcome.out + outcome.err
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        "results.parquet",
        "alerts.jsonl",
        "condition.parquet",
        "turbines.csv",
        "losses.csv",
        "stops.csv",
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
