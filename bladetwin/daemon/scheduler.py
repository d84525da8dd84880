"""This module schedules the daemon's slow work, in pieces small enough to fit between two batches."""

import time
from collections import deque
from dataclasses import dataclass

from bladetwin.daemon.fleet import FleetMember
from bladetwin.daemon.owner import StoreOwner
from bladetwin.journal.downsampling import Downsampling, next_downsampling
from bladetwin.journal.states import Past, Present

# Reprocessing waits until late data pauses, or for this long. Then a turbine rests, for longer after more work.
QUIET_S, LONGEST_WAIT_S = 1.0, 15.0
LEAST_REST_S, REST_PER_WORK = 5.0, 10.0
PIECE_WEEKS = 20
MOST_REPROCESSING = 4  # at once: each holds a second twin


@dataclass
class _Debounce:
    """A debounce follows the changes to one turbine's past, so that a burst of them is reprocessed once."""

    since_s: float
    changed_s: float
    changes: int
    from_us: int
    spent_s: float = 0.0

    def is_due(self, now_s: float) -> bool:
        return now_s - self.changed_s >= QUIET_S or now_s - self.since_s >= LONGEST_WAIT_S


class Scheduler:
    """The scheduler lets each kind of slow work take its turn."""

    def __init__(self, owner: StoreOwner) -> None:
        self._owner, self._everyone = owner, owner.fleet.everyone
        kinds = (
            self._catch_up,
            owner.tidy_journal,
            self._checkpoint,
            self._reprocess,
            self._downsample,
            self._work_ahead,
        )
        self._kinds = deque(kinds)
        self._debounces: dict[FleetMember, _Debounce] = {}
        self._rest_until_s: dict[str, float] = {}
        self._downsampling: Downsampling | None = None
        self._steady_s, self._hurry = 0.0, False
        self.held_back = False  # InfluxDB has enough to work off

    def do_one(self, now_us: int, steady_s: float, hurry: bool = False) -> bool:
        """Does one piece of work, and tells whether there was any. In a hurry, reprocessing does not wait."""
        self._steady_s, self._hurry = steady_s, hurry
        with self._owner.transaction(now_us):
            for _ in self._kinds.copy():
                self._kinds.rotate(-1)
                if self._kinds[-1]():
                    return True
        return False

    def _catch_up(self) -> bool:
        waiting = [member for member in self._everyone() if member.processor.present is Present.CATCHING_UP]
        if waiting:
            # The one with the least to do: a turbine that is only at midnight does not wait for another's history.
            member = min(waiting, key=lambda each: each.journal.stream.last_us - each.processor.cursor.offset_us)
            member.processor.catch_up()
            self._owner.announce(member)
        return bool(waiting)

    def _work_ahead(self) -> bool:
        """Runs a restored twin's filter ahead of time, or its first midnight would take ten times as long."""
        twins = (member.twin for member in self._owner.fleet.members.values())
        return any(twin.monitor.learner.work_ahead(twin.today, PIECE_WEEKS) for twin in twins)

    def _checkpoint(self) -> bool:
        return any(member.processor.checkpoint() for member in self._everyone())

    def _reprocess(self) -> bool:
        stale = [member for member in self._everyone() if member.processor.is_stale and not member.journal.damaged]
        self._debounces = {member: self._debounce_of(member) for member in stale}
        due = [member for member in stale if member.processor.past is not Past.STALE]
        due += [member for member in stale if self._may_begin(member)][: max(MOST_REPROCESSING - len(due), 0)]
        if not due or self.held_back:
            return False
        member, began_s = min(due, key=lambda each: self._debounces[each].spent_s), time.perf_counter()
        debounce, member.is_urgent = self._debounces[member], False
        is_done = member.processor.reprocess()
        debounce.spent_s += time.perf_counter() - began_s
        if is_done:
            del self._debounces[member]
            self._rest_until_s[member.name] = self._steady_s + max(LEAST_REST_S, REST_PER_WORK * debounce.spent_s)
            member.alerts.reconcile(member.twin)
            self._owner.announce(member)
            missed = member.alerts.note_past(member.twin.alerts.history, debounce.from_us)
            self._owner.reporter.points.queue_alerts(member.name, missed)
        return True

    def _debounce_of(self, member: FleetMember) -> _Debounce:
        now_s, changes, from_us = self._steady_s, member.processor.changes, member.journal.progress.reprocess_from_us
        debounce = self._debounces.get(member) or _Debounce(now_s, now_s, changes, from_us or 0)
        if debounce.changes != changes:
            debounce.changed_s, debounce.changes = now_s, changes
        debounce.from_us = min(debounce.from_us, from_us or 0)
        return debounce

    def _may_begin(self, member: FleetMember) -> bool:
        has_rested = self._steady_s >= self._rest_until_s.get(member.name, 0)
        is_due = self._hurry or member.is_urgent or (self._debounces[member].is_due(self._steady_s) and has_rested)
        return is_due and member.processor.past is Past.STALE

    def _downsample(self) -> bool:
        owner, processors = self._owner, [member.processor for member in self._everyone()]
        if owner.is_setting_aside:
            self._downsampling = None
            return False
        if self._downsampling is not None:
            if self._downsampling.processor not in processors or not self._downsampling.advance():
                self._downsampling = None
            return True
        if owner.store.raw_bytes > owner.limit_bytes:
            self._downsampling = next_downsampling(processors, owner.limit_bytes)
        return self._downsampling is not None
