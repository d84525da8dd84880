"""The owner's twin of one turbine: it takes new rows at once, and a changed past by stepping a second twin."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from adapters.signals import rows_from
from adapters.store import NO_DAY
from bladetwin.journal.entering import CONFLICT, Entry, enter
from bladetwin.journal.fold import DAY_ROWS, NEVER_US, Fold, Stepped, first_change_us
from bladetwin.journal.record import Record
from twin.base.alerts import Alert
from twin.base.arrays import Records
from twin.base.units import DAY_US, HOUR_US
from twin.stream.nowcast import Nowcast
from twin.twin import TurbineTwin

# The most work that a restart repeats for one turbine: 20 ms. A rewind saves less often, as it is all work.
CHECKPOINT_ROWS, REWIND_CHECKPOINT_ROWS = 4 * DAY_ROWS, 60 * DAY_ROWS
_NO_ROWS = rows_from(b"")
# Sends the results from a time on, and notes in their rows what it sent. Gives whether that changed any.
Outlet: TypeAlias = Callable[[str, Stepped, int], bool]


@dataclass
class Processed:
    by: TurbineTwin  # the twin, or its stand-in
    stepped: list[Stepped]
    late: Records = field(default_factory=lambda: _NO_ROWS)  # journalled, and left to a rewind
    refused_us: dict[str, list[int]] = field(default_factory=dict)


class Keeper:
    """Its methods run inside the store's transactions."""

    def __init__(self, record: Record, outlet: Outlet) -> None:
        self.record, self._outlet = record, outlet
        self._fold: Fold | None = None
        self._stand_in: Fold | None = None  # while rows wait
        self._rewind: Fold | None = None
        self._rewind_is_spoiled = False
        self._is_outdated = False  # the twin runs on settings under which its state would not open again
        self._is_stopped = bool(record.damage)  # and so it stays, once that is cut out, until a rewind is through
        self.untold: list[Alert] = []  # what the twin has raised and cleared in going forward
        self.changes = 0  # of the past
        self.changed_us = NEVER_US  # the earliest of them since a caller last reset this
        self.entered_us = NEVER_US  # likewise, the earliest row that came out of order
        if record.is_new:
            record.save()
        self.notice_farm_settings()

    @property
    def fold(self) -> Fold:
        assert self._fold is not None, "resume or settle comes first"
        return self._fold

    @property
    def is_waiting(self) -> bool:
        return self.record.progress.waiting_us is not None

    @property
    def is_stale(self) -> bool:
        return self.record.progress.redo_us is not None

    @property
    def is_rewinding(self) -> bool:
        return self._rewind is not None

    @property
    def is_stopped(self) -> bool:
        """Tells whether it only journals its samples, because part of what it has stored is damaged."""
        return self._is_stopped

    def resume(self) -> None:
        """From the last checkpoint, even a stale one: any rewind can follow while advice flows."""
        record, progress = self.record, self.record.progress
        if record.damage:
            self._stop()
            return
        if record.changed_settings():
            self.adopt_settings(0, keep_last=record.rotor_change(record.settings) is None)
        self.notice_events()
        self._fold = record.fold_at(record.checkpoints.last)
        if not record.checkpoints.marks or first_change_us(self.fold.event_ids, record.recorded) > self.fold.through_us:
            self.fold.take_events(record.recorded)
        self.fold.run(NEVER_US if progress.waiting_us is None else progress.waiting_us)
        while self.catch_up():
            pass

    def settle(self, between: Callable[[], None] = lambda: None) -> None:
        """Do all that is owed, for an owner who gives no advice."""
        record = self.record
        if record.damage:
            self._stop()
            return
        if record.changed_settings():
            self.adopt_settings(0, keep_last=False)
        self.notice_events()
        if (waiting_us := record.progress.waiting_us) is not None:
            self.spoil(waiting_us + 1)
        if not self.is_stale:
            self._fold = record.start()
            self.fold.run()
        while self.is_stale:
            self.rewind(one_piece=False)
            between()

    def take(self, rows: Records, defer: bool) -> Processed:
        """With `defer`, a stand-in steps them for now, and the twin when `catch_up` is called."""
        record, fold = self.record, self.fold
        if self._is_stopped:
            entry = self.enter(rows)
            return Processed(fold.twin, [], entry.rows, entry.refused_us)
        if defer and not self.is_waiting:
            record.progress.waiting_us, self._stand_in = fold.through_us, fold.stand_in()
            record.save()
        if not self.is_waiting and _follow_on(
            rows, max(record.stream.last_us, fold.through_us, record.progress.floor_us)
        ):
            return Processed(fold.twin, [self._advance(fold, rows, 0, is_new=True)])
        entry, front = self.enter(rows), self._stand_in or fold
        late = entry.rows[: entry.rows["time_us"].searchsorted(front.through_us, side="right")]
        for each in {fold, front} if late["given"].any() else ():
            each.joiner.overhear(late[late["time_us"] <= each.through_us])
        taken = Processed(front.twin, [], late, entry.refused_us)
        while len(rows := front.next_rows()):
            taken.stepped.append(self._advance(fold, rows, 0) if front is fold else front.step(rows))
        return taken

    def enter(self, rows: Records) -> Entry:
        """Into the journal, with no step."""
        entry = enter(self.record, rows, self.fold.twin)
        for reason, times_us in entry.refused_us.items():
            self.record.count("duplicate" if reason == CONFLICT else reason, len(times_us))
        if len(entry.rows):
            self._note_change(first_us := int(entry.rows["time_us"][0]))
            self.entered_us = min(self.entered_us, first_us)
        return entry

    def take_nowcast(self, issue: list[Nowcast]) -> bool:
        """Gives False if it is too late to use."""
        if issue[0].issued_us <= self.record.progress.floor_us:
            return False
        if self.record.store.nowcasts.add(self.record.name, issue):
            for fold in filter(None, (self._fold, self._stand_in, self._rewind)):
                fold.take_nowcast(issue)
            self._note_change(issue[0].issued_us)
        return True

    def notice_weather(self, hours: NDArray[np.int64]) -> None:
        """Each bears on the samples within an hour of it."""
        stream, from_us = self.record.stream, (hours - 1) * HOUR_US
        reached = from_us[(from_us + 2 * HOUR_US >= (stream.first_us or 0)) & (from_us <= stream.last_us)]
        if len(reached):
            self.spoil(int(reached[0]))

    def notice_farm_settings(self) -> None:
        """Has the past stepped again if the layout has changed, or if an earlier release's model stepped it."""
        if (from_us := self.record.farm_change_us()) is not None:
            if self.record.stream.last_us >= 0:
                self.spoil(from_us)
            self.record.adopt_farm_settings()

    def notice_neighbours(self, changed_days: Mapping[str, int]) -> None:
        """Has the past stepped again from when it read a record that has changed. Each turbine's first is given."""
        twin = None if self._fold is None or self.is_stale else self._fold.twin
        if (from_us := self.record.first_misread_us(changed_days, twin)) is not None:
            self.spoil(from_us)

    def notice_events(self) -> bool:
        """Those that were recorded or undone meanwhile. Gives whether there were any."""
        record = self.record
        record.recorded = record.shelf.events()
        if (change_us := first_change_us(record.progress.event_ids, record.recorded)) == NEVER_US:
            return False
        record.progress.event_ids, self._rewind = [each.id for each in record.recorded if not each.undone], None
        self.changed_us = min(self.changed_us, change_us)
        if change_us <= max(
            record.stream.last_us, record.progress.floor_us, self._fold.through_us if self._fold else -1
        ):
            self.spoil(change_us)
        elif self._fold is not None and not self.is_stale:
            self.fold.take_events(record.recorded)
        record.save()
        return True

    def adopt_settings(self, from_us: int, keep_last: bool) -> None:
        """Step the past again from this time, under the record's settings."""
        self.record.progress.basis, self._rewind = self.record.basis_under(self.record.settings), None
        self.spoil(from_us)
        if not keep_last:
            self.record.checkpoints.remove_stale()
            self._is_outdated = self._fold is not None
        self.record.save()

    def spoil(self, from_us: int) -> None:
        """The past has changed from this time on."""
        progress = self.record.progress
        self.record.checkpoints.spoil(from_us)
        self._rewind_is_spoiled |= self._rewind is not None and from_us <= self._rewind.through_us
        self.changes, self.changed_us = self.changes + 1, min(self.changed_us, from_us)
        if progress.redo_us is None or from_us < progress.redo_us:
            progress.redo_us = max(from_us, 0)
            self.record.save()

    def catch_up(self) -> bool:
        """Step up to a day of the rows that wait. Gives whether any still do."""
        if not self.is_waiting:
            return False
        if len(rows := self.fold.next_rows(one_piece=True)):
            self._advance(self.fold, rows, 0)
        more = len(self.fold.next_rows()) > 0
        self.record.progress.waiting_us = self.fold.through_us if more else None
        self._stand_in = self._stand_in if more else None
        self.record.save()
        return more

    def rewind(self, one_piece: bool = True) -> bool:
        """One piece of stepping the past again. Gives True when the new twin has taken the old one's place."""
        record, progress = self.record, self.record.progress
        assert progress.redo_us is not None
        # It must not overtake a twin that is catching up, whose outdated points and days would then be the last word.
        until_us = self._fold.through_us if self._fold is not None and self.is_waiting else NEVER_US
        if (fold := self._rewind) is None:
            self._rewind, self._rewind_is_spoiled = record.start(progress.redo_us - 1), False
        elif fold.unsaved_rows >= REWIND_CHECKPOINT_ROWS and not self._rewind_is_spoiled:
            record.checkpoints.add(fold, False, progress.floor_us)
        elif not len(rows := fold.next_rows(until_us, one_piece)):
            self._swap(fold, is_whole=until_us == NEVER_US)
            return True
        else:
            # InfluxDB keeps the points of the samples that means now stand for.
            is_downsampled = record.stream.is_downsampled(int(rows["time_us"][0]))
            self._advance(fold, rows, NEVER_US + DAY_US if is_downsampled else progress.redo_us)
            if fold.through_us >= progress.redo_us and not self._rewind_is_spoiled:
                progress.redo_us = fold.through_us + 1
                record.save()
        return False

    def checkpoint(self, least_rows: int = CHECKPOINT_ROWS) -> bool:
        """Gives whether one was due."""
        if self.fold.unsaved_rows < least_rows or self._is_outdated or self._is_stopped:
            return False
        self.record.checkpoints.add(self.fold, self.is_stale, self.record.progress.floor_us)
        return True

    def _stop(self) -> None:
        """Stays at the last checkpoint, and leaves the rest to the rewind that follows once the damage is cut out."""
        record, progress = self.record, self.record.progress
        self._fold = record.fold_at(record.checkpoints.last)
        waiting_us, progress.waiting_us = progress.waiting_us, None
        self.spoil(min(self._fold.through_us, NEVER_US if waiting_us is None else waiting_us) + 1)
        record.save()

    def _note_change(self, time_us: int) -> None:
        if self._is_stopped or time_us <= max(self.fold.through_us, self._rewind.through_us if self._rewind else -1):
            self.spoil(time_us)

    def _advance(self, fold: Fold, rows: Records, send_from_us: int, is_new: bool = False) -> Stepped:
        record, today = self.record, fold.twin.today
        stepped = fold.step(rows)
        sent = stepped
        if fold is self._fold and self.is_stale:  # a day that it ends may be gone, and the rewind sends the others
            sent = stepped._replace(output=stepped.output._replace(days=[]))
        if self._outlet(record.name, sent, send_from_us) or is_new:
            record.stream.put(stepped.rows)
        if fold.twin.today != today:
            record.shelf.write_diary(stepped.output.days, today, fold.twin.today)
        if fold is self._fold:
            self.untold += stepped.output.alerts
        return stepped

    def _swap(self, fold: Fold, is_whole: bool) -> None:
        record, progress = self.record, self.record.progress
        self._fold, self._rewind, self._is_outdated, self._is_stopped = fold, None, False, False
        self._stand_in, progress.waiting_us = (None, None) if is_whole else (self._stand_in, fold.through_us)
        record.shelf.write_diary([], fold.twin.today, NO_DAY)
        progress.rewinds += 1
        if not self._rewind_is_spoiled:
            progress.redo_us = None
            record.checkpoints.remove_stale()
        record.save()
        self.checkpoint()


def _follow_on(rows: Records, last_us: int) -> bool:
    """Whether they are whole samples that need no sorting. Most deliveries are of one, where NumPy is slow."""
    if len(rows) == 1:
        return bool(rows["time_us"][0] > last_us and not rows["given"][0])
    return bool((np.diff(rows["time_us"], prepend=last_us) > 0).all() and not rows["given"].any())
