"""Sets the plan's search against brute force on six turbines, and times `bladetwin plan` on a hundred."""

import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.repairs.farms import SimulatedFarm
from benchmarks.repairs.planning import inspect, planner_of
from benchmarks.repairs.twins import FarmTwins
from twin.operations.campaigns import CampaignProblem, Candidate

BUDGETS = (None, 150_000, 70_000)
SETTINGS = """
[turbine]
model = "nrel5mw"
[site]
commissioned = 2019-01-01
[farm]
layout = "layout.csv"
[prices]
energy_per_mwh = 80
repair = 40000
"""


def schedule_costs_mwh(candidate: Candidate, problem: CampaignProblem) -> np.ndarray:
    """Adds up, year by year, each of the 2^seasons schedules of one turbine. Gives [schedule, future]."""
    yearly, seasons, costs = candidate.yearly, problem.seasons, []
    for schedule in range(2 ** len(seasons.discount)):
        total, renewed = 0.0, None
        for season, (discount, worth) in enumerate(zip(seasons.discount, seasons.worth_years, strict=True)):
            if schedule >> season & 1:
                price = yearly.repair_mwh[:, season] if renewed is None else yearly.new_repair_mwh[:, season - renewed]
                total, renewed = total + discount * price, season
            total += worth * (
                yearly.loss_mwh[:, season] if renewed is None else yearly.new_loss_mwh[:, season - renewed]
            )
        costs.append(total)
    return np.array(costs)


def brute_force_gains_mwh(problem: CampaignProblem) -> dict[tuple[bool, ...], float]:
    """Gives the gain of each set of repairs that the budget allows now, with the best of all that can follow."""
    plans = np.arange(2 ** len(problem.seasons.discount))
    campaigns_mwh = problem.mobilisation_mwh * (plans[:, None] >> np.arange(len(problem.seasons.discount)) & 1)
    campaigns_mwh = campaigns_mwh @ problem.seasons.discount
    never_mwh, by_calendar = 0.0, []
    for candidate in problem.candidates:
        costs = schedule_costs_mwh(candidate, problem)
        never_mwh += costs[0].mean()
        allowed = [[(plans & ~calendar == 0) & (plans & 1 == now) for now in (0, 1)] for calendar in plans]
        by_calendar.append([[costs[each].min(axis=0, initial=np.inf).mean() for each in both] for both in allowed])
    by_calendar, gains = np.array(by_calendar), {}
    for repaired in product((False, True), repeat=len(problem.candidates)):
        prices = [each.price_mwh for each, is_so in zip(problem.candidates, repaired, strict=True) if is_so]
        if not prices or sum(prices) + problem.mobilisation_mwh <= problem.budget_mwh + 1e-6:
            costs = by_calendar[np.arange(len(repaired)), :, np.array(repaired, int)].sum(axis=0)
            gains[repaired] = never_mwh - (campaigns_mwh + costs).min()
    return gains


def shares_of_brute_force(problem: CampaignProblem) -> tuple[float, float] | None:
    """Gives what the plan's repairs earn, and what it expects of its whole calendar, over the best that there is."""
    choice, gains = problem.best(), brute_force_gains_mwh(problem)
    if (best := max(gains.values())) < 1e-6:
        assert not choice.repaired.any()
        return None
    return gains[tuple(choice.repaired.tolist())] / best, choice.gain_mwh / best


def beside_brute_force(farms: int) -> None:
    shares = []
    for seed in range(farms):
        twins = FarmTwins(farm := SimulatedFarm(seed, 6, is_harsh=True))
        inspect(farm, twins, farm.names)
        shares += [shares_of_brute_force(planner_of(twins, budget).problem) for budget in BUDGETS]
    paying = np.array([each for each in shares if each])
    print(f"{len(shares)} problems of six turbines, {len(paying)} with a gain. The least shares:", paying.min(axis=0))


def timed(turbines: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "twin.toml").write_text(SETTINGS)
        wear = "--wear-by rain --coating-age-years 5 --inspections-out found.csv --inspection-day 5"
        for line in (
            f"simulate --model nrel5mw --turbines {turbines} --days 200 {wear} --out a.parquet --layout-out layout.csv",
            "replay a.parquet --inspections found.csv --save-state",
            "plan --out plan",
            "plan --budget 500000 --out plan",
        ):
            started, command = time.perf_counter(), [sys.executable, "-m", "bladetwin", *line.split()]
            done = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
            if line.startswith("plan"):
                print(f"{line}: {time.perf_counter() - started:.1f} s", *done.stdout.splitlines()[1:6], sep="\n")


if __name__ == "__main__":
    beside_brute_force(farms=10)
    timed(turbines=100)
