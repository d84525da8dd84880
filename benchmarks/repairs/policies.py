"""This module has the policies. Each is called on 1 June of every season, and may inspect and repair."""

from collections.abc import Callable
from itertools import product

import numpy as np

from benchmarks.repairs import accounts
from benchmarks.repairs.farms import SimulatedFarm
from benchmarks.repairs.futures import FIRST_COAT, SEASONS, TurbineFuture
from benchmarks.repairs.planning import by_plan, inspecting_all, one_bad_inspection
from benchmarks.repairs.twins import FarmTwins
from twin.base.arrays import Floats

Policy = Callable[[SimulatedFarm, FarmTwins, int], None]
LEAST_YEARS_LEFT = 4  # for a repair by SCADA: in fewer, saving 1 % of AEP does not pay for it


def run(policy: Policy, seed: int, count: int = 4, is_harsh: bool = False) -> SimulatedFarm:
    """Gives a farm after its ten years under a policy."""
    twins = FarmTwins(farm := SimulatedFarm(seed, count, is_harsh))
    for season in range(SEASONS):
        policy(farm, twins, season)
        farm.advance()
    return farm


def never(farm: SimulatedFarm, twins: FarmTwins, season: int) -> None:
    """Leaves the blades as they are."""


def at_fixed_interval(interval_years: int, first_season: int) -> Policy:
    """Gives the policy that repairs all turbines in these seasons."""

    def policy(farm: SimulatedFarm, twins: FarmTwins, season: int) -> None:
        if season in range(first_season, SEASONS, interval_years):
            for name in farm.names:
                farm.repair(name)

    return policy


def worst_by_scada(threshold_pct: float, against_farm: bool) -> Policy:
    """Gives the policy that repairs each turbine whose loss of Cp is over a threshold, while enough years are left."""

    def policy(farm: SimulatedFarm, twins: FarmTwins, season: int) -> None:
        if SEASONS - season < LEAST_YEARS_LEFT:
            return
        for name, twin in twins.items():
            if (condition := twin.condition) is None:
                continue
            comparison = condition.comparison
            loss_pct = comparison.vs_farm_pct if against_farm and comparison else condition.cp_loss_pct
            if loss_pct.value > threshold_pct:
                farm.repair(name)

    return policy


def perfect_knowledge(farm: SimulatedFarm, twins: FarmTwins, season: int) -> None:
    """Makes the repairs that earn most in the true future."""
    for name, at in best_repairs(farm):
        if at == season:
            farm.repair(name)


def best_repairs(farm: SimulatedFarm) -> set[tuple[str, int]]:
    """Gives the exact optimum. Within one calendar of campaigns, each turbine's best repairs are its own affair."""
    calendars = np.array(list(product([False, True], repeat=SEASONS)))
    plans = {name: _best_in_calendars(future, calendars) for name, future in farm.futures.items()}
    campaigns = calendars @ [accounts.present_value(accounts.CAMPAIGN, season) for season in range(SEASONS)]
    best = int(np.argmax(sum(earnings for earnings, _ in plans.values()) - campaigns))
    repairs = set()
    for name, (_, coat_before) in plans.items():
        season = SEASONS
        while (season := int(coat_before[season, best])) != FIRST_COAT:
            repairs.add((name, season))
    return repairs


def _best_in_calendars(future: TurbineFuture, calendars: np.ndarray) -> tuple[Floats, np.ndarray]:
    """Gives a turbine's best earnings in each calendar, and over [season, calendar] the coat to have had until then."""
    by_coat = {FIRST_COAT: np.zeros(len(calendars))}  # the best earnings so far with which each coat can be on
    coat_before = []
    for season in range(SEASONS):
        renewed = np.array([earned - future.repair_cost(coat, season) for coat, earned in by_coat.items()])
        coat_before.append(renewed.argmax(axis=0) + FIRST_COAT)
        by_coat[season] = np.where(calendars[:, season], renewed.max(axis=0), -np.inf)
        by_coat = {coat: earned + future.saved_value(coat, season) for coat, earned in by_coat.items()}
    at_end = np.array(list(by_coat.values()))
    return at_end.max(axis=0), np.array([*coat_before, at_end.argmax(axis=0) + FIRST_COAT])


# By name, each with the variants of which the best is chosen with hindsight over all the farms.
POLICIES: dict[str, dict[str, Policy]] = {
    "never": {"": never},
    "fixed": {
        f"every {interval} years from season {first}"
        if first + interval < SEASONS
        else f"once, in season {first}": at_fixed_interval(interval, first)
        for first in range(SEASONS)
        for interval in range(1, SEASONS - first + 1)
    },
    "scada": {
        f"over {threshold:g} % of Cp{' against the farm' * against_farm}": worst_by_scada(threshold, against_farm)
        for against_farm in (False, True)
        for threshold in (1, 2, 3)
    },
    "plan": {"": by_plan},
    "inspect": {"all, every third season, and never repair": inspecting_all},
    "one": {"bad inspection": one_bad_inspection},
    "perfect": {"": perfect_knowledge},
}
