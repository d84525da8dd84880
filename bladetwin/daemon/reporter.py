"""This module puts the daemon's output in the outbox and its rejected input in the quarantine, and counts both."""

import socket
from collections import Counter
from typing import Any
from uuid import NAMESPACE_URL, getnode, uuid5

import structlog

from adapters.store import QUARANTINE_ROWS, Store
from bladetwin.daemon.alert_readers import DAEMON, AlertReaders
from bladetwin.daemon.points import Points
from bladetwin.daemon.rejections import Rejected
from bladetwin.settings import Settings
from twin.base.alerts import Alert
from twin.state.schemas import pack_alerts, unpack_alerts

OUTBOX_ALERT_SHARE, OUTBOX_CLEAR_SHARE = 0.8, 0.5
log = structlog.get_logger()


class Reporter:
    """The reporter queues points and alerts, and keeps the daemon's own alerts and counts in the store."""

    def __init__(self, settings: Settings, store: Store) -> None:
        self._settings, self._store = settings, store
        stored = store.document("daemon") or {}
        self.client_id: str = stored.get("client_id") or _first_client_id(settings)
        self.filters: list[str] | None = stored.get("filters")  # those that the broker may hold
        self.points = Points(store, settings.influx.url is not None)
        self.alerts = unpack_alerts(stored.get("alerts"))
        self.rejected = Counter[str](stored.get("rejected", {}))
        self.shed_points: int = stored.get("shed_points", 0)
        self._changed = not stored
        self.readers = AlertReaders(settings, store, is_new_store=not stored)

    def queue_alerts(self, turbine: str, alerts: list[Alert]) -> None:
        for alert in alerts:
            write = log.info if alert.severity == "cleared" else log.warning
            write(alert.message, turbine=turbine, kind=alert.kind, severity=alert.severity)
            self.readers.queue(turbine, alert)
        self.points.queue_alerts(turbine, alerts)

    def note_filters(self, filters: list[str]) -> None:
        self.filters, self._changed = sorted(set(filters)), True

    def reject(self, rejections: list[Rejected], now_us: int) -> None:
        if rejections:
            self.rejected.update(rejection.reason for rejection in rejections)
            self._store.add_to_quarantine([rejection.entry(now_us) for rejection in rejections[-QUARANTINE_ROWS:]])
            self._changed = True

    def count(self, reason: str, count: int) -> None:
        """Counts rejections that have no message to show. A negative count takes back some that were used after all."""
        self.rejected += Counter({reason: count})
        self._changed = True

    def close(self, now_us: int) -> None:
        """Queues and saves what is left, as the last step of every transaction."""
        self.points.flush()
        self._bound_outbox(now_us)
        if unsent := self.alerts.take_unsent():
            self.queue_alerts(DAEMON, unsent)
        if unsent or self._changed:
            self.save()

    def save(self) -> None:
        kept = {"client_id": self.client_id, "rejected": self.rejected, "shed_points": self.shed_points}
        self._store.save_document("daemon", kept | {"filters": self.filters, "alerts": pack_alerts(self.alerts)})
        self.readers.save_if_new()
        self._changed = False

    def summary(self) -> dict[str, Any]:
        """Gives the `daemon` entry of `status`."""
        outbox, limit_bytes = self._store.outbox, round(1e6 * self._settings.journal.limit_mb)
        return {
            "rejected": dict(self.rejected),
            "outbox": {"points": outbox.points.total(), "bytes": outbox.size_bytes, "shed_points": self.shed_points},
            "alerts": [alert.as_json() for alert in self.alerts.history],
            "open_alerts": sorted(self.alerts.open.keys() - self.alerts.acknowledged),
            "acknowledged_alerts": sorted(self.alerts.acknowledged),
            "journal": {"raw_bytes": self._store.raw_bytes, "limit_bytes": limit_bytes},
        }

    def _bound_outbox(self, now_us: int) -> None:
        limit_mb, outbox = self._settings.outbox.limit_mb, self._store.outbox
        share = outbox.size_bytes / (limit_mb * 1e6)
        if share > OUTBOX_ALERT_SHARE:
            message = (
                f"The outbox is near its limit of {limit_mb:g} MB, where the oldest per-sample points are shed. "
                "Bring InfluxDB back, or raise [outbox] limit_mb."
            )
            self.alerts.raise_(now_us, "outbox_full", message, "critical")
        elif share < OUTBOX_CLEAR_SHARE:
            message = f"The outbox has room again. {self.shed_points:,} points have been shed in all."
            self.alerts.clear(now_us, "outbox_full", message)
        if shed := outbox.shed(int(limit_mb * 1e6)):
            self.shed_points += shed
            self._changed = True


def _first_client_id(settings: Settings) -> str:
    """Gives an id that a new state in the same place gets too, and with it the backlog that the broker kept."""
    place = (socket.gethostname(), getnode(), str(settings.state_dir.resolve()), settings.mqtt.turbines)
    return f"bladetwin-{uuid5(NAMESPACE_URL, ascii(place)).hex[:12]}"
