"""This module has the ways to wait: between tries, for a peer, for the first of several tasks, and for live work."""

import asyncio
import random
import threading
import time
from collections.abc import AsyncIterator, Callable, Coroutine
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import asynccontextmanager
from typing import Any, TypeVar

FIRST_WAIT_S = 0.25
TIMEOUT_SLICES = 10
T = TypeVar("T")
IDLE_S, FEW_MESSAGES, LONGEST_REST = 0.1, 5, 10.0  # the last as a multiple of the time that the work took


class Backoff:
    """A `Backoff` gives ever longer waits between tries. Set `failures` to 0 after a success."""

    def __init__(self, longest_s: float) -> None:
        self._longest_s, self.failures = longest_s, 0

    def next_wait_s(self) -> float:
        """Counts a failure, and gives the wait. It doubles, with jitter, so that daemons do not all return at once."""
        self.failures += 1
        return min(FIRST_WAIT_S * 2.0 ** min(self.failures - 1, 20), self._longest_s) * random.uniform(0.7, 1)


@asynccontextmanager
async def peer_timeout(seconds: float) -> AsyncIterator[None]:
    """Times out a peer's answer. A stall of this process counts as one slice of the time, however long it lasts.

    An answer that waits unread in the socket is not the peer's fault.
    """
    loop = asyncio.get_running_loop()
    timer: asyncio.Handle

    def count_down(slices: int) -> None:
        nonlocal timer
        if slices:
            timer = loop.call_later(seconds / TIMEOUT_SLICES, count_down, slices - 1)
        else:
            timeout.reschedule(loop.time())

    async with asyncio.timeout(None) as timeout:
        timer = loop.call_soon(count_down, TIMEOUT_SLICES)
        try:
            yield
        finally:
            timer.cancel()


async def until_one_ends(*work: Coroutine[Any, Any, object]) -> None:
    """Runs coroutines together. When one returns or raises, this cancels the rest and does the same."""
    tasks = [asyncio.create_task(each) for each in work]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        # Python 3.11's wait_for, which aiomqtt uses, can swallow a cancellation.
        while running := [task for task in tasks if not task.done()]:
            for task in running:
                task.cancel()
            await asyncio.wait(running, timeout=5)
        failures = {task: task.exception() for task in tasks if not task.cancelled()}
    for task in done:
        if (failure := failures.get(task)) is not None:
            raise failure


class DetachedThreads(ThreadPoolExecutor):
    """`DetachedThreads` is an event loop's executor whose threads nothing waits for at the exit.

    Name look-ups and TLS handshakes run there, and a slow peer can hold those up for minutes.
    """

    def submit(self, work: Callable[..., T], /, *arguments: Any, **keywords: Any) -> Future[T]:
        future = Future[T]()

        def run() -> None:
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(work(*arguments, **keywords))
                except BaseException as error:
                    future.set_exception(error)

        threading.Thread(target=run, daemon=True).start()
        return future


class Throttle:
    """A `Throttle` throttles background work, so that it runs only between live batches, once those have caught up."""

    def __init__(self) -> None:
        self._live_s, self._is_behind = -IDLE_S, False
        self._turn = asyncio.Lock()

    def note_live(self, messages: int) -> None:
        """Notes a live batch. A large one shows that live work is behind."""
        self._live_s, self._is_behind = time.monotonic(), messages > FEW_MESSAGES

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        """Runs one piece of background work, and then pauses if there is live work.

        A backlog never catches up, so the pause has a bound.
        """
        async with self._turn:
            began_s = time.monotonic()
            yield
            ended_s = time.monotonic()
            await asyncio.sleep(ended_s - began_s if began_s - self._live_s < IDLE_S else 0)
            until_s = ended_s + LONGEST_REST * (ended_s - began_s)
            while self._is_behind and time.monotonic() < min(until_s, self._live_s + IDLE_S):  # noqa: ASYNC110
                await asyncio.sleep(0.001)
