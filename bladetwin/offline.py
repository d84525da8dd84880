"""A replay from start to end: gather the files, step each turbine's twin, and write the outputs."""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from adapters.files.history import Gatherer, History
from adapters.files.options import ReadOptions
from adapters.files.results import make_folder, merge_parts, write_json_lines, write_report
from adapters.files.source import seekable
from adapters.files.table import Table
from bladetwin.extras import Extras
from bladetwin.settings import Settings
from replay.history import Job, Observer, Run, prepare, replay_apart, replay_job
from twin.errors import InputError
from twin.twin import Twin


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
        for job in jobs:
            job.keep_results = results_path is not None
        if results_path is not None:
            make_folder(results_path.parent)
        hooks.starting(sum(job.history.spool.rows for job in jobs))
        done = (
            _on_workers(jobs, hooks, workers)
            if workers
            else [(job.run, replay_job(job, hooks.advanced, hooks.stepped)) for job in jobs]
        )
        if results_path is not None and done:
            merge_parts([part for _, parts in done for part in parts], results_path)
    return [run for run, _ in done]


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


def _on_workers(jobs: list[Job], hooks: Hooks, workers: Workers) -> list[tuple[Run, list[Path]]]:
    from replay.cluster import each_as_it_ends

    done = {}
    for index, outcome in each_as_it_ends(workers.client, replay_apart, [job.packed() for job in jobs]):
        job = jobs[index]
        hooks.advanced(job.history.spool.rows)
        if isinstance(outcome, BaseException):
            workers.failures[job.run.name] = f"{job.run.name}: {type(outcome).__name__} on its worker: {outcome}"
        else:
            done[index] = job.run, job.take(outcome)
    return [done[index] for index in sorted(done)]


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
