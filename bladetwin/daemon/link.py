"""The daemon's side of MQTT: take messages, acknowledge them once stored, and publish."""

import asyncio
import time
from collections.abc import Coroutine
from dataclasses import replace
from typing import Any

import structlog

from adapters import topics
from adapters.broker import BrokerDown
from adapters.files.output import to_json
from adapters.mqtt import Connection, connect
from adapters.store.outbox import MQTT
from bladetwin.daemon.clock import Backoff, now_us
from bladetwin.daemon.core import Core
from twin.errors import InputError

LONGEST_WAIT_S = 15.0
POLL_S = 0.1
log = structlog.get_logger()


async def until_one_ends(*work: Coroutine[Any, Any, object]) -> None:
    """Run these together. When one returns or raises, cancel the rest and do as it did."""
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


class Link:
    def __init__(self, core: Core) -> None:
        self._core, self._settings = core, core.settings.mqtt
        self._broker = self._settings.broker(core.books.client_id)
        self._backoff, self._ever_connected = Backoff(LONGEST_WAIT_S), False
        self.connected = False
        self.messages = 0

    async def run(self) -> None:
        complaint = ""
        while True:
            try:
                await self._session()
            except BrokerDown as error:
                trying_both = self._settings.version == "auto" and error.wrong_version and not self._ever_connected
                if trying_both:
                    self._broker = replace(self._broker, version="3.1.1" if self._broker.version == "5" else "5")
                elif error.needs_a_person and not self._ever_connected:
                    raise InputError(str(error)) from error
                if self._backoff.failures == 0 or str(error) != complaint:
                    log.warning(f"{(complaint := str(error))} Trying again.")
            await asyncio.sleep(self._backoff.next_wait_s())

    async def _session(self) -> None:
        filters = [topic for route in self._core.settings.routes() for topic in route.filters(self._settings.turbines)]
        async with connect(self._broker, self._settings.status_topic) as connection:
            try:
                await until_one_ends(self._receive(connection), self._speak(connection, filters))
            finally:
                self.connected = False

    async def _receive(self, connection: Connection) -> None:
        while True:
            messages = await connection.receive()
            advised = self._core.take(messages, now_us(), time.monotonic())
            for unit in advised:  # not through the outbox: late advice is worse than none
                connection.publish_soon(topics.topic_for(topics.ADVICE, unit.name), to_json(unit.advice))
            connection.acknowledge(messages)
            self.messages += len(messages)
            await asyncio.sleep(0)

    async def _speak(self, connection: Connection, filters: list[str]) -> None:
        await connection.subscribe(filters)
        await connection.publish(self._settings.status_topic, "online", retain=True)
        self.connected = self._ever_connected = True
        self._backoff.failures = 0
        log.info("Connected to the broker", url=self._broker.url, mqtt=self._broker.version, topics=filters[:5])
        store = self._core.store
        while True:
            while store.outbox.points[MQTT]:
                with store.transaction(write=False):
                    (parcel,) = store.outbox.oldest(MQTT, 1)
                await connection.publish(parcel.topic, parcel.body)
                with store.transaction():
                    store.outbox.remove(MQTT, parcel.id)
            await asyncio.sleep(POLL_S)
