"""Mending a store in which a value has failed its checksum. This is the one place that deals with such damage.

Work that meets a damaged value raises `Damaged`, and is rolled back. The owner then mends the store, with nothing in
memory, and begins again. Damaged input stops its turbine. Whatever was worked out from input is worked out again.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from functools import partial
from typing import TypeVar

import structlog

from adapters.influx import alert_line, tag
from adapters.store import INFLUX, Corrupt, Damaged, Loss, Store
from bladetwin.daemon.alert_readers import DAEMON, forget_reader, parcel_body, parcel_topic
from twin.base.alerts import AlertBook
from twin.base.units import DAY_US

MEND = "mend"  # the order by which a process that is not the owner asks for this
T = TypeVar("T")
log = structlog.get_logger()
_FATES = {
    "checkpoints": "a checkpoint, for which an earlier one stands in",
    "diary": "a day of the history, which is worked out again",
    "farm_checkpoints": "an earlier release's checkpoint of the farm",
    "journal_loose": "a second copy of samples",
    "outbox": "waiting output, whose points and alerts are queued again",
    "parked": "rejected samples that waited for the clock to be set",
    "quarantine": "a rejected message",
    "receipts": "a note of the latest messages",
}


def mend(store: Store, turbines: Collection[str] | None) -> tuple[bool, list[str]]:
    """Mends these turbines, or with None all, and whatever belongs to no turbine.

    It gives whether it found damage, and notes on what it deleted.
    """
    with store.transaction():
        moved, losses = store.scrub(store.turbines() if turbines is None else turbines, partial(_alerts, store))
        for loss in losses:
            if loss.table == "diary" and loss.turbine is not None:
                _step_again(store, loss.turbine, loss.key * DAY_US)
            elif loss.table == "outbox" and loss.key == INFLUX:
                for turbine, from_us in _first_times_us(store, loss.body).items():
                    _step_again(store, turbine, from_us)
            elif loss.table == "outbox" and loss.key is not None:
                forget_reader(store, loss.key)
    counts = Counter(_note(loss) for loss in losses)
    return bool(moved or losses), [f"{note}{f' ({count} times)' * (count > 1)}." for note, count in counts.items()]


def _mend_after(damaged: Damaged, store: Store) -> tuple[Store, list[str]]:
    """Mends what the owner has met, and what others have asked for. Gives the store to go on with, and notes."""
    store = store.afresh()
    with store.transaction(write=False):
        asked = {number: order["turbines"] for number, order in store.orders.pending().items() if order["do"] == MEND}
    named = {name for names in ([damaged.turbine], *asked.values()) for name in names or () if name is not None}
    was_found, notes = mend(store, None if None in asked.values() else named)
    if not (was_found or asked):
        raise Corrupt(store.path, damaged) from damaged
    with store.transaction():
        for number in asked:
            store.orders.answer(number, {"is_done": True})
    return store.afresh(), notes


def once_mended(work: Callable[[Store, list[str]], T], store: Store, damaged: Damaged | None = None) -> T:
    """Does an owner's work, and starts it again each time that it has met damage. It gets the notes on the mending."""
    notes: list[str] = []
    while True:
        if damaged is not None:
            log.warning(f"Mending the state, as {damaged}.")
            store, more = _mend_after(damaged, store)
            notes += more
        try:
            return work(store, notes)
        except Damaged as error:
            damaged = error


def _note(loss: Loss) -> str:
    fate = _FATES.get(loss.table, f'the record "{loss.key}", which starts afresh')
    return f"A damaged value{f' of {loss.turbine}' * bool(loss.turbine)} was taken out of use: {fate}"


def _alerts(store: Store, sink: str) -> Iterator[tuple[str, bytes]]:
    """Yields every alert that is on record, as it would wait for this sink."""
    with suppress(Damaged):  # that turbine has not been mended, and so cannot help
        books = [(DAEMON, (store.document("daemon") or {}).get("alerts"))]
        for name in store.turbines():
            books += [(name, (store.shelf(name).document("alerts") or {}).get(part)) for part in ("told", "feed")]
        for name, packed in books:
            for alert in AlertBook.unpack(packed).history:
                body = alert_line(name, alert).encode() if sink == INFLUX else parcel_body(name, alert)
                yield parcel_topic(sink, name), body


def _step_again(store: Store, turbine: str, from_us: int) -> None:
    """Has the turbine stepped again from this time, to write its output again. Its checkpoints stay valid."""
    if (progress := store.shelf(turbine).document("progress")) is not None:
        progress["redo_us"] = min(from_us, from_us if progress["redo_us"] is None else progress["redo_us"])
        store.shelf(turbine).save_document("progress", progress)


def _first_times_us(store: Store, parcel: bytes) -> dict[str, int]:
    """Gives the earliest time of each turbine's points in a damaged parcel. A sample has two, so one still shows it."""
    names, first_us = {tag(name).encode(): name for name in store.turbines()}, dict[str, int]()
    for name, time_ns in re.findall(rb"turbine=((?:\\.|[^ ,\\])+) .* (\d+)$", parcel, re.MULTILINE):
        with suppress(KeyError):
            first_us[names[name]] = min(int(time_ns) // 1000, first_us.get(names[name], int(time_ns)))
    return first_us
