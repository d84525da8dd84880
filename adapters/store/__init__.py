"""Everything that must outlive the daemon, in one SQLite file."""

from adapters.store.backups import back_up, restore
from adapters.store.checksums import Damaged
from adapters.store.commons import NO_DAY
from adapters.store.database import Corrupt, Locked
from adapters.store.orders import Order
from adapters.store.outbox import INFLUX, MQTT, Parcel, notify_sink
from adapters.store.parking import Parked
from adapters.store.scrub import Loss
from adapters.store.shelf import Damage, Recorded, Shelf
from adapters.store.store import QUARANTINE_ROWS, Store
from adapters.store.stream import Stream

__all__ = [
    "INFLUX",
    "MQTT",
    "NO_DAY",
    "QUARANTINE_ROWS",
    "Corrupt",
    "Damage",
    "Damaged",
    "Locked",
    "Loss",
    "Order",
    "Parcel",
    "Parked",
    "Recorded",
    "Shelf",
    "Store",
    "Stream",
    "back_up",
    "notify_sink",
    "restore",
]
