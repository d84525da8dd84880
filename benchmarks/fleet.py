"""`replay --out` of many simulated files: its time, and the main process's memory."""

import argparse
import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from adapters.blades import load_preset
from adapters.scada import write_samples
from benchmarks.measure import bladetwin
from replay.simulator.farm import places
from replay.simulator.scenario import Conditions, Scenario
from replay.simulator.simulation import Simulation
from twin.base.units import DAY_US
from twin.stream.samples import Samples


def simulated(**scenario):
    batches = Simulation(load_preset("nrel5mw"), Scenario(**scenario)).batches()
    return Samples(np.concatenate([batch.rows for batch in batches]))


def replayed(files, folder, *options):
    return bladetwin("replay", *files, "--model", "nrel5mw", "--out", folder / "out", *options)


def write_turbine(file, place):
    write_samples(file, {file.stem: [simulated(days=730, weather=Conditions.FIELD, place=place)]})


def simulated_farm(folder, count):
    """Two years of 10-minute data in field weather, in a file for each turbine."""
    files = [folder / f"T{number:03}.parquet" for number in range(count)]
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        list(pool.map(write_turbine, files, places(count, 0)))
    return files


def many_days(folder, count):
    day, files = simulated(days=1, interval_s=1), [folder / f"{number:04}.parquet" for number in range(count)]
    for file in files:
        write_samples(file, {"T01": [day]})
        day.rows["time_us"] += DAY_US
    for some in (files[: count // 10], files):
        seconds, megabytes = replayed(some, folder)
        print(f"{len(some)} daily files of 1 Hz Parquet: {seconds:.1f} s, {megabytes:.0f} MB", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=730)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        many_days(Path(scratch), arguments.days)
