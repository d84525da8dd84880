"""The daemon's slow work, in pieces small enough to fit between two batches."""

import time
from collections import deque
from dataclasses import dataclass

from bladetwin.daemon.fleet import FleetMember
from bladetwin.daemon.owner import Owner
from bladetwin.journal.thinning import Thinning, next_thinning

# Late data is gathered until it pauses, or for this long. Then a turbine rests, for longer after a long rewind.
QUIET_S, GATHER_S = 1.0, 15.0
LEAST_REST_S, REST_PER_WORK = 5.0, 10.0
PIECE_WEEKS = 20
MOST_REWINDS = 4  # at once: each holds a second twin


@dataclass
class _Gathering:
    since_s: float
    changed_s: float
    changes: int
    from_us: int
    spent_s: float = 0.0

    def is_ripe(self, now_s: float) -> bool:
        return now_s - self.changed_s >= QUIET_S or now_s - self.since_s >= GATHER_S


class Chores:
    def __init__(self, owner: Owner) -> None:
        self._owner = owner
        self._kinds = deque((self._catch_up, self._tidy, self._checkpoint, self._rewind, self._thin, self._work_ahead))
        self._gathering: dict[FleetMember, _Gathering] = {}
        self._rest_until_s: dict[str, float] = {}
        self._thinning: Thinning | None = None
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
        waiting = [unit for unit in self._owner.fleet.everyone() if unit.keeper.is_waiting]
        # The one with the least to do: a turbine that is only at midnight does not wait for another's history.
        unit = min(waiting, key=lambda each: each.record.stream.last_us - each.keeper.fold.through_us, default=None)
        if unit is not None:
            unit.keeper.catch_up()
            self._owner.announce(unit)
        return unit is not None

    def _work_ahead(self) -> bool:
        """Or the first midnight after a start would take ten times as long."""
        twins = (unit.twin for unit in self._owner.fleet.units.values())
        return any(twin.health.learner.work_ahead(twin.today, PIECE_WEEKS) for twin in twins)

    def _tidy(self) -> bool:
        return self._owner.tidy_journal()

    def _checkpoint(self) -> bool:
        return any(unit.keeper.checkpoint() for unit in self._owner.fleet.everyone())

    def _rewind(self) -> bool:
        stale = [unit for unit in self._owner.fleet.everyone() if unit.keeper.is_stale and not unit.record.damage]
        self._gathering = {unit: self._gathered(unit) for unit in stale}
        due = [unit for unit in stale if unit.keeper.is_rewinding]
        due += [unit for unit in stale if self._may_begin(unit)][: max(MOST_REWINDS - len(due), 0)]
        if not due or self.held_back:
            return False
        unit, began_s = min(due, key=lambda each: self._gathering[each].spent_s), time.perf_counter()
        gathering, unit.is_urgent = self._gathering[unit], False
        is_done = unit.keeper.rewind()
        gathering.spent_s += time.perf_counter() - began_s
        if is_done:
            del self._gathering[unit]
            self._rest_until_s[unit.name] = self._steady_s + max(LEAST_REST_S, REST_PER_WORK * gathering.spent_s)
            unit.alerts.reconcile(unit.twin)
            self._owner.announce(unit)
            self._owner.books.points.queue_alerts(
                unit.name, unit.alerts.note_past(unit.twin.alerts.history, gathering.from_us)
            )
        return True

    def _gathered(self, unit: FleetMember) -> _Gathering:
        keeper, redo_us = unit.keeper, unit.record.progress.redo_us or 0
        gathering = self._gathering.get(unit) or _Gathering(self._steady_s, self._steady_s, keeper.changes, redo_us)
        if gathering.changes != keeper.changes:
            gathering.changed_s, gathering.changes = self._steady_s, keeper.changes
        gathering.from_us = min(gathering.from_us, redo_us)
        return gathering

    def _may_begin(self, unit: FleetMember) -> bool:
        gathering, now_s = self._gathering[unit], self._steady_s
        rested = now_s >= self._rest_until_s.get(unit.name, 0)
        return not unit.keeper.is_rewinding and (self._hurry or unit.is_urgent or (gathering.is_ripe(now_s) and rested))

    def _thin(self) -> bool:
        owner, keepers = self._owner, [unit.keeper for unit in self._owner.fleet.everyone()]
        if owner.is_setting_aside:
            self._thinning = None
            return False
        if self._thinning is not None:
            if self._thinning.keeper not in keepers or not self._thinning.advance():
                self._thinning = None
            return True
        if owner.store.raw_bytes > owner.limit_bytes:
            self._thinning = next_thinning(keepers, owner.limit_bytes)
        return self._thinning is not None
