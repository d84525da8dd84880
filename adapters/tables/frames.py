"""This module presents data that is already in memory as a table."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from adapters.tables.table import Table, frame_table, readable
from twin.base.errors import InputError

NAME = "the frame"


class NamedRows(NamedTuple):
    """A `NamedRows` holds a frame's rows as JSON would, so that a cell may be a list."""

    name: str
    rows: list[dict[str, Any]]

    def __str__(self) -> str:
        return self.name


def is_frame(data: Any) -> bool:
    """Tells whether `as_table` takes the data as one table."""
    is_rows = isinstance(data, list | tuple) and bool(data) and all(isinstance(row, Mapping) for row in data)
    is_records = isinstance(data, np.ndarray) and bool(data.dtype.names)
    is_of_pandas = _is_pandas(data) and hasattr(data, "items")
    return is_rows or is_records or is_of_pandas or isinstance(data, pl.DataFrame | pl.LazyFrame | Mapping)


def as_table(data: Any, title: str = NAME) -> Table:
    """Gives a Polars or pandas frame, a dict of columns, a record array or a list of rows as a table."""
    if isinstance(data, pl.DataFrame | pl.LazyFrame):
        with readable(title):
            return frame_table(title, data.lazy())
    return _table(title, _columns(data, title))


def as_rows(data: Any, title: str = NAME) -> NamedRows:
    """Gives the rows of whatever `as_table` takes, without their missing cells. A dict of single values is a row."""
    if isinstance(data, pl.DataFrame | pl.LazyFrame):
        with readable(title):
            data = data.lazy().collect().to_dict(as_series=False)
    elif isinstance(data, Mapping) and not all(map(_is_many, data.values())):
        data = [data]
    columns = _columns(data, title)
    names = [str(name) for name, _ in columns]
    _row_count(title, names, columns)
    rows = zip(*(map(_as_json, values) for _, values in columns), strict=True)
    return NamedRows(title, [{n: c for n, c in zip(names, row, strict=True) if c is not None} for row in rows])


def _as_json(cell: Any) -> Any:
    if _is_many(cell):
        return [_as_json(each) for each in cell]
    cell = _plain(cell)
    if isinstance(cell, float) and cell.is_integer():  # pandas makes floats of whole numbers among which is a gap
        return int(cell)
    return cell if cell is None or isinstance(cell, int | float) else str(cell)


def _columns(data: Any, title: str) -> list[tuple[Any, Any]]:
    """Gives the name and the values of each column, of any frame but Polars'."""
    if not is_frame(data):
        expected = "a path, a Polars or pandas frame, a dict of columns or a list of rows"
        raise InputError(f"{title}: expected {expected}, not {type(data).__name__}")
    if _is_pandas(data):
        return [*_index_columns(data.index), *(data if hasattr(data, "columns") else data.to_frame()).items()]
    if isinstance(data, Mapping):
        return _aligned(data)
    if isinstance(data, np.ndarray):
        return [(name, data[name]) for name in data.dtype.names or ()]
    return [(key, [row.get(key) for row in data]) for key in {key: 0 for row in data for key in row}]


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


def _table(title: str, columns: Sequence[tuple[Any, Any]]) -> Table:
    names = [" ".join(filter(None, map(str, name))) if isinstance(name, tuple) else str(name) for name, _ in columns]
    series = [_series(f'{title}: column "{name}"', values) for name, (_, values) in zip(names, columns, strict=True)]
    rows = _row_count(title, names, columns)
    whole = [each if len(each) == rows else each.new_from_index(0, rows) for each in series]  # one value fills a column
    frame = pl.DataFrame({str(number): each for number, each in enumerate(whole)})
    return frame_table(title, frame.lazy(), names)


def _row_count(title: str, names: Sequence[str], columns: Sequence[tuple[Any, Any]]) -> int:
    lengths = {len(values): name for name, (_, values) in zip(names, columns, strict=True) if _is_many(values)}
    if len(lengths) > 1:
        (first, one), (second, other) = list(lengths.items())[:2]
        raise InputError(f'{title}: column "{one}" has {first:,} values, and "{other}" has {second:,}')
    return next(iter(lengths), 1)


def _is_many(values: Any) -> bool:
    return hasattr(values, "__len__") and not isinstance(values, str | bytes) and getattr(values, "ndim", 1) > 0


def _series(place: str, values: Any) -> pl.Series:
    """Converts a column by way of NumPy, since Polars' own conversion of pandas needs pyarrow."""
    if isinstance(values, pl.Series):
        return values
    if _is_pandas(values) and _is_many(values):
        return _from_pandas(values)
    if isinstance(values, np.ndarray | np.generic) and values.dtype.kind in "Mmfiub" and values.ndim < 2:
        return _from_numpy(np.atleast_1d(values))
    cells = [_plain(cell) for cell in (values if _is_many(values) else [values])]
    if any(map(_is_many, cells)):
        raise InputError(f"{place} must hold one number, time or name for each row")
    kinds = {(type(cell), getattr(cell, "tzinfo", None)) for cell in cells if cell is not None}
    if kinds <= {(int, None), (float, None)} and all(abs(cell) < 2**63 for cell in cells if isinstance(cell, int)):
        return pl.Series(cells, dtype=pl.Int64 if kinds == {(int, None)} else pl.Float64, strict=False)
    if len(kinds) == 1 and kinds <= {(bool, None), (datetime, None), (datetime, UTC)}:
        return pl.Series(cells)
    return pl.Series([cell if cell is None else str(cell) for cell in cells], dtype=pl.String)


def _plain(cell: Any) -> Any:
    if isinstance(cell, np.generic):
        cell = (cell.astype("datetime64[us]") if isinstance(cell, np.datetime64) else cell).item()
    if _is_pandas(cell) and not _is_many(cell) and not isinstance(cell, timedelta):
        cell = cell.to_pydatetime(warn=False) if hasattr(cell, "tz") and str(cell) != "NaT" else None
    if isinstance(cell, float) and np.isnan(cell):
        return None
    return cell.astimezone(UTC) if isinstance(cell, datetime) and cell.tzinfo else cell


def _from_numpy(values: np.ndarray) -> pl.Series:
    if values.dtype.kind in "Mm":
        return pl.Series(values.astype(f"{values.dtype.kind}8[us]"))
    return pl.Series(np.ma.filled(values.astype(np.float64), np.nan) if np.ma.isMaskedArray(values) else values)


def _from_pandas(column: Any) -> pl.Series:
    values = getattr(column, "array", column)
    if hasattr(values.dtype, "pyarrow_dtype") and values.dtype.kind in "Mm":  # NumPy would lose its zone
        return pl.Series(values.__arrow_array__())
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
