"""Opening any supported file as tables."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from adapters.files.delimited import BLOCK_BYTES, delimited_table
from adapters.files.openfast import outb_table
from adapters.files.source import Source, sources
from adapters.files.table import HeaderScore, Table, frame_table
from twin.errors import InputError


def open_tables(path: Path, score: HeaderScore, name: str | None = None, encoding: str | None = None) -> list[Table]:
    return [_open(replace(source, encoding=encoding), score) for source in sources(path, name)]


def _open(source: Source, score: HeaderScore) -> Table:
    magic = source.head(8)
    if magic.startswith(b"PAR1"):
        return _parquet_table(source)
    if source.name.lower().removesuffix(".gz").endswith(".outb"):
        return outb_table(source.name, _whole(source))
    return delimited_table(source, score)


def _parquet_table(source: Source) -> Table:
    try:
        return frame_table(source.name, pl.scan_parquet(source.path or _whole(source), glob=False))
    except (pl.exceptions.PolarsError, OSError) as error:
        raise InputError(f"{source.name}: this Parquet file is damaged or cut off") from error


def _whole(source: Source) -> bytes:
    return b"".join(source.blocks(BLOCK_BYTES))
