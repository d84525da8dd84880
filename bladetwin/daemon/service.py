"""The daemon as a whole: start its parts, and stop them in good order."""

import asyncio
import time
from contextlib import AsyncExitStack, suppress

import numpy as np
import structlog

from adapters.influx import InfluxWriter, SinkDown
from adapters.store import Store
from adapters.store.outbox import INFLUX
from bladetwin.daemon.clock import now_us
from bladetwin.daemon.core import Core
from bladetwin.daemon.link import Link, until_one_ends
from bladetwin.daemon.sink import Sink
from bladetwin.settings import Settings
from twin.samples import Samples

TICK_S = 0.5
LAST_DRAIN_S = 3.0
log = structlog.get_logger()


class Daemon:
    def __init__(self, settings: Settings, store: Store) -> None:
        self.core = Core(settings, store, now_us())
        self.link = Link(self.core)
        self.sink: Sink | None = None

    def warm_up(self) -> None:
        """Compile, and build the tables, before the broker starts counting on us."""
        settings = self.core.settings
        names = [*settings.turbines, *([None] if settings.turbine.given() or not settings.turbines else [])]
        for name in names:
            settings.new_twin(name).step(Samples.from_columns(np.zeros(1), rain_mm_h=0))

    async def run(self, stop: asyncio.Event) -> None:
        async with AsyncExitStack() as stack:
            work = [stop.wait, self.link.run, self._tick]
            if (target := self.core.settings.influx.target()) is not None:
                self.sink = Sink(self.core, await stack.enter_async_context(InfluxWriter(target)))
                work.append(self.sink.run)
            await until_one_ends(*(start() for start in work))
            await self._last_drain()
        log.info("Stopped", unsent_points=self.core.store.outbox.points.total())

    async def _tick(self) -> None:
        while True:
            self.core.tick(now_us(), time.monotonic())
            self.core.store.give_back_space()
            await asyncio.sleep(TICK_S)

    async def _last_drain(self) -> None:
        """What does not get through now is sent after the next start."""
        with suppress(SinkDown, TimeoutError):
            async with asyncio.timeout(LAST_DRAIN_S):
                while self.sink is not None and self.sink.problem is None and self.core.store.outbox.points[INFLUX]:
                    await self.sink.drain()
