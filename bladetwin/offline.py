"""A replay from start to end: gather the files, step each turbine's twin, and write the outputs."""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from adapters.files.history import Gatherer, History
from adapters.files.options import ReadOptions
from adapters.files.results import make_folder, merge_parts, write_json_lines, write_report
from adapters.files.source import seekable
from adapters.files.table import Table
from bladetwin.extras import Extras
from bladetwin.settings import Settings
from replay.history import Job, Observer, Run, prepare, replay_job
from twin.twin import Twin


@dataclass(frozen=True)
class Hooks:
    starting: Callable[[int], None] = lambda rows: None
    stepped: Observer = lambda name, twin, output: None
    twin_for: Callable[[str], Twin] | None = None  # by default, a new one


@contextmanager
def gathered(
    sources: Iterable[Path | Table], options: ReadOptions, folder: Path | None = None
) -> Iterator[dict[str, History]]:
    """The histories, whose samples last as long as the context."""
    with tempfile.TemporaryDirectory(prefix="bladetwin-", dir=folder) as scratch:
        gatherer = Gatherer(Path(scratch), options)
        for source in sources:
            for table in options.open(*seekable(source, Path(scratch))) if isinstance(source, Path) else [source]:
                gatherer.add(table)
        yield gatherer.histories


def replay_sources(
    sources: Iterable[Path | Table], settings: Settings, extras: Extras, results_path: Path | None, hooks: Hooks
) -> list[Run]:
    if not settings.turbines:
        settings.build_turbine()  # bad settings should not wait for a long read
    with gathered(sources, settings.read_options(extras.turbine)) as histories:
        jobs = _jobs(histories, settings, hooks.twin_for or settings.new_twin)
        extras.attach(settings, jobs)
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
