"""This module has the journal's row, which is a whole sample, or the signals that came apart for one instant."""

import math
import struct
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from twin.base.arrays import Records
from twin.stream.samples import SAMPLE, SIGNALS, Samples

# It is stored as it stands, so a new signal goes at the end of SIGNALS.
ROW = np.dtype(
    [
        ("given", "<u4"),  # a bit for each signal that came, or 0 for a whole sample
        ("format_2_fields", "<u2"),  # zero, but where that format noted here what InfluxDB was sent
        ("expects_speed", "<u2"),
        ("time_us", "<i8"),
        ("values", "<f8", len(SIGNALS)),  # as in a sample
    ]
)
BIT_OF = {name: 1 << place for place, name in enumerate(SIGNALS)}
_AS_SAMPLE = np.dtype([("head", "<i8"), ("sample", SAMPLE)])
_PACKED = struct.Struct(f"<IHHq{len(SIGNALS)}d")
_FIELDS = [(name, scale, offset) for name, (_, scale, offset) in SIGNALS.items()]
_BITS = np.array(list(BIT_OF.values()), np.uint32)


def packed_row(time_us: int, values: Mapping[str, float], partial: bool = False, expects_speed: bool = False) -> bytes:
    """Gives one row as bytes, from values that are named as in a message."""
    given = sum(BIT_OF[name] for name in values) if partial else 0
    fields = [values.get(name, math.nan) * scale + offset for name, scale, offset in _FIELDS]
    return _PACKED.pack(given, 0, expects_speed, time_us, *fields)


def rows_from(packed: bytes | bytearray) -> Records:
    return np.frombuffer(bytearray(packed), ROW)


def rows_of(samples: Samples, expects_speed: bool = False) -> Records:
    rows = np.zeros(len(samples), ROW)
    rows.view(_AS_SAMPLE)["sample"], rows["expects_speed"] = samples.rows, expects_speed
    return rows


def samples_of(rows: Records) -> Samples:
    return Samples(rows.view(_AS_SAMPLE)["sample"])


def given_in(rows: Records) -> NDArray[np.bool_]:
    """Tells for each row and signal whether it came apart."""
    return np.asarray(rows["given"][:, None] & _BITS != 0)


def overlaid(older: Records, newer: Records) -> Records:
    """Gives the rows of both in time order, with one for each time: the last that was given."""
    rows = rows_from(older.tobytes() + newer.tobytes())
    order = rows["time_us"].argsort(kind="stable")
    time_us = rows["time_us"][order]
    return rows.take(order[np.diff(time_us, append=time_us[-1:] + 1) > 0])
