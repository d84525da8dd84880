"""A job in another process. Its twin travels as stored state, and its results through the scratch folder."""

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
class _Type:
    """Tables are cached by a Turbine's identity, which travel loses. The token lets a worker build them once."""

    token: str
    turbine: Turbine = field(compare=False)


@lru_cache(maxsize=64)
def _type_of(turbine: Turbine) -> _Type:
    return _Type(uuid4().hex, turbine)


@lru_cache(maxsize=32)
def _first_copy(kind: _Type) -> Turbine:
    return kind.turbine


@dataclass(frozen=True)
class PackedJob:
    job: Job  # without its run
    kind: _Type
    options: Options
    state: dict[str, Any]
    keep_results: bool

    @classmethod
    def of(cls, job: Job, keep_results: bool) -> Self:
        twin, bare = job.run.twin, replace(job, run=cast(Run, None), nowcasts=[])
        return cls(bare, _type_of(twin.turbine), twin.options, saving.save(twin), keep_results)

    def twin(self) -> TurbineTwin:
        return TurbineTwin.restored(self.state, _first_copy(self.kind), self.options)


@dataclass(frozen=True)
class Replayed:
    state: dict[str, Any]
    daily_history: DailyHistory
    alerts: list[Alert]
    trace: list[list[float]]
    parts: list[Path]
    notes: list[str]
    warnings: list[str]
    checkpoints: list[tuple[int, dict[str, Any]]]  # with their times

    def add_to(self, run: Run) -> None:
        """All but the state."""
        run.daily_history, run.alerts, run.trace = self.daily_history, self.alerts, self.trace
        run.notes += self.notes
        run.warnings += self.warnings

    def take_results(self) -> Iterator[pl.DataFrame]:
        for part in self.parts:
            with part.open("rb") as file:
                yield pl.read_ipc(file)
            part.unlink()


def replay_packed(packed: PackedJob) -> Replayed:
    """On a twin and into files of its own, so that it can be tried again."""
    twin, scratch, parts = packed.twin(), packed.job.scratch, list[Path]()
    run = Run(packed.job.history.turbine, twin)

    def keep(name: str, output: Output) -> None:
        if packed.keep_results:
            parts.append(scratch / f"{uuid4().hex}.arrow")
            results_frame(name, output.results).write_ipc(parts[-1])

    checkpoints: list[tuple[int, dict[str, Any]]] = []
    replay_job(replace(packed.job, run=run), keep, lambda time_us, saved: checkpoints.append((time_us, saved)))
    return Replayed(
        saving.save(twin), run.daily_history, run.alerts, run.trace, parts, run.notes, run.warnings, checkpoints
    )
