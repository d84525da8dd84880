"""This module works out a farm's energy accounts: each turbine's months, and the gain from its recorded work.

They rest on the daily histories alone, so a replay, the store and the daemon give the same. Each history is read once,
and what its neighbours need of it waits on disk.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from adapters.site import positions_among
from replay.spill_cache import SpillCache, Spilled
from twin.assembly.parts import TwinParts
from twin.base.arrays import Floats
from twin.base.events import POWER_WORK, Change, Event
from twin.base.intervals import Interval
from twin.base.status import LoggedPeriod
from twin.base.units import DAY_US, SECOND_US
from twin.condition.rotor_response import rotor_of
from twin.control.prices import Prices
from twin.erosion.pricing import Winds
from twin.operations.causes import Screened
from twin.operations.lost_energy import (
    blade_loss_pct,
    exposures_s,
    month_of,
    monthly_losses,
    months_of,
    neighbours_power,
)
from twin.operations.meter_record import MeterRecord
from twin.operations.possible_power import NormalRunning
from twin.operations.uplift import LongTerm, measure_uplift
from twin.operations.uplift_references import OtherTurbines, Work, joined_work
from twin.outputs.losses_summary import loss_row, stop_rows
from twin.outputs.uplift_summary import uplift_json
from twin.physics.steady import WIND_M_S, power_curves_w
from twin.physics.turbine import Turbine
from twin.residuals.neighbours import Positions, nearby
from twin.residuals.references import MOST_REFERENCES
from twin.stream.blocks import BLOCKS_PER_DAY

Rows = list[dict[str, Any]]


class Accounts(NamedTuple):
    """These are one turbine's rows of losses.csv and stops.csv, and the result of each piece of recorded work."""

    months: Rows
    stops: Rows
    uplifts: Rows


class Bookkeeping(NamedTuple):
    """This is what the accounts take from the settings."""

    prices: Prices
    positions: Positions
    has_neighbours: bool
    stamps_end: bool


class Metered(NamedTuple):
    """This is what the accounts take from a turbine. It holds no twin, so another thread may read it."""

    turbine: Turbine
    span_us: tuple[int, int]
    work: list[Event]
    winds: Winds | None  # where it has had work
    days: Callable[[], Sequence[Mapping[str, Any]]]  # its daily history
    log: Sequence[LoggedPeriod]

    @classmethod
    def of(cls, twin: TwinParts, days: Callable[[], Sequence[Mapping[str, Any]]], log: Sequence[LoggedPeriod]) -> Self:
        ledger, work = twin.memory.ledger, recorded_work(twin)
        span_us = ledger.first_time_us, ledger.last_time_us + max(round(ledger.interval_s * SECOND_US), 1)
        return cls(twin.turbine, span_us, work, twin.esm_planner.winds() if work else None, days, log)


class _Prepared(NamedTuple):
    record: Spilled[MeterRecord]
    screened: Spilled[Screened]
    normal_running: Spilled[NormalRunning]
    blade_losses_pct: dict[int, Interval | None]  # by month
    references: list[Sequence[str]]  # the condition model's in each of its months, from the first


def recorded_work(twin: TwinParts) -> list[Event]:
    """Gives the work within the turbine's record that may have changed its power."""
    days = range(twin.memory.ledger.first_time_us // DAY_US, twin.today + 1)
    return [event for event in twin.monitor.learner.events if event.change in POWER_WORK and event.day in days]


def works_of(events: Sequence[Event], prices: Prices) -> list[Work]:
    """Gives the days of each piece of work. Any but a repair is taken to last one."""
    days = {Change.REPAIR: prices.whole_standstill_days}
    return joined_work(Work(event.day, event.day + days.get(event.change, 1)) for event in events)


def power_curve_w(turbine: Turbine) -> Floats:
    """Gives the modelled power of clean blades over WIND_M_S."""
    return power_curves_w(turbine.datasheet, turbine.table.clean.cp, turbine.table.clean.tsr_opt, WIND_M_S)


def neighbours_of(name: str, names: Sequence[str], books: Bookkeeping) -> list[str]:
    """Gives the others that stand near enough, nearest first."""
    return list(nearby(name, names, partial(positions_among, books.positions))) if books.has_neighbours else []


def farm_accounts(farm: Mapping[str, Metered], books: Bookkeeping) -> dict[str, Accounts]:
    """Gives the accounts of these turbines, each of which has had a good sample."""
    cache, money_per_mwh = SpillCache(in_memory=2), books.prices.energy_per_mwh
    prepared = {name: _prepared(each, books, cache) for name, each in farm.items()}
    ends_us = [time_us for each in farm.values() for time_us in each.span_us]
    whole_us = min(ends_us, default=0), max(ends_us, default=0)
    work, accounts = {name: works_of(each.work, books.prices) for name, each in farm.items()}, {}
    for name, own in prepared.items():
        others, references = neighbours_of(name, list(farm), books), dict[str, list[int]]()
        for month, chosen in enumerate(own.references):
            for other in [each for each in chosen if each in others] or others[:MOST_REFERENCES]:
                references.setdefault(other, []).append(month)
        screened = own.screened.fetch()
        possible = neighbours_power(screened, references, lambda other: prepared[other].normal_running.fetch())
        months = monthly_losses(own.record.fetch(), screened, possible, farm[name].log, own.blade_losses_pct, whole_us)
        candidates = OtherTurbines(others, lambda other: prepared[other].record.fetch(), work)
        accounts[name] = Accounts(
            [loss_row(month, money_per_mwh) for month in months],
            [row for month in months for row in stop_rows(month, money_per_mwh)],
            [_uplift(name, each, farm[name], candidates, books.prices) for each in work[name]],
        )
    return accounts


def _prepared(metered: Metered, books: Bookkeeping, cache: SpillCache) -> _Prepared:
    days, turbine = metered.days(), metered.turbine
    record, by_month = MeterRecord.of(days, turbine.datasheet.rated_power_w), months_of(days)
    rows, day_months = record.rows(), month_of(np.arange(record.first_day, record.end_day))
    month = (day_months - day_months[0])[rows.slot // BLOCKS_PER_DAY - record.first_day]
    screened = Screened.of(rows, month, power_curve_w(turbine) / record.rated_power_w, metered.log, books.stamps_end)
    return _Prepared(
        cache.put(record),
        cache.put(screened),
        cache.put(screened.normal_running()),
        {
            number: blade_loss_pct(by_month.get(number, ()), rotor_of(turbine), exposure_s)
            for number, exposure_s in enumerate(exposures_s(screened), int(day_months[0]))
        },
        [by_month.get(number, [{}])[-1].get("references", ()) for number in range(day_months[0], day_months[-1] + 1)],
    )


def _uplift(name: str, work: Work, metered: Metered, candidates: OtherTurbines, prices: Prices) -> dict[str, Any]:
    assert metered.winds is not None
    kinds = list(dict.fromkeys(event.change for event in metered.work if work.day <= event.day < work.end_day))
    found = measure_uplift(name, work, LongTerm(power_curve_w(metered.turbine), metered.winds), candidates)
    cost = prices.repair if Change.REPAIR in kinds else None
    return {"kinds": [kind.value for kind in kinds], **uplift_json(found, prices.energy_per_mwh, cost)}
