"""This module holds one turbine's samples on disk, and gives them back in time order."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from uuid import uuid4

import numpy as np

from twin.base.arrays import Records
from twin.stream.samples import LAST_TIME_US, SAMPLE, Samples

CHUNK_ROWS = 250_000
SORT_ROWS = 2_000_000  # the most that is sorted in memory at once
EDGE_POINTS = 1000  # sampled times for each bucket of a larger sort


class Spool:
    """A `Spool` holds the samples of one file on disk, in that file's order."""

    def __init__(self, folder: Path) -> None:
        self.path, self.rows = folder / f"{uuid4().hex}.samples", 0
        self.in_order, self.first_us, self.last_us = True, LAST_TIME_US, -1
        self.path.touch()

    def append(self, rows: Records) -> None:
        time_us = rows["time_us"].copy()  # much quicker to scan than a field
        if len(known_us := time_us[time_us >= 0]):
            self.in_order &= bool(known_us[0] >= self.last_us and (known_us[1:] >= known_us[:-1]).all())
            self.first_us = min(self.first_us, int(known_us.min()))
            self.last_us = max(self.last_us, int(known_us.max()))
        with self.path.open("ab") as file:
            file.write(np.ascontiguousarray(rows).view(np.uint8).data)
        self.rows += len(rows)

    def overlaps(self, first_us: int, last_us: int) -> bool:
        return self.first_us <= last_us and first_us <= self.last_us

    def whole(self) -> Records:
        return np.fromfile(self.path, SAMPLE)


def in_time_order(spools: Iterable[Spool]) -> Iterator[Samples]:
    """Yields the samples in time order, in chunks. At equal times, the file that begins earlier comes first."""
    ordered = sorted(spools, key=lambda spool: spool.first_us)
    if all(spool.in_order for spool in ordered) and all(a.last_us <= b.first_us for a, b in pairwise(ordered)):
        yield from map(Samples, _chunks(ordered))
        return
    for bucket in _time_buckets(ordered):
        rows = np.concatenate([spool.whole() for spool in bucket])
        order = rows["time_us"].argsort(kind="stable")
        for start in range(0, len(rows), CHUNK_ROWS):
            yield Samples(rows[order[start : start + CHUNK_ROWS]])


def _time_buckets(spools: list[Spool]) -> Iterator[list[Spool]]:
    """Yields the spools' rows in stretches of time that each fit in memory."""
    if sum(spool.rows for spool in spools) <= SORT_ROWS:
        yield spools
        return
    stride = max(SORT_ROWS // (2 * EDGE_POINTS), 1)
    sampled_us = np.sort(np.concatenate([rows["time_us"][::stride].copy() for rows in _chunks(spools)]))
    edges_us = sampled_us[EDGE_POINTS::EDGE_POINTS]
    buckets = [Spool(spools[0].path.parent) for _ in range(len(edges_us) + 1)]
    for rows in _chunks(spools):
        places = np.searchsorted(edges_us, rows["time_us"], side="right")
        for place in np.unique(places):
            buckets[place].append(rows[places == place])
    for bucket in buckets:
        yield [bucket]
        bucket.path.unlink()


def _chunks(spools: list[Spool]) -> Iterator[Records]:
    """Yields the rows in full chunks, however small the files."""
    chunk, filled = np.empty(CHUNK_ROWS, SAMPLE), 0
    for spool in spools:
        with spool.path.open("rb") as file:
            while size := file.readinto(chunk[filled:].view(np.uint8).data):
                filled += size // SAMPLE.itemsize
                if filled == CHUNK_ROWS:
                    yield chunk
                    chunk, filled = np.empty(CHUNK_ROWS, SAMPLE), 0
    if filled:
        yield chunk[:filled]
