"""This module keeps the downsampled part of a journal: rows of 10-minute means, each with its samples' totals."""

import numpy as np
from numpy.typing import NDArray

from adapters.store import Stream, TurbineTables
from twin.base.arrays import Records
from twin.base.units import DAY_US
from twin.state.block_totals import TOTALS, pack_totals, unpack_totals
from twin.stream.blocks import BLOCK_US


class Downsampled:
    """These are one turbine's 10-minute means, with the totals of the samples that each replaced.

    A row has no totals if it is a sample of a slow logger, or if an earlier release made it.
    """

    def __init__(self, tables: TurbineTables, stream: Stream) -> None:
        self._tables, self._stream = tables, stream

    def add(self, means: Records, totals: Records) -> None:
        if len(means):
            self._stream.put_downsampled(means)
        for day in np.unique(days := totals["time_us"] // DAY_US).tolist():
            joined = np.concatenate([self._of_day(day), totals[days == day]])
            self._save(day, joined[joined["time_us"].argsort()])

    def totals(self, first_us: int, last_us: int) -> Records:
        """Gives the totals of the rows from the first time to the last."""
        days = self._tables.days_with_block_totals(first_us // DAY_US, last_us // DAY_US)
        totals = np.concatenate([np.zeros(0, TOTALS), *map(self._of_day, days)])
        return totals[(first_us <= totals["time_us"]) & (totals["time_us"] <= last_us)]

    def remove_totals(self, first_us: int, last_us: int) -> None:
        for day in self._tables.days_with_block_totals(first_us // DAY_US, last_us // DAY_US):
            is_whole = first_us <= day * DAY_US and (day + 1) * DAY_US - 1 <= last_us
            totals = np.zeros(0, TOTALS) if is_whole else self._of_day(day)
            self._save(day, totals[(totals["time_us"] < first_us) | (last_us < totals["time_us"])])

    def covers(self, time_us: NDArray[np.int64], untotalled_us: int) -> NDArray[np.bool_]:
        """Tells which of these rising times a downsampled row already stands for.

        Up to `untotalled_us`, a row without totals may be a mean, and so stands for its whole block.
        """
        covered, start = np.zeros(len(time_us), bool), 0
        while start < len(time_us):
            if not len(rows := self._stream.after(int(time_us[start]) // BLOCK_US * BLOCK_US - 1)):
                break
            end_us = (int(rows["time_us"][-1]) // BLOCK_US + 1) * BLOCK_US
            part = slice(start, start := int(time_us.searchsorted(end_us)))
            while len(rows) and rows["time_us"][0] < end_us:  # its last block may go on in the next chunk
                if self._stream.is_downsampled(int(rows["time_us"][0])):
                    first_us, last_us = self.spans_us(rows["time_us"], untotalled_us)
                    places = first_us.searchsorted(time_us[part], side="right") - 1
                    covered[part] |= (places >= 0) & (time_us[part] <= last_us[places])
                rows = self._stream.after(int(rows["time_us"][-1]))
        return covered

    def spans_us(self, time_us: NDArray[np.int64], untotalled_us: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Gives the first and the last time that each of the rows at these times stands for."""
        first_us, last_us, is_whole_block = time_us.copy(), time_us.copy(), time_us <= untotalled_us
        totals = self.totals(int(time_us[0]), int(time_us[-1]))
        _, places, found = np.intersect1d(time_us, totals["time_us"], return_indices=True)
        last_us[places], is_whole_block[places] = totals["end_us"][found], False
        first_us[is_whole_block] -= first_us[is_whole_block] % BLOCK_US
        last_us[is_whole_block] = first_us[is_whole_block] + BLOCK_US - 1
        return first_us, last_us

    def _of_day(self, day: int) -> Records:
        return unpack_totals(self._tables.block_totals(day))

    def _save(self, day: int, totals: Records) -> None:
        self._tables.save_block_totals(day, pack_totals(totals) if len(totals) else None)
