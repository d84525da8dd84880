"""This module carries out a replay: it gathers the files, steps each turbine's twin, and writes the results."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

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
from replay.cluster import Workers, isolated
from replay.neighbours import FarmReplay, share_coatings
from replay.proposal import contradictions
from replay.remote import PackedJob, replay_packed
from replay.run import Job, Observer, Run, keep_accounts, prepare, replay_job
from replay.spill_cache import SpillCache
from twin.base.errors import InputError, OperationError
from twin.base.units import SECOND_US
from twin.outputs.step_output import Output
from twin.state import saving
from twin.state.packing import Data

if TYPE_CHECKING:
    from bladetwin.jobs.replay_save_state import StateSaver


@dataclass(frozen=True)
class Hooks:
    """A `Hooks` lets the caller follow a replay's progress, publish its output, and store its twins."""

    starting: Callable[[int], None] = lambda rows: None
    advanced: Callable[[int], None] = lambda rows: None
    prepared: Callable[[Job], None] = lambda job: None
    stepped: Observer | None = None
    saver: "StateSaver | None" = None  # with it, the twins are a store's, and the daemon will carry on from them

    def checkpointed(self, turbine: str, time_us: int, saved: Data) -> None:
        if self.saver is not None:
            self.saver.keep_checkpoint(turbine, time_us, saved)


def replay_sources(
    sources: Iterable[Path | Table],
    settings: Settings,
    side_files: SideFiles,
    results_path: Path | None,
    hooks: Hooks,
    workers: Workers | None = None,
) -> list[Run]:
    """Runs files or tables through a twin per turbine. Each sample's results go to `results_path`, if there is one."""
    saver = hooks.saver
    with prepared_jobs(sources, settings, side_files, hooks, workers) as jobs:
        positions = settings.positions([job.run.name for job in jobs])
        farm = None
        if settings.farm.neighbours:
            farm = FarmReplay(jobs, positions, saver.stored_records() if saver else {}, workers)
        runs = _stepped(farm.jobs if farm else jobs, results_path, hooks, workers)
        while farm is not None and farm.must_repeat(runs):
            runs = _stepped(farm.jobs, results_path, hooks, workers)
    for run in runs:
        if positions and run.name not in positions:
            run.notes.append("It is not in the layout.")
    if saver is None:  # a store may have more of the farm than this replay
        keep_accounts(runs, settings.bookkeeping())
        if settings.farm.neighbours:
            share_coatings(runs)
    return runs


@contextmanager
def prepared_jobs(
    sources: Iterable[Path | Table],
    settings: Settings,
    side_files: SideFiles,
    hooks: Hooks | None = None,
    workers: Workers | None = None,
) -> Iterator[list[Job]]:
    """Reads and checks all input, and gives a job for each turbine. Their samples last as long as the context."""
    hooks = hooks or Hooks()
    saver, place = hooks.saver, settings.weather_location()
    settings.positions()  # bad settings should not wait for a long read
    if not settings.turbines:
        settings.build_turbine()
    logs: list[StatusLog] = []
    options = settings.read_options(side_files.turbine)
    with gathered(sources, saver.as_before(options) if saver else options, workers, logs) as histories:
        latest_us = now_us() + round(settings.mqtt.max_ahead_s * SECOND_US)
        may_run_ahead = saver is None  # the daemon could not carry on from a twin that is ahead of the clock
        for name in list(histories):
            with isolated(workers, name):
                history = histories.pop(name)  # it stays out if it is refused
                skip_wrong_times(history, latest_us, may_run_ahead)
                histories[name] = history
        positions = settings.positions(histories)
        if positions and not positions.keys() & histories.keys():
            placed, some = next(iter(positions)), ", ".join(sorted(histories)[:5])
            raise InputError(f"{settings.farm.layout}: has {placed}, but none of the data's turbines: {some}")
        hours, weather_notes = None, list[str]()
        if place is not None:
            hours, weather_notes = modelled_weather(settings, place, histories.values())
            if saver is not None:
                saver.take_weather(place.position, hours)
        jobs = _jobs(histories, settings, saver, workers)
        side_files.attach(settings, jobs, logs, saver.other_turbines() if saver else [])
        for job in jobs:
            job.hours = job.run.twin.loop.weather or hours  # a stored twin has the journal's
            job.run.notes += weather_notes
            job.run.status_log = job.logged_periods()
            hooks.prepared(job)
            if saver is not None:
                saver.journal(job)
        yield jobs


def _jobs(
    histories: dict[str, History], settings: Settings, saver: "StateSaver | None", workers: Workers | None
) -> list[Job]:
    """Gives a checked job for each turbine. Those of one type share the gear ratio and the datasheet's checks."""
    types, jobs = {name: settings.turbine_settings(name) for name in sorted(histories)}, []

    @cache
    def inferred_gear_ratio(kind: TurbineSettings) -> float:
        if saver is not None and (stored := saver.gear_ratio_of(kind)):
            return stored
        same_type = [histories[name] for name in types if types[name] == kind]
        return infer_gear_ratio(same_type, build_turbine(kind).datasheet)

    for name, kind in types.items():
        with isolated(workers, name):
            twin = saver.twin_for(histories[name]) if saver else settings.new_twin(name)
            jobs.append(prepare(histories[name], twin, kind.gear_ratio, partial(inferred_gear_ratio, kind)))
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

    spill_cache = SpillCache()
    for job in jobs:
        replay_job(job, observe, partial(hooks.checkpointed, job.run.name))
        job.run.spill_past(spill_cache)
        if hooks.saver is None:
            job.run.spill_twin(spill_cache)
    return [job.run for job in jobs]


def _on_workers(jobs: list[Job], hooks: Hooks, write: Write | None, workers: Workers) -> list[Run]:
    by_name, runs, spill_cache = {job.run.name: job for job in jobs}, [], SpillCache()
    packed = [(name, PackedJob.of(job, keep_results=write is not None)) for name, job in by_name.items()]
    for name, replayed in workers.map(replay_packed, packed):
        run = by_name[name].run
        runs.append(run)
        replayed.add_to(run)
        for time_us, saved in replayed.checkpoints:
            hooks.checkpointed(name, time_us, saved)
        run.spill_past(spill_cache)
        if hooks.saver is None:
            run.spill_twin(spill_cache, replayed.state)
        else:
            saving.load_into(run.twin, replayed.state)
        if write is not None:
            for frame in replayed.take_results():
                write(frame)
        hooks.advanced(by_name[name].history.rows)
    if not runs:
        raise OperationError("\n".join(workers.failures.values()))
    return runs
