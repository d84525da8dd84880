"""Scores policies of repair on simulated farms, by what each earns in ten years against never repairing."""

import argparse
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks.repairs.planning import Estimate, one_bad_inspection
from benchmarks.repairs.policies import POLICIES, run

ONE_BAD = "one-bad-inspection"


def score_farm(names, count, is_harsh, seed):
    """Gives the earnings, repairs and inspections of each variant of these policies, and what each noted."""
    policies = POLICIES | {ONE_BAD: {"": one_bad_inspection}}
    farms = {
        (name, variant): run(policy, seed, count, is_harsh)
        for name in names
        for variant, policy in policies[name].items()
    }
    scores = {key: (farm.earnings(), len(farm.repairs), len(farm.inspections)) for key, farm in farms.items()}
    return scores, {name: farm.observations for (name, _), farm in farms.items()}


def show_earnings(names, scores, all_variants):
    perfect = scores["perfect", ""][:, 0].mean()
    print("| Policy | Earnings | Share of perfect | Farms that gain | Farms that lose | Repairs | Inspections |")
    print("| --- " * 7 + "|")
    for name in names:
        variants = sorted(POLICIES[name], key=lambda variant: -scores[name, variant][:, 0].sum())
        for variant in variants if all_variants and name != "fixed" else variants[:1]:
            earned = scores[name, variant][:, 0]
            earnings, repairs, inspections = scores[name, variant].mean(axis=0)
            share = f"{100 * earnings / perfect:z.0f} %" if perfect > 0 else "none to earn"
            error = earned.std(ddof=1) / len(earned) ** 0.5 if len(earned) > 1 else 0
            cells = f"{earnings:z,.0f} ± {error:,.0f}", share, (earned > 0).sum(), (earned < 0).sum()
            label = f"{name}, {variant}" if variant else name
            print(f"| {label}", *cells, f"{repairs:.1f}", f"{inspections:.1f} |", sep=" | ")


def show_coverage(estimates):
    columns = Estimate(*np.array(estimates).T)
    print("\n| Turbines | Estimates | Wear covered | Life covered |\n| --- | --- | --- | --- |")
    for label, chosen in (
        ("All", np.ones(len(estimates), bool)),
        ("Eroded", columns.is_eroded),
        ("Not eroded", ~columns.is_eroded),
        ("Never inspected", ~columns.is_inspected),
    ):
        shares = (f"{100 * each[chosen].mean():.0f} %" for each in (columns.wear_is_covered, columns.life_is_covered))
        print(f"| {label}", chosen.sum(), *shares, sep=" | ", end=" |\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--policies", nargs="+", choices=[*POLICIES, ONE_BAD], default=[*POLICIES, ONE_BAD])
    parser.add_argument("--farms", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--turbines", type=int, default=4, help="in each farm")
    parser.add_argument("--harsh", action="store_true", help="coatings that last as little as at sea")
    parser.add_argument("--variants", action="store_true", help="show each threshold, not only the best")
    parser.add_argument("--jobs", type=int, default=2)
    wanted = parser.parse_args()
    if min(wanted.farms, wanted.turbines, wanted.jobs) < 1 or wanted.first_seed < 0:
        parser.error("--farms, --turbines and --jobs are at least 1, and --first-seed is at least 0")
    names = list(dict.fromkeys([*wanted.policies, "perfect"]))
    seeds = range(wanted.first_seed, wanted.first_seed + wanted.farms)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the processes have the cores
    with ProcessPoolExecutor(wanted.jobs, multiprocessing.get_context("spawn")) as pool:
        farms, noted = zip(*pool.map(partial(score_farm, names, wanted.turbines, wanted.harsh), seeds), strict=True)
    print(f"{wanted.farms} simulated farms of {wanted.turbines} turbines. The figures are means for a farm.\n")
    scores = {key: np.array([farm[key] for farm in farms]) for key in farms[0]}
    show_earnings([name for name in names if name != ONE_BAD], scores, wanted.variants)
    if "plan" in names:
        show_coverage([estimate for each in noted for estimate in each["plan"]])
    if ONE_BAD in names:
        due = [is_due for each in noted for is_due in each[ONE_BAD]]
        print(f"\nAfter one bad inspection, {sum(due)} of {len(due)} sound neighbours are due.")


if __name__ == "__main__":
    # A spawned process cannot import a package's __main__ by that name, so the workers get it by its full one.
    from benchmarks.repairs import __main__ as benchmark

    benchmark.main()
