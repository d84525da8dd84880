"""The connection to the broker: QoS 1 on a persistent session, acknowledged only when the caller says so."""

import asyncio
import logging
import socket
import ssl
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from twin.errors import InputError, OperationError

TIMEOUT_S = 10.0
BATCH_MESSAGES, BATCH_BYTES = 500, 8 * 2**20
IDLE_READS = 3  # of the socket without a new message, which end a batch; some packets are acknowledgements
TURN_MESSAGES = 20  # then other tasks get a turn, so that a backlog does not starve InfluxDB
_REFUSED_LOGIN = (4, 5, 134, 135)
_WRONG_VERSION = (1, 132)
_QUIET = logging.getLogger("bladetwin.aiomqtt")
_QUIET.disabled = True  # its failures reach us as exceptions


@dataclass(frozen=True)
class Broker:
    url: str
    client_id: str
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    version: str = "3.1.1"
    session_expiry_s: int = 7 * 86_400
    receive_maximum: int = 2000
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool = False
    packet_id: int = 0  # 0 at QoS 0, which has none


class BrokerDown(OperationError):
    def __init__(self, message: str, needs_a_person: bool = False, wrong_version: bool = False) -> None:
        super().__init__(message)
        self.needs_a_person, self.wrong_version = needs_a_person, wrong_version


class Connection:
    def __init__(self, broker: Broker, status_topic: str | None) -> None:
        self._inbox: asyncio.Queue[aiomqtt.Message] = asyncio.Queue()
        options = _client_options(broker, persistent=status_topic is not None)
        will = aiomqtt.Will(status_topic, "offline", qos=1, retain=True) if status_topic else None
        # The inbox needs no cap, at which aiomqtt would drop messages: `receive` empties it as fast as the
        # socket is read, and the broker holds back once its window of unacknowledged messages is full.
        inbox: Any = lambda maxsize: self._inbox  # noqa: E731
        self.client = aiomqtt.Client(**options, will=will, queue_type=inbox, logger=_QUIET)
        # aiomqtt acknowledges on receipt, and only its paho client has a switch for that.
        self._paho = self.client._client
        self._paho.manual_ack_set(True)

    async def subscribe(self, filters: Sequence[str]) -> None:
        codes: Any = await self.client.subscribe([(topic, 1) for topic in filters])
        for topic, code in zip(filters, codes, strict=True):
            if code.is_failure:
                raise BrokerDown(f"the broker refused the subscription to {topic}. Check its access list.", True)

    async def receive(self) -> list[Message]:
        """Wait for a message, and take with it those that are already on their way in."""
        batch = [_plain(self._inbox.get_nowait() if self._inbox.qsize() else await anext(self.client.messages))]
        size, idle = len(batch[0].payload), 0
        while idle < IDLE_READS and len(batch) < BATCH_MESSAGES and size < BATCH_BYTES:
            if self._inbox.empty():
                idle += 1
                self._read_socket()
            else:
                batch.append(_plain(self._inbox.get_nowait()))
                size, idle = size + len(batch[-1].payload), 0
                if len(batch) % TURN_MESSAGES == 0:
                    await asyncio.sleep(0)
        return batch

    def _read_socket(self) -> None:
        """Without waiting. aiomqtt would spend a whole turn of the event loop on each packet."""
        try:
            self._paho.loop_read()
            # TLS hides what it has already decrypted from the event loop.
            while isinstance(stream := self._paho.socket(), ssl.SSLSocket) and stream.pending():
                self._paho.loop_read()
        except Exception as error:  # as for aiomqtt, any failure ends the connection
            raise aiomqtt.MqttError(str(error)) from error

    def acknowledge(self, messages: Sequence[Message]) -> None:
        for message in messages:
            if message.packet_id:
                self._paho.ack(message.packet_id, 1)

    def publish_soon(self, topic: str, payload: str) -> None:
        """At QoS 1, without waiting for the broker. It is lost if the connection is."""
        self._paho.publish(topic, payload, qos=1)

    async def publish(self, topic: str, payload: str | bytes, retain: bool = False) -> None:
        await self.client.publish(topic, payload, qos=1, retain=retain)

    def close_socket(self) -> None:
        """aiomqtt leaves it open, and watched, after a refused or broken handshake."""
        self._paho._sock_close()


@asynccontextmanager
async def connect(broker: Broker, status_topic: str | None = None) -> AsyncIterator[Connection]:
    """With a status topic, the session is persistent and `offline` is the last will."""
    connection = Connection(broker, status_topic)
    try:
        async with connection.client:
            try:
                yield connection
            finally:
                if status_topic is not None:  # a clean disconnect does not send the will
                    with suppress(aiomqtt.MqttError):
                        await connection.client.publish(status_topic, "offline", qos=1, retain=True, timeout=2)
    except aiomqtt.MqttError as error:
        raise _explained(broker, error) from error
    finally:
        connection.close_socket()


def _plain(message: aiomqtt.Message) -> Message:
    return Message(message.topic.value, bytes(message.payload), message.retain, message.mid if message.qos else 0)


def _client_options(broker: Broker, persistent: bool) -> dict[str, Any]:
    url = urlsplit(broker.url)
    secure = url.scheme == "mqtts"
    options = {
        "hostname": url.hostname,
        "port": url.port or (8883 if secure else 1883),
        "identifier": broker.client_id,
        "username": broker.username,
        "password": broker.password,
        "tls_context": _tls_context(broker) if secure else None,
        "timeout": TIMEOUT_S,
        "max_inflight_messages": 200,
        "max_queued_outgoing_messages": 10_000,
        "socket_options": [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    }
    if broker.version != "5":
        return options | {"clean_session": not persistent}
    properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
    properties.SessionExpiryInterval = broker.session_expiry_s if persistent else 0
    properties.ReceiveMaximum = broker.receive_maximum
    return options | {
        "protocol": aiomqtt.ProtocolVersion.V5,
        "clean_start": not persistent,
        "properties": properties,
    }


class _ClosingSocket(ssl.SSLSocket):
    """paho drops the socket of a failed handshake without closing it."""

    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:
            self.close()
            raise


def _tls_context(broker: Broker) -> ssl.SSLContext:
    setting, path = "ca_file", broker.ca_file
    try:
        context = ssl.create_default_context(cafile=broker.ca_file)
        if broker.cert_file is not None:
            setting, path = "cert_file and key_file", broker.cert_file
            context.load_cert_chain(broker.cert_file, broker.key_file, password=lambda: b"")
    except OSError as error:
        raise InputError(f"[mqtt] {setting}: {path} cannot be loaded as unencrypted PEM: {error.strerror}") from error
    context.sslsocket_class = _ClosingSocket
    return context


def _explained(broker: Broker, error: aiomqtt.MqttError) -> BrokerDown:
    place, text, code = f"the broker at {broker.url}", str(error), getattr(error, "rc", None)
    code = getattr(code, "value", code) if isinstance(error, aiomqtt.exceptions.MqttConnectError) else None
    if code in _REFUSED_LOGIN:
        return BrokerDown(f"{place} refused the login (not authorised). Check [mqtt] username and password.", True)
    if "CERTIFICATE_VERIFY_FAILED" in text:
        cause = text.partition("verify failed: ")[2].partition(" (_ssl")[0]
        return BrokerDown(
            f"the certificate of {place} is not trusted: {cause}. Set [mqtt] ca_file to the authority that signed "
            "it, and use the host name that it was issued for.",
            True,
        )
    if code in _WRONG_VERSION:
        return BrokerDown(f"{place} does not speak MQTT {broker.version}. Check [mqtt] version.", True, True)
    if "timed out" in text and "Operation" in text:
        advice = "a client certificate (cert_file, key_file)" if broker.url.startswith("mqtts") else "TLS (mqtts://)"
        return BrokerDown(f"{place} did not answer. It may want {advice}, or another MQTT version.", wrong_version=True)
    return BrokerDown(f"no connection to {place}: {text}")
