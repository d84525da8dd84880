"""A replay from start to end: gather the files, step each turbine's twin, and write the outputs."""

import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from adapters.files.events import read_events
from adapters.files.history import Gatherer, History
from adapters.files.plausibility import interval_s
from adapters.files.results import make_folder, merge_parts, write_json_lines, write_report
from adapters.files.table import Table
from adapters.nowcasts import read_nowcasts
from bladetwin.events import apply_event
from bladetwin.settings import Settings
from bladetwin.sites import load_weather, weather_notes
from replay.history import Job, Observer, RainJoin, Run, prepare, replay_job
from twin.errors import InputError
from twin.twin import Twin
from twin.units import SECOND_US, iso_time


@dataclass(frozen=True)
class Extras:
    """What a replay takes besides the SCADA."""

    turbine: str | None = None  # for files that name none
    events: Path | None = None
    rain: Path | None = None
    nowcasts: Path | None = None


@dataclass(frozen=True)
class Hooks:
    starting: Callable[[int], None] = lambda rows: None
    stepped: Observer = lambda name, twin, output: None
    twin_for: Callable[[str], Twin] | None = None  # by default, a new one


def replay_tables(
    tables: Iterable[Table], settings: Settings, extras: Extras, results_path: Path | None, hooks: Hooks
) -> list[Run]:
    if not settings.turbines:
        settings.build_turbine()  # bad settings should not wait for a long read
    with tempfile.TemporaryDirectory(prefix="bladetwin-") as folder:
        gatherer = Gatherer(Path(folder), settings.read_options(extras.turbine))
        for table in tables:
            gatherer.add(table)
        jobs = _jobs(gatherer.histories, settings, hooks.twin_for or settings.new_twin)
        if extras.rain is not None:
            _join_rain(extras.rain, settings, jobs)
        if extras.nowcasts is not None:
            _add_nowcasts(extras.nowcasts, jobs)
        if extras.events is not None:
            _record_events(extras.events, settings, jobs)
        if results_path is not None:
            make_folder(results_path.parent)
        hooks.starting(sum(job.history.spool.rows for job in jobs))
        parts = [part for job in jobs for part in replay_job(job, results_path is not None, hooks.stepped)]
        if results_path is not None:
            merge_parts(parts, results_path)
    return [job.run for job in jobs]


def _jobs(histories: dict[str, History], settings: Settings, twin_for: Callable[[str], Twin]) -> list[Job]:
    types = {name: settings.turbine_settings(name) for name in sorted(histories)}
    return [
        prepare(histories[name], twin_for(name), kind.gear_ratio, [histories[n] for n in types if types[n] == kind])
        for name, kind in types.items()
    ]


def _join_rain(path: Path, settings: Settings, jobs: list[Job]) -> None:
    weather = load_weather(settings, path)
    first_us, last_us = int(weather.start_us[0]), int(weather.start_us[-1] + weather.span_s[-1] * SECOND_US)
    if not any(job.history.spool.overlaps(first_us, last_us) for job in jobs):
        raise InputError(
            f"{path}: runs from {iso_time(first_us)} to {iso_time(last_us)}, and no sample is in that time"
        )
    for job in jobs:
        job.rain = RainJoin(weather, interval_s(job.history.parts[0]), settings.time.stamps == "end")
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


def summary_document(runs: list[Run]) -> dict[str, Any]:
    document: dict[str, Any] = {"turbines": {run.name: run.summary() for run in runs}}
    if notes := {run.name: run.notes for run in runs if run.notes}:
        document["notes"] = notes
    if inputs := {run.name: run.inputs for run in runs if run.inputs}:
        document["inputs"] = inputs
    return document


def write_outputs(folder: Path, runs: list[Run], settings: Settings, label: str = "") -> None:
    from replay.report.render import turbine_report

    write_report(folder, summary_document(runs), turbine_report(runs, settings.shareable(), label))
    alerts = sorted((alert, run.name) for run in runs for alert in run.alerts)
    write_json_lines(folder / "alerts.jsonl", ({"turbine": name, **alert.as_json()} for alert, name in alerts))
