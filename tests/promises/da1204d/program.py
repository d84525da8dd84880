"""A user's program, written against this release. It runs in a folder that has its twin.toml."""

import json
import subprocess
import sys
from pathlib import Path

import polars as pl

import bladetwin


def command(*words):
    done = subprocess.run([sys.executable, "-m", "bladetwin", *words, "--json"], capture_output=True, check=True)
    return json.loads(done.stdout)


Path("layout.csv").write_text("turbine,x_m,y_m\nT01,0,0\nT02,600,0\nT03,0,600\n")
Path("stops.csv").write_text("turbine,start,end,state\nT02,2024-01-03 00:00,2024-01-04 00:00,Noise\n")
Path("weather.csv").write_text("time,air_pressure_hpa\n2024-01-01 00:00,1010\n2024-01-01 01:00,1011\n")
command("simulate", "--turbines", "3", "--days", "30", "--out", "farm.parquet")

farm = pl.read_parquet("farm.parquet").drop("air_pressure_hpa")
done = bladetwin.replay(farm, "twin.toml", status="stops.csv", weather="weather.csv")
turbines = done.summary["turbines"]
assert sorted(turbines["T01"]["neighbours"]) == ["T02", "T03"]
assert turbines["T01"]["verdict"] in ("too_early", "no_change")
assert turbines["T02"]["samples"]["skipped"]["curtailed"] > 100
assert turbines["T03"]["erosion"]["remaining_life_years"]["low"] >= 0
done.twin("T01").save("twin.json.gz")
assert bladetwin.Twin.load("twin.json.gz").summary() == turbines["T01"]

stored = command("replay", "farm.parquet", "--save-state")["turbines"]["T01"]
dropped = command("rebuild", "T01", "--drop", "2024-01-02", "2024-01-03")["turbines"]["T01"]
assert (dropped["dropped"], len(pl.read_parquet(dropped["set_aside"][0]))) == (144, 144)
assert command("backup", "backup.sqlite")["bytes"] == Path("backup.sqlite").stat().st_size
files = command("forget", "T01")["set_aside"]
again = command("replay", *files, *dropped["set_aside"], "--save-state")["turbines"]["T01"]
assert again["samples"] == stored["samples"]
assert sorted(command("restore", "backup.sqlite", "--force")["last_times"]) == ["T01", "T02", "T03"]
print("done")
