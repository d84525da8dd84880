"""Data that is already in memory, as a table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from adapters.tables.table import Table, frame_table
from twin.errors import InputError

NAME = "the frame"


def as_table(data: Any) -> Table:
    if isinstance(data, pl.DataFrame | pl.LazyFrame):
        return frame_table(NAME, data.lazy())
    if isinstance(data, Mapping):
        return frame_table(NAME, pl.DataFrame(dict(data), strict=False).lazy())
    if type(data).__module__.partition(".")[0] == "pandas" and hasattr(data, "columns"):
        return frame_table(NAME, _from_pandas(data).lazy())
    raise InputError(f"expected a path, a Polars or pandas frame, or a dict of columns, not {type(data).__name__}")


def _from_pandas(frame: Any) -> pl.DataFrame:
    """Column by column, since Polars' own conversion needs pyarrow."""
    if frame.index.dtype.kind == "M" or any(frame.index.names):
        frame = frame.reset_index(names=frame.index.names if any(frame.index.names) else "time", allow_duplicates=True)
    columns: dict[str, pl.Series] = {}
    for name, column in frame.items():
        if getattr(column.dtype, "tz", None) is not None:
            series = pl.Series(column.dt.tz_convert(None).to_numpy("datetime64[us]")).dt.replace_time_zone("UTC")
        elif column.dtype.kind == "M":
            series = pl.Series(column.to_numpy("datetime64[us]"))
        elif column.dtype.kind in "fiu":
            series = pl.Series(column.to_numpy(np.float64, na_value=np.nan))
        else:
            series = pl.Series(
                [None if gap else str(cell) for cell, gap in zip(column, column.isna(), strict=True)], dtype=pl.String
            )
        columns.setdefault(str(name), series)
    return pl.DataFrame(columns)
