"""This module reads OpenFAST's binary output, `.outb`. Its text output is read as any other delimited file."""

import numpy as np
import polars as pl

from adapters.tables.table import Table, frame_table
from twin.base.errors import InputError

WITH_TIME, WITHOUT_TIME, UNPACKED, NAME_LENGTH_GIVEN = 1, 2, 3, 4
FORMATS = (WITH_TIME, WITHOUT_TIME, UNPACKED, NAME_LENGTH_GIVEN)


class _BinaryReader:
    def __init__(self, name: str, data: bytes) -> None:
        self._name, self._data, self._at = name, data, 0

    def take(self, dtype: str, count: int = 1) -> np.ndarray:
        size = np.dtype(dtype).itemsize * count
        if not 0 <= size <= len(self._data) - self._at:
            raise InputError(f"{self._name}: this OpenFAST output is cut off or damaged")
        self._at += size
        return np.frombuffer(self._data, dtype, count, self._at - size)

    def labels(self, length: int, count: int) -> list[str]:
        return [label.decode("latin-1").strip() for label in self.take(f"S{max(length, 1)}", count)]


def outb_table(name: str, data: bytes) -> Table:
    reader = _BinaryReader(name, data)
    kind = int(reader.take("<i2")[0])
    if kind not in FORMATS:
        raise InputError(f"{name}: is not OpenFAST binary output")
    length = int(reader.take("<i2")[0]) if kind == NAME_LENGTH_GIVEN else 10
    channels, steps = reader.take("<i4", 2).tolist()
    if channels < 1:
        raise InputError(f"{name}: this OpenFAST output has no channels")
    first, second = reader.take("<f8", 2)
    scales, offsets = (1.0, 0.0) if kind == UNPACKED else reader.take("<f4", 2 * channels).reshape(2, -1)
    reader.take("u1", int(reader.take("<i4")[0]))  # the description
    names, units = reader.labels(length, channels + 1), reader.labels(length, channels + 1)
    packed_time = reader.take("<i4", steps) if kind == WITH_TIME else None
    packed = reader.take("<f8" if kind == UNPACKED else "<i2", steps * channels).reshape(steps, channels)
    with np.errstate(all="ignore"):
        time_s = first + second * np.arange(steps) if packed_time is None else (packed_time - second) / first
        values = np.column_stack([time_s, (packed.astype(np.float64) - offsets) / scales])
    return frame_table(name, pl.from_numpy(values, orient="row").lazy(), names, units)
