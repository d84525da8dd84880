"""This module drains the outbox into InfluxDB."""

import asyncio
import json
import time
from itertools import takewhile

import structlog

from adapters.influx import BATCH_LINES, Erasure, InfluxWriter, Refused, SinkDown
from adapters.signals import Arrival
from adapters.store import INFLUX
from adapters.waiting import Backoff
from bladetwin.daemon.clock import now_us
from bladetwin.daemon.core import Core
from bladetwin.daemon.points import ERASURE
from bladetwin.daemon.rejections import Rejected

LINGER_S = 0.2
LONGEST_WAIT_S = 15.0
REFUSAL_ALERT_S = 3600.0
log = structlog.get_logger()


class Sink:
    """The sink sends what waits, in order, and backs off while InfluxDB is down."""

    def __init__(self, core: Core, writer: InfluxWriter) -> None:
        self._core, self._writer = core, writer
        self._failing_since_s: float | None = None
        self._refused_s = time.monotonic()
        self.problem: str | None = None
        self.points = 0

    async def run(self) -> None:
        backoff = Backoff(LONGEST_WAIT_S)
        while True:
            try:
                await self.drain()
                backoff.failures, wait_s = 0, LINGER_S
            except SinkDown as error:
                self._note_failure(error)
                wait_s = max(error.retry_after_s or 0, backoff.next_wait_s())
            await asyncio.sleep(wait_s)

    async def drain(self) -> None:
        """Sends what waits, and goes on for as long as full batches do."""
        outbox, least_points = self._core.store.outbox, 1
        while (waiting := outbox.points[INFLUX]) >= least_points:
            least_points = 1 if await self._send_batch() < min(waiting, BATCH_LINES) else BATCH_LINES

    async def _send_batch(self) -> int:
        """Sends one batch, and gives how many points left the outbox. An erasure goes alone, in its turn."""
        core, sent = self._core, 0
        with core.store.transaction(write=False):
            entries = core.store.outbox.oldest(INFLUX, BATCH_LINES)
        if entries[0].topic == ERASURE:
            entries, refused = entries[:1], await self._erase(entries[0].body)
        else:
            entries = list(takewhile(lambda entry: entry.topic != ERASURE, entries))
            refused = await self._writer.write(lines := b"\n".join(entry.body for entry in entries).split(b"\n"))
            sent = len(lines) - sum(each.points for each in refused)
        with core.transaction(now := now_us()):
            core.store.outbox.remove(INFLUX, entries[-1].id)
            core.reporter.alerts.clear(now, "sink_down", "InfluxDB takes points again, and the backlog is being sent.")
            self._note_refusals(refused, now)
        self._failing_since_s, self.problem = None, None
        self.points += sent
        return sum(entry.points for entry in entries)

    async def _erase(self, body: bytes) -> list[Refused]:
        reason = await self._writer.erase(Erasure(*json.loads(body)))
        return [Refused(body, f"outdated points could not be erased, and stay: {reason}")] if reason else []

    def _note_refusals(self, refused: list[Refused], now: int) -> None:
        reporter = self._core.reporter
        for line, reason, points, expired in refused:
            kind = "expired_in_influx" if expired else "refused_by_influx"
            reporter.reject([Rejected(kind, reason, Arrival("", b"" if expired else line))], now)
            reporter.count(kind, points - 1)
        if refused:
            self._refused_s = time.monotonic()
            cause = "They are older than its retention policy" if refused[0].expired else "They are set aside"
            reporter.alerts.raise_(now, "points_refused", f"InfluxDB refused points. {cause}: {refused[0].reason}")
        elif time.monotonic() - self._refused_s > REFUSAL_ALERT_S:
            reporter.alerts.clear(now, "points_refused", "InfluxDB has refused no points for an hour.")

    def _note_failure(self, error: SinkDown) -> None:
        if self._failing_since_s is None:
            self._failing_since_s = time.monotonic()
            log.warning(f"{error} The points are kept.")
        self.problem = str(error)
        down_s = time.monotonic() - self._failing_since_s
        if error.needs_a_person or down_s >= self._core.settings.alerts.sink_down_after_s:
            message = f"{error} Points are kept until it takes them; advice goes on."
            with self._core.transaction(now := now_us()):
                self._core.reporter.alerts.raise_(now, "sink_down", message)
