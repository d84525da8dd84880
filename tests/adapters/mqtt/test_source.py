import asyncio
import json

import pytest

from adapters.mqtt import SCADA, Broker, MqttContext, MqttSource, Router
from adapters.mqtt.payloads import PayloadLayout
from adapters.mqtt.topics import Route
from adapters.waiting import until_one_ends


async def test_a_long_message_is_taken_in_bounded_parts_and_acknowledged_only_after_the_last(broker, client):
    parts = []

    async def send(_):
        if not parts:
            await asyncio.to_thread(client.publish, "bladetwin/T01/scada", json.dumps([{}] * 20_000))
        await asyncio.Event().wait()

    def take(arrivals):
        parts.append(arrivals)
        if len(parts) == 3:
            raise OSError("the disk is full")

    def source():
        session = MqttContext("status", [], lambda: 0, lambda: None, lambda _: False, send)
        return MqttSource(Broker(broker.url, "twin"), False, Router([Route(SCADA, PayloadLayout())], None), session)

    async def until_acknowledged(second):
        while not second.messages:  # noqa: ASYNC110
            await asyncio.sleep(0.01)

    with pytest.raises(OSError, match="full"):
        await source().run(take)
    async with asyncio.timeout(60):
        await until_one_ends((second := source()).run(take), until_acknowledged(second))
    first, again = ([arrival for part in each for arrival in part] for each in (parts[:3], parts[3:]))
    assert max(sum(len(arrival.items) for arrival in part) for part in parts) <= 2000
    assert sum(len(arrival.items) for arrival in again) == 20_000
    keys = [arrival.idempotency_key for arrival in again]
    assert (keys[: len(first)], len(set(keys))) == ([arrival.idempotency_key for arrival in first], len(again))
