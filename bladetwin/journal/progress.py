"""This module keeps how far one turbine's journal has been stepped, downsampled and reprocessed."""

from typing import Self

from msgspec import Struct, field

from adapters.store import TurbineTables
from twin.state.packing import pack, unpack


class Progress(Struct):
    """A turbine's progress is all that a new process needs, besides the checkpoints, to go on from the last."""

    basis: dict[str, float]  # the settings that its past was stepped under
    admitted: bool = False  # it has had a good sample
    imported: bool = False  # some of its samples came from files
    inherited_us: int | None = None  # the last sample of a twin from format 1, before which there is no journal
    # The retention horizon: up to here the journal has been downsampled, or there is only that twin.
    horizon_us: int = field(default=-1, name="floor_us")
    untotalled_us: int = -1  # up to here, 10-minute means may lack the totals of their samples
    backlog_after_us: int | None = field(default=None, name="waiting_us")  # later rows have not been stepped yet
    reprocess_from_us: int | None = field(default=None, name="redo_us")  # the output is outdated from here
    event_ids: list[int] = []  # those that the owner has taken note of
    reprocessings: int = field(default=0, name="rewinds")
    farm_basis: str | None = None  # the settings under which it saw its neighbours; format 2 has none

    @classmethod
    def load(cls, tables: TurbineTables) -> Self | None:
        """Gives the stored progress, if there is any. No mean of format 2 has totals."""
        stored = tables.document("progress")
        return None if stored is None else unpack(cls, {"untotalled_us": stored["floor_us"]} | stored)

    def save(self, tables: TurbineTables) -> None:
        tables.save_document("progress", pack(self))

    @property
    def has_means(self) -> bool:
        return self.horizon_us > (self.inherited_us or -1)

    @property
    def has_untotalled_means(self) -> bool:
        return self.untotalled_us > (self.inherited_us or -1)

    def owe_from(self, time_us: int) -> bool:
        """Notes that the turbine must be reprocessed from this time on, and tells whether that is news."""
        if is_news := self.reprocess_from_us is None or time_us < self.reprocess_from_us:
            self.reprocess_from_us = max(time_us, 0)
        return is_news

    def owe_nothing_before(self, time_us: int) -> None:
        """Notes that a reprocessing which is owed need send no output from before this time."""
        if self.reprocess_from_us is not None:
            self.reprocess_from_us = max(self.reprocess_from_us, time_us)
