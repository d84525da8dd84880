"""This module does `bladetwin uplift`: it meters the turbines in some files, and measures the gain from work on them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from adapters.signals import matching
from adapters.tables import Table
from bladetwin.jobs.replay import prepared_jobs
from bladetwin.jobs.replay_side_files import SideFiles
from bladetwin.settings import Settings
from replay.accounts import Metered, neighbours_of, power_curve_w
from replay.report.words import some_of
from replay.run import Job
from replay.spill_cache import SpillCache
from twin.base.errors import InputError
from twin.base.events import Change
from twin.base.units import DAY_US, iso_date
from twin.operations.meter_record import MeterRecord
from twin.operations.uplift import Candidates, Site, Work, measure_uplift
from twin.outputs.daily_history import measured_entry
from twin.outputs.uplift_summary import USUAL_GAINS_PCT, joint_uplift, uplift_json

MOST_WORK_DAYS = 180


@dataclass(frozen=True)
class UpliftRequest:
    """An `UpliftRequest` says which work to measure, and at what prices."""

    turbines: Sequence[str]
    at_us: Sequence[int]  # one for all, or one for each
    until_us: int | None = None
    work_days: int | None = None
    gain_pct: float | None = None  # for which it says how many more days are needed
    energy_price: float | None = None
    cost: float | None = None

    def __post_init__(self) -> None:
        if not self.turbines or len(self.at_us) not in (1, len(self.turbines)):
            raise InputError("name the turbines that had the work, and give one date for all, or one for each")
        if self.until_us is not None and self.until_us // DAY_US <= max(self.at_us) // DAY_US:
            raise InputError("--until ends the days after the work, so it must be later than --at")
        bounds = {"work_days": (0, MOST_WORK_DAYS), "gain_pct": (0.01, 100), "energy_price": (1e-6, 1e9), "cost": (0, 1e12)}
        for name, (low, high) in bounds.items():
            if (value := getattr(self, name)) is not None and not low <= value <= high:
                raise InputError(f"{name} is {value}, and must be from {low:g} to {high:g}")


def uplift_study(
    sources: Iterable[Path | Table], settings: Settings, side_files: SideFiles, request: UpliftRequest
) -> dict[str, Any]:
    """Gives what `bladetwin uplift --json` prints."""
    books, cache, metered, records = settings.bookkeeping(), SpillCache(), dict[str, Metered](), {}
    with prepared_jobs(sources, settings, side_files) as jobs:
        days = dict(zip(_meant(request.turbines, [job.run.name for job in jobs]), _days(request), strict=True))
        for job in jobs:
            record = _meter(job)
            if job.run.name in days:
                _check_date(job.run.name, days[job.run.name], record)
                job.run.twin.record(Change.REPAIR, days[job.run.name] * DAY_US)
            records[job.run.name], metered[job.run.name] = cache.put(record), Metered.of(job.run.twin, list, ())
    work, results = {name: each.works(books.prices) for name, each in metered.items()}, {}
    price = request.energy_price or books.prices.energy_per_mwh
    gains_pct = USUAL_GAINS_PCT if request.gain_pct is None else (request.gain_pct,)
    until_day = None if request.until_us is None else request.until_us // DAY_US
    for name, day in days.items():
        (own,), winds = [each for each in work[name] if each.day == day], metered[name].winds
        assert winds is not None
        own = own if request.work_days is None else Work(day, day + request.work_days)
        farm = Candidates(neighbours_of(name, list(records), books), lambda other: records[other].fetch(), work)
        found = measure_uplift(name, own, Site(power_curve_w(metered[name].turbine), winds), farm, until_day)
        results[name] = uplift_json(found, price, request.cost, gains_pct)
    whole = {"turbine": next(iter(results)), **next(iter(results.values()))} if len(results) == 1 else joint_uplift(results)
    notes = _notes(jobs, results, books.has_neighbours, price)
    return whole | {"currency": books.prices.currency, "turbines": results, "notes": notes}


def _days(request: UpliftRequest) -> list[int]:
    return [time_us // DAY_US for time_us in request.at_us] * (len(request.turbines) // len(request.at_us))


def _meant(given: Sequence[str], known: list[str]) -> list[str]:
    """Gives the data's name for each turbine."""
    names = []
    for each in given:
        if (name := matching(each, known)) is None:
            raise InputError(f"the data has no turbine {each}. It has {some_of(known)}.")
        if name in names:
            raise InputError(f"{name} is named twice. Measure one date at a time, and give its other work in --events.")
        names.append(name)
    return names


def _meter(job: Job) -> MeterRecord:
    """Steps a turbine's samples without learning anything of its blades, and gives its record."""
    twin = job.run.twin
    twin.monitor.only_records, twin.loop.weather = True, job.hours
    days = [day for samples in job.samples([]) for day in twin.step(samples).days]
    return MeterRecord.of([*days, measured_entry(twin)] if twin.today >= 0 else [], twin.machine.rated_power_w)


def _check_date(name: str, day: int, record: MeterRecord) -> None:
    if not record.first_day <= day < record.end_day:
        span = f"runs from {iso_date(record.first_day)} to {iso_date(record.end_day - 1)}"
        raise InputError(f"the work is on {iso_date(day)}, but the data of {name} {span if record.end_day else 'is all bad'}")


def _notes(jobs: list[Job], results: Mapping[str, Any], has_neighbours: bool, price: float | None) -> list[str]:
    """Gives the warnings on the turbines that count, and what limits each result."""
    used = {*results, *(other for each in results.values() for other in each["references"])}
    notes = [f"Warning on {job.run.name}: {text}" for job in jobs if job.run.name in used for text in job.run.warnings]
    for note in dict.fromkeys(note for each in results.values() for note in each["notes"]):
        names = [name for name, each in results.items() if note in each["notes"]]
        notes.append(note if len(names) == len(results) else f"{some_of(names)}: {note}")
    if not has_neighbours:
        notes.append("[farm] neighbours is false, so no other turbine was looked at.")
    if price is None and any(each["references"] for each in results.values()):
        notes.append("For the gain in money, pass --energy-price or set [prices] energy_per_mwh.")
    return notes
