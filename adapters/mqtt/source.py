"""This module makes MQTT a live source: it stays connected, and acknowledges each batch once it is stored.

The same connection carries the advice and the alerts back.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Coroutine, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import structlog

from adapters.mqtt.broker import Broker, BrokerDown
from adapters.mqtt.bulk import BulkQueue
from adapters.mqtt.connection import Connection, Message, connect
from adapters.mqtt.routing import Router
from adapters.signals import Arrival, Take
from adapters.waiting import Backoff, Throttle, until_one_ends
from twin.base.errors import InputError

LONGEST_WAIT_S = 15.0
TAKE_ITEMS = 1500  # at a time, so that no message holds up the event loop or fills the memory with rejections
MOST_HELD = 20_000  # messages; more than any window at QoS 1, but nothing holds back QoS 0
SHORT_SESSION_S, CONTESTED_SESSIONS = 20.0, 3  # two clients with one id throw each other out in turn
LEAST_WINDOW, LONGEST_BACKLOG_S = 10, 120.0  # a broker keeps at least this many messages of a backlog in flight
Publish: TypeAlias = Callable[[str, bytes], Awaitable[bool]]
log = structlog.get_logger()


@dataclass(frozen=True)
class MqttContext:
    """A `MqttContext` holds what the MQTT source needs of the daemon."""

    status_topic: str
    old_filters: list[str]  # the broker may still hold these from earlier settings
    now_us: Callable[[], int]
    on_new: Callable[[], None]  # the broker has no session of ours, so its packet ids start again
    must_wait: Callable[[list[Arrival]], bool]  # these cannot be judged yet, and stay unacknowledged
    while_connected: Callable[[Publish], Coroutine[Any, Any, None]]


class MqttSource:
    """An `MqttSource` receives from one broker through any outage. With `any_version`, it tries both MQTT versions."""

    def __init__(self, broker: Broker, any_version: bool, router: Router, session: MqttContext) -> None:
        self._broker, self._any_version, self._router, self._session = broker, any_version, router, session
        self._backoff, self._ever_connected = Backoff(LONGEST_WAIT_S), False
        self._connection: Connection | None = None
        self._in_backlog = False
        self._short_sessions, self._began_s = 0, 0.0
        self._stamp_us = 0
        self.throttle = Throttle()
        self.connected = False
        self.messages = 0
        self.problem = "it has not answered yet."  # why it is not connected
        self.refusals: dict[str, str] = {}  # by topic: why the broker refused the latest message

    @property
    def contested(self) -> bool:
        """Whether another client seems to use the same client id."""
        return self._short_sessions >= CONTESTED_SESSIONS and time.monotonic() - self._began_s < 3 * SHORT_SESSION_S

    async def run(self, take: Take) -> None:
        """Hands over batches until it is cancelled. A refusal before the first connection is an `InputError`."""
        while True:
            try:
                await self._connect(take)
            except BrokerDown as error:
                if self._any_version and error.wrong_version and not self._ever_connected:
                    self._broker = replace(self._broker, version="3.1.1" if self._broker.version == "5" else "5")
                elif error.needs_a_person and not self._ever_connected:
                    raise InputError(str(error)) from error
                if self._backoff.failures == 0 or str(error) != self.problem:
                    log.warning(f"{error} Trying again.")
                self.problem = str(error)
                self._count_session(error)
            await asyncio.sleep(self._backoff.next_wait_s())

    def publish_soon(self, topic: str, payload: str) -> None:
        """Publishes without waiting. The message is lost if the connection is."""
        if self._connection is not None:
            self._connection.publish_soon(topic, payload)

    def _count_session(self, error: BrokerDown) -> None:
        """Counts short sessions in a row. A broker that cannot be reached in between is only restarting."""
        was_short = self._connection is not None and time.monotonic() - self._began_s < SHORT_SESSION_S
        in_a_row = self._short_sessions + 1 if was_short else 0
        self._short_sessions = CONTESTED_SESSIONS if error.taken_over else in_a_row
        self._connection, self._began_s = None, time.monotonic()

    async def _connect(self, take: Take) -> None:
        async with connect(self._broker, self._session.status_topic, self.refusals) as connection:
            self._connection, self._began_s = connection, time.monotonic()
            self._in_backlog = connection.resumed and self._router.has_untimed
            if not connection.resumed:
                self._session.on_new()
            bulk = BulkQueue(partial(self._acknowledge, connection), self.throttle)
            storing_bulk = bulk.run(lambda message: self._router.in_pieces(message, self._session.now_us()), take)
            try:
                await until_one_ends(self._receive(connection, bulk, take), storing_bulk, self._go_online(connection))
            finally:
                self.connected = False

    async def _receive(self, connection: Connection, bulk: BulkQueue, take: Take) -> None:
        while True:
            messages = bulk.defer_bulky(await connection.receive(), not self._router.has_untimed)
            for number, arrivals in enumerate(self._batches(messages)):
                if number > 0:
                    await asyncio.sleep(0)
                await self._wait_until_acceptable(connection, arrivals)
                take(arrivals)
            bulk.acknowledge_stored()
            await bulk.make_room()
            await asyncio.sleep(0)

    async def _wait_until_acceptable(self, connection: Connection, arrivals: list[Arrival]) -> None:
        """Waits until the daemon can judge these arrivals, which stay unacknowledged meanwhile.

        A message without a time cannot wait, as it is stamped when it is read.
        """
        while not self._router.has_untimed and connection.unacknowledged < MOST_HELD:
            if not self._session.must_wait(arrivals):
                return
            await asyncio.sleep(0.2)

    def _batches(self, messages: list[Message]) -> Iterator[list[Arrival]]:
        # Messages without a time of their own must not share one.
        now_us = self._session.now_us()
        first_us = max(now_us, min(self._stamp_us, now_us + 100_000))
        self._stamp_us = first_us + len(messages)
        batch, items = list[Arrival](), 0
        for stamp_us, message in enumerate(messages, first_us):
            for piece in self._router.in_pieces(message, stamp_us, self._in_backlog):
                if items >= TAKE_ITEMS:
                    yield batch
                    batch, items = [], 0
                batch += piece
                items += len(piece[0].items)
        yield batch

    def _acknowledge(self, connection: Connection, messages: list[Message]) -> None:
        connection.acknowledge(messages)
        self.messages += len(messages)

    async def _go_online(self, connection: Connection) -> None:
        """Subscribes, announces `online`, and then runs the daemon's publishing while the connection lasts."""
        await connection.subscribe(filters := self._router.filters)
        if connection.resumed and (old := sorted(set(self._session.old_filters) - set(filters))):
            await connection.unsubscribe(old)
        if self._in_backlog:
            await self._wait_for_backlog_end(connection)
        await connection.publish(self._session.status_topic, "online", retain=True)
        self.connected = self._ever_connected = True
        self._backoff.failures = 0
        log.info("Connected to the broker", url=self._broker.url, mqtt=self._broker.version, topics=filters[:5])
        await self._session.while_connected(connection.publish)

    async def _wait_for_backlog_end(self, connection: Connection) -> None:
        """Waits until a round trip to the broker brings less than a window, as MQTT does not mark a backlog."""
        while time.monotonic() - self._began_s < LONGEST_BACKLOG_S:
            before = self.messages
            await connection.unsubscribe([f"{self._session.status_topic}/round-trip"])
            waiting = self.messages + connection.unacknowledged
            while self.messages < waiting:  # noqa: ASYNC110
                await asyncio.sleep(0)
            if waiting - before < LEAST_WINDOW:
                break
        self._in_backlog = False
