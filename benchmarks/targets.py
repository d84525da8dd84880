"""One table of the speeds that the project aims for, each beside its yardstick. It takes about half an hour."""

import argparse
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks import fleet, replay
from benchmarks.measure import bladetwin

PEERS = Path(__file__).parents[1] / ".venv-peers/bin/python"


def printed(module, *arguments, python=sys.executable):
    command = [python, "-m", f"benchmarks.{module}", *arguments]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def farm(folder):
    files = fleet.simulated_farm(folder, 100)
    (few_s, few_mb), (all_s, all_mb) = (fleet.replayed(some, folder) for some in (files[:10], files))
    beside = f"10 of them: {few_s:.0f} s, {few_mb:.0f} MB; {all_s / few_s:.1f} times"
    yield "100 turbines for two years", f"{all_s:.0f} s, {all_mb:.0f} MB", beside, "11 times, 1 GB"
    jobs_s, jobs_mb = fleet.replayed(files, folder, "--jobs", "2")
    yield "With `--jobs 2`", f"{jobs_s:.0f} s, {jobs_mb:.0f} MB", f"{all_s / jobs_s:.2f} times as fast", "1.6 times"


def rows(folder):
    seconds, megabytes, polars_s = replay.beside_polars(folder, "a.parquet", 10_000_000)
    beside = f"Polars: {polars_s:.1f} s; {seconds / polars_s:.1f} times"
    yield "10 million rows of Parquet", f"{seconds:.1f} s, {megabytes:.0f} MB", beside, "3.5 times"


def peers(_):
    for work, module in (("`Twin.step`", "beside_rosco"), ("A Cp table", "beside_ccblade")):
        if PEERS.exists():
            *_, found = re.finditer(r"(bladetwin [\d,.]+(?: s)?), (.* times)", printed(module, python=PEERS))
            yield work, *found.groups(), "50 times"
        else:
            yield work, "Not run: `make bench-peers` installs the peers", "", "50 times"


def live(_):
    aims = {"delay": "50 ms", "backfill": "50 ms", "midnight": "50 ms", "rate": "80 %", "restart": "10 s"}
    for what, aim in (aims | {"soak": "400 MB"}).items():
        yield f"Live: {what}", printed("live", what).splitlines()[-1], "", aim


def usage(_):
    yield "`--help`", f"{median(bladetwin('--help')[0] for _ in range(5)):.2f} s", "", "0.5 s"


if __name__ == "__main__":
    parser, parts = argparse.ArgumentParser(description=__doc__), (farm, rows, peers, live, usage)
    parser.add_argument("--only", nargs="+", choices=[part.__name__ for part in parts])
    wanted = parser.parse_args().only
    print("| Work | Measured | Beside | Target |\n" + "| --- " * 4 + "|")
    for part in (part for part in parts if not wanted or part.__name__ in wanted):
        with tempfile.TemporaryDirectory() as scratch:
            for row in part(Path(scratch)):
                print(f"| {' | '.join(row)} |", flush=True)
