"""MQTT as a source: stay connected, and acknowledge each batch once it is safe. It also carries what goes back."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from dataclasses import replace
from typing import Any, TypeAlias

import structlog

from adapters.mqtt.broker import Broker, BrokerDown
from adapters.mqtt.connection import Connection, connect
from adapters.mqtt.routing import Router
from adapters.signals import Arrival
from adapters.waiting import Backoff, until_one_ends
from twin.errors import InputError

LONGEST_WAIT_S = 15.0
Publish: TypeAlias = Callable[[str, bytes], Awaitable[None]]
Take: TypeAlias = Callable[[list[Arrival]], None]
log = structlog.get_logger()


class MqttSource:
    def __init__(
        self,
        broker: Broker,
        any_version: bool,
        status_topic: str,
        router: Router,
        now_us: Callable[[], int],
        while_connected: Callable[[Publish], Coroutine[Any, Any, None]],
    ) -> None:
        self._broker, self._any_version, self._status_topic = broker, any_version, status_topic
        self._router, self._now_us, self._while_connected = router, now_us, while_connected
        self._backoff, self._ever_connected = Backoff(LONGEST_WAIT_S), False
        self._connection: Connection | None = None
        self.connected = False
        self.messages = 0

    async def run(self, take: Take) -> None:
        complaint = ""
        while True:
            try:
                await self._session(take)
            except BrokerDown as error:
                if self._any_version and error.wrong_version and not self._ever_connected:
                    self._broker = replace(self._broker, version="3.1.1" if self._broker.version == "5" else "5")
                elif error.needs_a_person and not self._ever_connected:
                    raise InputError(str(error)) from error
                if self._backoff.failures == 0 or str(error) != complaint:
                    log.warning(f"{(complaint := str(error))} Trying again.")
            await asyncio.sleep(self._backoff.next_wait_s())

    def publish_soon(self, topic: str, payload: str) -> None:
        """Without waiting. It is lost if the connection is."""
        if self._connection is not None:
            self._connection.publish_soon(topic, payload)

    async def _session(self, take: Take) -> None:
        async with connect(self._broker, self._status_topic) as connection:
            self._connection = connection
            try:
                await until_one_ends(self._receive(connection, take), self._speak(connection))
            finally:
                self.connected, self._connection = False, None

    async def _receive(self, connection: Connection, take: Take) -> None:
        while True:
            messages, now_us = await connection.receive(), self._now_us()
            take([self._router.arrival(message, now_us) for message in messages])
            connection.acknowledge(messages)
            self.messages += len(messages)
            await asyncio.sleep(0)

    async def _speak(self, connection: Connection) -> None:
        await connection.subscribe(filters := self._router.filters)
        await connection.publish(self._status_topic, "online", retain=True)
        self.connected = self._ever_connected = True
        self._backoff.failures = 0
        log.info("Connected to the broker", url=self._broker.url, mqtt=self._broker.version, topics=filters[:5])
        await self._while_connected(connection.publish)
