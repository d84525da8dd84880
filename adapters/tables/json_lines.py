"""This module reads JSON Lines, or one JSON array, of flat objects as a table."""

import json
from collections.abc import Iterator
from functools import partial
from typing import Any

import polars as pl

from adapters.tables.containers import ByteSource
from adapters.tables.delimited import BLOCK_BYTES, text_blocks
from adapters.tables.table import BROKEN, MAX_COLUMNS, Table
from adapters.tables.text import decode
from twin.base.errors import InputError

MAX_ARRAY_BYTES = 500 * 10**6


def json_table(source: ByteSource, is_array: bool) -> Table:
    # A key may first appear on any line.
    keys: dict[str, None] = {}
    for objects in _objects(source, is_array):
        keys |= dict.fromkeys(key for item in objects for key in item or ())
        if len(keys) > MAX_COLUMNS:
            raise InputError(f"{source.name}: has more than the limit of {MAX_COLUMNS:,} different keys")
    if not keys:
        raise InputError(f"{source.name}: no line is a JSON object. Each sample must be one object on one line.")
    return Table(source.name, list(keys), [""] * len(keys), partial(_batches, source, is_array, list(keys)))


def _batches(source: ByteSource, is_array: bool, keys: list[str], chosen: list[int]) -> Iterator[pl.DataFrame]:
    for objects in _objects(source, is_array):
        cells = {str(number): [(item or {}).get(keys[number]) for item in objects] for number in chosen}
        columns = [pl.Series(n, [None if v is None else str(v) for v in each], pl.String) for n, each in cells.items()]
        yield pl.DataFrame([*columns, pl.Series(BROKEN, [item is None for item in objects], pl.Boolean)])


def _objects(source: ByteSource, is_array: bool) -> Iterator[list[dict[str, Any] | None]]:
    """Yields the objects in batches. None stands for a line that is no object."""
    if not is_array:
        for block in text_blocks(source, BLOCK_BYTES // 4):
            yield [_object(_parsed(line)) for line in block.splitlines() if line.strip()]
        return
    data = source.head(MAX_ARRAY_BYTES)
    if not isinstance(items := _parsed(decode(data)), list):
        raise InputError(
            f"{source.name}: is not one JSON array of at most {MAX_ARRAY_BYTES // 10**6} MB. Use JSON Lines."
        )
    yield [_object(item) for item in items]


def _parsed(text: str | bytes) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None


def _object(item: Any) -> dict[str, Any] | None:
    return item if isinstance(item, dict) else None
