"""La Haute Borne from its file, and from a real influxd on loopback: as fields, and as a point for each signal."""

import tempfile
from pathlib import Path

import polars as pl

from benchmarks import SHARED
from benchmarks.measure import bladetwin
from benchmarks.scoreboard.records import LA_HAUTE_BORNE
from tests.support.data import datasheet
from tests.support.influx_history import source_settings, write_frame
from tests.support.servers import Influxd

TURBINE, TIME, *_ = LA_HAUTE_BORNE.columns
SETTINGS = datasheet(82, 2050, 9.2, 17.1)


def la_haute_borne():
    """What InfluxDB can hold of it: one row for each time, and none that is empty."""
    frame = pl.read_csv(SHARED / "scada" / LA_HAUTE_BORNE.file).rename({TIME: "time"})
    frame = frame.with_columns(pl.col("time").str.to_datetime(time_zone="UTC")).unique(["time", TURBINE], keep="first")
    return frame.filter(pl.any_horizontal(pl.exclude("time", TURBINE).is_not_null())).sort("time", TURBINE)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, Influxd((folder := Path(scratch)) / "influxd") as influx:
        influx.query("CREATE DATABASE site")
        (frame := la_haute_borne()).write_parquet(folder / "a.parquet")
        write_frame(influx, "site", "fields", frame, [TURBINE])
        write_frame(
            influx, "site", "points", frame.unpivot(index=["time", TURBINE]).drop_nulls(), [TURBINE, "variable"]
        )
        for name in ("file", "fields", "points"):
            (folder / "twin.toml").write_text(SETTINGS + source_settings(influx.url, "site", name, TURBINE))
            source = folder / "a.parquet" if name == "file" else "--from-influx"
            seconds, peak_mb = bladetwin("replay", source, "-c", folder / "twin.toml")
            print(f"{name}: {seconds:.1f} s, {peak_mb:.0f} MB", flush=True)
