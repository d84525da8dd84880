import asyncio

import pytest

from adapters.mqtt import Broker, connect


@pytest.mark.parametrize("version", ["3.1.1", "5"])
async def test_a_message_comes_again_until_it_is_acknowledged(broker, version):
    """This guards the one place that reaches into aiomqtt."""

    async def next_payloads(acknowledge, send):
        async with connect(Broker(broker.url, "twin", version=version), "status") as connection, asyncio.timeout(20):
            await connection.subscribe(["in"])
            if send:
                await connection.publish("in", send)
            messages = await connection.receive()
            connection.acknowledge(messages if acknowledge else [])
            return [message.payload for message in messages]

    assert await next_payloads(acknowledge=False, send="first") == [b"first"]
    assert await next_payloads(acknowledge=True, send=None) == [b"first"]
    assert await next_payloads(acknowledge=True, send="second") == [b"second"]
