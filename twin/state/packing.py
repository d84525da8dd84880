"""Arrays, records and typed state as data that JSON can hold, to the last bit."""

import base64
import zlib
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache, reduce
from operator import getitem
from types import UnionType
from typing import Any, TypeAlias, TypeVar, Union, cast, get_args, get_origin, get_type_hints

import numpy as np

from twin.base.arrays import Record

Data: TypeAlias = dict[str, Any]
Fields: TypeAlias = dict[tuple[str, ...], np.ndarray]  # by their paths of names
T = TypeVar("T")


def pack_bytes(array: np.ndarray) -> str:
    return base64.b64encode(zlib.compress(array.tobytes(), 1)).decode()


def layout_of(record: np.ndarray, path: tuple[str, ...] = (), start: int = 0) -> list[Any]:
    """Each plain field of a nested record: its path of names, its type, shape, offset and strides."""
    if record.dtype.fields is None:
        return [(path, record.dtype.str, record.shape, start, record.strides)]
    return [
        entry
        for name, (_, offset, *_) in record.dtype.fields.items()
        for entry in layout_of(record[name], (*path, name), start + offset)
    ]


def unpack_fields(packed: str, layout: list[Any]) -> Fields:
    data = zlib.decompress(base64.b64decode(packed))
    return {tuple(path): np.ndarray(shape, kind, data, *place) for path, kind, shape, *place in layout}


def fill_record(record: Record, fields: Fields) -> None:
    for (*parents, name), values in fields.items():
        part = reduce(getitem, parents, record)
        part[name] = padded(values, len(part[name])) if values.ndim == 1 else values


def padded(counts: np.ndarray, size: int) -> np.ndarray:
    """Counts by kind, from before some kinds were added."""
    return np.pad(counts, (0, size - len(counts)))


def pack(value: Any) -> Any:
    """Gives dataclasses, named tuples and arrays, however nested, as plain data."""
    if is_dataclass(value):
        value = {each.name: getattr(value, each.name) for each in fields(value)}
    if isinstance(value, dict):
        return {str(name): pack(inner) for name, inner in value.items()}
    return [pack(inner) for inner in value] if isinstance(value, list | tuple) else pack_arrays(value)


def unpack(kind: type[T], data: Any) -> T:
    """Gives back what `pack` took, by its annotations. A field that the data lacks keeps its default."""
    return cast(T, _unpack(kind, data))


def _unpack(kind: Any, data: Any) -> Any:
    origin, inner = get_origin(kind) or kind, get_args(kind)
    if data is None or origin is np.ndarray:
        return unpack_arrays(data)
    if origin in (Union, UnionType):
        return _unpack(inner[0], data)
    if origin is dict:
        return {inner[0](key): _unpack(inner[1], value) for key, value in data.items()}
    if origin in (list, tuple):
        return origin(_unpack(inner[0], value) for value in data)
    if is_dataclass(origin):
        return kind(**{name: _unpack(hint, data[name]) for name, hint in _hints(kind).items() if name in data})
    if issubclass(origin, tuple):
        return kind(*map(_unpack, _hints(kind).values(), data))
    return kind(data) if issubclass(origin, Enum) else data


_hints = cache(get_type_hints)


def pack_arrays(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {"array": pack_bytes(value), "type": value.dtype.str, "shape": value.shape}
    return {name: pack_arrays(inner) for name, inner in value.items()} if isinstance(value, dict) else value


def unpack_arrays(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    if "array" in value:
        data = zlib.decompress(base64.b64decode(value["array"]))
        return np.frombuffer(data, value["type"]).reshape(value["shape"]).copy()
    return {name: unpack_arrays(inner) for name, inner in value.items()}
