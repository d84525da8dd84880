"""Setting aside what is about to leave the store, so that `replay --save-state` can bring it back whole.

The files of one removal share a stem. The archive is a small store with everything, exactly as it was stored. Beside
it are copies that people and other programs can read: the samples, the events, and a twin of format 1.
"""

import gzip
import json
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

from adapters.scada import exact_samples_writer
from adapters.scratch import flush_to_disk, scratch_folder
from adapters.signals import Joiner, samples_of
from adapters.site import write_events
from adapters.store import Damage, Recorded, Store
from bladetwin.journal.downsampled import Downsampled
from bladetwin.journal.record import Record
from twin.base.errors import OperationError
from twin.base.units import DAY_US
from twin.stream.samples import LAST_TIME_US

FOLDER = "set-aside"
ARCHIVE, SAMPLES, EVENTS, TWIN = "-journal.sqlite", ".parquet", "-events.csv", "-twin.json.gz"
CONTENTS = "set_aside"  # the archive's document that says what it holds


@dataclass(frozen=True)
class Removal:
    """What is to be removed of one turbine."""

    first_us: int = 0
    last_us: int = -1
    is_whole: bool = False  # the turbine itself
    all_damage: bool = False  # and not only that within the span

    @classmethod
    def of_turbine(cls) -> Self:
        return cls(0, LAST_TIME_US, is_whole=True, all_damage=True)

    def damage_in(self, record: Record) -> list[Damage]:
        return [each for each in record.damage if self.all_damage or self._reaches(each)]

    def _reaches(self, damage: Damage) -> bool:
        _, _, first_us, last_us = damage
        return first_us is not None and last_us is not None and first_us <= self.last_us and self.first_us <= last_us


class SetAside:
    """The files of one removal. They are drafts until `finish`, and their rows are copied a piece at a time."""

    def __init__(self, record: Record, removal: Removal, stamp: str) -> None:
        self._record, self._removal = record, removal
        self._folder, self._stem = record.store.path.parent / FOLDER, f"{quote(record.name, safe='')[:100]}-{stamp}"
        self._joiner, self._samples = Joiner(record.settings.holds_s(record.name), {}), 0
        self.copied_us = removal.first_us - 1
        self.events: list[Recorded] = []  # as `finish` found them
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
        record = self._record
        rows = record.stream.after(self.copied_us)
        if not len(rows := rows[rows["time_us"] <= self._removal.last_us]):
            return False
        first_us, self.copied_us = rows["time_us"][[0, -1]].tolist()
        with self._archive.transaction():
            stream = self._archive.journal.of(record.name)
            if record.stream.is_downsampled(first_us):
                totals = record.downsampled.totals(first_us, self.copied_us)
                Downsampled(self._archive.shelf(record.name), stream).add(rows, totals)
            else:
                stream.put_sealed(rows)
        samples = samples_of(self._joiner.join(rows)[0])
        self._write_samples(record.name, samples)
        self._samples += len(samples)
        return bool(self.copied_us < record.stream.last_us)

    def flush(self) -> None:
        """Writes the drafts out to the disk so far, which any thread may do, so that `finish` has little left."""
        for draft in self._drafts.rglob("*"):
            if draft.name in ("draft", self._stem + ARCHIVE):
                flush_to_disk(draft)

    def finish(self) -> None:
        """Copies all that is left, and gives the files their real names. Without anything to remove, there are none."""
        while self.copy_piece():
            pass
        record, removal = self._record, self._removal
        damage, self.events = removal.damage_in(record), record.shelf.events()
        with self._archive.transaction():
            self._archive.save_document(CONTENTS, {"turbine": record.name, "is_whole": removal.is_whole})
            self._archive.shelf(record.name).save_document("progress", asdict(record.progress))
            for each in damage:
                record.store.copy_rows("damage", record.name, self._archive, f"id = {each.id}")
            if removal.is_whole:
                self._archive_the_rest()
        self._open_files.close()
        readable = [SAMPLES] * bool(self._samples) + (self._write_the_rest() if removal.is_whole else [])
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
        record, floor_us, shelf = self._record, self._record.progress.floor_us, self._archive.shelf(self._record.name)
        for table in ("events", "nowcasts", "parked", "twin_live", "twin_daily"):
            record.store.copy_rows(table, record.name, self._archive)
        record.store.copy_rows("diary", record.name, self._archive, f"day <= {floor_us // DAY_US}")
        shelf.save_document("counts", record.counts)
        shelf.note_sent_fields(record.shelf.sent_fields())
        if (mark := record.checkpoints.last_true(self.events, floor_us)) is not None and not record.damage:
            record.store.copy_rows("checkpoints", record.name, self._archive, f"id = {mark.id}")
            shelf.save_document("checkpoints", [asdict(mark)])

    def _write_the_rest(self) -> list[str]:
        """Writes the events as `--events` takes them, and a twin of format 1 as `Twin.load` does."""
        record, written = self._record, []
        if events := [each.event for each in self.events if not each.undone]:
            write_events(self._draft(EVENTS), record.name, events)
            written.append(EVENTS)
        if record.progress.inherited_us is not None and (inherited := record.shelf.inherited_state()):
            twin = {"name": record.name, "settings": record.settings.shareable(), "advice": None} | inherited
            self._draft(TWIN).write_bytes(gzip.compress(json.dumps(twin).encode()))
            written.append(TWIN)
        return written

    def _draft(self, suffix: str) -> Path:
        return self._drafts / f"{self._stem}{suffix}"

    def _put_in_place(self, suffix: str) -> Path:
        flush_to_disk(draft := self._draft(suffix))
        return draft.replace(self._folder / draft.name)
