"""This module spreads a replay over Dask workers, by file and by turbine. They share paths with this process."""

import gc
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from adapters.extras import import_extra
from adapters.output import make_folder
from twin.base.errors import InputError, OperationError

Task = TypeVar("Task")
Done = TypeVar("Done")
RETRIES = 2
CONNECT_S = 20
_LOCAL_CONFIG = {
    # Dask has its workers hand freed memory straight back to the system, and the page faults slow the twin by a fifth.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    "distributed.worker.profile.enabled": False,  # it would interrupt each worker 100 times a second
}


@dataclass
class Workers:
    """A `Workers` runs tasks on a Dask cluster. A file or a turbine that fails is noted here, and the rest go on."""

    client: Any
    shared_folder: Path
    failures: dict[str, str] = field(default_factory=dict)

    def map(self, work: Callable[[Task], Done], tasks: Sequence[tuple[str, Task]]) -> Iterator[tuple[str, Done]]:
        """Gives the results of the tasks that succeed, in order. A task is run again if its worker dies."""
        waiting = deque(
            (name, self.client.submit(_attempt, work, task, pure=False, retries=RETRIES, priority=-place))
            for place, (name, task) in enumerate(tasks)
        )
        while waiting:
            name, future = waiting.popleft()  # letting go of it frees its result on the worker
            try:
                outcome = future.result()
            except Exception as error:  # whatever a worker raised is that task's failure alone
                self.failures[name] = f"{name}: {type(error).__name__} on its worker: {error}"
                continue
            if isinstance(outcome, InputError):
                self.failures[name] = str(outcome)
            else:
                yield name, outcome


@contextmanager
def isolated(workers: Workers | None, name: str) -> Iterator[None]:
    """Notes bad input as the failure of this one file or turbine. Without workers, it ends the replay."""
    try:
        yield
    except InputError as error:
        if workers is None:
            raise
        workers.failures[name] = str(error)


def _attempt(work: Callable[[Task], Done], task: Task) -> Done | InputError:
    """Gives the work's result, or its InputError. That is not raised, since Dask would try the task again."""
    try:
        return work(task)
    except InputError as error:
        return error


@contextmanager
def cluster(jobs: int, scheduler: str | None, shared_folder: Path) -> Iterator[Workers]:
    """Gives the workers of the scheduler at that address, or else of `jobs` local processes."""
    distributed = import_extra("distributed", "fleet", "--jobs and --scheduler")
    make_folder(shared_folder)
    with ExitStack() as stack:
        if is_local := scheduler is None:
            stack.enter_context(import_extra("dask.config", "fleet", "--jobs").set(_LOCAL_CONFIG))
            local = distributed.LocalCluster(
                n_workers=jobs,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                silence_logs=50,
                # It serves HTTP even without a dashboard, and two replays would meet on its usual port.
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            )
            scheduler = stack.enter_context(local).scheduler_address
        try:
            client = stack.enter_context(distributed.Client(scheduler, timeout=CONNECT_S, set_as_default=False))
        except (OSError, ValueError) as error:
            raise OperationError(f"no Dask scheduler answers at {scheduler}: {error}") from error
        if is_local:  # the command line collects garbage seldom, and so should its own workers
            client.run(gc.set_threshold, *gc.get_threshold())
        yield Workers(client, shared_folder)
