"""This module reads what a replay takes besides the SCADA: weather, nowcasts, status logs, events and findings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from adapters.signals import matching
from adapters.site import (
    InspectionTable,
    StatusLog,
    WeatherOptions,
    read_events,
    read_nowcasts,
    read_status_log,
    read_weather,
    read_weather_file,
)
from adapters.tables import NamedRows, Table
from bladetwin.events import farm_inspections, one_inspection, result_of, same_event, visit_event, work_in
from bladetwin.jobs.study_climate import weather_notes
from bladetwin.settings import Settings
from replay.run import Job
from twin.base.errors import InputError
from twin.base.units import SECOND_US, iso_time
from twin.physics.delamination import Correlation
from twin.stream.nowcast import MINUTE_US


@dataclass(frozen=True)
class SideFiles:
    """A `SideFiles` names the files or frames that go with the SCADA."""

    turbine: str | None = None  # for files that name none
    events: Path | Table | None = None
    rain: Path | Table | None = None
    nowcasts: Path | NamedRows | None = None
    status_logs: Sequence[Path | Table] = ()
    weather: Path | Table | None = None
    inspections: Path | Table | None = None

    @property
    def changes_samples(self) -> bool:
        return bool(self.rain or self.weather or self.status_logs)

    def attach(self, settings: Settings, jobs: list[Job], logs: list[StatusLog], others: list[Job]) -> None:
        """Reads the files, and gives each job its share. `logs` are the status logs that came with the SCADA.

        `others` are stored turbines without new samples. They get the events and inspections that name them.
        """
        for job in jobs:
            job.stamps_end = settings.time.stamps == "end"
        if self.weather is not None:
            # With a rain file, the [rain] section describes that one.
            _join_weather(self.weather, settings, None if self.rain else settings.rain.options(), jobs)
        if self.rain is not None:
            _join_rain(self.rain, settings, jobs)
        if self.nowcasts is not None:
            _add_nowcasts(self.nowcasts, settings, jobs, others)
        if self.events is not None:
            _add_events(self.events, settings, jobs, others)
        if self.inspections is not None:
            _add_inspections(self.inspections, settings, jobs, others)
        for job in jobs:
            for event in job.events:
                job.run.twin.record(*work_in(event))
        given = [log for each in self.status_logs for log in read_status_log(each, settings.read_options())]
        _add_status_logs([log for log in (*logs, *given) if log.periods], jobs, others)
        for log in given:
            if not log.periods:
                jobs[0].run.notes.append(f"{log.name}: has no stop or curtailment, so nothing was left out for it.")


def _join_weather(source: Path | Table, settings: Settings, rain: WeatherOptions | None, jobs: list[Job]) -> None:
    file = read_weather_file(source, settings.read_options(), rain, settings.site.elevation_m)
    _check_times(str(source), *file.span_us, jobs)
    for job in jobs:
        job.weather_file = file
        job.run.notes += file.notes + (weather_notes(source, file.rain) if file.rain else [])


def _join_rain(source: Path | Table, settings: Settings, jobs: list[Job]) -> None:
    weather, notes = read_weather(source, settings.read_options(), settings.rain.options(), with_wind=False)
    _check_times(
        str(source), int(weather.start_us[0]), int(weather.start_us[-1] + weather.span_s[-1] * SECOND_US), jobs
    )
    for job in jobs:
        job.weather = weather
        job.run.notes += notes + weather_notes(source, weather)


def _add_nowcasts(source: Path | NamedRows, settings: Settings, jobs: list[Job], others: list[Job]) -> None:
    nowcasts = read_nowcasts(source, settings.files.encoding)
    meant = _turbines_meant(str(source), {name for name, _ in nowcasts}, jobs + others)
    valid_us = [nowcast.issued_us + round(nowcast.lead_minutes * MINUTE_US) for _, nowcast in nowcasts]
    _check_times(str(source), min(nowcast.issued_us for _, nowcast in nowcasts), max(valid_us), jobs)
    for job in jobs:
        job.nowcasts = [nowcast for name, nowcast in nowcasts if meant[name] in (None, job.run.name)]
        job.run.twin.loop.nowcasts.add(job.nowcasts)


def _add_events(source: Path | Table, settings: Settings, jobs: list[Job], others: list[Job]) -> None:
    events, notes = read_events(source, settings.read_options())
    title = str(source)
    meant = _turbines_meant(title, {name for name, _ in events}, jobs + others)
    jobs[0].run.notes += notes
    table_in = cache(lambda path: InspectionTable(path, settings.read_options()))
    for name, event in events:
        own = jobs if name is None else [job for job in jobs + others if job.run.name == meant[name]]
        if "file" in event and name is None and (listed := table_in(event["file"]).turbines):
            own = [job for job in jobs + others if matching(job.run.name, listed)] or own  # the rest were not inspected
        for job in own:
            if "file" in event:
                job.events.append(_inspected(table_in(event["file"]), event["time_us"], job))
            elif "found" in event and not _fits_rotor(event, job):
                raise InputError(f"{title}: the inspection of {job.run.name} is of another rotor")
            else:
                job.events.append(event)


def _fits_rotor(event: dict[str, Any], job: Job) -> bool:
    return all(len(blade) == len(job.run.twin.turbine.blade.radius_m) for blade in result_of(event).classes)


def _inspected(table: InspectionTable, time_us: int, job: Job) -> dict[str, Any]:
    """Gives the event for the job's inspection of that time."""
    turbine = job.run.twin.turbine
    visit, notes = one_inspection(table, job.run.name, turbine, time_us, Correlation())
    job.run.notes += [note for note in notes if note not in job.run.notes]
    return visit_event(turbine, visit, Correlation()) | {"time_us": time_us}


def _add_inspections(source: Path | Table, settings: Settings, jobs: list[Job], others: list[Job]) -> None:
    table = InspectionTable(source, settings.read_options())
    by_name = {job.run.name: job for job in (jobs + others if table.turbines else jobs)}
    events, notes = farm_inspections(table, by_name, lambda name: by_name[name].run.twin.turbine, Correlation())
    for name, event, _ in events:
        if not any(same_event(event, each) for each in by_name[name].events):
            by_name[name].events.append(event)
    for name in {name for name, _, _ in events}:
        by_name[name].run.notes += notes


def _add_status_logs(logs: list[StatusLog], jobs: list[Job], others: list[Job]) -> None:
    """Gives each job its stops and curtailments.

    A row without a turbine is for the one in the file's name, or else for all.
    """
    names = {period.turbine for log in logs for period in log.periods}
    named = names - {None}
    stored = [job.run.name for job in others]
    is_of_another = any(matching(name, stored) for name in named if name) or any(
        _is_in_title(name, log) for name in stored for log in logs
    )
    is_lone = len(jobs) == 1 and len(named) <= 1 and not is_of_another  # then their names need not agree
    meant = _turbines_meant(logs[0].name, names, jobs + others) if named and not is_lone else {}
    for log in logs:
        in_title = [job.run.name for job in jobs + others if _is_in_title(job.run.name, log)]
        for job in jobs:
            is_for_it = len(in_title) != 1 or job.run.name in in_title
            own = [p for p in log.periods if is_lone or (meant[p.turbine] == job.run.name if p.turbine else is_for_it)]
            job.held_back += own
            if own:
                counted = f"{len(own):,} stops and curtailments are" if len(own) > 1 else "1 stop or curtailment is"
                states = f" Their states: {', '.join(log.states[:8])}." if log.states else ""
                job.run.notes += [f"{log.name}: {counted} left out of the learning.{states}", *log.notes]
        first_us, last_us = min(p.start_us for p in log.periods), max(p.end_us for p in log.periods)
        if not _has_samples(first_us, last_us, jobs):
            jobs[0].run.notes.append(f"{log.name}: begins at {iso_time(first_us)}, and no sample is in its time.")


def _is_in_title(turbine: str, log: StatusLog) -> bool:
    """Tells whether the log's file name has the turbine's name as a word. A bare number could be a date."""
    title = re.split(r"[/\\:]", log.name)[-1]
    return not turbine.isdecimal() and bool(re.search(rf"(?i)(?<![^\W_]){re.escape(turbine)}(?![^\W_])", title))


def _turbines_meant(title: str, names: set[str | None], jobs: list[Job]) -> dict[str | None, str | None]:
    """Gives the data's name for each turbine that a side file names. None stands for all turbines."""
    known = [job.run.name for job in jobs]
    meant = {name: name and (matching(name, known) or name) for name in names}
    if {None, *known}.isdisjoint(meant.values()):
        raise InputError(f"{title}: none of its turbines is in the data, which has {', '.join(known)}")
    if absent := sorted({name for name in meant.values() if name}.difference(known)):
        jobs[0].run.notes.append(f"{title} also has rows for {', '.join(absent)}, which the data does not hold.")
    return meant


def _has_samples(first_us: int, last_us: int, jobs: list[Job]) -> bool:
    return any(part.spool.overlaps(first_us, last_us) for job in jobs for part in job.history.partitions)


def _check_times(title: str, first_us: int, last_us: int, jobs: list[Job]) -> None:
    if not _has_samples(first_us, last_us, jobs):
        span = f"from {iso_time(first_us)} to {iso_time(last_us)}"
        raise InputError(f"{title}: runs {span}, and no sample is in that time")
