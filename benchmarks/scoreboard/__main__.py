"""Scores the condition model on three real farms and on simulated ones. It takes about a quarter of an hour."""

import argparse
import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor

from benchmarks.release import RELEASE, export_release
from benchmarks.scoreboard import choosing
from benchmarks.scoreboard.trials import TRIALS
from benchmarks.scoreboard.worker import score_line, use_packages_of


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="the trials whose site or label has this text")
    parser.add_argument("--release", action="store_true", help=f"score commit {RELEASE} instead, in about 40 minutes")
    parser.add_argument("--choose", action="store_true", help="choose parameters with each real farm left out in turn")
    parser.add_argument("--jobs", type=int, default=2)
    wanted, spawn = parser.parse_args(), multiprocessing.get_context("spawn")  # Polars cannot be forked
    with tempfile.TemporaryDirectory() as folder:
        if wanted.release:
            export_release(folder, "adapters", "bladetwin", "replay", "twin")
        with ProcessPoolExecutor(wanted.jobs, spawn, use_packages_of, (folder,)) as pool:
            if wanted.choose:
                print(*choosing.report(pool), sep="\n")
                return
            trials = [(site, label) for site in TRIALS for label in TRIALS[site] if wanted.only in f"{site}, {label}"]
            for line in [pool.submit(score_line, *each, wanted.release) for each in trials]:
                print(line.result(), flush=True)


if __name__ == "__main__":
    main()
