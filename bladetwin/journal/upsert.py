"""This module puts rows into the journal when they are out of order, or when it already has their times."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from adapters.signals import BIT_OF, PACE, given_in, overlaid, rows_from, samples_of
from bladetwin.journal.turbine_journal import TurbineJournal
from twin.assembly.loop import SampleLoop
from twin.base.arrays import Records
from twin.stream.operating import FIRST_BAD, State
from twin.stream.samples import LAST_TIME_US, SIGNALS

CONFLICT = "conflict"  # a duplicate with other values
MOST_VERSIONS = 2 * len(SIGNALS)  # of one instant, in one batch
_IS_PACE = np.array([name == PACE for name in SIGNALS])


@dataclass
class Upserted:
    """This is what an upsert has changed in the journal, and what it has refused."""

    rows: Records = field(default_factory=lambda: rows_from(b""))  # those that are new or changed, in time order
    refused_us: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))  # by reason

    def refuse(self, reason: str, rows: Records) -> None:
        if len(rows):
            self.refused_us[reason] += rows["time_us"].tolist()


def upsert(journal: TurbineJournal, rows: Records, loop: SampleLoop) -> Upserted:
    """Writes rows of any time. The first good sample of an instant stands, and any other is a duplicate.

    This is the batch form of the rule in `twin.stream.operating.rejection_of`. The loop says which values are bad.
    """
    upserted, stream, rows = Upserted(), journal.stream, rows.take(rows["time_us"].argsort(kind="stable"))
    start, end = rows["time_us"].searchsorted([0, LAST_TIME_US])
    upserted.refuse("bad_time", rows[:start])
    upserted.refuse("bad_time", rows[end:])
    rows = rows[start:end]
    if len(rows) and rows["time_us"][0] <= journal.progress.horizon_us:
        upserted.refuse("late", rows[is_late := journal.has_no_room_at(rows["time_us"])])
        rows = rows[~is_late]
    for _ in range(MOST_VERSIONS):
        if not len(rows):
            break
        is_first = np.diff(rows["time_us"], prepend=-1) > 0
        firsts, rows = rows[is_first], rows[~is_first]
        if firsts["time_us"][0] <= stream.last_us:
            known, old = stream.at(firsts["time_us"])
            firsts[known], changed = _combined(old, firsts[known], loop, upserted)
            firsts = np.delete(firsts, np.flatnonzero(known)[~changed])
        if len(firsts):
            stream.put(firsts)
            upserted.rows = overlaid(upserted.rows, firsts) if len(upserted.rows) else firsts
    upserted.refuse("duplicate", rows)
    return upserted


def _combined(old: Records, new: Records, loop: SampleLoop, upserted: Upserted) -> tuple[Records, NDArray[np.bool_]]:
    """Gives the row that stands for each instant now, and tells where that has changed."""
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
        states = (loop.try_out(samples_of(part[rivals]))["state"].tolist() for part in (old, new))
        for place, was, now in zip(rivals, *states, strict=True):
            if FIRST_BAD <= was < State.FROZEN and now < FIRST_BAD:
                rows[place], changed[place] = new[place], True
                upserted.refuse(State(was).name.lower(), old[place : place + 1])
    repeated = ~changed & (repeats_pace | ~apart)
    upserted.refuse("duplicate", new[repeated & ~conflicts])
    upserted.refuse(CONFLICT, new[repeated & conflicts])
    return rows, changed
