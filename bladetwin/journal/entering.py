"""Putting rows into the journal when they are out of order, or when it already has their times."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from adapters.signals import BIT_OF, PACE, given_in, overlaid, rows_from, samples_of
from bladetwin.journal.record import Record
from twin.assembly.loop import states_apart
from twin.base.arrays import Records
from twin.stream.operating import FIRST_BAD, State
from twin.stream.samples import LAST_TIME_US, SIGNALS
from twin.twin import TurbineTwin

CONFLICT = "conflict"  # a duplicate with other values
ANY_POINTS = 0xFFFF  # it is not known what InfluxDB was sent for a row, so that is erased before it is written
MOST_VERSIONS = 2 * len(SIGNALS)  # of one instant, in one batch
_IS_PACE = np.array([name == PACE for name in SIGNALS])


@dataclass
class Entry:
    rows: Records = field(default_factory=lambda: rows_from(b""))  # those that are new or changed, in time order
    refused_us: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))  # by reason

    def refuse(self, reason: str, rows: Records) -> None:
        if len(rows):
            self.refused_us[reason] += rows["time_us"].tolist()


def enter(record: Record, rows: Records, twin: TurbineTwin) -> Entry:
    """The first sample for an instant stands, as in a replay, unless it is a bad value and a good one follows."""
    entry, stream, rows = Entry(), record.stream, rows.take(rows["time_us"].argsort(kind="stable"))
    start, end = rows["time_us"].searchsorted([0, LAST_TIME_US])
    entry.refuse("bad_time", rows[:start])
    entry.refuse("bad_time", rows[end:])
    rows = rows[start:end]
    if len(rows) and rows["time_us"][0] <= record.progress.floor_us:
        entry.refuse("late", rows[is_late := record.has_no_room_at(rows["time_us"])])
        rows = rows[~is_late]
    for first_us, last_us in record.progress.cut_out_us:
        rows["points"][(first_us <= rows["time_us"]) & (rows["time_us"] <= last_us)] = ANY_POINTS
    for _ in range(MOST_VERSIONS):
        if not len(rows):
            break
        is_first = np.diff(rows["time_us"], prepend=-1) > 0
        firsts, rows = rows[is_first], rows[~is_first]
        if firsts["time_us"][0] <= stream.last_us:
            known, old = stream.at(firsts["time_us"])
            firsts[known], changed = _combined(old, firsts[known], twin, entry)
            firsts = np.delete(firsts, np.flatnonzero(known)[~changed])
        if len(firsts):
            stream.put(firsts)
            entry.rows = overlaid(entry.rows, firsts) if len(entry.rows) else firsts
    entry.refuse("duplicate", rows)
    return entry


def _combined(old: Records, new: Records, twin: TurbineTwin, entry: Entry) -> tuple[Records, NDArray[np.bool_]]:
    """What stands for each instant now, and where that has changed."""
    differs = (old["values"] != new["values"]) & ~(np.isnan(old["values"]) & np.isnan(new["values"]))
    apart = (old["given"] != 0) & (new["given"] != 0)
    # A signal that changed twice within one stamp has its second value. The power alone makes the sample.
    taken = apart[:, None] & given_in(new) & (~given_in(old) | (differs & ~_IS_PACE))
    repeats_pace = old["given"] & new["given"] & BIT_OF[PACE] != 0
    taken[repeats_pace] &= ~given_in(old)[repeats_pace]
    changed, conflicts = taken.any(axis=1), np.where(apart, differs[:, _IS_PACE][:, 0], differs.any(axis=1))
    rows = old.copy()
    rows["values"] = np.where(taken, new["values"], old["values"])
    rows["given"] |= np.where(apart, new["given"], 0).astype(np.uint32)
    if len(rivals := np.flatnonzero(conflicts & (new["given"] == 0))):
        states = (states_apart(twin, samples_of(part[rivals])) for part in (old, new))
        for place, was, now in zip(rivals, *states, strict=True):
            if FIRST_BAD <= was < State.FROZEN and now < FIRST_BAD:
                rows[place], changed[place] = new[place], True
                entry.refuse(State(was).name.lower(), old[place : place + 1])
        rows["points"] = old["points"]
    repeated = ~changed & (repeats_pace | ~apart)
    entry.refuse("duplicate", new[repeated & ~conflicts])
    entry.refuse(CONFLICT, new[repeated & conflicts])
    return rows, changed
