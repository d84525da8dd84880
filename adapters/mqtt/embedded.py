"""A broker inside this process, on loopback, for the demo."""

import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from adapters.extras import import_extra


@asynccontextmanager
async def embedded_broker() -> AsyncIterator[str]:
    """Yields its URL."""
    amqtt = import_extra("amqtt.broker", "demo", "The demo")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    plugins = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    broker = amqtt.Broker({"listeners": {"default": {"type": "tcp", "bind": address}}, "plugins": plugins})
    await broker.start()
    try:
        yield f"mqtt://{address}"
    finally:
        await broker.shutdown()
