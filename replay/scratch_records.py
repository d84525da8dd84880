"""This module keeps the farm's daily records in scratch files, from which a replay's twins read their neighbours'."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple, Self
from uuid import uuid4

import numpy as np

from twin.base.arrays import Floats
from twin.residuals.daily_record import RECORD_COLUMNS, WEEK_DAYS, unpack_records
from twin.residuals.references import MOST_REFERENCES
from twin.stream.blocks import BLOCKS_PER_DAY

_DAYS_AT_ONCE = 64
_DAY_BYTES = 4 * RECORD_COLUMNS * BLOCKS_PER_DAY


class RecordFile(NamedTuple):
    """A `RecordFile` is a scratch file with one turbine's tables, for every day from its first to its last."""

    path: Path
    first_day: int
    days: int

    @classmethod
    def written(cls, folder: Path, records: Mapping[int, str]) -> Self:
        path = folder / f"{uuid4().hex}.days"
        days = range(min(records, default=0), max(records, default=-1) + 1)
        with path.open("wb") as file:
            for start in range(0, len(days), _DAYS_AT_ONCE):
                file.write(unpack_records([records.get(day, "") for day in days[start : start + _DAYS_AT_ONCE]]).data)
        return cls(path, days.start, len(days))


@dataclass(frozen=True)
class ScratchRecords:
    """A `ScratchRecords` gives the farm's daily records during a replay, on any worker."""

    files: Mapping[str, RecordFile]

    def names(self) -> list[str]:
        return list(self.files)

    def tables(self, name: str, first_day: int, days: int) -> Floats:
        """Gives a turbine's table for each of these days, which is NaN where it has no record."""
        if days > WEEK_DAYS:  # a look at a candidate, which is not read on
            return _read(self.files.get(name), first_day, days)
        place = first_day % _DAYS_AT_ONCE
        return _read_ahead(self.files.get(name), first_day - place)[place : place + days]


@lru_cache(maxsize=2 * MOST_REFERENCES)
def _read_ahead(file: RecordFile | None, first_day: int) -> Floats:
    return _read(file, first_day, _DAYS_AT_ONCE + WEEK_DAYS)


def _read(file: RecordFile | None, first_day: int, days: int) -> Floats:
    tables = np.full((days, RECORD_COLUMNS, BLOCKS_PER_DAY), np.nan, np.float32)
    if file is not None:
        start, end = max(first_day, file.first_day), min(first_day + days, file.first_day + file.days)
        if start < end:
            with file.path.open("rb", buffering=0) as opened:
                opened.seek((start - file.first_day) * _DAY_BYTES)
                opened.readinto(tables[start - first_day : end - first_day].data)
    return tables
