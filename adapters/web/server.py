"""A read-only HTTP server, open on loopback and behind a token anywhere else."""

import base64
import binascii
import hmac
import ipaddress
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from twin.errors import InputError

_HEADERS = {
    "Content-Security-Policy": "default-src 'self' 'unsafe-inline' data: blob:; frame-ancestors 'self'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


@dataclass(frozen=True)
class Listener:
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
    """Yields the URL."""
    if not listener.token and not is_loopback(listener.host):
        raise InputError(f"[http] listen on {listener.host} needs a token: set BLADETWIN_HTTP__TOKEN or token_file")
    application = web.Application(middlewares=[_guard(listener.token)])
    application.add_routes([web.get(path, handler) for path, handler in routes.items()])
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, listener.host, listener.port).start()
        except OSError as error:
            raise InputError(f"[http] listen: cannot use {listener.host}:{listener.port}: {error.strerror}") from error
        host = f"[{listener.host}]" if ":" in listener.host else listener.host
        yield f"http://{host}:{runner.addresses[0][1]}/"
    finally:
        await runner.cleanup()


def _guard(token: str | None) -> Middleware:
    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        if token and not hmac.compare_digest(_offered(request), token.encode()):
            raise web.HTTPUnauthorized(headers={"WWW-Authenticate": 'Basic realm="bladetwin"'})
        # Without this, any web page could read us by pointing its own name at 127.0.0.1.
        if not token and not is_loopback(request.host.rpartition(":")[0].strip("[]") or request.host):
            raise web.HTTPForbidden(text="Use 127.0.0.1 or localhost, or set a token.")
        response = await handler(request)
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    return guard


def _offered(request: web.Request) -> bytes:
    """A bearer token, or for browsers the password of any user."""
    scheme, _, value = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "basic":
        return value.encode(errors="replace")
    try:
        return base64.b64decode(value).partition(b":")[2]
    except (binascii.Error, ValueError):
        return b""
