"""This folder keeps everything that must outlive the daemon, in one SQLite file.

A `Store` hands out its parts, whose methods all run inside one of its transactions.
"""

from adapters.store.backups import back_up, restore
from adapters.store.checksums import ChecksumError
from adapters.store.command_queue import Command
from adapters.store.database import Corrupt, Locked
from adapters.store.farm_tables import NO_DAY
from adapters.store.outbox import INFLUX, MQTT, OutboxEntry, notify_sink
from adapters.store.parking import Parked
from adapters.store.scrub import DeletedValue
from adapters.store.sent_points import UNKNOWN_FIELDS
from adapters.store.store import QUARANTINE_ROWS, Store
from adapters.store.stream import Stream
from adapters.store.turbine_tables import DamagedInput, StoredEvent, TurbineTables

__all__ = [
    "INFLUX",
    "MQTT",
    "NO_DAY",
    "QUARANTINE_ROWS",
    "UNKNOWN_FIELDS",
    "ChecksumError",
    "Command",
    "Corrupt",
    "DamagedInput",
    "DeletedValue",
    "Locked",
    "OutboxEntry",
    "Parked",
    "Store",
    "StoredEvent",
    "Stream",
    "TurbineTables",
    "back_up",
    "notify_sink",
    "restore",
]
