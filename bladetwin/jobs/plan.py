"""This module plans a farm's repairs and inspections from its twins, and says all that it assumed."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import polars as pl

from adapters.output import make_folder, replacing, write_report
from bladetwin.jobs.stored_farm import wake_factors
from bladetwin.jobs.study_climate import SHORT_RECORD_DAYS
from bladetwin.settings import Settings
from replay.report.plan import plan_page
from replay.report.render import study_report
from replay.report.words import some_of
from replay.run import Run
from twin.base.errors import InputError
from twin.base.events import most_urgent_first
from twin.base.intervals import Interval
from twin.base.units import DAY_S
from twin.control.prices import ASSUMED_REPAIR_PCT
from twin.operations.repair_plan import FarmPlanner
from twin.outputs.wear_summary import urgent_findings

_INTERVALS = ("gain_mwh_per_year", "net_present_value")


def plan_farm(settings: Settings, runs: Sequence[Run], budget: float | None) -> dict[str, Any]:
    """Gives the plan as `bladetwin plan --json` prints it."""
    if budget is not None and not budget >= 0:
        raise InputError(f"the budget is {budget:g}, but must be 0 or more")
    if not (runs := [run for run in runs if run.twin.today >= 0]):
        raise InputError("no turbine has a state to plan from. Run `bladetwin replay FILE --save-state` first.")
    prices = settings.prices.with_flags(None)
    settings.prices.check_energy_price(prices)
    twins = {run.name: run.twin for run in runs}
    factors, wake_notes = wake_factors(settings, list(runs))
    is_southern = (settings.site.latitude or 0) < 0
    planner = FarmPlanner(twins, {run.name: run.peers for run in runs}, factors, budget, is_southern)
    urgent: list[dict[str, Any]] = [
        {"turbine": name} | finding for name, twin in twins.items() for finding in urgent_findings(twin)
    ]
    urgent.sort(key=lambda finding: most_urgent_first(finding["category"]))
    warnings = [f"{run.name}: {warning}" for run in runs for warning in run.warnings]
    notes = [*warnings, *_notes(settings, runs), *wake_notes]
    return planner.plan() | prices.as_used(planner.work) | {"urgent": urgent, "notes": notes}


def write_plan(folder: Path, plan: dict[str, Any], settings: Settings) -> None:
    """Writes the plan's page, its JSON and its table."""
    write_report(folder, plan, study_report(plan_page(plan), settings.shareable()))
    write_actions(folder, plan)


def write_actions(folder: Path, plan: dict[str, Any]) -> None:
    """Writes the actions as plan.csv, in which an interval has three columns."""
    rows = []
    for action in plan["actions"]:
        row: dict[str, Any] = {}
        for key, value in action.items():
            if key in _INTERVALS:
                row |= dict(zip((key, f"{key}_low", f"{key}_high"), Interval(**value), strict=True))
            elif key != "evidence":
                row[key] = value
        rows.append(row)
    make_folder(folder)
    with replacing(folder / "plan.csv") as partial_file:
        pl.DataFrame(rows, infer_schema_length=None).write_csv(partial_file, float_precision=2)


def _notes(settings: Settings, runs: Sequence[Run]) -> list[str]:
    def named(names: list[str]) -> str:
        return "the farm" if len(names) == len(runs) > 1 else some_of(names)

    notes, twins = [], {run.name: run.twin for run in runs}
    if settings.prices.repair is None:
        notes.append(f"A repair is taken to cost {ASSUMED_REPAIR_PCT:g} % of each turbine's yearly energy.")
    if settings.prices.horizon_years is None or settings.site.commissioned is None:
        start = (
            "the first sample, as [site] commissioned is not set" if not settings.site.commissioned else "commissioning"
        )
        years = settings.options().prices.horizon_years
        notes.append(f"The turbines are taken to run for {years:g} years from {start}.")
    if undated := [name for name, twin in twins.items() if twin.erosion.is_undated]:
        notes.append(f"The coating's age is not known for {named(undated)}. Set [site] commissioned.")
    if dry := [name for name, twin in twins.items() if not twin.memory.account.rain_known]:
        notes.append(f"There is no rain data for {named(dry)}, so each year is taken to erode like any other.")
    if short := [name for name, twin in twins.items() if twin.memory.ledger.covered_s < SHORT_RECORD_DAYS * DAY_S]:
        rest = "which widens the ranges" if settings.site.weibull_scale_m_s is None else "beside those of [site]"
        notes.append(f"The winds of {named(short)} are from less than a year, {rest}.")
    return notes
