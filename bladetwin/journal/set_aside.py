"""This module sets aside what is about to leave the store, so that `replay --save-state` can bring it back whole.

The files of one removal share a stem. The archive is a small store with everything, exactly as it was stored. Beside it
are copies that people and other programs can read: the samples, the events, and a twin of format 1.
"""

import gzip
import json
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

from adapters.scada import exact_samples_writer
from adapters.scratch import flush_to_disk, scratch_folder
from adapters.signals import Joiner, samples_of
from adapters.site import write_events
from adapters.store import DamagedInput, Store, StoredEvent
from bladetwin.journal.downsampled import Downsampled
from bladetwin.journal.turbine_journal import TurbineJournal
from twin.base.errors import OperationError
from twin.base.units import DAY_US
from twin.state.packing import pack
from twin.stream.samples import LAST_TIME_US

FOLDER = "set-aside"
ARCHIVE, SAMPLES, EVENTS, TWIN = "-journal.sqlite", ".parquet", "-events.csv", "-twin.json.gz"
CONTENTS = "set_aside"  # the archive's document that says what it holds


@dataclass(frozen=True)
class Removal:
    """A removal says what is to go of one turbine."""

    first_us: int = 0
    last_us: int = -1
    is_whole: bool = False  # the turbine itself
    all_damage: bool = False  # and not only that within the span

    @classmethod
    def of_turbine(cls) -> Self:
        return cls(0, LAST_TIME_US, is_whole=True, all_damage=True)

    def damage_in(self, journal: TurbineJournal) -> list[DamagedInput]:
        return [each for each in journal.damaged if self.all_damage or self._reaches(each)]

    def _reaches(self, damage: DamagedInput) -> bool:
        _, _, first_us, last_us = damage
        return first_us is not None and last_us is not None and first_us <= self.last_us and self.first_us <= last_us


class SetAside:
    """These are the files of one removal. They are drafts until `finish`, and rows are copied a piece at a time."""

    def __init__(self, journal: TurbineJournal, removal: Removal, stamp: str) -> None:
        self._journal, self._removal = journal, removal
        self._folder, self._stem = journal.store.path.parent / FOLDER, f"{quote(journal.name, safe='')[:100]}-{stamp}"
        self._joiner, self._samples = Joiner(journal.settings.holds_s(journal.name), {}), 0
        self.copied_us = removal.first_us - 1
        self.events: list[StoredEvent] = []  # as `finish` found them
        self.files: list[Path] = []  # that people can read
        self.archive: Path | None = None

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._drafts = stack.enter_context(scratch_folder(self._folder.parent))
            self._open_files = stack.enter_context(ExitStack())
            self._archive = self._open_files.enter_context(Store.new_archive(self._draft(ARCHIVE)))
            self._write_samples = self._open_files.enter_context(exact_samples_writer(self._draft(SAMPLES)))
            self._resources = stack.pop_all()
        return self

    def __exit__(self, *failure: Any) -> None:
        with suppress(OperationError):  # only a draft that is given up can fail here
            self._resources.__exit__(*failure)

    def copy_piece(self) -> bool:
        """Copies the next rows, and gives whether more may be left. Those that have yet to arrive do not count."""
        journal = self._journal
        rows = journal.stream.after(self.copied_us)
        if not len(rows := rows[rows["time_us"] <= self._removal.last_us]):
            return False
        first_us, self.copied_us = rows["time_us"][[0, -1]].tolist()
        with self._archive.transaction():
            stream = self._archive.journal.of(journal.name)
            if journal.stream.is_downsampled(first_us):
                totals = journal.downsampled.totals(first_us, self.copied_us)
                Downsampled(self._archive.turbine_tables(journal.name), stream).add(rows, totals)
            else:
                stream.put_sealed(rows)
        samples = samples_of(self._joiner.join(rows)[0])
        self._write_samples(journal.name, samples)
        self._samples += len(samples)
        return bool(self.copied_us < journal.stream.last_us)

    def flush(self) -> None:
        """Writes the drafts out to the disk so far, which any thread may do, so that `finish` has little left."""
        for draft in self._drafts.rglob("*"):
            if draft.name in ("draft", self._stem + ARCHIVE):
                flush_to_disk(draft)

    def finish(self) -> None:
        """Copies all that is left, and gives the files their real names. Without anything to remove, there are none."""
        while self.copy_piece():
            pass
        journal, removal = self._journal, self._removal
        damage, self.events = removal.damage_in(journal), journal.tables.events()
        with self._archive.transaction():
            self._archive.save_document(CONTENTS, {"turbine": journal.name, "is_whole": removal.is_whole})
            journal.progress.save(self._archive.turbine_tables(journal.name))
            for each in damage:
                journal.store.copy_rows("damage", journal.name, self._archive, f"id = {each.id}")
            if removal.is_whole:
                self._archive_the_rest()
        self._open_files.close()
        readable = [SAMPLES] if self._samples else []
        readable += self._write_the_rest() if removal.is_whole else []
        if removal.is_whole or damage or self.copied_us >= removal.first_us:
            self._folder.mkdir(exist_ok=True)
            self.archive, *self.files = map(self._put_in_place, [ARCHIVE, *readable])
            flush_to_disk(self._folder)

    def discard(self) -> None:
        """Takes the finished files back, as nothing was removed after all."""
        for path in filter(None, [*self.files, self.archive]):
            path.unlink()

    def _archive_the_rest(self) -> None:
        """Copies all but the samples to the archive.

        Of what can be worked out again, only the part that rests on samples which are gone is kept.
        """
        journal, horizon_us = self._journal, self._journal.progress.horizon_us
        tables = self._archive.turbine_tables(journal.name)
        for table in ("events", "nowcasts", "parked", "twin_live", "twin_daily"):
            journal.store.copy_rows(table, journal.name, self._archive)
        journal.store.copy_rows("diary", journal.name, self._archive, f"day <= {horizon_us // DAY_US}")
        tables.save_document("counts", journal.counts)
        tables.add_to_status_log(journal.tables.status_log())
        journal.store.sent_points.copy_to(self._archive.sent_points, journal.name)
        tables.note_sent_fields(journal.tables.sent_fields())
        if (checkpoint := journal.checkpoints.last_valid(self.events, horizon_us)) is not None and not journal.damaged:
            journal.store.copy_rows("checkpoints", journal.name, self._archive, f"id = {checkpoint.id}")
            tables.save_document("checkpoints", [pack(checkpoint)])

    def _write_the_rest(self) -> list[str]:
        """Writes the events as `--events` takes them, and a twin of format 1 as `Twin.load` does."""
        journal, written = self._journal, []
        if events := [each.event for each in self.events if not each.undone]:
            write_events(self._draft(EVENTS), journal.name, events)
            written.append(EVENTS)
        if journal.progress.inherited_us is not None and (inherited := journal.tables.inherited_state()):
            twin = {"name": journal.name, "settings": journal.settings.shareable(), "advice": None} | inherited
            self._draft(TWIN).write_bytes(gzip.compress(json.dumps(twin).encode()))
            written.append(TWIN)
        return written

    def _draft(self, suffix: str) -> Path:
        return self._drafts / f"{self._stem}{suffix}"

    def _put_in_place(self, suffix: str) -> Path:
        flush_to_disk(draft := self._draft(suffix))
        return draft.replace(self._folder / draft.name)
