"""This module connects to the broker at QoS 1. A message is acknowledged only when the caller says so."""

import asyncio
import logging
import math
import ssl
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any, NamedTuple

import aiomqtt

from adapters.mqtt.broker import TIMEOUT_S, Broker, BrokerDown, broker_failure, client_options
from adapters.waiting import peer_timeout

BATCH_MESSAGES, BATCH_BYTES = 500, 8 * 2**20
IDLE_READS = 3  # of the socket without a new message, which end a batch; some packets are acknowledgements
TURN_MESSAGES = 20  # then other tasks get a turn, so that a backlog does not starve InfluxDB
_QUIET = logging.getLogger("bladetwin.aiomqtt")
_QUIET.disabled = True  # its failures reach us as exceptions


class Message(NamedTuple):
    """A `Message` is an MQTT message as it arrived, with the flags that aiomqtt hides."""

    topic: str
    payload: bytes
    retained: bool = False
    packet_id: int = 0  # 0 at QoS 0, which has none
    again: bool = False  # the broker may have sent it before


class Connection:
    """A `Connection` is one connection to the broker, with manual acknowledgements. `connect` opens it."""

    def __init__(self, broker: Broker, status_topic: str | None, refusals: dict[str, str]) -> None:
        self._inbox: asyncio.Queue[Message] = asyncio.Queue()
        self._refusals = refusals
        self._unconfirmed: dict[int, str] = {}  # topics, by packet id
        self._confirmed: dict[int, asyncio.Future[bool]] = {}  # for the messages that a caller waits for
        self.resumed = False  # the broker still had our session
        self.unacknowledged = 0
        options = client_options(broker, persistent=status_topic is not None)
        will = aiomqtt.Will(status_topic, "offline", qos=1, retain=True) if status_topic else None
        # The inbox needs no cap, at which aiomqtt would drop messages: `receive` empties it as fast as the
        # socket is read, and the broker holds back once its window of unacknowledged messages is full.
        inbox: Any = lambda maxsize: self._inbox  # noqa: E731
        self.client = aiomqtt.Client(**options, will=will, queue_type=inbox, logger=_QUIET)
        # aiomqtt acknowledges on receipt, and hides the flags and the reason codes. Its paho client has them all.
        self._paho: Any = self.client._client
        self._paho.manual_ack_set(True)
        self._paho.on_connect, self._paho.on_message = self._on_connect, self._on_message
        self._paho.on_publish = self._on_publish

    def _on_connect(self, client: Any, data: None, flags: Any, reason: Any, properties: Any) -> None:
        self.resumed = flags.session_present
        self.client._on_connect(client, data, flags, reason, properties)

    def _on_message(self, client: Any, data: None, message: Any) -> None:
        packet_id = message.mid if message.qos else 0
        self._inbox.put_nowait(Message(message.topic, message.payload, message.retain, packet_id, message.dup))
        self.unacknowledged += 1

    def _on_publish(self, client: Any, data: None, packet_id: int, reason: Any, properties: Any) -> None:
        if (topic := self._unconfirmed.pop(packet_id, None)) is not None:
            if reason.is_failure:
                self._refusals[topic] = str(reason)
            else:
                self._refusals.pop(topic, None)
        if (waiting := self._confirmed.pop(packet_id, None)) is not None and not waiting.done():
            waiting.set_result(not reason.is_failure)
        self.client._on_publish(client, data, packet_id, reason, properties)

    async def subscribe(self, filters: Sequence[str]) -> None:
        async with _confirmed_in_time("a subscription"):
            codes: Any = await self.client.subscribe([(topic, 1) for topic in filters], timeout=math.inf)
        for topic, code in zip(filters, codes, strict=True):
            if code.is_failure:
                raise BrokerDown(f"the broker refused the subscription to {topic}. Check its access list.", True)

    async def unsubscribe(self, filters: list[str]) -> None:
        async with _confirmed_in_time("the end of a subscription"):
            await self.client.unsubscribe(filters, timeout=math.inf)

    async def receive(self) -> list[Message]:
        """Waits for a message, and gives it in a batch with those that are already on their way in."""
        first: Any = self._inbox.get_nowait() if self._inbox.qsize() else await anext(self.client.messages)
        batch: list[Message] = [first]
        size, idle = len(first.payload), 0
        while idle < IDLE_READS and len(batch) < BATCH_MESSAGES and size < BATCH_BYTES:
            if self._inbox.empty():
                idle += 1
                self._read_socket()
            else:
                batch.append(self._inbox.get_nowait())
                size, idle = size + len(batch[-1].payload), 0
                if len(batch) % TURN_MESSAGES == 0:
                    await asyncio.sleep(0)
        return batch

    def _read_socket(self) -> None:
        """Reads what has come, without waiting. aiomqtt would spend a turn of the event loop on each packet."""
        try:
            self._paho.loop_read()
            # TLS hides what it has already decrypted from the event loop.
            while isinstance(stream := self._paho.socket(), ssl.SSLSocket) and stream.pending():
                self._paho.loop_read()
        except Exception as error:  # as for aiomqtt, any failure ends the connection
            raise aiomqtt.MqttError(str(error)) from error

    def acknowledge(self, messages: Sequence[Message]) -> None:
        self.unacknowledged -= len(messages)
        for message in messages:
            if message.packet_id:
                self._paho.ack(message.packet_id, 1)

    def publish_soon(self, topic: str, payload: str) -> None:
        """Publishes at QoS 1 without waiting for the broker. The message is lost if the connection is."""
        self._unconfirmed[self._paho.publish(topic, payload, qos=1).mid] = topic

    async def publish(self, topic: str, payload: str | bytes, retain: bool = False) -> bool:
        """Publishes, and tells whether the broker took it. Before MQTT 5, a broker cannot say that it did not."""
        sent = self._paho.publish(topic, payload, qos=1, retain=retain)
        if sent.rc:
            raise aiomqtt.MqttCodeError(sent.rc, "Could not publish message")
        self._unconfirmed[sent.mid] = topic
        self._confirmed[sent.mid] = asyncio.get_running_loop().create_future()
        async with _confirmed_in_time("a message"):
            return await self._confirmed[sent.mid]

    def close_socket(self) -> None:
        """Closes the socket, which aiomqtt leaves open and watched after a refused or broken handshake."""
        self._paho._sock_close()


@asynccontextmanager
async def _confirmed_in_time(what: str) -> AsyncIterator[None]:
    try:
        async with peer_timeout(TIMEOUT_S):
            yield
    except TimeoutError:
        raise aiomqtt.MqttError(f"it did not confirm {what}") from None


@asynccontextmanager
async def connect(
    broker: Broker, status_topic: str | None = None, refusals: dict[str, str] | None = None
) -> AsyncIterator[Connection]:
    """Yields a connection. With a status topic, the session is persistent and `offline` is the last will.

    `refusals` gets the broker's reason for each topic on which it refused the latest message.
    """
    connection = Connection(broker, status_topic, {} if refusals is None else refusals)
    try:
        async with connection.client:
            try:
                yield connection
            finally:
                if status_topic is not None:  # a clean disconnect does not send the will
                    with suppress(aiomqtt.MqttError):
                        await connection.client.publish(status_topic, "offline", qos=1, retain=True, timeout=2)
    except aiomqtt.MqttError as error:
        raise broker_failure(broker, error) from error
    finally:
        connection.close_socket()
