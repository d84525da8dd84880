"""This module runs the daemon: it starts the parts, recovers the store if they meet damage, and stops them in order.

All is on one asyncio loop, and all that changes state is one SQLite transaction with no `await` inside. So no task ever
sees half of another's work, and a kill at any moment loses nothing that was acknowledged. The tasks are:

    each source    hands a batch to `Core.take`, which journals it, steps the twins and queues their output.
                   Only after that commit is advice published, and the batch acknowledged.
    the tick       checks the clocks and the feeds twice a second, and raises the daemon's own alerts.
    the scheduler  does slow work in pieces, between batches: catching up, reprocessing, checkpoints, downsampling.
    the commands   carry out `rebuild`, `forget` and `ack`, likewise in pieces.
    the sinks      drain the outbox into InfluxDB, the broker and each notification target.

A task that meets a damaged value ends them all. The store is then recovered, and all in memory is built again from it.
"""

import asyncio
import time
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack, closing, suppress
from functools import partial
from typing import Any

import structlog
from aiohttp import web
from aiohttp.typedefs import Handler

from adapters.influx import InfluxWriter, SinkDown
from adapters.signals import Arrival, Source
from adapters.store import INFLUX, ChecksumError, Store, notify_sink
from adapters.waiting import Throttle, until_one_ends
from adapters.web import Notifier, notifier_for, serve
from bladetwin.daemon.broker import BrokerWatch, mqtt_source, publish_advice
from bladetwin.daemon.clock import now_us
from bladetwin.daemon.commands import Steps, carry_out, drop_abandoned_commands
from bladetwin.daemon.core import Core
from bladetwin.daemon.notifications import Notifications
from bladetwin.daemon.recovery import with_recovery
from bladetwin.daemon.scheduler import Scheduler
from bladetwin.daemon.servers import ServerWatch, opcua_sources
from bladetwin.daemon.sink import Sink
from bladetwin.daemon.warm_up import warm_up_turbines
from bladetwin.daemon.weather import WeatherFeed
from bladetwin.settings import Settings

TICK_S = 0.5
LAST_DRAIN_S = 3.0
IDLE_S = 0.1
AMPLE_POINTS = 50_000  # in the outbox; reprocessing waits for InfluxDB to work these off
log = structlog.get_logger()


def notifiers_of(settings: Settings) -> dict[str, Notifier]:
    """Gives a notifier for each of the alerts' URLs, by its sink in the outbox."""
    targets = enumerate(settings.alerts.targets().items(), start=1)
    return {notify_sink(key): notifier_for(url, number) for number, (key, url) in targets}


class Daemon:
    """The daemon is the core with the sources, sinks and web server around it."""

    def __init__(self, settings: Settings, store: Store, label: str = "") -> None:
        self._notifiers = notifiers_of(settings)
        self._label, self._routes = label, dict[str, Handler]()
        self.sink: Sink | None = None
        self.page_url: str | None = None
        self._load(settings, store)

    async def run(self, stop: asyncio.Event) -> None:
        """Runs until it is told to stop. To recover the store it leaves its sources, whose backlog waits meanwhile."""
        async with AsyncExitStack() as stack:
            settings, writer = self.core.settings, None
            if (target := settings.influx.target()) is not None:
                writer = await stack.enter_async_context(InfluxWriter(target))
            self._attach(writer)
            if settings.http is not None:
                routes = {path: partial(self._handle, path) for path in self._routes}
                self.page_url = await stack.enter_async_context(serve(settings.http.listener(), routes))
                log.info("Serving the live page", url=self.page_url)
            while (damaged := await self._work_until_damage(stop)) is not None:
                self._load(self.core.latest_settings, self.core.store, damaged)
                self._attach(writer)
        log.info("Stopped", unsent_points=self.core.store.outbox.points.total())

    def _load(self, settings: Settings, store: Store, damaged: ChecksumError | None = None) -> None:
        """Works out all that it keeps in memory from the store, which it first recovers if it has to."""
        with_recovery(
            lambda recovered, notes: self._build_parts(Core(settings, recovered, now_us(), notes)), store, damaged
        )

    def _build_parts(self, core: Core) -> None:
        self.core, self.scheduler = core, Scheduler(core)
        self.broker = mqtt_source(core) if core.settings.uses_broker else None
        self._throttle = Throttle() if self.broker is None else self.broker.throttle
        self.servers = opcua_sources(core, self._throttle)
        self.sources: list[Source] = [*filter(None, [self.broker]), *self.servers]
        for server in self.servers:
            server.is_alone = len(self.sources) == 1
        # A stored twin may keep a rotor that today's settings would build otherwise.
        warm_up_turbines({member.twin.turbine for member in core.fleet.everyone()}, core.settings.options())

    def _attach(self, writer: InfluxWriter | None) -> None:
        self.sink = None if writer is None else Sink(self.core, writer)
        if self.core.settings.http is not None:
            from bladetwin.daemon.web import WebRoutes  # slow to import

            self._routes = WebRoutes(self.core, self.broker, self.servers, self.sink, self._label).routes()

    async def _handle(self, path: str, request: web.Request) -> web.StreamResponse:
        try:
            return await self._routes[path](request)
        except ChecksumError:  # the next transaction fails too, and so has it recovered
            return web.Response(text="The state is being mended. Try again.\n", status=503)

    async def _work_until_damage(self, stop: asyncio.Event) -> ChecksumError | None:
        work: list[Callable[[], Coroutine[Any, Any, object]]] = [stop.wait, self._tick, self._do_slow_work]
        work += [self._do_commands, *(partial(source.run, self._take) for source in self.sources)]
        if (place := self.core.settings.weather_location()) is not None:
            work.append(WeatherFeed(self.core, place).run)
        if self.sink is not None:
            work.append(self.sink.run)
        try:
            notifications = Notifications(self.core)
            work += [partial(notifications.run, *target) for target in self._notifiers.items()]
            await until_one_ends(*(start() for start in work))
            self._last_slow_work()
            await self._last_drain()
        except ChecksumError as damaged:
            return damaged
        return None

    def _take(self, arrivals: list[Arrival]) -> None:
        advised = self.core.take(arrivals, now_us(), time.monotonic())
        if self.broker is not None:
            publish_advice(self.broker, advised)

    async def _tick(self) -> None:
        watches = BrokerWatch(self.core, self.broker), ServerWatch(self.core, self.servers)
        while True:
            for each in watches:
                each.watch(now_us(), time.monotonic())
            self.core.tick(now_us(), time.monotonic())
            self.core.store.give_back_space()
            await asyncio.sleep(TICK_S)

    async def _do_slow_work(self) -> None:
        while True:
            is_draining = self.sink is not None and self.sink.problem is None
            self.scheduler.held_back = is_draining and self.core.store.outbox.points[INFLUX] > AMPLE_POINTS
            async with self._throttle.turn():
                had_one = self.scheduler.do_one(now_us(), time.monotonic())
            if not had_one:
                await asyncio.sleep(IDLE_S)

    async def _do_commands(self) -> None:
        store = self.core.store
        while True:
            drop_abandoned_commands(self.core)
            with store.transaction(write=False):
                first = next(iter(store.commands.pending().items()), None)
            if first is not None:
                with closing(carry_out(self.core, *first)) as steps:
                    await self._take_steps(steps)
            await asyncio.sleep(TICK_S / 2)

    async def _take_steps(self, steps: Steps) -> None:
        while True:
            async with self._throttle.turn():
                try:
                    slow_work = next(steps)
                except StopIteration:
                    return
            if slow_work is not None:
                with suppress(OSError):  # the step that needs it fails too, and says why
                    await asyncio.to_thread(slow_work)

    def _last_slow_work(self) -> None:
        """Does what slow work it can before stopping. The rest is done after the next start."""
        until_s, self.scheduler.held_back = time.monotonic() + LAST_DRAIN_S, False
        while time.monotonic() < until_s and self.scheduler.do_one(now_us(), time.monotonic(), hurry=True):
            pass
        with self.core.transaction(now_us()):
            for member in self.core.fleet.members.values():
                # Or the settings of the next start would count from an earlier checkpoint.
                member.processor.checkpoint(least_rows=1)
                self.core.store.sent_points.close(member.name)

    async def _last_drain(self) -> None:
        """Sends what it can before stopping. The rest is sent after the next start."""
        with suppress(SinkDown, TimeoutError):
            async with asyncio.timeout(LAST_DRAIN_S):
                while self.sink is not None and self.sink.problem is None and self.core.store.outbox.points[INFLUX]:
                    await self.sink.drain()
