"""A fleet on Dask, by turbine. Workers read and write through paths that they share with this process."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from adapters.extras import import_extra
from twin.errors import OperationError

Task = TypeVar("Task")
Done = TypeVar("Done")
RETRIES = 2
CONNECT_S = 20


@contextmanager
def cluster(jobs: int, scheduler: str | None) -> Iterator[Any]:
    """A client of the scheduler at that address, or else of that many local processes."""
    distributed = import_extra("distributed", "fleet", "--jobs and --scheduler")
    with ExitStack() as stack:
        if scheduler is None:
            local = distributed.LocalCluster(
                n_workers=jobs, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, silence_logs=50
            )
            scheduler = stack.enter_context(local).scheduler_address
        try:
            client = stack.enter_context(distributed.Client(scheduler, timeout=CONNECT_S, set_as_default=False))
        except (OSError, ValueError) as error:
            raise OperationError(f"no Dask scheduler answers at {scheduler}: {error}") from error
        yield client


def each_in_order(client: Any, work: Callable[[Task], Done], tasks: list[Task]) -> Iterator[Done | Exception]:
    """Each task's result or error. A task must be safe to run again, as it is if its worker dies."""
    futures = deque(
        client.submit(work, task, pure=False, retries=RETRIES, priority=-place) for place, task in enumerate(tasks)
    )
    while futures:
        try:  # letting go of the future frees its result on the worker
            outcome = futures.popleft().result()
        except Exception as error:  # whatever a worker raised is that turbine's failure alone
            outcome = error
        yield outcome
