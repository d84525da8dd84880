"""This module has typed numba decorators, and the interpolation that compiled code shares."""

import zlib
from collections.abc import Callable, Iterator
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any, TypeVar, cast

from numba import njit
from numba.extending import register_jitable

from twin.base.arrays import Floats

F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def _sources(folder: Traversable) -> Iterator[bytes]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.name.endswith(".py"):
            yield entry.read_bytes()
        elif entry.is_dir() and entry.name != "__pycache__":
            yield from _sources(entry)


@cache
def _edition(package: str) -> int:
    return zlib.crc32(b"".join(_sources(files(package))))


def compiled(function: F) -> F:
    """Compiles a function that Python calls, and caches the result on disk."""
    # numba notices only edits to the function's own file, and would keep running old callees.
    package = function.__module__.rpartition(".")[0]
    function.__qualname__ += f"_{_edition('twin'):x}_{_edition(package):x}"
    try:  # beside the source, or from a read-only install in the user's cache folder
        return cast(F, njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # nowhere is writable, so it compiles on every start
        return cast(F, njit(**_OPTIONS)(function))


def inlined(function: F) -> F:
    """Marks a helper of compiled code, which Python runs as it is. It may not allocate, so it counts no references."""
    return cast(F, register_jitable(error_model="numpy", forceinline=True, _nrt=False)(function))


@inlined
def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inlined
def locate(position: float, size: int) -> tuple[int, float]:
    """Gives the cell and the fraction across it, for a position on an axis of `size` points. It holds at the ends."""
    held = min(position, size - 1.0) if position > 0.0 else 0.0  # also takes NaN to a valid index
    cell = min(int(held), size - 2)
    return cell, held - cell


@inlined
def mix(low: float, high: float, fraction: float) -> float:
    return low + (high - low) * fraction


@inlined
def bilinear(table: Floats, row_position: float, column_position: float) -> float:
    """Interpolates a table at these positions, which are counted in cells."""
    row, down = locate(row_position, table.shape[0])
    column, across = locate(column_position, table.shape[1])
    upper = mix(table[row, column], table[row, column + 1], across)
    lower = mix(table[row + 1, column], table[row + 1, column + 1], across)
    return mix(upper, lower, down)
