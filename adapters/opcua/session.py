"""This module opens a session with a server, and converts between OPC UA's types and ours.

A session that was lost is never used again, as asyncua's own reconnecting mixes up namespaces.
"""

import asyncio
import base64
import logging
import math
import uuid
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, suppress
from datetime import datetime
from typing import Any, TypeVar

from asyncua import Client, ua

from adapters.opcua.endpoints import NODE, Endpoint, ServerDown
from adapters.opcua.security import secure
from twin.base.units import to_time_us

TIMEOUT_S = 10.0  # a shorter stall is ridden out
DISCONNECT_S = 1.0
SESSION_S = 60.0  # after which a server frees the session of a link that was lost
PER_CALL = 100  # nodes; asyncua does not keep to a server's own limits
FAULTS = (OSError, TimeoutError, ua.UaError)
_LOGIN_FAULTS = ("BadUserAccessDenied", "BadIdentityToken", "BadUserSignature")
_CERTIFICATE_FAULTS = ("BadCertificate", "BadSecurity")
T = TypeVar("T")

# It logs a traceback for each outage, and every request at INFO. Its failures reach us as exceptions.
logging.getLogger("asyncua.client").setLevel(logging.CRITICAL + 1)


@asynccontextmanager
async def session(endpoint: Endpoint) -> AsyncIterator[Client]:
    """Yields a connected client. Every fault of the link, also in the body, comes out as `ServerDown`."""
    try:
        offers = await _client(endpoint).connect_and_get_server_endpoints()
    except Exception as error:  # what answers may be anything, and asyncua then raises anything
        raise ServerDown(f"No OPC UA server answers at {endpoint.url}: {reason(error)}.") from error
    client = _client(endpoint)
    await secure(client, endpoint, offers)
    if endpoint.username is not None:
        client.set_user(endpoint.username)
        client.set_password(endpoint.password or "")
    try:
        try:
            await client.connect()
        except Exception as error:
            raise _refusal(endpoint, error) from error
        yield client
    except FAULTS as error:
        raise ServerDown(f"The link to the OPC UA server at {endpoint.url} was lost: {reason(error)}.") from error
    finally:
        # asyncua's disconnect waits for answers that a hung server never gives.
        disconnecting = asyncio.create_task(client.disconnect())
        try:
            await asyncio.wait([disconnecting], timeout=DISCONNECT_S)
        finally:
            client.disconnect_socket()
            with suppress(*FAULTS):
                await disconnecting


def _client(endpoint: Endpoint) -> Client:
    client = Client(endpoint.url, timeout=TIMEOUT_S, watchdog_intervall=TIMEOUT_S)
    client.name = client.description = "bladetwin"
    client.session_timeout = round(1000 * SESSION_S)
    return client


def _refusal(endpoint: Endpoint, error: Exception) -> ServerDown:
    said, server = reason(error), f"The OPC UA server at {endpoint.url}"
    is_login, is_secure = said.startswith(_LOGIN_FAULTS), endpoint.security != "none"
    trust = f"this client's certificate, {endpoint.cert_file}"
    if is_login and endpoint.username is not None:
        return ServerDown(f'{server} refuses the user "{endpoint.username}" or its password ({said}).', True)
    if is_login:
        also = f", or have it trust {trust}" if is_secure else ""
        advice = f"Set username and password_file{also}."
        return ServerDown(f"{server} refuses a client with no user ({said}). {advice}", True)
    if is_secure and said.startswith(_CERTIFICATE_FAULTS):
        return ServerDown(f"{server} refuses {trust} ({said}). Add that to its trusted ones.", True)
    # Some servers only hang up on a certificate that they do not know.
    hint = f" Check that it trusts {trust}." if is_secure else ""
    return ServerDown(f"{server} answers, but gives no session: {said}.{hint}")


def reason(error: Exception) -> str:
    """Gives an error's cause in a few words, or its OPC UA status name."""
    if isinstance(error, ua.UaStatusCodeError):
        return str(ua.StatusCode(error.code).name)
    return (str(error) or ("it timed out" if isinstance(error, TimeoutError) else type(error).__name__)).rstrip(".")


def in_batches(items: Sequence[T]) -> Iterator[Sequence[T]]:
    return (items[start : start + PER_CALL] for start in range(0, len(items), PER_CALL))


async def attributes(client: Client, ids: Sequence[ua.NodeId], attribute: ua.AttributeIds) -> list[ua.DataValue]:
    """Reads one attribute of many nodes, in batches."""
    return [
        value for batch in in_batches(ids) for value in await client.uaclient.read_attributes(list(batch), attribute)
    ]


def namespace_of(text: str, namespaces: list[str]) -> str:
    """Gives the URI that a node id names, or that its index stands for now."""
    found = NODE.fullmatch(text)
    assert found is not None
    if found["uri"]:
        return found["uri"].replace("%3B", ";").replace("%25", "%")
    if (index := int(found["index"] or 0)) >= len(namespaces):
        raise LookupError(f"the server has no namespace {index}")
    return namespaces[index]


def node_id(text: str, uri: str, namespaces: list[str]) -> ua.NodeId:
    """Parses a node id. asyncua's own parser leaves a URI at index 0, and cuts a name at a semicolon."""
    found = NODE.fullmatch(text)
    assert found is not None
    if uri not in namespaces:
        raise LookupError(f"the server has no namespace {uri}")
    parse: Any = {"i": int, "s": str, "g": uuid.UUID, "b": lambda name: base64.b64decode(f"{name}==")}
    try:
        return ua.NodeId(parse[found["name"][0]](found["name"][2:]), ua.Int16(namespaces.index(uri)))
    except ValueError:
        raise LookupError("its identifier is not Base64") from None


def node_text(node: ua.NodeId, namespaces: list[str]) -> str:
    """Writes a node id with its namespace's URI, which outlasts a restart of the server."""
    name: object = node.Identifier
    if isinstance(name, bytes):
        name, kind = base64.b64encode(name).decode(), "b"
    else:
        kind = "i" if isinstance(name, int) else "s" if isinstance(name, str) else "g"
    return f"nsu={namespaces[node.NamespaceIndex].replace('%', '%25').replace(';', '%3B')};{kind}={name}"


def content(value: ua.DataValue) -> Any:
    """Gives the Python object inside a data value, or None."""
    return None if value.Value is None else value.Value.Value


def number(value: ua.DataValue) -> float:
    """Gives a data value as a float, or NaN unless it is one good, finite number."""
    held = content(value)
    is_good = value.StatusCode is None or value.StatusCode.is_good()
    return float(held) if is_good and isinstance(held, int | float) and math.isfinite(held) else math.nan


def time_us(stamp: datetime | None) -> int | None:
    """Converts a time stamp. Gives None for one that was never set, which reads as 1601 or as 1970."""
    return to_time_us(stamp) if stamp is not None and 1970 < stamp.year < 9999 else None


def stamp_us(value: ua.DataValue) -> int | None:
    """Gives a value's source time stamp, or else the server's."""
    return time_us(value.SourceTimestamp) or time_us(value.ServerTimestamp)
