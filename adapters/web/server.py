"""This module runs a read-only HTTP server, which is open on loopback and behind a token anywhere else."""

import asyncio
import base64
import hmac
import ipaddress
from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass, field

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from twin.base.errors import InputError

# A reader that stops reading holds its answer in memory. Beyond these, the connections that came first are closed.
MOST_CONNECTIONS, MOST_UNSENT_BYTES = 200, 32 * 2**20
PIECE_BYTES = 65_536
_HEADERS = {
    "Content-Security-Policy": "default-src 'self' 'unsafe-inline' data: blob:; frame-ancestors 'self'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


@dataclass(frozen=True)
class Listener:
    """A `Listener` says where the server listens, and which token it asks for."""

    host: str
    port: int
    token: str | None = field(default=None, repr=False)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@asynccontextmanager
async def serve(listener: Listener, routes: Mapping[str, Handler]) -> AsyncIterator[str]:
    """Serves the routes while the context lasts, and yields the server's URL."""
    if not listener.token and not is_loopback(listener.host):
        raise InputError(f"[http] listen on {listener.host} needs a token: set BLADETWIN_HTTP__TOKEN or token_file")
    application = web.Application(middlewares=[_in_pieces(), _guard(listener.token)])
    application.add_routes([web.get(path, handler) for path, handler in routes.items()])
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=1)
    await runner.setup()
    server = runner.server
    assert server is not None

    def accept() -> asyncio.Protocol:
        _abort(each.transport for each in server.connections[: 1 - MOST_CONNECTIONS])
        return server()

    async with AsyncExitStack() as stack:
        stack.push_async_callback(runner.cleanup)
        try:
            listening = await asyncio.get_running_loop().create_server(accept, listener.host, listener.port)
        except OSError as error:
            raise InputError(f"[http] listen: cannot use {listener.host}:{listener.port}: {error.strerror}") from error
        stack.callback(lambda: _abort(each.transport for each in server.connections))
        stack.callback(listening.close)
        host = f"[{listener.host}]" if ":" in listener.host else listener.host
        yield f"http://{host}:{listening.sockets[0].getsockname()[1]}/"


def _abort(transports: Iterable[asyncio.Transport | None]) -> None:
    for transport in filter(None, transports):
        transport.abort()


def _in_pieces() -> Middleware:
    """Sends a long answer as fast as it is read, so that the connection's buffer never holds a copy of it."""
    unsent: dict[asyncio.Transport | None, bytes] = {}

    @web.middleware
    async def in_pieces(request: web.Request, handler: Handler) -> web.StreamResponse:
        whole = await handler(request)
        if request.method == "HEAD" or len(body := getattr(whole, "body", None) or b"") <= PIECE_BYTES:
            return whole
        # Readers of one and the same buffer count once.
        while unsent and sum({id(each): len(each) for each in (*unsent.values(), body)}.values()) > MOST_UNSENT_BYTES:
            unsent.pop(oldest := next(iter(unsent)))
            _abort([oldest])
        response = web.StreamResponse(status=whole.status, headers=whole.headers)
        response.content_length, transport = len(body), request.transport
        unsent[transport] = body
        try:
            with suppress(ConnectionError):
                await response.prepare(request)
                for start in range(0, len(body), PIECE_BYTES):
                    await response.write(body[start : start + PIECE_BYTES])
        finally:
            unsent.pop(transport, None)
        return response

    return in_pieces


def _guard(token: str | None) -> Middleware:
    """Refuses a request with a wrong token or a foreign host name, and adds the security headers."""

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        if token and not hmac.compare_digest(_offered_token(request), token.encode()):
            raise web.HTTPUnauthorized(headers={"WWW-Authenticate": 'Basic realm="bladetwin"'})
        # Without this, any web page could read us by pointing its own name at 127.0.0.1.
        if not token and not is_loopback(request.host.rpartition(":")[0].strip("[]") or request.host):
            raise web.HTTPForbidden(text="Use 127.0.0.1 or localhost, or set a token.")
        response = await handler(request)
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    return guard


def _offered_token(request: web.Request) -> bytes:
    """Gives a request's bearer token, or for browsers the password of any user."""
    scheme, _, value = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "basic":
        return value.encode(errors="replace")
    try:
        return base64.b64decode(value).partition(b":")[2]
    except ValueError:
        return b""
