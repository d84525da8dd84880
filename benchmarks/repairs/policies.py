"""This module has the policies. Each is called on 1 June of every season, and may inspect and repair."""

from collections.abc import Callable
from itertools import product

import numpy as np

from benchmarks.repairs import accounts
from benchmarks.repairs.farms import SimulatedFarm
from benchmarks.repairs.futures import FIRST_COAT, SEASONS, TurbineFuture
from benchmarks.repairs.planning import by_plan
from benchmarks.repairs.twins import FarmTwins
from twin.base.arrays import Floats

Policy = Callable[[SimulatedFarm, FarmTwins, int], None]
LEAST_YEARS_LEFT = 4  # for a repair by SCADA: in fewer, saving 1 % of AEP does not pay for it
_SCADA_LOSSES_PCT: dict[tuple[object, ...], dict[str, tuple[float, float]]] = {}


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
        for name, losses_pct in _scada_losses_pct(farm, twins).items():
            if losses_pct[against_farm] > threshold_pct:
                farm.repair(name)

    return policy


def _scada_losses_pct(farm: SimulatedFarm, twins: FarmTwins) -> dict[str, tuple[float, float]]:
    """Gives each turbine's loss in all and against the farm. Thresholds that made the same repairs share them."""
    key = farm.identity, farm.season, frozenset(farm.repairs)
    if key not in _SCADA_LOSSES_PCT:
        conditions = {name: twin.condition for name, twin in twins.items() if twin.condition is not None}
        _SCADA_LOSSES_PCT[key] = {
            name: (each.cp_loss_pct.value, (each.comparison.vs_farm_pct if each.comparison else each.cp_loss_pct).value)
            for name, each in conditions.items()
        }
    return _SCADA_LOSSES_PCT[key]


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
        for against_farm, threshold in ((True, 2), (True, 3), (True, 4), (False, 5))
    },
    "plan": {"": by_plan},
    "perfect": {"": perfect_knowledge},
}
