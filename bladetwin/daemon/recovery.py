"""This module recovers a store in which a value has failed its checksum. It is the one place that deals with that.

Work that meets a damaged value raises `ChecksumError`, and is rolled back. The owner then recovers the store, with
nothing in memory, and begins again. Damaged input stops its turbine. Whatever was worked out from input is worked out
again.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from functools import partial
from typing import TypeVar

import structlog

from adapters.influx import alert_line, tag
from adapters.store import INFLUX, ChecksumError, Corrupt, DeletedValue, Store
from bladetwin.daemon.alert_readers import DAEMON, entry_body, entry_topic, forget_reader
from bladetwin.journal.progress import Progress
from twin.base.units import DAY_US
from twin.state.schemas import unpack_alerts

RECOVER = "mend"  # the command by which a process that is not the owner asks for this
T = TypeVar("T")
log = structlog.get_logger()
_OUTCOMES = {
    "checkpoints": "a checkpoint, for which an earlier one stands in",
    "diary": "a day of the history, which is worked out again",
    "farm_checkpoints": "an earlier release's checkpoint of the farm",
    "journal_loose": "a second copy of samples",
    "outbox": "waiting output, whose points and alerts are queued again",
    "parked": "rejected samples that waited for the clock to be set",
    "quarantine": "a rejected message",
    "receipts": "a note of the latest messages",
}


def recover(store: Store, turbines: Collection[str] | None) -> tuple[bool, list[str]]:
    """Recovers these turbines, or with None all, and whatever belongs to no turbine.

    It gives whether it found damage, and notes on what it deleted.
    """
    with store.transaction():
        moved, deletions = store.scrub(store.turbines() if turbines is None else turbines, partial(_alerts, store))
        for deleted in deletions:
            if deleted.table == "diary" and deleted.turbine is not None:
                _step_again(store, deleted.turbine, deleted.key * DAY_US)
            elif deleted.table == "outbox" and deleted.key == INFLUX:
                for turbine, from_us in _first_times_us(store, deleted.body).items():
                    _step_again(store, turbine, from_us)
            elif deleted.table == "outbox" and deleted.key is not None:
                forget_reader(store, deleted.key)
    counts = Counter(_note(deleted) for deleted in deletions)
    return bool(moved or deletions), [
        f"{note} ({count} times)." if count > 1 else f"{note}." for note, count in counts.items()
    ]


def _recover_after(damaged: ChecksumError, store: Store) -> tuple[Store, list[str]]:
    """Recovers what the owner has met, and what others have asked for. Gives the store to go on with, and notes."""
    store = store.afresh()
    with store.transaction(write=False):
        asked = {
            number: command["turbines"]
            for number, command in store.commands.pending().items()
            if command["do"] == RECOVER
        }
    named = {name for names in ([damaged.turbine], *asked.values()) for name in names or () if name is not None}
    was_found, notes = recover(store, None if None in asked.values() else named)
    if not (was_found or asked):
        raise Corrupt(store.path, damaged) from damaged
    with store.transaction():
        for number in asked:
            store.commands.answer(number, {"is_done": True})
    return store.afresh(), notes


def with_recovery(work: Callable[[Store, list[str]], T], store: Store, damaged: ChecksumError | None = None) -> T:
    """Does an owner's work, and starts it again each time that it has met damage. It gets the recovery's notes."""
    notes: list[str] = []
    while True:
        if damaged is not None:
            log.warning(f"Mending the state, as {damaged}.")
            store, more = _recover_after(damaged, store)
            notes += more
        try:
            return work(store, notes)
        except ChecksumError as error:
            damaged = error


def _note(deleted: DeletedValue) -> str:
    outcome = _OUTCOMES.get(deleted.table, f'the record "{deleted.key}", which starts afresh')
    whose = f" of {deleted.turbine}" if deleted.turbine else ""
    return f"A damaged value{whose} was taken out of use: {outcome}"


def _alerts(store: Store, sink: str) -> Iterator[tuple[str, bytes]]:
    """Yields every alert that is on record, as it would wait for this sink."""
    with suppress(ChecksumError):  # that turbine has not been recovered, and so cannot help
        alert_logs = [(DAEMON, (store.document("daemon") or {}).get("alerts"))]
        for name in store.turbines():
            stored = store.turbine_tables(name).document("alerts") or {}
            alert_logs += [(name, stored.get("told")), (name, stored.get("feed"))]
        for name, packed in alert_logs:
            for alert in unpack_alerts(packed).history:
                body = alert_line(name, alert).encode() if sink == INFLUX else entry_body(name, alert)
                yield entry_topic(sink, name), body


def _step_again(store: Store, turbine: str, from_us: int) -> None:
    """Has the turbine stepped again from this time, to write its output again. Its checkpoints stay valid."""
    tables = store.turbine_tables(turbine)
    if (progress := Progress.load(tables)) is not None and progress.owe_from(from_us):
        progress.save(tables)


def _first_times_us(store: Store, entry: bytes) -> dict[str, int]:
    """Gives each turbine's earliest time in a damaged outbox entry. A sample has two points, so one shows it."""
    names, first_us = {tag(name).encode(): name for name in store.turbines()}, dict[str, int]()
    for name, time_ns in re.findall(rb"turbine=((?:\\.|[^ ,\\])+) .* (\d+)$", entry, re.MULTILINE):
        with suppress(KeyError):
            first_us[names[name]] = min(int(time_ns) // 1000, first_us.get(names[name], int(time_ns)))
    return first_us
