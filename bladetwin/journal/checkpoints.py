"""The saved states of one turbine, from which its twin can be stepped again."""

from dataclasses import asdict, dataclass

from adapters.store import Recorded, Shelf
from bladetwin.journal.fold import Fold, first_change_us

KEPT = 8


@dataclass
class Checkpoint:
    id: int
    through_us: int
    event_ids: list[int]
    stale: bool  # something from before it has changed since. It still serves to advise after a restart.


class Checkpoints:
    def __init__(self, shelf: Shelf) -> None:
        self._shelf = shelf
        self._stored_ids = shelf.checkpoint_ids()  # a damaged one has been deleted
        marks = [Checkpoint(**mark) for mark in shelf.document("checkpoints") or []]
        self.marks = [mark for mark in marks if mark.id in self._stored_ids]  # in time order

    @property
    def last(self) -> Checkpoint | None:
        return self.marks[-1] if self.marks else None

    def last_true(self, recorded: list[Recorded], until_us: int) -> Checkpoint | None:
        true = [m for m in self.marks if not m.stale and m.through_us < first_change_us(m.event_ids, recorded)]
        return next((mark for mark in reversed(true) if mark.through_us <= until_us), None)

    def add(self, fold: Fold, stale: bool, floor_us: int) -> None:
        """Saves a checkpoint. The one at `floor_us` is kept whatever its age, as its raw samples are gone."""
        self.adopt(
            Checkpoint(self._shelf.add_checkpoint(fold.packed()), fold.through_us, fold.event_ids, stale), floor_us
        )
        fold.unsaved_rows = 0

    def adopt(self, new: Checkpoint, floor_us: int) -> None:
        """Takes into use a checkpoint that is on the shelf already."""
        self._stored_ids.add(new.id)
        others = [m for m in self.marks if m.stale != new.stale or not (new.stale or m.through_us == new.through_us)]
        marks = sorted([*others, new], key=lambda mark: (mark.through_us, mark.stale))
        true = [mark for mark in marks if not mark.stale]
        if len(true) > KEPT:
            marks.remove(_least_needed(true, {floor_us, new.through_us}))
        self._keep(marks)

    def spoil(self, from_us: int) -> None:
        if spoiled := [mark for mark in self.marks if mark.through_us >= from_us and not mark.stale]:
            for mark in spoiled:
                mark.stale = True
            self._keep([mark for mark in self.marks if not mark.stale or mark is self.marks[-1]])

    def remove_stale(self) -> None:
        if any(mark.stale for mark in self.marks):
            self._keep([mark for mark in self.marks if not mark.stale])

    def _keep(self, marks: list[Checkpoint]) -> None:
        kept_ids = {mark.id for mark in marks}
        for number in self._stored_ids - kept_ids:
            self._shelf.remove_checkpoint(number)
        self.marks, self._stored_ids = marks, kept_ids
        self._shelf.save_document("checkpoints", [asdict(mark) for mark in marks])


def _least_needed(marks: list[Checkpoint], pinned_us: set[int]) -> Checkpoint:
    """So that the gaps grow with age, and going back costs in proportion to how far it goes."""
    head_us = marks[-1].through_us
    gaps = [
        ((after.through_us - before.through_us) / (head_us - before.through_us), place)
        for place, (before, mark, after) in enumerate(zip(marks, marks[1:], marks[2:], strict=False), start=1)
        if mark.through_us not in pinned_us
    ]
    return marks[min(gaps)[1]]
