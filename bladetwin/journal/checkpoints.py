"""This module keeps the saved states of one turbine, from which its twin can be stepped again."""

from collections.abc import Callable

from msgspec import Struct, field

from adapters.store import StoredEvent, TurbineTables
from bladetwin.journal.cursor import TwinCursor, first_change_us
from twin.state.packing import pack, unpack

KEPT = 8


class Checkpoint(Struct):
    """A checkpoint is a saved cursor. This is its entry in the index, and its id leads to the state."""

    id: int
    offset_us: int = field(name="through_us")
    event_ids: list[int] = []
    stale: bool = False  # something from before it has changed since. It still serves to advise after a restart.


class Checkpoints:
    """These are one turbine's checkpoints: a few valid ones, whose gaps grow with age, and at most one stale one."""

    def __init__(self, tables: TurbineTables, horizon_us: Callable[[], int]) -> None:
        self._tables, self._horizon_us = tables, horizon_us
        self._stored_ids = tables.checkpoint_ids()  # a damaged one has been deleted
        listed = unpack(list[Checkpoint], tables.document("checkpoints") or [])
        self._kept = [each for each in listed if each.id in self._stored_ids]  # in time order

    @property
    def last(self) -> Checkpoint | None:
        return self._kept[-1] if self._kept else None

    def last_valid(self, events: list[StoredEvent], until_us: int) -> Checkpoint | None:
        """Gives the last checkpoint up to this time that no change, and no recorded work, has outdated."""
        for each in reversed(self._valid()):
            if each.offset_us <= until_us and each.offset_us < first_change_us(each.event_ids, events):
                return each
        return None

    def add(self, cursor: TwinCursor, stale: bool) -> None:
        number = self._tables.add_checkpoint(cursor.packed())
        self.adopt(Checkpoint(number, cursor.offset_us, cursor.event_ids, stale))
        cursor.unsaved_rows = 0

    def adopt(self, new: Checkpoint) -> None:
        """Takes a checkpoint whose state is stored. It replaces a stale one, or a valid one of the same time."""
        self._stored_ids.add(new.id)
        replaced = [
            old for old in self._kept if old.stale == new.stale and (new.stale or old.offset_us == new.offset_us)
        ]
        kept = sorted([*(old for old in self._kept if old not in replaced), new], key=lambda c: (c.offset_us, c.stale))
        if len(valid := [each for each in kept if not each.stale]) > KEPT:
            # That at the retention horizon stays whatever its age, as its raw samples are gone.
            kept.remove(_least_needed(valid, {self._horizon_us(), new.offset_us}))
        self._keep(kept)

    def invalidate(self, from_us: int) -> None:
        """Gives up the checkpoints from this time on, but for the last, which becomes stale."""
        if outdated := [each for each in self._valid() if each.offset_us >= from_us]:
            for each in outdated:
                each.stale = True
            self._keep([each for each in self._kept if not each.stale or each is self.last])

    def remove_stale(self) -> None:
        if any(each.stale for each in self._kept):
            self._keep(self._valid())

    def _valid(self) -> list[Checkpoint]:
        return [each for each in self._kept if not each.stale]

    def _keep(self, kept: list[Checkpoint]) -> None:
        kept_ids = {each.id for each in kept}
        for number in self._stored_ids - kept_ids:
            self._tables.remove_checkpoint(number)
        self._kept, self._stored_ids = kept, kept_ids
        self._tables.save_document("checkpoints", pack(kept))


def _least_needed(valid: list[Checkpoint], pinned_us: set[int]) -> Checkpoint:
    """Gives the one to drop so that the gaps grow with age, and going back costs in proportion to how far it goes."""
    head_us = valid[-1].offset_us
    gaps = [
        ((after.offset_us - before.offset_us) / (head_us - before.offset_us), place)
        for place, (before, middle, after) in enumerate(zip(valid, valid[1:], valid[2:], strict=False), start=1)
        if middle.offset_us not in pinned_us
    ]
    return valid[min(gaps)[1]]
