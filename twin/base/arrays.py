"""This module has the array types, and the typed views of the records that compiled code works on."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Records: TypeAlias = NDArray[Any]  # a structured array
Record: TypeAlias = Any  # one of its rows; compiled code reads the fields as attributes
T = TypeVar("T")
V = TypeVar("V", bound="View")

CACHED_ROWS = 8192


def record_type(**fields: Any) -> np.dtype[np.void]:
    """Gives a structured dtype, aligned so that compiled code loads its fields directly."""
    return np.dtype(list(fields.items()), align=True)


def known_or(values: Floats, otherwise: float = 0.0) -> Floats:
    """Gives the values with NaN replaced. On a day's few values, np.nan_to_num takes five times as long."""
    return np.where(np.isnan(values), otherwise, values)


def bin_sums(bins: np.ndarray, values: ArrayLike | None, count: int = 0) -> Floats:
    """Gives the sum in each of at least so many bins. Unlike NumPy's, it gives floats also where there is no value."""
    return np.bincount(bins, values, count).astype(float)


def bin_medians(bins: np.ndarray, values: Floats, count: int) -> tuple[Floats, Floats]:
    """Gives the median in each bin, NaN where it is empty, and how many values it has."""
    counts, order = np.bincount(bins, minlength=count), values.argsort()
    order = order[bins[order].astype(np.min_scalar_type(count)).argsort(kind="stable")]  # far quicker than np.lexsort
    ordered, starts = np.append(values[order], np.nan), counts.cumsum() - counts
    medians = (ordered[starts + (counts - 1) // 2] + ordered[starts + counts // 2]) / 2
    return np.where(counts > 0, medians, np.nan), counts.astype(float)


def cached_blocks(count: int) -> Iterator[slice]:
    """Yields slices of rows that fit the processor's cache, within which copying is three times as fast."""
    return (slice(start, start + CACHED_ROWS) for start in range(0, count, CACHED_ROWS))


def columns_of(rows: Records, names: Sequence[str]) -> dict[str, NDArray[Any]]:
    """Gives these fields of the rows, each as a contiguous array."""
    columns = {name: np.empty(len(rows), rows.dtype[name]) for name in names}
    for block in cached_blocks(len(rows)):
        for name, column in columns.items():
            column[block] = rows[name][block]
    return columns


class View:
    """A view declares a record that compiled code works on, and gives Python typed access to it.

    Each `Field`, `ArrayField` and `Nested` of a subclass is one field of its `dtype`, and reads and writes the record.
    """

    dtype: ClassVar[np.dtype[np.void]]

    def __init_subclass__(cls) -> None:
        cls.dtype = record_type(**{name: each.dtype for name, each in vars(cls).items() if isinstance(each, _Member)})

    def __init__(self, rows: Records) -> None:
        """Takes an array that holds the one record."""
        self.rows, row = rows, rows.reshape(())
        self.record: Record = row[()]
        # NumPy takes ten times as long to find a field by its name as to read it.
        self.arrays: dict[str, NDArray[Any]] = {name: row[name] for name in rows.dtype.names or ()}

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("a copy of a view would no longer show its record")

    def clear(self) -> None:
        for array in self.arrays.values():
            array[...] = 0


class _Member(Generic[T]):
    """A member of a `View`'s record has a dtype, and a function that turns its array into what callers get."""

    def __init__(self, kind: Callable[[Any], T], dtype: Any = None) -> None:
        self._kind, self.dtype = kind, dtype or kind

    def __set_name__(self, owner: type[View], name: str) -> None:
        self._name = name


class Field(_Member[T]):
    """A field is a number in a `View`'s record."""

    def __get__(self, view: View, owner: type[View]) -> T:
        return self._kind(view.arrays[self._name])

    def __set__(self, view: View, value: T | float) -> None:
        view.arrays[self._name][...] = value


class ArrayField(Field[NDArray[Any]]):
    """An array field is an array in a `View`'s record. Reading it makes no copy."""

    def __init__(self, shape: int | tuple[int, ...], kind: Any = float) -> None:
        super().__init__(np.asarray, (kind, shape))


class Nested(_Member[V]):
    """A nested member is another view within a `View`'s record. After its first use it is a plain attribute."""

    def __init__(self, view: type[V]) -> None:
        super().__init__(view, view.dtype)

    def __get__(self, view: View, owner: type[View]) -> V:
        part = vars(view)[self._name] = self._kind(view.arrays[self._name])
        return part
