"""This module does `bladetwin uplift`: it meters the turbines in some files, and measures the gain from work."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from adapters.signals import matching
from adapters.tables import Table
from bladetwin.jobs.init import READING, examine
from bladetwin.jobs.init_datasheet import Given, values_of
from bladetwin.jobs.replay import prepared_jobs
from bladetwin.jobs.replay_side_files import SideFiles
from bladetwin.jobs.study_settings import check_ranges
from bladetwin.settings import Settings, settings_from_data
from replay.accounts import Bookkeeping, neighbours_of, power_curve_w, recorded_work, works_of
from replay.report.words import some_of
from replay.spill_cache import SpillCache, Spilled
from twin.base.errors import InputError
from twin.base.units import DAY_US, iso_date
from twin.operations.meter_record import MeterRecord
from twin.operations.uplift import LongTerm, Uplift, measure_uplift
from twin.operations.uplift_references import OtherTurbines, Work, joined_work
from twin.outputs.daily_history import measured_entry
from twin.outputs.uplift_summary import USUAL_GAINS_PCT, joint_uplift, uplift_json

_RANGES = {"work_days": (0, 180), "gain_pct": (0.01, 100), "energy_price": (1e-6, 1e9), "cost": (0, 1e12)}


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
        check_ranges(self, _RANGES)


class MeteredFarm(NamedTuple):
    """A `MeteredFarm` holds what an uplift needs of each turbine in some files."""

    records: dict[str, Spilled[MeterRecord]]
    long_terms: dict[str, LongTerm]
    work: dict[str, list[Work]]  # from the events
    warnings: dict[str, list[str]]

    def measure(self, name: str, work: Work, books: Bookkeeping, until_day: int | None) -> Uplift:
        others = neighbours_of(name, list(self.records), books)
        candidates = OtherTurbines(others, lambda other: self.records[other].fetch(), self.work)
        return measure_uplift(name, work, self.long_terms[name], candidates, until_day)


def meter_farm(sources: Sequence[Path | Table], settings: Settings, side_files: SideFiles) -> MeteredFarm:
    """Steps each turbine's samples without learning anything of its blades."""
    farm, cache = MeteredFarm({}, {}, {}, {}), SpillCache()
    with prepared_jobs(sources, settings, side_files) as jobs:
        for job in jobs:
            name, twin = job.run.name, job.run.twin
            twin.monitor.only_records, twin.loop.weather = True, job.hours
            days = [day for samples in job.samples([]) for day in twin.step(samples).days]
            days += [measured_entry(twin)] if twin.today >= 0 else []
            farm.records[name] = cache.put(MeterRecord.of(days, twin.machine.rated_power_w))
            farm.long_terms[name] = LongTerm(power_curve_w(twin.turbine), twin.esm_planner.winds())
            farm.work[name], farm.warnings[name] = works_of(recorded_work(twin), twin.options.prices), job.run.warnings
    return farm


def uplift_study(
    sources: Sequence[Path | Table], settings: Settings, side_files: SideFiles, request: UpliftRequest
) -> dict[str, Any]:
    """Gives what `bladetwin uplift --json` prints."""
    settings, guesses = _with_datasheets(sources, settings)
    books, farm = settings.bookkeeping(), meter_farm(sources, settings, side_files)
    work_days = books.prices.whole_standstill_days if request.work_days is None else request.work_days
    days = zip(_meant(request.turbines, list(farm.records)), _days(request), strict=True)
    asked = {}
    for name, day in days:
        _check_date(name, day, farm.records[name].fetch())
        farm.work[name] = joined_work([*farm.work[name], Work(day, day + work_days)])
        asked[name] = [each for each in farm.work[name] if each.day <= day][-1]
    price = request.energy_price or books.prices.energy_per_mwh
    gains_pct = USUAL_GAINS_PCT if request.gain_pct is None else (request.gain_pct,)
    until_day = None if request.until_us is None else request.until_us // DAY_US
    results = {
        name: uplift_json(farm.measure(name, work, books, until_day), price, request.cost, gains_pct)
        for name, work in asked.items()
    }
    (name, first), *others = results.items()
    notes = guesses + _notes(farm, results, books.has_neighbours, price)
    whole = joint_uplift(results) if others else {"turbine": name, **first}
    return whole | {"currency": books.prices.currency, "turbines": results, "notes": notes}


def _with_datasheets(sources: Sequence[Path | Table], settings: Settings) -> tuple[Settings, list[str]]:
    """Gives settings that describe the turbines, from the data if need be, and notes. A gain rests little on them."""
    if settings.turbine.given() or settings.turbines or not all(isinstance(s, Table) or s.exists() for s in sources):
        return settings, []
    reading = {name: keys for name, keys in settings.shareable().items() if name in READING}
    found = examine(sources, reading, Given(None, None, None, None), ask=lambda *_: None, choose=lambda _: None)
    sheets = {name: values_of(sheet) for name, sheet in found.datasheets.items()}
    note = "No turbine is described, so its datasheet was guessed from the data. `bladetwin init` lets you check that."
    sections = found.reading | {"turbine": sheets.pop(None), "turbines": sheets}
    guessed = settings_from_data(sections, None)
    return settings.model_copy(update={name: getattr(guessed, name) for name in sections}), [note]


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


def _check_date(name: str, day: int, record: MeterRecord) -> None:
    if not record.first_day <= day < record.end_day:
        span = f"runs from {iso_date(record.first_day)} to {iso_date(record.end_day - 1)}"
        raise InputError(
            f"the work is on {iso_date(day)}, but the data of {name} {span if record.end_day else 'is all bad'}"
        )


def _notes(farm: MeteredFarm, results: Mapping[str, Any], has_neighbours: bool, price: float | None) -> list[str]:
    """Gives the warnings on the turbines that count, and what limits each result."""
    used = {*results, *(other for each in results.values() for other in each["references"])}
    notes = [f"Warning on {name}: {text}" for name in sorted(used) for text in farm.warnings[name]]
    for note in dict.fromkeys(note for each in results.values() for note in each["notes"]):
        names = [name for name, each in results.items() if note in each["notes"]]
        notes.append(note if len(names) == len(results) else f"{some_of(names)}: {note}")
    if not has_neighbours:
        notes.append("[farm] neighbours is false, so no other turbine was looked at.")
    if price is None and any(each["references"] for each in results.values()):
        notes.append("For the gain in money, pass --energy-price or set [prices] energy_per_mwh.")
    return notes
