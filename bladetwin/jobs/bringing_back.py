"""Putting what was set aside back into the store. What the journal has gained meanwhile stands."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from adapters.scada import is_exact_samples_file
from adapters.store import Store
from bladetwin.daemon.mending import mend
from bladetwin.journal.checkpoints import Checkpoint
from bladetwin.journal.damage import listed
from bladetwin.journal.fold import NEVER_US, first_change_us
from bladetwin.journal.keeper import Keeper
from bladetwin.journal.record import Record
from bladetwin.journal.set_aside import ARCHIVE, CONTENTS, EVENTS, SAMPLES, TWIN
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
    path: Path, keeper_of: Callable[[str], Keeper], flush: Callable[[], None], is_redoing: bool
) -> tuple[str, list[str]]:
    """Brings one archive back, and gives its turbine and notes. `is_redoing` says that other history comes with it."""
    with Store(path.parent, owner=False, name=path.name) as archive:
        with archive.transaction(write=False):
            if (contents := archive.document(CONTENTS)) is None:
                raise InputError(f"{path}: is a backup, and not what `forget` or `--drop` has set aside. Restore it.")
        archive.check_structure(thorough=True)
        mend(archive, [name := contents["turbine"]])
        keeper, archive = keeper_of(name), archive.afresh()
        with archive.transaction(write=False):
            notes = _Return(Record(archive, keeper.record.settings, name), keeper).run(contents["is_whole"], is_redoing)
    keeper.settle(flush)
    keeper.checkpoint(least_rows=1)
    return name, notes


class _Return:
    def __init__(self, old: Record, keeper: Keeper) -> None:
        self._old, self._keeper, self._record = old, keeper, keeper.record
        self._first_us = NEVER_US if (first_us := self._record.stream.first_us) is None else first_us  # before this
        self._notes = [f"What was damaged has not come back: {listed(old.damage)}."] if old.damage else []

    def run(self, is_whole: bool, is_redoing: bool) -> list[str]:
        old, keeper, progress = self._old, self._keeper, self._record.progress
        is_vacant = is_whole and max(old.stream.last_us, old.progress.floor_us) < self._first_us
        has_its_start = not is_whole or self._return_inherited_twin(is_redoing)
        self._return_nowcasts_and_parked_rows()
        self._return_rows()
        event_ids = self._return_events()
        if is_vacant:
            for reason, count in old.counts.items():
                self._record.count(reason, count)
        if is_vacant and has_its_start:
            self._return_checkpoint(event_ids)
        if is_vacant and progress.redo_us is not None:  # InfluxDB has kept a forgotten turbine's points
            owed_us = [old.progress.redo_us, old.progress.waiting_us, old.stream.last_us + 1, self._first_us]
            owed_us.append(first_change_us(old.progress.event_ids, old.recorded))
            progress.redo_us = max(progress.redo_us, min(each for each in owed_us if each is not None))
        progress.cut_out_us += [span for span in old.progress.cut_out_us if span not in progress.cut_out_us]
        progress.imported |= old.progress.imported
        self._record.shelf.note_sent_fields(old.shelf.sent_fields())
        keeper.record.save()
        return self._notes

    def _return_inherited_twin(self, is_redoing: bool) -> bool:
        """Gives False if there is one that is not to come back."""
        old, record, progress = self._old, self._record, self._record.progress
        if (last_us := old.progress.inherited_us) is None or last_us == progress.inherited_us:
            return True
        if (inherited := old.shelf.inherited_state()) is None:
            return False
        is_replaced = is_redoing or self._first_us <= last_us
        if why := "other history takes its place" if is_replaced else old.change_under(record.settings):
            self._notes.append(f"Its twin of format 1, up to {iso_time(last_us)}, has not come back: {why}.")
            return False
        record.shelf.put_inherited_state(inherited)
        record.shelf.write_diary(old.shelf.diary(last_us // DAY_US), 0, last_us // DAY_US)
        progress.basis, progress.inherited_us = old.progress.basis, last_us
        progress.floor_us = max(progress.floor_us, last_us)
        self._keeper.spoil(0)
        record.checkpoints.remove_stale()
        return True

    def _return_nowcasts_and_parked_rows(self) -> None:
        old, store = self._old, self._record.store
        issued_us, number = -1, 0
        while (next_us := old.store.nowcasts.next_issue_us(old.name, issued_us)) is not None:
            self._keeper.take_nowcast(old.store.nowcasts.between(old.name, issued_us, issued_us := next_us))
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
                refused += len(rows) - len(entered := self._keeper.enter(rows).rows)
                for first_us in entered["time_us"][
                    :1
                ].tolist():  # even past the twin, as their days and points are owed
                    self._keeper.spoil(first_us)
                self._record.store.journal.tidy(most_loose_rows=0)
        if refused:
            self._notes.append(f"{refused:,} rows have not come back, as the journal has others for their times.")

    def _return_means(self, rows: Records) -> int:
        """Gives how many have no room."""
        old, record, progress, time_us = self._old, self._record, self._record.progress, rows["time_us"]
        first_us, last_us = old.downsampled.spans_us(time_us, old.progress.untotalled_us)
        means = rows[~(record.stream.has_rows(first_us, last_us) | record.has_no_room_at(time_us))]
        if len(means):
            totals = old.downsampled.totals(int(time_us[0]), int(time_us[-1]))
            record.downsampled.add(means, totals[np.isin(totals["time_us"], means["time_us"])])
            progress.floor_us = max(progress.floor_us, int(last_us[-1]))
            progress.untotalled_us = max(progress.untotalled_us, min(old.progress.untotalled_us, int(last_us[-1])))
            self._keeper.spoil(int(means["time_us"][0]))
        return len(rows) - len(means)

    def _return_events(self) -> dict[int, int]:
        """Gives each event's new id by its old one."""
        ids = {each.id: self._record.add_event(each.event)[0] for each in self._old.recorded if not each.undone}
        self._keeper.notice_events()
        return ids

    def _return_checkpoint(self, event_ids: dict[int, int]) -> None:
        """Brings back the twin as its raw samples left it, which their means would give only to within the noise."""
        old, record, mark = self._old, self._record, self._old.checkpoints.last
        if mark is None or old.change_under(record.settings) or not event_ids.keys() >= set(mark.event_ids):
            return
        number = record.shelf.add_checkpoint(old.shelf.checkpoint(mark.id))
        record.progress.floor_us = max(record.progress.floor_us, old.progress.floor_us)
        taken = [event_ids[each] for each in mark.event_ids]
        record.checkpoints.adopt(Checkpoint(number, mark.through_us, taken, stale=False), record.progress.floor_us)
        record.shelf.write_diary(old.shelf.diary(), 0, 0)
