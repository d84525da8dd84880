"""This module writes the partitions of a history, and rewrites them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from adapters.scada.history import Partition, differ
from adapters.scada.spool import Spool, in_time_order
from adapters.signals import intervals_us
from twin.base.arrays import Records
from twin.base.units import SECOND_US
from twin.stream.samples import SAMPLE

EXCERPT_ROWS = 20_000
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # for Fibonacci hashing


class PartitionWriter:
    """A `PartitionWriter` spools one turbine's rows as they come, and keeps bounded excerpts for the checks."""

    def __init__(self, folder: Path) -> None:
        self._spool = Spool(folder)
        self._excerpt, self._stride = np.empty(0, SAMPLE), 1
        self.malformed = self._power_rows = self._speedless_rows = 0
        # These rows are chosen by a hash of the time, so that rows of one time stay together wherever they lie.
        self._by_time, self._hash_limit = np.empty(0, SAMPLE), 2**64 - 1

    def add(self, rows: Records) -> None:
        has_power = ~np.isnan(rows["power_w"])
        self._power_rows += int(has_power.sum())
        self._speedless_rows += int((has_power & np.isnan(rows["rotor_speed_rad_s"])).sum())
        kept = np.concatenate([self._excerpt, rows[-self._spool.rows % self._stride :: self._stride]])
        while len(kept) > EXCERPT_ROWS:
            kept, self._stride = kept[::2], 2 * self._stride
        self._excerpt = kept.copy()
        self._spool.append(rows)
        while self._hash_limit / 2**64 * self._spool.rows > EXCERPT_ROWS / 4:
            self._hash_limit //= 2
        both = (self._by_time, rows)
        chosen = [each[each["time_us"].astype(np.uint64) * _MIXER <= self._hash_limit] for each in both]
        self._by_time = np.concatenate(chosen)[:EXCERPT_ROWS]

    @property
    def conflicting_share(self) -> float:
        """The share of its rows that repeat a time with another power."""
        rows = self._by_time[self._by_time["time_us"] >= 0]
        rows = rows[rows["time_us"].argsort(kind="stable")]
        conflicts = ((np.diff(rows["time_us"]) == 0) & differ(rows["power_w"][1:], rows["power_w"][:-1])).sum()
        return float(conflicts / len(rows)) if conflicts > 5 else 0.0

    def contents(self) -> dict[str, Any]:
        """Gives the fields of a `Partition` that follow from its rows."""
        decimated = self._spool
        if self._stride > 1:
            decimated = Spool(self._spool.path.parent)
            decimated.append(self._excerpt)
        counts = {"power_rows": self._power_rows, "speedless_rows": self._speedless_rows}
        return {"spool": self._spool, "decimated": decimated, "stride": self._stride, **counts}


def rewritten(partition: Partition, chunks: Iterable[Records]) -> Partition:
    """Gives the partition with these rows in place of its own, whose file is deleted."""
    writer = PartitionWriter(partition.spool.path.parent)
    for rows in chunks:
        writer.add(rows)
    partition.spool.path.unlink()
    return replace(partition, **writer.contents())


def differenced(partition: Partition) -> Partition:
    """Turns a meter's readings in Wh into the power since the reading before, or NaN across a gap or a reset."""

    def chunks() -> Iterator[Records]:
        last_us, last_wh, usual_us = -1, np.nan, 0
        for samples in in_time_order([partition.spool]):
            rows = samples.rows
            time_us, first, places = np.unique(np.maximum(rows["time_us"], -1), return_index=True, return_inverse=True)
            meter_wh, even_us = rows["power_w"][first], intervals_us(time_us, usual_us)
            steps_us, made_wh = np.diff(time_us, prepend=last_us), np.diff(meter_wh, prepend=last_wh)
            is_reset = made_wh < -0.5 * np.abs(meter_wh - made_wh)
            known = (steps_us > 0) & (steps_us <= 1.5 * even_us) & ~is_reset
            rows["power_w"] = np.where(known, made_wh * 3600 * SECOND_US / np.maximum(steps_us, 1), np.nan)[places]
            last_us, last_wh, usual_us = int(time_us[-1]), meter_wh[-1], int(even_us[-1])
            yield rows

    with np.errstate(invalid="ignore", over="ignore"):
        return rewritten(partition, chunks())
