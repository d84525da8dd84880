"""This module has the policies that use the state of the blades, and note how it stands to the truth."""

from typing import Any, NamedTuple

import polars as pl

from adapters.scada import ReadOptions
from adapters.site import InspectionTable
from adapters.tables import as_table
from benchmarks.repairs.farms import SimulatedFarm
from benchmarks.repairs.twins import FarmTwins
from bladetwin.events import farm_inspections, polar_map, work_in
from replay.report.answers import coating_is_due
from twin.base.intervals import interval_of
from twin.farm import coating_peers
from twin.operations.repair_plan import INSPECT, REPAIR, FarmPlanner
from twin.outputs.summary import summarise

BAD_CLASS, SOUND_YEARS = 3, 1.0


class Estimate(NamedTuple):
    """An `Estimate` says whether one turbine's intervals held the truth, on one 1 June."""

    is_inspected: bool  # at some time
    is_eroded: bool
    wear_is_covered: bool
    life_is_covered: bool


def planner_of(twins: FarmTwins, budget: float | None = None) -> FarmPlanner:
    return FarmPlanner(twins, coating_peers(twins.items()), {}, budget)


def inspect(farm: SimulatedFarm, twins: FarmTwins, names: list[str]) -> None:
    """Has these turbines inspected, and records the contractor's table in their twins."""
    rows = pl.DataFrame([row for name in names for row in farm.findings(name)], infer_schema_length=None)
    table = InspectionTable(as_table(rows), ReadOptions())
    for name, event, _ in farm_inspections(table, names, lambda _: farm.turbine, polar_map(None))[0]:
        twins[name].record(*work_in(event))


def by_plan(farm: SimulatedFarm, twins: FarmTwins, season: int) -> None:
    """Inspects what the plan advises, plans again until it advises no more of that, and makes its repairs."""
    _note_estimates(farm, twins)
    while names := _advised(plan := planner_of(twins).plan(), INSPECT):
        inspect(farm, twins, names)
        _note_estimates(farm, twins)
    for name in _advised(plan, REPAIR):
        farm.repair(name)


def one_bad_inspection(farm: SimulatedFarm, twins: FarmTwins, season: int) -> None:
    """Inspects the worst turbine once its laminate shows, and notes which of its sound neighbours are then due."""
    truths = {name: farm.truth(name) for name in farm.names}
    worst = max(truths, key=lambda name: truths[name].aep_loss_pct)
    if farm.inspections or truths[worst].tip_class < BAD_CLASS:
        return
    inspect(farm, twins, [worst])
    peers, repairs = coating_peers(twins.items()), _advised(planner_of(twins).plan(), REPAIR)
    for name in (name for name, truth in truths.items() if truth.remaining_life_years > SOUND_YEARS):
        summary = summarise(twins[name], peers.get(name))
        is_stated = summary["erosion"] is not None and summary["erosion"]["basis"] != "prior"
        has_no_life = is_stated and summary["erosion"]["remaining_life_years"]["value"] < SOUND_YEARS
        is_alerted = "coating_life" in summary["open_alerts"]
        farm.observations.append(has_no_life or is_alerted or coating_is_due(summary) or name in repairs)


def _advised(plan: dict[str, Any], action: str) -> list[str]:
    return [each["turbine"] for each in plan["actions"] if each["action"] == action]


def _note_estimates(farm: SimulatedFarm, twins: FarmTwins) -> None:
    peers = coating_peers(twins.items())
    for name, twin in twins.items():
        costs, truth = twin.esm_planner.lifetime_costs(peers.get(name)), farm.truth(name)
        wear, life = interval_of(costs.today.wear.aep_loss_pct), costs.state.life_years
        true_years = min(truth.remaining_life_years, costs.state.years_left)
        is_inspected = "inspections" in costs.state.rate.evidence
        is_covered = wear.low <= truth.aep_loss_pct <= wear.high, life.low <= true_years <= life.high
        farm.observations.append(Estimate(is_inspected, truth.aep_loss_pct > 0, *is_covered))
