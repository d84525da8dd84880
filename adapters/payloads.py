"""Message payloads to readings. Nothing that a payload holds can raise anything but BadPayload."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from typing import Any, NamedTuple

from adapters.signals import Unit
from adapters.timestamps import parse_time_us
from twin.samples import SIGNALS, Samples
from twin.units import iso_time

MAX_PAYLOAD_BYTES = 4 * 2**20
MAX_DEPTH = 16
_STRING = re.compile(rb'"(?:[^"\\]|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_MISSING = ("", "nan", "null", "none", "n/a", "na", "-")


class BadPayload(Exception):
    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


class Key(NamedTuple):
    path: tuple[str, ...]  # into nested objects; empty for a payload that is a bare number
    unit: Unit = Unit("")


@dataclass(frozen=True)
class Layout:
    """Where a payload holds its time and its signals, which are named as in a sample."""

    signals: Mapping[str, Key] = field(default_factory=lambda: {name: Key((name,)) for name in SIGNALS})
    time: tuple[str, ...] | None = ("time",)  # None: the time of arrival
    zone: tzinfo = UTC


class Reading(NamedTuple):
    time_us: int
    values: dict[str, float]  # those that were there


def decode(payload: bytes) -> Any:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise BadPayload("oversized", f"{len(payload):,} bytes; the limit is {MAX_PAYLOAD_BYTES:,}")
    if payload.count(b"[") + payload.count(b"{") > MAX_DEPTH and _too_deep(payload):
        raise BadPayload("too_deep", f"nested more than {MAX_DEPTH} levels")
    try:
        return json.loads(payload)
    except (ValueError, RecursionError) as error:
        raise BadPayload("malformed", f"not JSON: {str(error)[:100]}") from None


def items(payload: bytes) -> list[Any]:
    document = decode(payload)
    return document if isinstance(document, list) else [document]


def reading(item: Any, layout: Layout, arrival_us: int) -> Reading:
    if not isinstance(item, dict) and all(key.path for key in layout.signals.values()):
        raise BadPayload("malformed", "a sample must be a JSON object")
    time_us = arrival_us if layout.time is None else parse_time_us(_at(item, layout.time), layout.zone)
    if time_us is None:
        raise BadPayload("bad_time", "the time is missing, or is neither ISO 8601 nor Unix time")
    values = {}
    for name, (path, unit) in layout.signals.items():
        if (value := _at(item, path)) is not None:
            values[name] = number(name, value) * unit.scale + unit.offset
    return Reading(time_us, values)


def number(name: str, value: Any) -> float:
    if type(value) is float:
        return value
    try:
        if isinstance(value, str) and value.strip().lower() in _MISSING:
            return math.nan
        if isinstance(value, int | str) and (name == "curtailed" or not isinstance(value, bool)):
            return float(value)
    except (ValueError, OverflowError):
        pass
    raise BadPayload("malformed", f"{name} is not a number")


def _at(item: Any, path: tuple[str, ...]) -> Any:
    for key in path:
        item = item.get(key) if isinstance(item, dict) else None
    return item


def _too_deep(payload: bytes) -> bool:
    depth = 0
    for bracket in _STRING.sub(b"", payload).translate(None, _NOT_BRACKETS):
        depth += 1 if bracket in b"[{" else -1
        if depth > MAX_DEPTH:
            return True
    return False


def encode_samples(samples: Samples) -> str:
    """A payload for the standard topic: an object for one sample, and otherwise an array."""
    columns = [samples.column(name).tolist() for name in SIGNALS]
    documents = [
        {
            "time": iso_time(time_us),
            **{name: value for name, value in zip(SIGNALS, values, strict=True) if math.isfinite(value)},
        }
        for time_us, *values in zip(samples.rows["time_us"].tolist(), *columns, strict=True)
    ]
    return json.dumps(documents[0] if len(documents) == 1 else documents)
