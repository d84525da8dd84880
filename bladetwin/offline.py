"""A replay from start to end: gather the files, step each turbine's twin, and write the outputs."""

import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from adapters.files.events import read_events
from adapters.files.history import Gatherer, History
from adapters.files.results import make_folder, merge_parts, to_json, write_json_lines
from adapters.files.table import Table
from bladetwin.events import apply_event
from bladetwin.settings import Settings
from replay.history import Job, Observer, Run, prepare, replay_job
from twin.errors import InputError
from twin.twin import Twin


@dataclass(frozen=True)
class Extras:
    """What a replay takes besides the SCADA."""

    turbine: str | None = None  # for files that name none
    events: Path | None = None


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

    make_folder(folder)
    alerts = sorted((alert, run.name) for run in runs for alert in run.alerts)
    write_json_lines(folder / "alerts.jsonl", ({"turbine": name, **alert.as_json()} for alert, name in alerts))
    (folder / "summary.json").write_text(to_json(summary_document(runs), indent=2) + "\n", encoding="utf-8")
    (folder / "report.html").write_text(turbine_report(runs, settings.shareable(), label), encoding="utf-8")
