"""The daemon's slow work, in pieces small enough to fit between two batches."""

import time
from collections import deque
from dataclasses import dataclass

from bladetwin.daemon.fleet import FleetMember
from bladetwin.daemon.owner import StoreOwner
from bladetwin.journal.downsampling import Downsampling, next_downsampling
from bladetwin.journal.states import Past, Present

# Late data is gathered until it pauses, or for this long. Then a turbine rests, for longer after a long rewind.
QUIET_S, GATHER_S = 1.0, 15.0
LEAST_REST_S, REST_PER_WORK = 5.0, 10.0
PIECE_WEEKS = 20
MOST_REPROCESSING = 4  # at once: each holds a second twin


@dataclass
class _Gathering:
    since_s: float
    changed_s: float
    changes: int
    from_us: int
    spent_s: float = 0.0

    def is_ripe(self, now_s: float) -> bool:
        return now_s - self.changed_s >= QUIET_S or now_s - self.since_s >= GATHER_S


class Scheduler:
    def __init__(self, owner: StoreOwner) -> None:
        self._owner = owner
        self._kinds = deque(
            (self._catch_up, self._tidy, self._checkpoint, self._reprocess, self._downsample, self._work_ahead)
        )
        self._gathering: dict[FleetMember, _Gathering] = {}
        self._rest_until_s: dict[str, float] = {}
        self._downsampling: Downsampling | None = None
        self._steady_s, self._hurry = 0.0, False
        self.held_back = False  # InfluxDB has enough to work off

    def do_one(self, now_us: int, steady_s: float, hurry: bool = False) -> bool:
        """Gives whether there was one to do. The kinds take turns. In a hurry, late data is not gathered."""
        self._steady_s, self._hurry = steady_s, hurry
        with self._owner.transaction(now_us):
            for _ in self._kinds.copy():
                self._kinds.rotate(-1)
                if self._kinds[-1]():
                    return True
        return False

    def _catch_up(self) -> bool:
        waiting = [member for member in self._owner.fleet.everyone() if member.processor.present is Present.CATCHING_UP]
        # The one with the least to do: a turbine that is only at midnight does not wait for another's history.
        member = min(
            waiting, key=lambda each: each.journal.stream.last_us - each.processor.cursor.offset_us, default=None
        )
        if member is not None:
            member.processor.catch_up()
            self._owner.announce(member)
        return member is not None

    def _work_ahead(self) -> bool:
        """Or the first midnight after a start would take ten times as long."""
        twins = (member.twin for member in self._owner.fleet.members.values())
        return any(twin.monitor.learner.work_ahead(twin.today, PIECE_WEEKS) for twin in twins)

    def _tidy(self) -> bool:
        return self._owner.tidy_journal()

    def _checkpoint(self) -> bool:
        return any(member.processor.checkpoint() for member in self._owner.fleet.everyone())

    def _reprocess(self) -> bool:
        stale = [
            member
            for member in self._owner.fleet.everyone()
            if member.processor.is_stale and not member.journal.damaged
        ]
        self._gathering = {member: self._gathered(member) for member in stale}
        due = [member for member in stale if member.processor.past is not Past.STALE]
        due += [member for member in stale if self._may_begin(member)][: max(MOST_REPROCESSING - len(due), 0)]
        if not due or self.held_back:
            return False
        member, began_s = min(due, key=lambda each: self._gathering[each].spent_s), time.perf_counter()
        gathering, member.is_urgent = self._gathering[member], False
        is_done = member.processor.reprocess()
        gathering.spent_s += time.perf_counter() - began_s
        if is_done:
            del self._gathering[member]
            self._rest_until_s[member.name] = self._steady_s + max(LEAST_REST_S, REST_PER_WORK * gathering.spent_s)
            member.alerts.reconcile(member.twin)
            self._owner.announce(member)
            self._owner.reporter.points.queue_alerts(
                member.name, member.alerts.note_past(member.twin.alerts.history, gathering.from_us)
            )
        return True

    def _gathered(self, member: FleetMember) -> _Gathering:
        processor, reprocess_from_us = member.processor, member.journal.progress.reprocess_from_us or 0
        gathering = self._gathering.get(member) or _Gathering(
            self._steady_s, self._steady_s, processor.changes, reprocess_from_us
        )
        if gathering.changes != processor.changes:
            gathering.changed_s, gathering.changes = self._steady_s, processor.changes
        gathering.from_us = min(gathering.from_us, reprocess_from_us)
        return gathering

    def _may_begin(self, member: FleetMember) -> bool:
        gathering, now_s = self._gathering[member], self._steady_s
        rested = now_s >= self._rest_until_s.get(member.name, 0)
        return member.processor.past is Past.STALE and (
            self._hurry or member.is_urgent or (gathering.is_ripe(now_s) and rested)
        )

    def _downsample(self) -> bool:
        owner, processors = self._owner, [member.processor for member in self._owner.fleet.everyone()]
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
