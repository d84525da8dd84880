"""What a replay takes besides the SCADA: rain, nowcasts, status logs and events."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from adapters.files.events import read_events
from adapters.files.status_log import read_status_log
from adapters.nowcasts import read_nowcasts
from bladetwin.events import apply_event
from bladetwin.settings import Settings
from bladetwin.sites import load_weather, weather_notes
from replay.history import Job
from twin.errors import InputError
from twin.units import SECOND_US, iso_time


@dataclass(frozen=True)
class Extras:
    turbine: str | None = None  # for files that name none
    events: Path | None = None
    rain: Path | None = None
    nowcasts: Path | None = None
    status_logs: Sequence[Path] = ()

    def attach(self, settings: Settings, jobs: list[Job]) -> None:
        for job in jobs:
            job.stamps_end = settings.time.stamps == "end"
        if self.rain is not None:
            _join_rain(self.rain, settings, jobs)
        if self.nowcasts is not None:
            _add_nowcasts(self.nowcasts, jobs)
        if self.events is not None:
            _record_events(self.events, settings, jobs)
        for path in self.status_logs:
            _add_status_log(path, settings, jobs)


def _join_rain(path: Path, settings: Settings, jobs: list[Job]) -> None:
    weather = load_weather(settings, path)
    first_us, last_us = int(weather.start_us[0]), int(weather.start_us[-1] + weather.span_s[-1] * SECOND_US)
    if not any(part.spool.overlaps(first_us, last_us) for job in jobs for part in job.history.parts):
        raise InputError(
            f"{path}: runs from {iso_time(first_us)} to {iso_time(last_us)}, and no sample is in that time"
        )
    for job in jobs:
        job.weather = weather
        job.run.notes += weather_notes(path, weather)


def _add_nowcasts(path: Path, jobs: list[Job]) -> None:
    nowcasts = read_nowcasts(path)
    for job in jobs:
        job.run.twin.foresee(nowcast for name, nowcast in nowcasts if name in (None, job.run.name))


def _record_events(path: Path, settings: Settings, jobs: list[Job]) -> None:
    events, runs = read_events(path, settings.read_options()), {job.run.name: job.run for job in jobs}
    if not any(name is None or name in runs for name, _ in events):
        raise InputError(f"{path}: none of its turbines is in the data, which has {', '.join(runs)}")
    for name, event in events:
        for run in runs.values():
            if name in (None, run.name):
                apply_event(run.twin, event)
    if absent := sorted({name for name, _ in events if name and name not in runs}):
        jobs[0].run.notes.append(f"{path} also has events for {', '.join(absent)}, which the data does not hold.")


def _add_status_log(path: Path, settings: Settings, jobs: list[Job]) -> None:
    periods = read_status_log(path, settings.read_options())
    named = {period.turbine for period in periods} - {None}
    lone = len(jobs) == 1 and len(named) <= 1  # then their names need not agree
    if not lone and named and not named & {job.run.name for job in jobs}:
        raise InputError(
            f"{path}: none of its turbines is in the data, which has {', '.join(job.run.name for job in jobs)}"
        )
    for job in jobs:
        own = [period for period in periods if lone or period.turbine in (None, job.run.name)]
        job.held_back += own
        if own:
            job.run.notes.append(f"{path}: {len(own):,} stops and curtailments are left out of the learning.")
