"""This module puts what was set aside back into the store. What the journal has gained meanwhile stands."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from adapters.scada import is_exact_samples_file
from adapters.store import Store
from bladetwin.daemon.recovery import recover
from bladetwin.journal.checkpoints import Checkpoint
from bladetwin.journal.cursor import NEVER_US, first_change_us
from bladetwin.journal.damaged_input import listed
from bladetwin.journal.imports import IMPORTS
from bladetwin.journal.processor import StreamProcessor
from bladetwin.journal.reported import REPORTED
from bladetwin.journal.set_aside import ARCHIVE, CONTENTS, EVENTS, SAMPLES, TWIN
from bladetwin.journal.turbine_journal import TurbineJournal
from twin.base.arrays import Records
from twin.base.errors import InputError
from twin.base.units import DAY_US, iso_time


def archive_of(path: Path) -> Path | None:
    """Gives the archive of the removal that this file is from. Samples that someone has rewritten have none."""
    for suffix in (ARCHIVE, SAMPLES, EVENTS, TWIN):
        if path.name.endswith(suffix) and (suffix != SAMPLES or is_exact_samples_file(path)):
            archive = path.with_name(path.name.removesuffix(suffix) + ARCHIVE)
            return archive if path.is_file() and archive.is_file() else None
    return None


def bring_back(
    path: Path, processor_of: Callable[[str], StreamProcessor], flush: Callable[[], None], is_redoing: bool
) -> tuple[str, list[str]]:
    """Brings one archive back, and gives its turbine and notes. `is_redoing` says that other history comes with it."""
    with Store(path.parent, owner=False, name=path.name) as archive:
        with archive.transaction(write=False):
            if (contents := archive.document(CONTENTS)) is None:
                raise InputError(f"{path}: is a backup, and not what `forget` or `--drop` has set aside. Restore it.")
        archive.check_structure(thorough=True)
        recover(archive, [name := contents["turbine"]])
        processor, archive = processor_of(name), archive.afresh()
        with archive.transaction(write=False):
            notes = _Return(TurbineJournal(archive, processor.journal.settings, name), processor).run(
                contents["is_whole"], is_redoing
            )
    processor.bring_up_to_date(flush)
    processor.checkpoint(least_rows=1)
    return name, notes


class _Return:
    """This is the work of copying one archive's turbine into the store."""

    def __init__(self, old: TurbineJournal, processor: StreamProcessor) -> None:
        self._old, self._processor, self._journal = old, processor, processor.journal
        self._first_us = NEVER_US if (first_us := self._journal.stream.first_us) is None else first_us  # before this
        self._notes = [f"What was damaged has not come back: {listed(old.damaged)}."] if old.damaged else []

    def run(self, is_whole: bool, is_redoing: bool) -> list[str]:
        old, processor, progress = self._old, self._processor, self._journal.progress
        is_vacant = is_whole and max(old.stream.last_us, old.progress.horizon_us) < self._first_us
        has_its_start = not is_whole or self._return_inherited_twin(is_redoing)
        self._return_nowcasts_and_parked_rows()
        self._return_rows()
        self._journal.tables.add_to_status_log(old.tables.status_log())
        event_ids = self._return_events()
        if is_vacant:
            for reason, count in old.counts.items():
                self._journal.count(reason, count)
            for part in (IMPORTS, REPORTED):
                if document := old.tables.document(part):
                    self._journal.tables.save_document(part, document)
        if is_vacant and has_its_start:
            self._return_checkpoint(event_ids)
        if is_vacant:  # InfluxDB has kept a forgotten turbine's points
            owed_us = [old.progress.reprocess_from_us, old.progress.backlog_after_us, old.stream.last_us + 1]
            owed_us += [self._first_us, first_change_us(old.progress.event_ids, old.events)]
            progress.owe_nothing_before(min(each for each in owed_us if each is not None))
        old.store.sent_points.copy_to(self._journal.store.sent_points, old.name)
        progress.imported |= old.progress.imported
        self._journal.tables.note_sent_fields(old.tables.sent_fields())
        processor.journal.save()
        return self._notes

    def _return_inherited_twin(self, is_redoing: bool) -> bool:
        """Brings back a twin of format 1, and gives False if there is one that is not to come back."""
        old, journal, progress = self._old, self._journal, self._journal.progress
        if (last_us := old.progress.inherited_us) is None or last_us == progress.inherited_us:
            return True
        if (inherited := old.tables.inherited_state()) is None:
            return False
        is_replaced = is_redoing or self._first_us <= last_us
        if why := "other history takes its place" if is_replaced else old.change_under(journal.settings):
            self._notes.append(f"Its twin of format 1, up to {iso_time(last_us)}, has not come back: {why}.")
            return False
        journal.tables.put_inherited_state(inherited)
        journal.tables.write_daily_history(old.tables.daily_history(last_us // DAY_US), 0, last_us // DAY_US)
        progress.basis, progress.inherited_us = old.progress.basis, last_us
        progress.horizon_us = max(progress.horizon_us, last_us)
        self._processor.invalidate(0)
        journal.checkpoints.remove_stale()
        return True

    def _return_nowcasts_and_parked_rows(self) -> None:
        old, store = self._old, self._journal.store
        issued_us, number = -1, 0
        while (next_us := old.store.nowcasts.next_issue_us(old.name, issued_us)) is not None:
            self._processor.take_nowcast(old.store.nowcasts.between(old.name, issued_us, issued_us := next_us))
        while batches := old.store.parking.after(number, 1000):
            for number in batches:
                store.parking.add(batches[number])

    def _return_rows(self) -> None:
        old, after_us, refused = self._old, -1, 0
        while len(rows := old.stream.after(after_us)):
            after_us = int(rows["time_us"][-1])
            if old.stream.is_downsampled(after_us):
                refused += self._return_means(rows)
            else:
                entered_us = self._processor.upsert(rows).rows["time_us"]
                refused += len(rows) - len(entered_us)
                if len(entered_us):  # even past the twin, as their days and points are owed
                    self._processor.invalidate(int(entered_us[0]))
                self._journal.store.journal.tidy(most_loose_rows=0)
        if refused:
            self._notes.append(f"{refused:,} rows have not come back, as the journal has others for their times.")

    def _return_means(self, rows: Records) -> int:
        """Brings back 10-minute means, and gives how many have no room."""
        old, journal, progress, time_us = self._old, self._journal, self._journal.progress, rows["time_us"]
        first_us, last_us = old.downsampled.spans_us(time_us, old.progress.untotalled_us)
        means = rows[~(journal.stream.has_rows(first_us, last_us) | journal.has_no_room_at(time_us))]
        if len(means):
            totals = old.downsampled.totals(int(time_us[0]), int(time_us[-1]))
            journal.downsampled.add(means, totals[np.isin(totals["time_us"], means["time_us"])])
            progress.horizon_us = max(progress.horizon_us, int(last_us[-1]))
            progress.untotalled_us = max(progress.untotalled_us, min(old.progress.untotalled_us, int(last_us[-1])))
            self._processor.invalidate(int(means["time_us"][0]))
        return len(rows) - len(means)

    def _return_events(self) -> dict[int, int]:
        """Brings back the recorded work, and gives each event's new id by its old one."""
        ids = {each.id: self._journal.add_event(each.event)[0] for each in self._old.events if not each.undone}
        self._processor.notice_events()
        return ids

    def _return_checkpoint(self, event_ids: dict[int, int]) -> None:
        """Brings back the twin as its raw samples left it, which their means would give only to within the noise."""
        old, journal, checkpoint = self._old, self._journal, self._old.checkpoints.last
        if (
            checkpoint is None
            or old.change_under(journal.settings)
            or not event_ids.keys() >= set(checkpoint.event_ids)
        ):
            return
        number = journal.tables.add_checkpoint(old.tables.checkpoint(checkpoint.id))
        journal.progress.horizon_us = max(journal.progress.horizon_us, old.progress.horizon_us)
        taken = [event_ids[each] for each in checkpoint.event_ids]
        journal.checkpoints.adopt(Checkpoint(number, checkpoint.offset_us, taken, stale=False))
        journal.tables.write_daily_history(old.tables.daily_history(), 0, 0)
