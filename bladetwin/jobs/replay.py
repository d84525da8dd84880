"""A replay from start to end: gather the files, step each turbine's twin, and write the results."""

from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from adapters.output import Write, results_frame, results_writer
from adapters.scada import History, infer_gear_ratio, skip_wrong_times
from adapters.site import StatusLog
from adapters.tables import Table
from bladetwin.daemon.clock import now_us
from bladetwin.jobs.gathering import gathered
from bladetwin.jobs.replay_side_files import SideFiles
from bladetwin.jobs.replay_weather import modelled_weather
from bladetwin.settings import Settings
from bladetwin.settings.turbine import TurbineSettings, blade_notes, build_turbine
from replay.cluster import Workers
from replay.neighbours import FarmReplay, share_coatings
from replay.proposal import contradictions
from replay.remote import PackedJob, replay_packed
from replay.run import Job, Observer, Run, prepare, replay_job
from replay.spill_cache import SpillCache
from twin.base.errors import InputError, OperationError
from twin.base.units import SECOND_US
from twin.outputs.step_output import Output
from twin.state import saving
from twin.state.packing import Data
from twin.stream.modelled_weather import Hours
from twin.twin import TurbineTwin


@dataclass(frozen=True)
class Hooks:
    starting: Callable[[int], None] = lambda rows: None
    advanced: Callable[[int], None] = lambda rows: None
    stepped: Observer | None = None
    twin_for: Callable[[History], TurbineTwin] | None = None  # by default, a new one, which ends on disk
    fetched: Callable[[str, Hours], None] = lambda position, hours: None
    prepared: Callable[[Job], None] = lambda job: None
    checkpointed: Callable[[str, int, Data], None] = lambda turbine, time_us, saved: None
    is_stored: bool = False  # the daemon will carry on from these twins, so no sample may be ahead of the clock
    stored_records: Callable[[], dict[str, dict[int, str]]] = dict  # the daily records of a store's turbines


def replay_sources(
    sources: Iterable[Path | Table],
    settings: Settings,
    side_files: SideFiles,
    results_path: Path | None,
    hooks: Hooks,
    workers: Workers | None = None,
) -> list[Run]:
    place = settings.weather_location()
    settings.positions()  # bad settings should not wait for a long read
    if not settings.turbines:
        settings.build_turbine()
    logs: list[StatusLog] = []
    with gathered(sources, settings.read_options(side_files.turbine), workers, logs) as histories:
        _skip_wrong_times(histories, settings, not hooks.is_stored, workers)
        positions = settings.positions(histories)
        if positions and not positions.keys() & histories.keys():
            some = ", ".join(sorted(histories)[:5])
            raise InputError(
                f"{settings.farm.layout}: has {next(iter(positions))}, but none of the data's turbines: {some}"
            )
        hours, on_weather = None, list[str]()
        if place is not None:
            hours, on_weather = modelled_weather(settings, place, histories.values())
            hooks.fetched(place.position, hours)
        jobs = _jobs(histories, settings, hooks.twin_for or (lambda each: settings.new_twin(each.turbine)), workers)
        side_files.attach(settings, jobs, logs)
        for job in jobs:
            job.hours = job.run.twin.loop.weather or hours  # a stored twin has the journal's
            job.run.notes += on_weather
            hooks.prepared(job)
        farm = FarmReplay(jobs, positions, hooks.stored_records(), workers) if settings.farm.neighbours else None
        runs = _stepped(farm.jobs if farm else jobs, results_path, hooks, workers)
        while farm is not None and farm.must_repeat(runs):
            runs = _stepped(farm.jobs, results_path, hooks, workers)
    for run in runs:
        run.notes += ["It is not in the layout."] * bool(positions and run.name not in positions)
    if settings.farm.neighbours and not hooks.is_stored:  # a store may have more of the farm than this replay
        share_coatings(runs)
    return runs


def _skip_wrong_times(
    histories: dict[str, History], settings: Settings, may_run_ahead: bool, workers: Workers | None
) -> None:
    latest_us = now_us() + round(settings.mqtt.max_ahead_s * SECOND_US)
    for name in list(histories):
        with workers.isolated(name) if workers else nullcontext():
            skip_wrong_times(history := histories.pop(name), latest_us, may_run_ahead)
            histories[name] = history


def _jobs(
    histories: dict[str, History],
    settings: Settings,
    twin_for: Callable[[History], TurbineTwin],
    workers: Workers | None,
) -> list[Job]:
    types, jobs = {name: settings.turbine_settings(name) for name in sorted(histories)}, []

    @cache
    def inferred_gear_ratio(kind: TurbineSettings) -> float:
        same_type = [histories[name] for name in types if types[name] == kind]
        return infer_gear_ratio(same_type, build_turbine(kind).datasheet)

    for name, kind in types.items():
        with workers.isolated(name) if workers else nullcontext():
            history = histories[name]
            jobs.append(prepare(history, twin_for(history), kind.gear_ratio, partial(inferred_gear_ratio, kind)))
    if workers and not jobs:
        raise InputError("\n".join(workers.failures.values()))
    for kind in dict.fromkeys(types[job.run.name] for job in jobs):
        alike = [job for job in jobs if types[job.run.name] == kind]
        found = contradictions([job.history for job in alike], alike[0].run.twin.turbine.datasheet)
        for job in alike:
            job.run.warnings += found[job.run.name]
            job.run.notes += blade_notes(kind)
    return jobs


def _stepped(jobs: list[Job], results_path: Path | None, hooks: Hooks, workers: Workers | None) -> list[Run]:
    hooks.starting(sum(job.history.rows for job in jobs))
    with results_writer(results_path) if results_path else nullcontext() as write:
        return _on_workers(jobs, hooks, write, workers) if workers else _here(jobs, hooks, write)


def _here(jobs: list[Job], hooks: Hooks, write: Write | None) -> list[Run]:
    def observe(name: str, output: Output) -> None:
        if write is not None:
            write(results_frame(name, output.results))
        if hooks.stepped is not None:
            hooks.stepped(name, output)
        hooks.advanced(len(output.results))

    cache = SpillCache()
    for job in jobs:
        replay_job(job, observe, partial(hooks.checkpointed, job.run.name))
        job.run.spill_past(cache)
        if hooks.twin_for is None:
            job.run.spill_twin(cache)
    return [job.run for job in jobs]


def _on_workers(jobs: list[Job], hooks: Hooks, write: Write | None, workers: Workers) -> list[Run]:
    by_name, runs, cache = {job.run.name: job for job in jobs}, [], SpillCache()
    packed = [(name, PackedJob.of(job, keep_results=write is not None)) for name, job in by_name.items()]
    for name, replayed in workers.map(replay_packed, packed):
        runs.append(run := by_name[name].run)
        replayed.add_to(run)
        for time_us, saved in replayed.checkpoints:
            hooks.checkpointed(name, time_us, saved)
        run.spill_past(cache)
        if hooks.twin_for is None:
            run.spill_twin(cache, replayed.state)
        else:
            saving.load_into(run.twin, replayed.state)
        if write is not None:
            for frame in replayed.take_results():
                write(frame)
        hooks.advanced(by_name[name].history.rows)
    if not runs:
        raise OperationError("\n".join(workers.failures.values()))
    return runs
