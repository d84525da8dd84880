"""Scores policies of repair on simulated farms, by what each earns in ten years against never repairing."""

import argparse
import multiprocessing
import os
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks.repairs.futures import farm_future
from benchmarks.repairs.policies import POLICIES, run


def score_farm(names, count, seed):
    """Gives the earnings, repairs, inspections and seconds of each variant of these policies."""
    farm_future(seed, count)  # which is no policy's time
    scores = {}
    for name in names:
        for variant, policy in POLICIES[name].items():
            started = time.process_time()
            farm = run(policy, seed, count)
            scores[name, variant] = (
                farm.earnings(),
                len(farm.repairs),
                len(farm.inspections),
                time.process_time() - started,
            )
    return scores


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--policies", nargs="+", choices=POLICIES, default=list(POLICIES))
    parser.add_argument("--farms", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--turbines", type=int, default=4, help="in each farm")
    parser.add_argument("--variants", action="store_true", help="show each variant of a policy, not only the best")
    parser.add_argument("--jobs", type=int, default=2)
    wanted = parser.parse_args()
    if min(wanted.farms, wanted.turbines, wanted.jobs) < 1 or wanted.first_seed < 0:
        parser.error("--farms, --turbines and --jobs are at least 1, and --first-seed is at least 0")
    names, seeds = (
        list(dict.fromkeys([*wanted.policies, "perfect"])),
        range(wanted.first_seed, wanted.first_seed + wanted.farms),
    )
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the processes have the cores
    with ProcessPoolExecutor(wanted.jobs, multiprocessing.get_context("spawn")) as pool:
        farms = list(pool.map(partial(score_farm, names, wanted.turbines), seeds))
    scores = {key: np.array([farm[key] for farm in farms]) for key in farms[0]}
    perfect = scores["perfect", ""][:, 0].mean()
    print(f"{wanted.farms} simulated farms of {wanted.turbines} turbines. The figures are means for a farm.\n")
    print(
        "| Policy | Earnings | Share of perfect | Farms that gain | Farms that lose | Repairs | Inspections | Seconds |"
    )
    print("| --- " * 8 + "|")
    for name in names:
        variants = sorted(POLICIES[name], key=lambda variant: -scores[name, variant][:, 0].sum())
        for variant in variants if wanted.variants else variants[:1]:
            earned = scores[name, variant][:, 0]
            earnings, repairs, inspections, seconds = scores[name, variant].mean(axis=0)
            share = f"{100 * earnings / perfect:z.0f} %" if perfect > 0 else "none to earn"
            label = f"{name}, {variant}" if variant else name
            cells = f"{earnings:z,.0f}", share, (earned > 0).sum(), (earned < 0).sum()
            print(f"| {label}", *cells, f"{repairs:.2f}", f"{inspections:.2f}", f"{seconds:.2f} |", sep=" | ")


if __name__ == "__main__":
    # A spawned process cannot import a package's __main__ by that name, so the workers get it by its full one.
    from benchmarks.repairs import __main__ as benchmark

    benchmark.main()
