"""A replay from start to end: gather the files, step each turbine's twin, and write the outputs."""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from adapters.files.history import Gatherer, History
from adapters.files.options import ReadOptions
from adapters.files.output import write_json_lines, write_report
from adapters.files.results import results_frame, results_writer
from adapters.files.source import seekable
from adapters.files.streaming import Write
from adapters.files.table import Table
from bladetwin.extras import Extras
from bladetwin.settings import Settings
from replay.history import Job, Observer, Run, prepare, replay_job
from twin.errors import InputError, OperationError
from twin.twin import Output, Twin


@dataclass(frozen=True)
class Hooks:
    starting: Callable[[int], None] = lambda rows: None
    advanced: Callable[[int], None] = lambda rows: None
    stepped: Observer | None = None
    twin_for: Callable[[str], Twin] | None = None  # by default, a new one


@dataclass
class Workers:
    """A fleet run. A file or a turbine that fails is noted here, and the rest go on."""

    client: Any
    shared_folder: Path
    failures: dict[str, str] = field(default_factory=dict)


@contextmanager
def _isolated(name: str, workers: Workers | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if workers is None:
            raise
        workers.failures[name] = str(error)


@contextmanager
def gathered(
    sources: Iterable[Path | Table], options: ReadOptions, workers: Workers | None = None
) -> Iterator[dict[str, History]]:
    """The histories, whose samples last as long as the context."""
    with tempfile.TemporaryDirectory(prefix=".bladetwin-", dir=workers.shared_folder if workers else None) as scratch:
        gatherer = Gatherer(Path(scratch).resolve(), options)
        for source in sources:
            with _isolated(str(source), workers), gatherer.all_or_nothing():
                for table in options.open(*seekable(source, Path(scratch))) if isinstance(source, Path) else [source]:
                    gatherer.add(table)
        yield gatherer.histories


def replay_sources(
    sources: Iterable[Path | Table],
    settings: Settings,
    extras: Extras,
    results_path: Path | None,
    hooks: Hooks,
    workers: Workers | None = None,
) -> list[Run]:
    if not settings.turbines:
        settings.build_turbine()  # bad settings should not wait for a long read
    with gathered(sources, settings.read_options(extras.turbine), workers) as histories:
        jobs = _jobs(histories, settings, hooks.twin_for or settings.new_twin, workers)
        extras.attach(settings, jobs)
        hooks.starting(sum(job.history.spool.rows for job in jobs))
        with results_writer(results_path) if results_path else nullcontext() as write:
            return _on_workers(jobs, hooks, write, workers) if workers else _here(jobs, hooks, write)


def _jobs(
    histories: dict[str, History], settings: Settings, twin_for: Callable[[str], Twin], workers: Workers | None
) -> list[Job]:
    types, jobs = {name: settings.turbine_settings(name) for name in sorted(histories)}, []
    for name, kind in types.items():
        with _isolated(name, workers):
            same_type = (histories[other] for other in types if types[other] == kind)
            jobs.append(prepare(histories[name], twin_for(name), kind.gear_ratio, same_type))
    if workers and not jobs:
        raise InputError("\n".join(workers.failures.values()))
    return jobs


def _here(jobs: list[Job], hooks: Hooks, write: Write | None) -> list[Run]:
    def observe(name: str, output: Output) -> None:
        if write is not None:
            write(results_frame(name, output.results))
        if hooks.stepped is not None:
            hooks.stepped(name, output)
        hooks.advanced(len(output.results))

    for job in jobs:
        replay_job(job, observe)
    return [job.run for job in jobs]


def _on_workers(jobs: list[Job], hooks: Hooks, write: Write | None, workers: Workers) -> list[Run]:
    from replay.cluster import each_in_order
    from replay.remote import PackedJob, replay_packed

    runs, packed = [], [PackedJob.of(job, keep_results=write is not None) for job in jobs]
    for job, outcome in zip(jobs, each_in_order(workers.client, replay_packed, packed), strict=True):
        hooks.advanced(job.history.spool.rows)
        if isinstance(outcome, Exception):
            workers.failures[job.run.name] = f"{job.run.name}: {type(outcome).__name__} on its worker: {outcome}"
            continue
        outcome.load_into(job.run)
        runs.append(job.run)
        if write is not None:
            for frame in outcome.take_results():
                write(frame)
    if not runs:
        raise OperationError("\n".join(workers.failures.values()))
    return runs


def summary_document(runs: list[Run], failures: dict[str, str] | None = None) -> dict[str, Any]:
    more = {
        "notes": {run.name: run.notes for run in runs if run.notes},
        "inputs": {run.name: run.inputs for run in runs if run.inputs},
        "failed": failures,
    }
    return {"turbines": {run.name: run.summary() for run in runs}} | {
        key: value for key, value in more.items() if value
    }


def write_outputs(
    folder: Path, runs: list[Run], settings: Settings, label: str = "", failures: dict[str, str] | None = None
) -> None:
    from replay.report.render import turbine_report

    label = label or (f"Left out, as they failed: {', '.join(failures)}" if failures else "")
    write_report(folder, summary_document(runs, failures), turbine_report(runs, settings.shareable(), label))
    alerts = sorted((alert, run.name) for run in runs for alert in run.alerts)
    write_json_lines(folder / "alerts.jsonl", ({"turbine": name, **alert.as_json()} for alert, name in alerts))
