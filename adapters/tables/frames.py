"""This module presents data that is already in memory as a table."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np
import polars as pl

from adapters.tables.table import Table, frame_table
from twin.base.errors import InputError

NAME = "the frame"


def as_table(data: Any) -> Table:
    """Gives a Polars or pandas frame, a dict of columns, a record array or a list of rows as a table."""
    if isinstance(data, pl.DataFrame | pl.LazyFrame):
        return frame_table(NAME, data.lazy())
    if _is_pandas(data) and hasattr(data, "columns"):
        return _table([*_index_columns(data.index), *data.items()])
    if isinstance(data, Mapping):
        return _table(_aligned(data))
    if isinstance(data, np.ndarray) and data.dtype.names:
        return _table([(name, data[name]) for name in data.dtype.names])
    if isinstance(data, list | tuple) and data and all(isinstance(row, Mapping) for row in data):
        return _table([(key, [row.get(key) for row in data]) for key in {key: 0 for row in data for key in row}])
    raise InputError(
        f"expected a path, a Polars or pandas frame, a dict of columns or a list of rows, not {type(data).__name__}"
    )


def _is_pandas(data: Any) -> bool:
    return type(data).__module__.partition(".")[0] == "pandas"


def _index_columns(index: Any) -> list[tuple[Any, Any]]:
    """Gives a pandas index as columns.

    An index of times is the time. The unnamed outer level, which `pd.concat` makes of its keys, is the turbine.
    """
    columns = []
    for place, name in enumerate(index.names):
        level = index.get_level_values(place)
        if level.dtype.kind == "M" or hasattr(level, "to_timestamp"):
            columns.append((name or "time", level))
        elif name is not None or place < index.nlevels - 1 or level.dtype.kind == "O":
            is_keys = name is None and place == 0 and index.nlevels > 1 and level.dtype.kind == "O"
            columns.append(("turbine" if is_keys else name or "", level))
    return columns


def _aligned(data: Mapping[Any, Any]) -> list[tuple[Any, Any]]:
    """Gives the named columns. Those that are dicts, as pandas' `to_dict` makes them, are aligned on their keys."""
    keys = list({key: 0 for column in data.values() if isinstance(column, Mapping) for key in column})
    columns = [(name, list(map(each.get, keys)) if isinstance(each, Mapping) else each) for name, each in data.items()]
    return [*columns, ("", keys)] if keys and not isinstance(keys[0], int) else columns


def _table(columns: Sequence[tuple[Any, Any]]) -> Table:
    names = [" ".join(filter(None, map(str, name))) if isinstance(name, tuple) else str(name) for name, _ in columns]
    series = [_series(name, values) for name, (_, values) in zip(names, columns, strict=True)]
    lengths = {len(values): name for name, (_, values) in zip(names, columns, strict=True) if _is_many(values)}
    if len(lengths) > 1:
        (first, one), (second, other) = list(lengths.items())[:2]
        raise InputError(f'{NAME}: column "{one}" has {first:,} values, and "{other}" has {second:,}')
    rows = next(iter(lengths), 1)
    whole = [each if len(each) == rows else each.new_from_index(0, rows) for each in series]  # one value fills a column
    frame = pl.DataFrame({str(number): each for number, each in enumerate(whole)})
    return frame_table(NAME, frame.lazy(), names)


def _is_many(values: Any) -> bool:
    return hasattr(values, "__len__") and not isinstance(values, str | bytes) and getattr(values, "ndim", 1) > 0


def _series(name: str, values: Any) -> pl.Series:
    """Converts a column by way of NumPy, since Polars' own conversion of pandas needs pyarrow."""
    if isinstance(values, pl.Series):
        return values
    if _is_pandas(values) and _is_many(values):
        return _from_pandas(values)
    if isinstance(values, np.ndarray | np.generic) and values.dtype.kind in "Mmfiub" and values.ndim < 2:
        return _from_numpy(np.atleast_1d(values))
    cells = [_plain(cell) for cell in (values if _is_many(values) else [values])]
    if any(map(_is_many, cells)):
        raise InputError(f'{NAME}: column "{name}" must hold one number, time or name for each row')
    kinds = {(type(cell), getattr(cell, "tzinfo", None)) for cell in cells if cell is not None}
    if kinds <= {(int, None), (float, None)} and all(abs(cell) < 2**63 for cell in cells if isinstance(cell, int)):
        return pl.Series(cells, dtype=pl.Int64 if kinds == {(int, None)} else pl.Float64, strict=False)
    if len(kinds) == 1 and kinds <= {(bool, None), (datetime, None), (datetime, UTC)}:
        return pl.Series(cells)
    return pl.Series([cell if cell is None else str(cell) for cell in cells], dtype=pl.String)


def _plain(cell: Any) -> Any:
    if isinstance(cell, np.generic):
        cell = (cell.astype("datetime64[us]") if isinstance(cell, np.datetime64) else cell).item()
    if _is_pandas(cell) and not _is_many(cell):
        cell = cell.to_pydatetime(warn=False) if hasattr(cell, "tz") and str(cell) != "NaT" else None
    if isinstance(cell, float) and np.isnan(cell):
        return None
    return cell.astimezone(UTC) if isinstance(cell, datetime) and cell.tzinfo else cell


def _from_numpy(values: np.ndarray) -> pl.Series:
    if values.dtype.kind == "m":
        return pl.Series(values / np.timedelta64(1, "s"))
    if values.dtype.kind == "M":
        return pl.Series(values.astype("datetime64[us]"))
    return pl.Series(np.ma.filled(values.astype(np.float64), np.nan) if np.ma.isMaskedArray(values) else values)


def _from_pandas(column: Any) -> pl.Series:
    values = getattr(column, "array", column)
    values = values.to_timestamp() if hasattr(values, "to_timestamp") else values
    if getattr(values.dtype, "tz", None) is not None:
        utc = values.tz_convert(None) if hasattr(values, "tz_convert") else values
        return pl.Series(utc.to_numpy("datetime64[us]")).dt.replace_time_zone("UTC")
    if values.dtype.kind in "Mm":
        return _from_numpy(values.to_numpy())
    if values.dtype.kind in "fiub":
        return pl.Series(values.to_numpy(np.float64, na_value=np.nan))
    cells = [None if gap else str(cell) for cell, gap in zip(values, values.isna(), strict=True)]
    return pl.Series(cells, dtype=pl.String)
