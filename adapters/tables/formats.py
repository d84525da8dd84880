"""This module opens any supported file as tables."""

import re
from dataclasses import replace
from pathlib import Path

import polars as pl

from adapters.tables.containers import ByteSource, sources
from adapters.tables.delimited import BLOCK_BYTES, delimited_table
from adapters.tables.json_lines import json_table
from adapters.tables.openfast import outb_table
from adapters.tables.table import HeaderScore, Table, frame_table
from adapters.tables.text import decode
from adapters.tables.workbook import workbook_tables
from twin.base.errors import InputError

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx, and the older xls


def open_tables(
    source: Path | Table, score: HeaderScore, name: str | None = None, encoding: str | None = None
) -> list[Table]:
    """Gives a table for each data file or fitting sheet in the file. `score` tells which row is the header.

    A table, as of a frame, is open already.
    """
    if isinstance(source, Table):
        return [source]
    return [table for each in sources(source, name) for table in _open(replace(each, encoding=encoding), score)]


def _open(source: ByteSource, score: HeaderScore) -> list[Table]:
    magic = source.head(256)
    if magic.startswith(b"PAR1"):
        return [_parquet_table(source)]
    if source.name.lower().removesuffix(".gz").endswith(".outb"):
        return [outb_table(source.name, _whole(source))]
    if magic.startswith(_WORKBOOKS):
        return workbook_tables(source.name, _whole(source), score)
    if opening := re.match(r"\s*(\[\s*)?\{", decode(magic)):
        return [json_table(source, is_array=bool(opening[1]))]
    return [delimited_table(source, score)]


def _parquet_table(source: ByteSource) -> Table:
    try:
        return frame_table(source.name, pl.scan_parquet(source.path or _whole(source), glob=False))
    except (pl.exceptions.PolarsError, OSError) as error:
        raise InputError(f"{source.name}: this Parquet file is damaged or cut off") from error


def _whole(source: ByteSource) -> bytes:
    return b"".join(source.blocks(BLOCK_BYTES))
