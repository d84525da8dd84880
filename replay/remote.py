"""This module runs a job in another process. Its twin travels as saved state, and its results as scratch files."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Self, cast
from uuid import uuid4

import polars as pl

from adapters.output import results_frame
from replay.run import DailyHistory, Job, Run, replay_job
from twin.base.alerts import Alert
from twin.control.options import Options
from twin.outputs.step_output import Output
from twin.physics.turbine import Turbine
from twin.state import saving
from twin.twin import TurbineTwin


@dataclass(frozen=True)
class _TurbineType:
    """This lets a worker build a turbine's tables once. They are cached by identity, which pickling loses."""

    token: str
    turbine: Turbine = field(compare=False)


@lru_cache(maxsize=64)
def _type_of(turbine: Turbine) -> _TurbineType:
    return _TurbineType(uuid4().hex, turbine)


@lru_cache(maxsize=32)
def _first_copy(kind: _TurbineType) -> Turbine:
    return kind.turbine


@dataclass(frozen=True)
class PackedJob:
    """A `PackedJob` is a job in a form that can be pickled."""

    job: Job  # without its run
    kind: _TurbineType
    options: Options
    state: dict[str, Any]
    keep_results: bool

    @classmethod
    def of(cls, job: Job, keep_results: bool) -> Self:
        twin, bare = job.run.twin, replace(job, run=cast(Run, None), nowcasts=[])
        return cls(bare, _type_of(twin.turbine), twin.options, saving.save(twin), keep_results)

    def unpacked(self) -> Job:
        """Gives the job with a new run, whose twin is a copy of the one that was packed."""
        twin = TurbineTwin.restored(self.state, _first_copy(self.kind), self.options)
        return replace(self.job, run=Run(self.job.history.turbine, twin))


@dataclass(frozen=True)
class Replayed:
    """A `Replayed` holds what a worker sends back from one job."""

    state: dict[str, Any]
    daily_history: DailyHistory
    alerts: list[Alert]
    trace: list[list[float]]
    files: list[Path]  # with the results, a chunk in each
    notes: list[str]
    warnings: list[str]
    checkpoints: list[tuple[int, dict[str, Any]]]  # with their times

    def add_to(self, run: Run) -> None:
        """Adds everything but the twin's state and its checkpoints to the run that stayed behind."""
        run.daily_history, run.alerts, run.trace = self.daily_history, self.alerts, self.trace
        run.notes += self.notes
        run.warnings += self.warnings

    def take_results(self) -> Iterator[pl.DataFrame]:
        """Gives the results chunk by chunk, and deletes each file once it is read."""
        for path in self.files:
            with path.open("rb") as file:
                yield pl.read_ipc(file)
            path.unlink()


def replay_packed(packed: PackedJob) -> Replayed:
    """Replays a job on a twin and into files of its own, so that it can be tried again."""
    job = packed.unpacked()
    run, files = job.run, list[Path]()

    def keep(name: str, output: Output) -> None:
        if packed.keep_results:
            files.append(job.scratch / f"{uuid4().hex}.arrow")
            results_frame(name, output.results).write_ipc(files[-1])

    checkpoints: list[tuple[int, dict[str, Any]]] = []
    replay_job(job, keep, lambda time_us, saved: checkpoints.append((time_us, saved)))
    state = saving.save(run.twin)
    return Replayed(state, run.daily_history, run.alerts, run.trace, files, run.notes, run.warnings, checkpoints)
