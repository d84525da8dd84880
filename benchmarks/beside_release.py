"""This checkout's speed beside a released commit's, in one run. It takes about 35 minutes."""

import argparse
import os
import subprocess
import sys
import tempfile
from contextlib import chdir, contextmanager
from pathlib import Path
from unittest.mock import patch

import numpy as np

from adapters.scada import write_samples
from benchmarks import SHARED, fleet
from benchmarks.measure import bladetwin
from benchmarks.release import RELEASE, ROOT, export_release
from benchmarks.replay import stretches
from benchmarks.scoreboard.records import LA_HAUTE_BORNE

REPEATS = 3


class Pair:
    """The release and the checkout, each with a cache of compiled code that starts empty."""

    def __init__(self, folder):
        self.folder, self.sources = folder, (folder / "release", ROOT)
        self.sources[0].mkdir()
        export_release(self.sources[0])
        subprocess.run([sys.executable, "-m", "compileall", "-q", self.sources[0]], check=True)

    @contextmanager
    def using(self, source):
        environment = {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": str(self.folder / f"compiled-{source.name}")}
        with patch.dict(os.environ, environment), chdir(self.folder):
            yield

    def replayed(self, *arguments, repeats=1):
        """Gives the median seconds and MB of the release, and of the checkout. They take turns."""
        found = []
        for source in self.sources * repeats:
            with self.using(source):
                found.append(bladetwin("replay", *arguments, "--out", "out"))
        return np.median(np.reshape(found, (repeats, 2, 2)), axis=0)


def compared(work, found):
    (old_s, old_mb), (new_s, new_mb) = found
    return work, f"{new_s:.1f} s, {new_mb:.0f} MB", f"{old_s:.1f} s, {old_mb:.0f} MB; {old_s / new_s:.2f} times as long"


def la_haute_borne(pair):
    export = SHARED / "scada" / LA_HAUTE_BORNE.file
    with pair.using(ROOT), patch.dict(os.environ, {"NUMBA_CACHE_DIR": str(pair.folder / "compiled-for-init")}):
        bladetwin("init", export, "--rotor-diameter-m", "82", "--hub-height-m", "80")
    first, later = pair.replayed(export), pair.replayed(export, repeats=REPEATS)
    (pair.folder / "twin.toml").unlink()
    yield compared("La Haute Borne, start to exit", later)
    old_s, new_s = (first - later)[:, 0]
    yield "What its first replay spends compiling", f"{new_s:.0f} s", f"{old_s:.0f} s"


def farm(pair):
    files = [*fleet.simulated_farm(pair.folder, 100), "--model", "nrel5mw"]
    pair.replayed(*files[-5:])  # to compile
    yield compared("100 simulated turbines for two years", pair.replayed(*files))


def long_records(pair):
    files = [pair.folder / f"{name}.parquet" for name in "AB"]
    for file in files:
        write_samples(file, {file.stem: stretches(20_000_000)})
    write_samples(pair.folder / "short.parquet", {name: stretches(1_000_000) for name in "AB"})
    pair.replayed("short.parquet", "--model", "nrel5mw")  # to compile
    alone, with_jobs = (
        pair.replayed(*files, "--model", "nrel5mw", *jobs, repeats=REPEATS) for jobs in ((), ("--jobs", "2"))
    )
    yield compared("Two turbines of 20 million rows at 1 Hz", alone)
    yield "The gain from `--jobs 2` there", *(f"{gain:.2f} times" for gain in (alone / with_jobs)[::-1, 0])


def live(pair):
    for what in ("delay", "midnight"):
        lines = []
        for source in pair.sources:
            with pair.using(source):
                command = [sys.executable, "-m", "benchmarks.live", what]
                lines.append(subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip())
        yield f"`live {what}`", *(printed.splitlines()[-1] for printed in lines[::-1])


if __name__ == "__main__":
    parser, parts = argparse.ArgumentParser(description=__doc__), (la_haute_borne, long_records, live, farm)
    parser.add_argument("--only", nargs="+", choices=[part.__name__ for part in parts])
    wanted = parser.parse_args().only
    print(f"| Work | This checkout | Commit {RELEASE} |\n" + "| --- " * 3 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        both = Pair(Path(scratch))
        for row in (row for part in parts if not wanted or part.__name__ in wanted for row in part(both)):
            print(f"| {' | '.join(row)} |", flush=True)
