"""Array types, and moving between records and columns."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Records: TypeAlias = NDArray[Any]  # a structured array
Record: TypeAlias = Any  # one of its rows; compiled code reads the fields as attributes
T = TypeVar("T")

CACHED_ROWS = 8192


def record_type(**fields: Any) -> np.dtype[np.void]:
    """A structured dtype, aligned so that compiled code loads its fields directly."""
    return np.dtype(list(fields.items()), align=True)


def known_or(values: Floats, otherwise: float = 0.0) -> Floats:
    """In place of NaN. On a day's few values, np.nan_to_num takes five times as long."""
    return np.where(np.isnan(values), otherwise, values)


def bin_medians(bins: np.ndarray, values: Floats, count: int) -> tuple[Floats, Floats]:
    """Gives the median in each bin, NaN where it is empty, and how many values it has."""
    counts, order = np.bincount(bins, minlength=count), values.argsort()
    order = order[bins[order].astype(np.min_scalar_type(count)).argsort(kind="stable")]  # far quicker than np.lexsort
    ordered, starts = np.append(values[order], np.nan), counts.cumsum() - counts
    medians = (ordered[starts + (counts - 1) // 2] + ordered[starts + counts // 2]) / 2
    return np.where(counts > 0, medians, np.nan), counts.astype(float)


def cached_blocks(count: int) -> Iterator[slice]:
    """Rows that fit the processor's cache. Copying field by field goes three times as fast within these."""
    return (slice(start, start + CACHED_ROWS) for start in range(0, count, CACHED_ROWS))


def columns_of(rows: Records, names: Sequence[str]) -> dict[str, NDArray[Any]]:
    columns = {name: np.empty(len(rows), rows.dtype[name]) for name in names}
    for block in cached_blocks(len(rows)):
        for name, column in columns.items():
            column[block] = rows[name][block]
    return columns


class View:
    """A record as Python outside its own module sees it. Its `Field`s read and write the record itself."""

    def __init__(self, row: Records) -> None:
        """Takes an array of that one record."""
        self._row = row.reshape(())
        self.record: Record = self._row[()]
        # NumPy takes ten times as long to find a field by its name as to read it.
        self.arrays: dict[str, NDArray[Any]] = {name: self._row[name] for name in row.dtype.names or ()}

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("a copy of a view would no longer show its record")

    def clear(self) -> None:
        for array in self.arrays.values():
            array[...] = 0


class _Member(Generic[T]):
    """A member of a `View`'s record, with the function that turns its array into what callers get."""

    def __init__(self, kind: Callable[[Any], T]) -> None:
        self._kind = kind

    def __set_name__(self, owner: type[View], name: str) -> None:
        self._name = name


class Field(_Member[T]):
    """A number or an array in a `View`'s record."""

    def __get__(self, view: View, owner: type[View]) -> T:
        return self._kind(view.arrays[self._name])

    def __set__(self, view: View, value: T | float) -> None:
        view.arrays[self._name][...] = value


class Nested(_Member[T]):
    """A record within a `View`'s record. Once it has been looked up, it is a plain attribute."""

    def __get__(self, view: View, owner: type[View]) -> T:
        part = vars(view)[self._name] = self._kind(view.arrays[self._name])
        return part


as_array: Callable[[Any], NDArray[Any]] = np.asarray  # for a `Field` that is an array, which is not a copy
