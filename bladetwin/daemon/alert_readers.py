"""This module knows who reads the alerts: the broker and each URL, each with its own queue in the outbox.

Every alert is queued for the readers that the daemon last started with, whichever process raises it. When the readers
change, each new one is brought up to date, so that neither a refused start nor a wrong URL uses an alert up.
"""

import json
from collections.abc import Iterable
from typing import Any, TypeAlias

import structlog

from adapters.mqtt import ALERTS, topic_for
from adapters.output import to_json
from adapters.store import INFLUX, MQTT, OutboxEntry, Store, notify_sink
from bladetwin.settings import Settings
from twin.base.alerts import Alert, AlertLog

Subject: TypeAlias = tuple[str, str]  # a turbine and a kind of alert
DAEMON = "_daemon"  # stands in for the turbine in alerts about the daemon itself
MOST_RETIRED = 20
log = structlog.get_logger()


def entry_body(turbine: str, alert: Alert) -> bytes:
    return to_json({"turbine": turbine, **alert.as_json()}).encode()


def entry_topic(sink: str, turbine: str) -> str:
    return topic_for(ALERTS, turbine) if sink == MQTT else ""


def forget_reader(store: Store, sink: str) -> None:
    """Has the next start take this reader for a new one, and so send it all open alerts."""
    if (stored := store.document("alert_readers")) is not None:
        store.save_document("alert_readers", stored | {"current": [each for each in stored["current"] if each != sink]})


class AlertReaders:
    """These are the readers that alerts are queued for, past and present."""

    def __init__(self, settings: Settings, store: Store, is_new_store: bool) -> None:
        self._settings, self._store = settings, store
        stored = store.document("alert_readers")
        self._is_new = stored is None and is_new_store and not store.outbox.points
        stored = stored or ({"current": []} if self._is_new else {})
        self._current: list[str] | None = stored.get("current")  # format 2 did not note them
        # What each reader that has gone took to be open, in case it comes back.
        self._retired = {sink: {(t, kind) for t, kind in known} for sink, known in stored.get("retired", {}).items()}

    def queue(self, turbine: str, alert: Alert) -> None:
        for sink in self._wanted() if self._current is None else self._current:
            self._put(sink, entry_body(turbine, alert))

    def save_if_new(self) -> None:
        """Records that a new store has no readers yet, so that its first daemon sends all open alerts."""
        if self._is_new:
            self._save()

    def adopt_settings(self, alert_logs: list[tuple[str, AlertLog]], now_us: int) -> None:
        """Makes the readers in the settings the current ones. `alert_logs` has every alert that has been queued."""
        wanted, outbox = self._wanted(), self._store.outbox
        opened = _open_in(alert_logs)
        gone = {*(+outbox.points), *(self._current or ())} - {INFLUX, *wanted}
        queues = {sink: outbox.oldest(sink, outbox.points[sink]) for sink in sorted(gone)}
        orphans = sorted(entry for entries in queues.values() for entry in entries)
        if self._current is None:  # any reader with an empty queue may be the one that they were meant for
            self._current = [sink for sink in wanted if outbox.points[sink] or not orphans]
            self._retired = dict.fromkeys(set(wanted) - set(self._current), _known_before(orphans, opened))
        for sink in (new := [sink for sink in wanted if sink not in self._current]):
            self._bring_up_to_date(sink, orphans, alert_logs, now_us)
        for sink, entries in queues.items():
            self._retired[sink] = _known_before(entries, opened)
            if entries:
                outbox.remove(sink, entries[-1].id)
                outcome = "They go to the new one." if new else "They are dropped, and stay in `bladetwin status`."
                log.warning(
                    f"Alerts waited for a reader that is no longer in the settings. {outcome}", count=len(entries)
                )
        self._current = wanted
        self._save()

    def _bring_up_to_date(
        self, sink: str, orphans: list[OutboxEntry], alert_logs: list[tuple[str, AlertLog]], now_us: int
    ) -> None:
        known, outbox = set(self._retired.pop(sink, ())), self._store.outbox
        for subject, is_raised in (_meaning(entry.body) for entry in outbox.oldest(sink, outbox.points[sink])):
            (known.add if is_raised else known.discard)(subject)

        def tell_if_news(body: bytes) -> None:
            subject, is_raised = _meaning(body)
            if is_raised != (subject in known):
                known.symmetric_difference_update([subject])
                self._put(sink, body)

        for body in dict.fromkeys(entry.body for entry in orphans):
            tell_if_news(body)
        for turbine, alert_log in alert_logs:
            for kind, alert in alert_log.open.items():
                if kind not in alert_log.acknowledged:
                    tell_if_news(entry_body(turbine, alert))
        for turbine, kind in sorted(known - _open_in(alert_logs)):
            tell_if_news(entry_body(turbine, Alert(now_us, kind, "cleared", "It has ended meanwhile.")))

    def _save(self) -> None:
        retired = {sink: sorted(known) for sink, known in list(self._retired.items())[-MOST_RETIRED:]}
        self._store.save_document("alert_readers", {"current": self._current, "retired": retired})
        self._is_new = False

    def _put(self, sink: str, body: bytes) -> None:
        self._store.outbox.put(sink, body, entry_topic(sink, _meaning(body)[0][0]))

    def _wanted(self) -> list[str]:
        return [MQTT] * self._settings.uses_broker + [notify_sink(key) for key in self._settings.alerts.targets()]


def _meaning(body: bytes) -> tuple[Subject, bool]:
    alert: dict[str, Any] = json.loads(body)
    return (alert["turbine"], alert["kind"]), alert["severity"] != "cleared"


def _known_before(waiting: Iterable[OutboxEntry], opened: set[Subject]) -> set[Subject]:
    """Gives what a reader takes to be open, when these alerts have not yet reached it."""
    known = set(opened)
    for subject, is_raised in reversed([_meaning(entry.body) for entry in waiting]):
        (known.discard if is_raised else known.add)(subject)
    return known


def _open_in(alert_logs: list[tuple[str, AlertLog]]) -> set[tuple[str, str]]:
    return {(turbine, kind) for turbine, alert_log in alert_logs for kind in alert_log.open}
