"""This module turns typed state and the compiled loop's record into data that JSON can hold, to the last bit, and back.

msgspec reads the types' annotations, and checks the data against them. An array is stored as its compressed bytes.
"""

import base64
import zlib
from functools import reduce
from operator import getitem
from typing import Any, NamedTuple, TypeAlias, TypeVar

import msgspec
import numpy as np

from twin.base.arrays import Record

Data: TypeAlias = dict[str, Any]
Fields: TypeAlias = dict[tuple[str, ...], np.ndarray]  # of a nested record, by their paths of names
T = TypeVar("T")

# The fields of the compiled loop's record that every format stores under another name.
_STORED_NAMES = {
    "daily": "belief",
    "screening": "observer",
    "sensors": "watch",
    "status": "fate",
    "status_counts": "verdicts",
    "curve_log_speed": "habit_log_speed",
    "curve_pitch_deg": "habit_pitch_deg",
}
_OWN_NAMES = {stored: name for name, stored in _STORED_NAMES.items()}


class FieldPlace(NamedTuple):
    """A field's place says where one plain field lies in a record's bytes."""

    path: tuple[str, ...]
    dtype: str
    shape: tuple[int, ...]
    offset: int
    strides: tuple[int, ...] | None = None  # format 1 has none


def pack(value: Any) -> Any:
    """Gives structs, dataclasses, named tuples and arrays, however nested, as plain data."""
    return msgspec.to_builtins(value, enc_hook=_pack_numpy, str_keys=True)


def unpack(kind: type[T], data: Any) -> T:
    """Gives back what `pack` took. A field that the data lacks keeps its default, and an unknown one is left out."""
    return msgspec.convert(data, kind, strict=False, dec_hook=lambda _, packed: unpack_array(packed), str_keys=True)


def _pack_numpy(value: np.ndarray | np.generic) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    return {"array": pack_bytes(value), "type": value.dtype.str, "shape": value.shape}


def pack_bytes(array: np.ndarray) -> str:
    return base64.b64encode(zlib.compress(array.tobytes(), 1)).decode()


def unpack_array(packed: Data) -> np.ndarray:
    data = zlib.decompress(base64.b64decode(packed["array"]))
    return np.frombuffer(data, packed["type"]).reshape(packed["shape"]).copy()


def layout_of(record: np.ndarray, path: tuple[str, ...] = (), start: int = 0) -> list[FieldPlace]:
    """Gives the place of each plain field of a nested record."""
    if record.dtype.fields is None:
        return [FieldPlace(path, record.dtype.str, record.shape, start, record.strides)]
    return [
        place
        for name, (_, offset, *_) in record.dtype.fields.items()
        for place in layout_of(record[name], (*path, _STORED_NAMES.get(name, name)), start + offset)
    ]


def unpack_fields(packed: str, layout: list[FieldPlace]) -> Fields:
    """Gives the fields of a record that was stored with this layout."""
    data = zlib.decompress(base64.b64decode(packed))
    return {
        tuple(_OWN_NAMES.get(name, name) for name in path): np.ndarray(shape, dtype, data, offset, strides)
        for path, dtype, shape, offset, strides in layout
    }


def fill_record(record: Record, fields: Fields) -> None:
    """Writes these fields into a record. The others keep their values, so a release can add fields."""
    for (*parents, name), values in fields.items():
        part = reduce(getitem, parents, record)
        part[name] = padded(values, len(part[name])) if values.ndim == 1 else values


def padded(counts: np.ndarray, size: int) -> np.ndarray:
    """Gives counts by kind with zeros for the kinds that were added after they were stored."""
    return np.pad(counts, (0, size - len(counts)))
