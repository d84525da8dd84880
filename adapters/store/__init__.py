"""Everything that must outlive the daemon, in one SQLite file."""

from adapters.store.outbox import INFLUX, MQTT, notify_sink
from adapters.store.store import QUARANTINE_ROWS, Store

__all__ = ["INFLUX", "MQTT", "QUARANTINE_ROWS", "Store", "notify_sink"]
