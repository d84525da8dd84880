"""One turbine's samples, held on disk until they can be given back in time order."""

import os
from collections.abc import Iterator
from pathlib import Path
from uuid import uuid4

import numpy as np

from twin.arrays import Records
from twin.samples import LAST_TIME_US, SAMPLE, Samples

CHUNK_ROWS = 250_000
SORT_ROWS = 2_000_000  # the most that is sorted in memory at once
EDGE_POINTS = 1000  # sampled times for each bucket of a larger sort


class Spool:
    def __init__(self, path: Path) -> None:
        self.path, self.rows = path, 0
        self._in_order, self._last_time_us = True, -1
        self._span_us = (LAST_TIME_US, 0)
        path.write_bytes(b"")

    def append(self, samples: Samples) -> None:
        time_us = samples.rows["time_us"]
        if len(known_us := time_us[time_us >= 0]):
            self._in_order &= bool(known_us[0] >= self._last_time_us and (known_us[1:] >= known_us[:-1]).all())
            self._last_time_us = int(known_us[-1])
            self._span_us = (min(self._span_us[0], int(known_us.min())), max(self._span_us[1], int(known_us.max())))
        _append(self.path, samples.rows)
        self.rows += len(samples)

    def cut_back(self) -> None:
        """Make the file match a spool that was copied before more was appended."""
        os.truncate(self.path, self.rows * SAMPLE.itemsize)

    def overlaps(self, first_us: int, last_us: int) -> bool:
        return self._span_us[0] <= last_us and first_us <= self._span_us[1]

    def chunks(self) -> Iterator[Samples]:
        """In time order. Of rows with the same time, the one that came first stays first."""
        if self._in_order:
            yield from map(Samples, _read(self.path))
            return
        for rows in self._time_buckets():
            order = rows["time_us"].argsort(kind="stable")
            for start in range(0, len(rows), CHUNK_ROWS):
                yield Samples(rows[order[start : start + CHUNK_ROWS]])

    def _time_buckets(self) -> Iterator[Records]:
        if self.rows <= SORT_ROWS:
            yield np.fromfile(self.path, SAMPLE)
            return
        stride = max(SORT_ROWS // (2 * EDGE_POINTS), 1)
        sampled_us = np.sort(np.concatenate([rows["time_us"][::stride].copy() for rows in _read(self.path)]))
        edges_us = sampled_us[EDGE_POINTS::EDGE_POINTS]
        attempt = uuid4().hex
        paths = [self.path.with_suffix(f".{attempt}.{bucket}") for bucket in range(len(edges_us) + 1)]
        for path in paths:
            path.write_bytes(b"")
        for rows in _read(self.path):
            buckets = np.searchsorted(edges_us, rows["time_us"], side="right")
            for bucket in np.unique(buckets):
                _append(paths[bucket], rows[buckets == bucket])
        for path in paths:
            yield np.fromfile(path, SAMPLE)
            path.unlink()


def _append(path: Path, rows: Records) -> None:
    with path.open("ab") as file:
        file.write(np.ascontiguousarray(rows).view(np.uint8).data)


def _read(path: Path) -> Iterator[Records]:
    with path.open("rb") as file:
        while len(rows := np.fromfile(file, SAMPLE, CHUNK_ROWS)):
            yield rows
