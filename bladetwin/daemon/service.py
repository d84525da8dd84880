"""The daemon as a whole: start its parts, and stop them in good order."""

import asyncio
import time
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack, suppress
from functools import partial
from typing import Any

import structlog

from adapters.influx import InfluxWriter, SinkDown
from adapters.signals import Arrival, Source
from adapters.store import INFLUX, Store, notify_sink
from adapters.waiting import Pace, until_one_ends
from adapters.web import Notifier
from bladetwin.daemon.broker import BrokerWatch, mqtt_source, publish_advice
from bladetwin.daemon.chores import Chores
from bladetwin.daemon.clock import now_us
from bladetwin.daemon.core import Core
from bladetwin.daemon.notifications import Notifications
from bladetwin.daemon.servers import ServerWatch, opcua_sources
from bladetwin.daemon.sink import Sink
from bladetwin.daemon.warm_up import warm_up_turbines
from bladetwin.daemon.weather import WeatherFeed
from bladetwin.settings import Settings

TICK_S = 0.5
LAST_DRAIN_S = 3.0
IDLE_S = 0.1
AMPLE_POINTS = 50_000  # in the outbox; a rewind waits for InfluxDB to work these off
log = structlog.get_logger()


class Daemon:
    def __init__(self, settings: Settings, store: Store, label: str = "") -> None:
        self.core = Core(settings, store, now_us())
        self.broker = mqtt_source(self.core) if settings.uses_broker else None
        self._pace = Pace() if self.broker is None else self.broker.pace
        self.servers = opcua_sources(self.core, self._pace)
        self.sources: list[Source] = [*filter(None, [self.broker]), *self.servers]
        for server in self.servers:
            server.is_alone = len(self.sources) == 1
        self.sink: Sink | None = None
        self.page_url: str | None = None
        self.chores = Chores(self.core)
        self._label = label
        targets = enumerate(settings.alerts.targets().items(), start=1)
        self._notifiers = {notify_sink(key): Notifier(url, number) for number, (key, url) in targets}
        # A stored twin may keep a rotor that today's settings would build otherwise.
        warm_up_turbines({unit.twin.turbine for unit in self.core.fleet.everyone()}, settings.options())

    async def run(self, stop: asyncio.Event) -> None:
        async with AsyncExitStack() as stack:
            work: list[Callable[[], Coroutine[Any, Any, object]]] = [stop.wait, self._tick, self._do_chores]
            work += [partial(source.run, self._take) for source in self.sources]
            if (place := self.core.settings.weather_place()) is not None:
                work.append(WeatherFeed(self.core, place).run)
            notifications = Notifications(self.core)
            work += [partial(notifications.run, *target) for target in self._notifiers.items()]
            if (target := self.core.settings.influx.target()) is not None:
                self.sink = Sink(self.core, await stack.enter_async_context(InfluxWriter(target)))
                work.append(self.sink.run)
            if (http := self.core.settings.http) is not None:
                from adapters.web import serve
                from bladetwin.daemon.web import Site

                site = Site(self.core, self.broker, self.servers, self.sink, self._label)
                self.page_url = await stack.enter_async_context(serve(http.listener(), site.routes()))
                log.info("Serving the live page", url=self.page_url)
            await until_one_ends(*(start() for start in work))
            self._last_chores()
            await self._last_drain()
        log.info("Stopped", unsent_points=self.core.store.outbox.points.total())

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

    async def _do_chores(self) -> None:
        while True:
            is_draining = self.sink is not None and self.sink.problem is None
            self.chores.held_back = is_draining and self.core.store.outbox.points[INFLUX] > AMPLE_POINTS
            async with self._pace.turn():
                had_one = self.chores.do_one(now_us(), time.monotonic())
            if not had_one:
                await asyncio.sleep(IDLE_S)

    def _last_chores(self) -> None:
        """What is not done now is done after the next start."""
        until_s, self.chores.held_back = time.monotonic() + LAST_DRAIN_S, False
        while time.monotonic() < until_s and self.chores.do_one(now_us(), time.monotonic(), hurry=True):
            pass
        with self.core.transaction(now_us()):
            for unit in self.core.fleet.units.values():
                # Or the settings of the next start would count from an earlier checkpoint.
                unit.keeper.checkpoint(least_rows=1)

    async def _last_drain(self) -> None:
        """What does not get through now is sent after the next start."""
        with suppress(SinkDown, TimeoutError):
            async with asyncio.timeout(LAST_DRAIN_S):
                while self.sink is not None and self.sink.problem is None and self.core.store.outbox.points[INFLUX]:
                    await self.sink.drain()
