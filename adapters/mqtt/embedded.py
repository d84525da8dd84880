"""This module runs a broker inside this process, on loopback, for the demo."""

import socket
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import Any

from adapters.extras import import_extra


def embedded_broker() -> AbstractAsyncContextManager[str]:
    """Gives a context that runs the broker and yields its URL. A missing extra is refused at once."""
    return _running(import_extra("amqtt.broker", "demo", "The demo"))


@asynccontextmanager
async def _running(amqtt: Any) -> AsyncIterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    plugins = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    broker = amqtt.Broker({"listeners": {"default": {"type": "tcp", "bind": address}}, "plugins": plugins})
    await broker.start()
    try:
        yield f"mqtt://{address}"
    finally:
        await broker.shutdown()
