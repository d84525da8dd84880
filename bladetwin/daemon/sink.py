"""Draining the outbox into InfluxDB."""

import asyncio
import time

import structlog

from adapters.influx import BATCH_LINES, InfluxWriter, SinkDown
from adapters.signals import Arrival
from adapters.store import INFLUX
from adapters.waiting import Backoff
from bladetwin.daemon.clock import now_us
from bladetwin.daemon.core import Core
from bladetwin.daemon.intake import Rejected

LINGER_S = 0.2
LONGEST_WAIT_S = 15.0
log = structlog.get_logger()


class Sink:
    def __init__(self, core: Core, writer: InfluxWriter) -> None:
        self._core, self._writer = core, writer
        self._failing_since_s: float | None = None
        self.problem: str | None = None
        self.points = 0

    async def run(self) -> None:
        backoff = Backoff(LONGEST_WAIT_S)
        while True:
            try:
                await self.drain(least_points=1)
                backoff.failures, wait_s = 0, LINGER_S
            except SinkDown as error:
                self._note_failure(error)
                wait_s = max(error.retry_after_s or 0, backoff.next_wait_s())
            await asyncio.sleep(wait_s)

    async def drain(self, least_points: int = 1) -> None:
        """Send what waits, and go on for as long as full batches do."""
        while self._core.store.outbox.points[INFLUX] >= least_points:
            await self._send_batch()
            least_points = BATCH_LINES

    async def _send_batch(self) -> None:
        core = self._core
        with core.store.transaction(write=False):
            parcels = core.store.outbox.oldest(INFLUX, BATCH_LINES)
        lines = [line for parcel in parcels for line in parcel.body.split(b"\n")]
        refused = await self._writer.write(lines)
        if refused:
            log.warning("InfluxDB refused points, which are set aside", points=len(refused), reason=refused[0].reason)
        with core.transaction(now := now_us()):
            core.store.outbox.remove(INFLUX, parcels[-1].id)
            core.books.reject(
                [Rejected("refused_by_influx", reason, Arrival("", line)) for line, reason in refused], now
            )
            core.books.alerts.clear(now, "sink_down", "InfluxDB takes points again, and the backlog is being sent.")
        self._failing_since_s, self.problem = None, None
        self.points += len(lines) - len(refused)

    def _note_failure(self, error: SinkDown) -> None:
        if self._failing_since_s is None:
            self._failing_since_s = time.monotonic()
            log.warning(f"{error} The points are kept.")
        self.problem = str(error)
        if (
            error.needs_a_person
            or time.monotonic() - self._failing_since_s >= self._core.settings.alerts.sink_down_after_s
        ):
            with self._core.transaction(now := now_us()):
                self._core.books.alerts.raise_(
                    now, "sink_down", f"{error} Points are kept until it takes them; advice goes on."
                )
