"""This module uses the broker as a source and for advice and alerts, and raises alerts when it fails."""

import asyncio
import time

from adapters.mqtt import ADVICE, MqttContext, MqttSource, Publish, Router, topic_for
from adapters.output import to_json
from adapters.signals import Arrival
from adapters.store import MQTT, Store
from bladetwin.daemon.clock import now_us
from bladetwin.daemon.core import Core
from bladetwin.daemon.fleet import FleetMember

POLL_S, REFUSED_WAIT_S = 0.1, 2.0


def mqtt_source(core: Core) -> MqttSource:
    mqtt, reporter = core.settings.mqtt, core.reporter
    router = Router(core.settings.routes(), mqtt.turbines)

    def forget_keys() -> None:
        with core.transaction(now_us()):
            core.store.idempotency_keys.forget()

    def must_wait(arrivals: list[Arrival]) -> bool:
        return core.own_clock.must_wait_for(arrivals, now_us())

    async def while_connected(publish: Publish) -> None:
        with core.transaction(now_us()):
            reporter.note_filters(router.filters)
        await _drain(core.store, publish)

    with core.transaction(now_us()):
        # Format 1 did not note its filters.
        old_filters = reporter.filters if reporter.filters is not None else router.filters_for(list(core.fleet.members))
        reporter.note_filters([*old_filters, *router.filters])
    session = MqttContext(mqtt.status_topic, old_filters, now_us, forget_keys, must_wait, while_connected)
    return MqttSource(mqtt.broker(reporter.client_id), mqtt.version == "auto", router, session)


def publish_advice(broker: MqttSource, members: list[FleetMember]) -> None:
    """Publishes advice at once and not through the outbox, as late advice is worse than none."""
    for member in members:
        broker.publish_soon(topic_for(ADVICE, member.name), to_json(member.advice))


class BrokerWatch:
    """This watch raises and clears the alerts on the broker."""

    def __init__(self, core: Core, source: MqttSource | None) -> None:
        self._core, self._source = core, source
        self._up_s = time.monotonic()

    def watch(self, now: int, steady_s: float) -> None:
        source, alerts = self._source, self._core.reporter.alerts
        if source is None:
            for kind in ("broker_down", "session_taken", "publish_refused"):
                alerts.clear(now, kind, "The daemon no longer uses a broker.")
            return
        if source.connected:
            self._up_s = steady_s
            alerts.clear(now, "broker_down", "The broker is connected again.")
        elif steady_s - self._up_s > self._core.settings.alerts.source_down_after_s:
            alerts.raise_(now, "broker_down", f"No turbine gets advice: {source.problem}", "critical")
        if source.contested:
            message = (
                "Another client keeps taking over this daemon's MQTT session, and so gets a share of its samples. "
                "Stop any copy of this state that runs on the same broker, or give it an [mqtt] client_id of its own."
            )
            alerts.raise_(now, "session_taken", message, "critical")
        elif source.connected:
            alerts.clear(now, "session_taken", "The daemon has its MQTT session to itself again.")
        if source.refusals:
            topic, reason = next(iter(source.refusals.items()))
            message = (
                f"The broker refuses messages on {topic} ({reason}). Check its access list. "
                "Alerts are kept until it takes them, and refused advice is lost."
            )
            alerts.raise_(now, "publish_refused", message, "critical")
        elif source.connected and not self._core.store.outbox.points[MQTT]:
            alerts.clear(now, "publish_refused", "The broker takes the daemon's messages again.")


async def _drain(store: Store, publish: Publish) -> None:
    """Publishes the alerts that wait. A topic that the broker refuses holds up no other."""
    retry_s: dict[str, float] = {}
    while True:
        due = []
        if store.outbox.points[MQTT]:
            with store.transaction(write=False):
                due = [entry for entry in store.outbox.firsts(MQTT) if time.monotonic() > retry_s.get(entry.topic, -1)]
        for entry in due:
            if await publish(entry.topic, entry.body):
                with store.transaction():
                    store.outbox.remove_one(entry)
            else:
                retry_s[entry.topic] = time.monotonic() + REFUSED_WAIT_S
        await asyncio.sleep(0 if due else POLL_S)
