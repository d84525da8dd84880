"""This module parses JSON from outside, within bounds. Nothing in it can raise anything but a `Rejection`."""

import json
import math
import re
from itertools import accumulate
from typing import Any

from adapters.signals.sources import Rejection

MAX_PAYLOAD_BYTES = 4 * 2**20
MAX_DEPTH = 16
_STRING = re.compile(rb'"(?:[^"\\]|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_NOT_MARKS = bytes(set(range(256)) - set(b'[]{}"\\'))
_MISSING = ("", "nan", "null", "none", "n/a", "na", "-")


def json_items(payload: bytes) -> list[Any]:
    """Gives the items of a JSON array, or any other document as a single item."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise Rejection("oversized", f"{len(payload):,} bytes; the limit is {MAX_PAYLOAD_BYTES:,}")
    if payload.count(b"[") + payload.count(b"{") > MAX_DEPTH and _too_deep(payload):
        raise Rejection("too_deep", f"nested more than {MAX_DEPTH} levels")
    try:
        document = json.loads(payload)
    except (ValueError, RecursionError) as error:
        raise Rejection("malformed", f"not JSON: {str(error)[:100]}") from None
    return document if isinstance(document, list) else [document]


def json_number(name: str, value: Any) -> float:
    """Gives a signal's JSON value as a float. Text that stands for a missing value gives NaN."""
    if type(value) is float:
        return value
    try:
        if isinstance(value, str) and value.strip().lower() in _MISSING:
            return math.nan
        if isinstance(value, int | str) and (name == "curtailed" or not isinstance(value, bool)):
            return float(value)
    except (ValueError, OverflowError):
        pass
    raise Rejection("malformed", f"{name} is not a number")


def _too_deep(payload: bytes) -> bool:
    if payload.translate(None, _NOT_MARKS).replace(b'""', b"").replace(b"{}", b"") == b"[]":
        return False  # a list of flat objects, which is the usual case
    brackets = _STRING.sub(b"", payload).translate(None, _NOT_BRACKETS)
    return any(depth > MAX_DEPTH for depth in accumulate(1 if bracket in b"[{" else -1 for bracket in brackets))
