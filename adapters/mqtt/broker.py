"""This module says how to reach a broker, and explains its refusals."""

import socket
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from twin.base.errors import InputError, OperationError

TIMEOUT_S = 10.0
_REFUSED_LOGIN = (4, 5, 134, 135)
_WRONG_VERSION = (1, 132)
_SESSION_TAKEN_OVER = 142


@dataclass(frozen=True)
class Broker:
    """A `Broker` holds a broker's address, the login and the session's options."""

    url: str
    client_id: str
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    version: str = "3.1.1"
    session_expiry_s: int = 7 * 86_400
    receive_maximum: int = 8000
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None


class BrokerDown(OperationError):
    """There is no usable connection to the broker. With `needs_a_person`, trying again will not help."""

    def __init__(self, message: str, needs_a_person: bool = False, wrong_version: bool = False) -> None:
        super().__init__(message)
        self.needs_a_person, self.wrong_version = needs_a_person, wrong_version

    @property
    def taken_over(self) -> bool:
        """Whether another client took over the session. Only some brokers say so, and only in MQTT 5."""
        cause = self.__cause__ and (self.__cause__.__cause__ or self.__cause__)
        return bool(getattr(getattr(cause, "rc", None), "value", None) == _SESSION_TAKEN_OVER)


def client_options(broker: Broker, persistent: bool) -> dict[str, Any]:
    """Gives the arguments of aiomqtt's client. The broker keeps a persistent session while we are away."""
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
    return options | {"protocol": aiomqtt.ProtocolVersion.V5, "clean_start": not persistent, "properties": properties}


class _ClosingSocket(ssl.SSLSocket):
    """A `_ClosingSocket` closes itself after a failed handshake, as paho drops it without doing so."""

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


def broker_failure(broker: Broker, error: aiomqtt.MqttError) -> BrokerDown:
    """Turns aiomqtt's error into one that names the cause and the setting to check."""
    place, text = f"the broker at {broker.url}", str(error)
    code = getattr(error.rc, "value", error.rc) if isinstance(error, aiomqtt.exceptions.MqttConnectError) else None
    if code in _REFUSED_LOGIN:
        return BrokerDown(f"{place} refused the login (not authorised). Check [mqtt] username and password.", True)
    if "CERTIFICATE_VERIFY_FAILED" in text:
        cause = text.partition("verify failed: ")[2].partition(" (_ssl")[0]
        return BrokerDown(
            f"the certificate of {place} is not trusted: {cause}. Set [mqtt] ca_file to the authority that signed "
            "it, and use the host name that it was issued for.",
            needs_a_person=True,
        )
    if code in _WRONG_VERSION:
        return BrokerDown(
            f"{place} does not speak MQTT {broker.version}. Check [mqtt] version.", True, wrong_version=True
        )
    if "timed out" in text and "Operation" in text:
        advice = "a client certificate (cert_file, key_file)" if broker.url.startswith("mqtts") else "TLS (mqtts://)"
        return BrokerDown(f"{place} did not answer. It may want {advice}, or another MQTT version.", wrong_version=True)
    return BrokerDown(f"no connection to {place}: {text}")
