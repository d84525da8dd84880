"""This module keeps one turbine's twin up to date in the process that owns the store. `states` has its states."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from adapters.store import NO_DAY
from bladetwin.journal.cursor import DAY_ROWS, NEVER_US, Cursor, Stepped, TwinCursor, first_change_us, ids_in_force
from bladetwin.journal.reported import keep_reported
from bladetwin.journal.states import PAST, PRESENT, Past, Present, Trigger
from bladetwin.journal.turbine_journal import TurbineJournal
from bladetwin.journal.upsert import CONFLICT, Upserted, upsert
from twin.assembly.loop import SampleLoop
from twin.base.alerts import Alert
from twin.base.arrays import Records
from twin.base.units import DAY_US, HOUR_US
from twin.state.packing import Data
from twin.state.saving import basis_of, changed_basis
from twin.stream.nowcast import Nowcast
from twin.twin import TurbineTwin

# The most work that a restart repeats for one turbine: 20 ms. Reprocessing saves less often, as it is all work.
CHECKPOINT_ROWS, REPROCESSING_CHECKPOINT_ROWS = 4 * DAY_ROWS, 60 * DAY_ROWS

# It sends a turbine's results. Reprocessing gives it the time from which they replace what was sent before.
Outlet: TypeAlias = Callable[[str, Stepped, int | None], None]


class Processed(NamedTuple):
    """This is what became of a delivery's rows."""

    loop: SampleLoop  # that stepped them: the twin's, or a copy
    stepped: list[Stepped]
    late: Records  # journalled, and left to reprocessing
    refused_us: dict[str, list[int]]  # by reason


class StreamProcessor:
    """The stream processor journals a turbine's new rows, steps its twin, and reprocesses a changed past."""

    def __init__(self, journal: TurbineJournal, outlet: Outlet) -> None:
        self.journal, self._progress, self._outlet = journal, journal.progress, outlet
        self.present = Present.LIVE if self._progress.backlog_after_us is None else Present.CATCHING_UP
        self.past = Past.CURRENT if self._progress.reprocess_from_us is None else Past.STALE
        self._live: TwinCursor | None = None  # until `resume` or `bring_up_to_date`
        self._preview: Cursor | None = None  # while catching up
        self._second: TwinCursor | None = None  # while reprocessing, or overtaken
        self._is_shown = False  # people see the live twin, as in a daemon
        self.new_alerts: list[Alert] = []  # what the live twin has raised and cleared
        self.changes = 0  # of the past
        self.changed_us = NEVER_US  # the earliest of them since a caller last reset this
        self.entered_us = NEVER_US  # likewise, the earliest row that came out of order
        if journal.damaged:
            self._fire(Trigger.DAMAGE)
        if journal.is_new:
            journal.save()
        self.notice_farm_settings()

    @property
    def cursor(self) -> TwinCursor:
        """This is the live twin's cursor."""
        assert self._live is not None, "resume or bring_up_to_date comes first"
        return self._live

    @property
    def is_stale(self) -> bool:
        """Tells whether reprocessing is owed or under way."""
        return self.past is not Past.CURRENT

    @property
    def is_stopped(self) -> bool:
        return self.present is Present.STOPPED

    def resume(self) -> None:
        """Starts from the last checkpoint, even a stale one, as any reprocessing can follow while advice flows."""
        journal, backlog_after_us, self._is_shown = self.journal, self._progress.backlog_after_us, True
        if journal.damaged:
            self._stop()
            return
        if journal.changed_settings():
            self.adopt_settings(0, keep_last=journal.rotor_change(journal.settings) is None)
        self.notice_events()
        self._live = live = journal.cursor_at(journal.checkpoints.last)
        if journal.checkpoints.last is None or first_change_us(live.event_ids, journal.events) > live.offset_us:
            live.take_events(journal.events)
        live.run(NEVER_US if backlog_after_us is None else backlog_after_us)
        while self.present is Present.CATCHING_UP:
            self.catch_up()

    def bring_up_to_date(self, between: Callable[[], None] = lambda: None) -> None:
        """Does all that is owed, for an owner who gives no advice. It calls `between` after each stretch."""
        if self.journal.damaged:
            self._stop()
            return
        if self.journal.changed_settings():
            self.adopt_settings(0, keep_last=False)
        self.notice_events()
        if self._progress.backlog_after_us is not None:
            self.invalidate(self._progress.backlog_after_us + 1)
        if not self.is_stale:
            self._live = self.journal.valid_cursor()
            self._live.run()
        while self.is_stale:
            self.reprocess(one_piece=False)
            between()

    def adopt(self, cursor: TwinCursor, earlier: Iterable[tuple[int, Data]], days: list[Data]) -> None:
        """Takes over a twin that a replay has stepped to the journal's end, with its earlier states and its days."""
        journal, twin = self.journal, cursor.twin
        journal.events = journal.tables.events()
        cursor.event_ids = self._progress.event_ids = ids_in_force(journal.events)
        cursor.offset_us = max(journal.stream.last_us, cursor.offset_us)
        for time_us, saved in earlier:
            then = TurbineTwin.restored(saved, twin.turbine, twin.options)
            then.loop.nowcasts.forget_after(time_us)  # a replay hands them all over at its start
            at_time = TwinCursor(journal.store, journal.name, then, cursor.joiner, time_us, cursor.event_ids)
            journal.checkpoints.add(at_time, stale=False)
        journal.checkpoints.add(cursor, stale=False)
        journal.tables.write_daily_history(days, twin.today, twin.today)
        journal.save()
        self.bring_up_to_date()

    def take(self, rows: Records, defer: bool) -> Processed:
        """Journals and steps a delivery. With `defer`, a preview steps it for now, and the twin in `catch_up`."""
        live = self.cursor
        if self.is_stopped:
            upserted = self.upsert(rows)
            return Processed(live.loop, [], upserted.rows, upserted.refused_us)
        if defer and self.present is Present.LIVE:
            self._progress.backlog_after_us, self._preview = live.offset_us, live.preview()
            self._fire(Trigger.BACKLOG)
            self.journal.save()
        last_us = max(self.journal.stream.last_us, live.offset_us, self._progress.horizon_us)
        if self.present is Present.LIVE and _follow_on(rows, last_us):
            self.journal.stream.put(rows)
            return Processed(live.loop, [self._advance(live, rows)], rows[:0], {})

        upserted, front = self.upsert(rows), self._preview or live
        late = upserted.rows[upserted.rows["time_us"] <= front.offset_us]
        if late["given"].any():
            for cursor in {live, front}:
                cursor.joiner.take_late(late[late["time_us"] <= cursor.offset_us])
        stepped = []
        while len(rows := front.next_rows()):
            stepped.append(self._advance(live, rows) if front is live else front.step(rows))
        return Processed(front.loop, stepped, late, upserted.refused_us)

    def upsert(self, rows: Records) -> Upserted:
        """Puts rows of any time into the journal, and steps nothing."""
        upserted = upsert(self.journal, rows, self.cursor.loop)
        for reason, times_us in upserted.refused_us.items():
            self.journal.count("duplicate" if reason == CONFLICT else reason, len(times_us))
        if len(upserted.rows):
            self._note_input(first_us := int(upserted.rows["time_us"][0]))
            self.entered_us = min(self.entered_us, first_us)
        return upserted

    def take_nowcast(self, issue: list[Nowcast]) -> bool:
        """Journals a nowcast, and gives False if it is too late to use."""
        if issue[0].issued_us <= self._progress.horizon_us:
            return False
        if self.journal.store.nowcasts.add(self.journal.name, issue):
            for cursor in filter(None, (self._live, self._preview, self._second)):
                cursor.take_nowcast(issue)
            self._note_input(issue[0].issued_us)
        return True

    def notice_weather(self, hours: NDArray[np.int64]) -> None:
        """Invalidates the past for new hours of modelled weather. Each bears on the samples within an hour of it."""
        stream, from_us = self.journal.stream, (hours - 1) * HOUR_US
        reached = from_us[(from_us + 2 * HOUR_US >= (stream.first_us or 0)) & (from_us <= stream.last_us)]
        if len(reached):
            self.invalidate(int(reached[0]))

    def notice_farm_settings(self) -> None:
        """Invalidates the past if the layout has changed, or if an earlier release's model stepped it."""
        if (from_us := self.journal.farm_change_us()) is not None:
            if self.journal.stream.last_us >= 0:
                self.invalidate(from_us)
            self.journal.adopt_farm_settings()

    def notice_neighbours(self, changed_days: Mapping[str, int]) -> None:
        """Invalidates the past from when it read a daily record that has changed. Each turbine's first is given."""
        twin = None if self._live is None or self.is_stale else self._live.twin
        if (from_us := self.journal.first_misread_us(changed_days, twin)) is not None:
            self.invalidate(from_us)

    def notice_events(self) -> bool:
        """Takes in the work that was recorded or undone meanwhile, and tells whether there was any."""
        journal, live = self.journal, self._live
        journal.events = journal.tables.events()
        if (change_us := first_change_us(self._progress.event_ids, journal.events)) == NEVER_US:
            return False
        self._progress.event_ids = ids_in_force(journal.events)
        self._fire(Trigger.NEW_PREMISES)
        self.changed_us = min(self.changed_us, change_us)
        if change_us <= max(journal.stream.last_us, self._progress.horizon_us, live.offset_us if live else -1):
            self.invalidate(change_us)
        elif live is not None and not self.is_stale:
            live.take_events(journal.events)
        journal.save()
        return True

    def adopt_settings(self, from_us: int, keep_last: bool) -> None:
        """Invalidates the past from this time on, so that it is stepped again under the journal's settings."""
        self._progress.basis = self.journal.basis_under(self.journal.settings)
        self._fire(Trigger.NEW_PREMISES)
        self.invalidate(from_us)
        if not keep_last:
            self.journal.checkpoints.remove_stale()
        self.journal.save()

    def invalidate(self, from_us: int) -> None:
        """Takes note that the past has changed from this time on."""
        self.journal.checkpoints.invalidate(from_us)
        is_behind = self._second is not None and from_us <= self._second.offset_us
        self._fire(Trigger.CHANGE_BEHIND if is_behind else Trigger.CHANGE)
        self.changes, self.changed_us = self.changes + 1, min(self.changed_us, from_us)
        if self._progress.owe_from(from_us):
            self.journal.save()

    def catch_up(self) -> None:
        """Steps up to a day of the rows that wait."""
        if len(rows := self.cursor.next_rows(one_piece=True)):
            self._advance(self.cursor, rows)
        self._note_backlog(has_more=len(self.cursor.next_rows()) > 0)
        self.journal.save()

    def reprocess(self, one_piece: bool = True) -> bool:
        """Does one piece of reprocessing, and tells whether the second twin has now taken the live one's place."""
        journal, second, from_us = self.journal, self._second, self._progress.reprocess_from_us
        assert from_us is not None
        # It must not pass a twin that is catching up, whose outdated points and days would then be the last word.
        until_us = self._live.offset_us if self._live and self.present is Present.CATCHING_UP else NEVER_US
        if second is None:
            self._second = journal.valid_cursor(from_us - 1)
            self._fire(Trigger.BEGIN)
        elif self.past is Past.REPROCESSING and second.unsaved_rows >= REPROCESSING_CHECKPOINT_ROWS:
            journal.checkpoints.add(second, stale=False)
        elif len(rows := second.next_rows(until_us, one_piece)):
            # InfluxDB keeps the points of the samples that means now stand for.
            is_downsampled = journal.stream.is_downsampled(int(rows["time_us"][0]))
            self._advance(second, rows, NEVER_US + DAY_US if is_downsampled else from_us)
            if self.past is Past.REPROCESSING and second.offset_us >= from_us:
                self._progress.owe_nothing_before(second.offset_us + 1)
                journal.save()
        else:
            self._finish(second, has_backlog=until_us != NEVER_US)
            return True
        return False

    def checkpoint(self, least_rows: int = CHECKPOINT_ROWS) -> bool:
        """Saves the live twin if it has done this much since, and tells whether it has."""
        twin = self.cursor.twin
        if self.cursor.unsaved_rows < least_rows or self.is_stopped:
            return False
        if changed_basis(basis_of(twin.turbine, twin.options), self._progress.basis):  # it would not open again
            return False
        self.journal.checkpoints.add(self.cursor, self.is_stale)
        self._keep_reported()
        return True

    def _keep_reported(self) -> None:
        if self._is_shown:
            keep_reported(self.journal.tables, self.cursor.twin)

    def _fire(self, trigger: Trigger) -> None:
        """Moves both states by their tables, and lets go of the cursors that the new states do not have."""
        self.present = PRESENT[self.present].get(trigger, self.present)
        self.past = PAST[self.past].get(trigger, self.past)
        if self.present is not Present.CATCHING_UP:
            self._preview = None
        if self.past in (Past.CURRENT, Past.STALE):
            self._second = None

    def _stop(self) -> None:
        """Stays at the last checkpoint, and leaves the rest to the reprocessing once the damage is cut out."""
        self._live = self.journal.cursor_at(self.journal.checkpoints.last)
        backlog_after_us, self._progress.backlog_after_us = self._progress.backlog_after_us, None
        self.invalidate(min(self._live.offset_us, NEVER_US if backlog_after_us is None else backlog_after_us) + 1)
        self.journal.save()

    def _note_input(self, time_us: int) -> None:
        stepped_us = max(self.cursor.offset_us, self._second.offset_us if self._second else -1)
        if self.is_stopped or time_us <= stepped_us:
            self.invalidate(time_us)

    def _note_backlog(self, has_more: bool) -> None:
        self._progress.backlog_after_us = self.cursor.offset_us if has_more else None
        if not has_more:
            self._fire(Trigger.DRAINED)

    def _advance(self, cursor: TwinCursor, rows: Records, resend_from_us: int | None = None) -> Stepped:
        """Steps rows, sends their results, and stores the days that they end."""
        today = cursor.twin.today
        stepped = sent = cursor.step(rows)
        if cursor is self._live:
            self.new_alerts += stepped.output.alerts
            if self.is_stale:  # a day that it ends may be gone, and reprocessing sends the others
                sent = stepped._replace(output=stepped.output._replace(days=[]))
        self._outlet(self.journal.name, sent, resend_from_us)
        if cursor.twin.today != today:
            self.journal.tables.write_daily_history(stepped.output.days, today, cursor.twin.today)
        return stepped

    def _finish(self, second: TwinCursor, has_backlog: bool) -> None:
        self._keep_reported()
        self._live = second
        self._fire(Trigger.FINISH)
        self._note_backlog(has_backlog)
        self.journal.tables.write_daily_history([], second.twin.today, NO_DAY)
        self._progress.reprocessings += 1
        if self.past is Past.CURRENT:
            self._progress.reprocess_from_us = None
            self.journal.checkpoints.remove_stale()
        self.journal.save()
        self.checkpoint()


def _follow_on(rows: Records, last_us: int) -> bool:
    """Tells whether these are whole samples that need no sorting. Most deliveries are of one, where NumPy is slow."""
    if len(rows) == 1:
        return bool(rows["time_us"][0] > last_us and not rows["given"][0])
    return bool((np.diff(rows["time_us"], prepend=last_us) > 0).all() and not rows["given"].any())
