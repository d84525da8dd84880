"""This module reads and writes the JSON payloads of samples, and reads those of advice."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from typing import Any, NamedTuple

from adapters.signals import Rejection, SignalValues, Unit, json_number, parse_time_us
from twin.base.units import iso_time
from twin.stream.samples import SIGNALS, Samples


class PayloadKey(NamedTuple):
    """A `PayloadKey` says where a payload holds one signal, and in which unit."""

    path: tuple[str, ...]  # into nested objects; empty for a payload that is a bare number
    unit: Unit = Unit("")


@dataclass(frozen=True)
class PayloadLayout:
    """A `PayloadLayout` says where a payload holds its time and its signals, which are named as in a sample."""

    signals: Mapping[str, PayloadKey] = field(default_factory=lambda: {name: PayloadKey((name,)) for name in SIGNALS})
    time: tuple[str, ...] | None = ("time",)  # None: the time of arrival
    zone: tzinfo = UTC


def read_sample(item: Any, layout: PayloadLayout, arrival_us: int, partial: bool = False) -> SignalValues:
    """Reads the time and the signals of one JSON item, or raises a `Rejection`.

    With `partial`, an item that has neither a time nor any of the signals is no fault, and gives no values.
    """
    if not isinstance(item, dict) and all(key.path for key in layout.signals.values()):
        raise Rejection("malformed", "a sample must be a JSON object")
    stamp = None if layout.time is None else _at(item, layout.time)
    time_us = arrival_us if layout.time is None else parse_time_us(stamp, layout.zone)
    if time_us is None:
        if partial and all(_at(item, key.path) is None for key in layout.signals.values()):
            return SignalValues(arrival_us, {})  # it is for another source on this topic
        raise Rejection("bad_time", "the time is missing, or is neither ISO 8601 nor Unix time")
    values = {}
    for name, (path, unit) in layout.signals.items():
        value = item.get(path[0]) if len(path) == 1 and type(item) is dict else _at(item, path)  # the first is faster
        if value is not None:
            values[name] = (value if type(value) is float else json_number(name, value)) * unit.scale + unit.offset
    later_us = parse_time_us(stamp, layout.zone, fold=1) if type(stamp) is str else None
    return SignalValues(time_us, values, later_us if later_us is not None and later_us > time_us else None)


def _at(item: Any, path: tuple[str, ...]) -> Any:
    for key in path:
        item = item.get(key) if isinstance(item, dict) else None
    return item


def encode_samples(samples: Samples) -> str:
    """Gives a payload for the standard topic: an object for one sample, and otherwise an array."""
    columns = [samples.column(name).tolist() for name in SIGNALS]
    documents = []
    for time_us, *values in zip(samples.rows["time_us"].tolist(), *columns, strict=True):
        known = {name: value for name, value in zip(SIGNALS, values, strict=True) if math.isfinite(value)}
        documents.append({"time": iso_time(time_us), **known})
    return json.dumps(documents[0] if len(documents) == 1 else documents)


def read_advice(payload: bytes) -> dict[str, Any] | None:
    """Reads a payload of advice. Gives None unless a controller can act on all of it."""
    try:
        advice = json.loads(payload)
        probe = advice["probe"] or {"target": "", "amplitude": 0, "period_s": 1}
        numbers = [advice[key] for key in ("tsr_setpoint", "torque_gain_factor", "rotor_speed_limit_rpm")]
        is_sound = all(0 <= number < 1e9 for number in (*numbers, probe["amplitude"])) and 1 <= probe["period_s"] < 1e9
        is_whole = all(isinstance(text, str) for text in (advice["time"], advice["valid_until"], probe["target"]))
        return dict(advice) if is_sound and is_whole and "esm_active" in advice else None
    except (ValueError, KeyError, TypeError, RecursionError):
        return None
