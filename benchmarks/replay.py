"""`replay --out` beside Polars only reading the same file and writing it as Parquet, and its growth with size.

The data is simulated 1 Hz SCADA with nine columns: eleven days of it, repeated.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np

from adapters.blades import load_preset
from adapters.scada import write_samples
from benchmarks.measure import bladetwin, measure
from replay.simulator.scenario import Scenario
from replay.simulator.simulation import Simulation
from twin.stream.samples import Samples

STRETCH_ROWS = 1_000_000
REPEATS = 3
POLARS = """import sys, polars as pl
f = sys.argv[1]
(pl.read_csv(f, try_parse_dates=True) if f.endswith("csv") else pl.read_parquet(f)).write_parquet(sys.argv[2])"""


def stretches(rows):
    stretch = Simulation(load_preset("nrel5mw"), Scenario(interval_s=1)).advance(STRETCH_ROWS).rows
    for start in range(0, rows, STRETCH_ROWS):
        stretch["time_us"] = Scenario.start_time_us + (start + np.arange(STRETCH_ROWS)) * 10**6
        yield Samples(stretch)


def replayed(folder, name, rows, repeats=1):
    write_samples(folder / name, {"T01": stretches(rows)})
    command = ("replay", folder / name, "--model", "nrel5mw", "--out", folder / "out")
    return np.median([bladetwin(*command) for _ in range(repeats)], axis=0)


def beside_polars(folder, name, rows):
    """Seconds and MB, and the seconds that Polars takes."""
    ours, command = replayed(folder, name, rows, REPEATS), (sys.executable, "-c", POLARS, folder / name, folder / "p")
    return *ours, np.median([measure(*command)[0] for _ in range(REPEATS)])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    rows = parser.parse_args().rows
    with tempfile.TemporaryDirectory() as scratch:
        for kind in ("parquet", "csv"):
            seconds, megabytes, polars_s = beside_polars(Path(scratch), f"a.{kind}", rows)
            beside = f"Polars {polars_s:.1f} s; {seconds / polars_s:.1f} times"
            print(f"{rows:,} rows of {kind}: {seconds:.1f} s, {megabytes:.0f} MB; {beside}", flush=True)
        seconds, megabytes = replayed(Path(scratch), "a.parquet", 10 * rows)
        print(f"{10 * rows:,} rows of parquet: {seconds:.1f} s, {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
