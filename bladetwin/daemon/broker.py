"""The daemon's use of the broker: as a source, and to publish advice and alerts."""

import asyncio
from functools import partial

from adapters.mqtt import ADVICE, MqttSource, Publish, Router, topic_for
from adapters.output import to_json
from adapters.store import MQTT, Store
from bladetwin.daemon.clock import now_us
from bladetwin.daemon.core import Core
from bladetwin.daemon.fleet import Unit

POLL_S = 0.1


def mqtt_source(core: Core) -> MqttSource:
    mqtt = core.settings.mqtt
    broker, router = mqtt.broker(core.books.client_id), Router(core.settings.routes(), mqtt.turbines)
    return MqttSource(broker, mqtt.version == "auto", mqtt.status_topic, router, now_us, partial(_drain, core.store))


def publish_advice(broker: MqttSource, units: list[Unit]) -> None:
    """Not through the outbox: late advice is worse than none."""
    for unit in units:
        broker.publish_soon(topic_for(ADVICE, unit.name), to_json(unit.advice))


async def _drain(store: Store, publish: Publish) -> None:
    while True:
        while store.outbox.points[MQTT]:
            with store.transaction(write=False):
                (parcel,) = store.outbox.oldest(MQTT, 1)
            await publish(parcel.topic, parcel.body)
            with store.transaction():
                store.outbox.remove(MQTT, parcel.id)
        await asyncio.sleep(POLL_S)
