"""This module keeps a fleet's results on disk, so that memory holds only those of the few turbines in use."""

import pickle
import tempfile
import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar, cast

T = TypeVar("T")
IN_MEMORY = 16  # values, of which a turbine has four


class _Place(NamedTuple):
    offset: int
    size: int


class SpillCache:
    """A `SpillCache` pickles values into a nameless scratch file, which lasts for as long as any of them is held."""

    def __init__(self, in_memory: int = IN_MEMORY) -> None:
        self._most_in_memory = in_memory
        self._file, self._size = tempfile.TemporaryFile(prefix="bladetwin-"), 0  # noqa: SIM115
        self._in_memory, self._lock = OrderedDict[_Place, Any](), threading.RLock()
        weakref.finalize(self, self._file.close)

    def put(self, value: T) -> "Spilled[T]":
        return self.put_packed(value, _itself, value)

    def put_packed(self, packed: Any, unpack: Callable[[Any], T], value: T | None = None) -> "Spilled[T]":
        """Stores a value that cannot be pickled as it is. `value`, if known, spares the first unpacking."""
        with self._lock:
            self._file.seek(self._size)
            place = _Place(self._size, self._file.write(pickle.dumps(packed)))
            self._file.flush()  # a full disk shows here, and not when the file closes
            self._size += place.size
            if value is not None:
                self._keep(place, value)
        return Spilled(self, place, unpack)

    def get(self, place: _Place, unpack: Callable[[Any], T]) -> T:
        with self._lock:
            if place not in self._in_memory:
                self._file.seek(place.offset)
                self._keep(place, unpack(pickle.loads(self._file.read(place.size))))
            self._in_memory.move_to_end(place)
            return cast(T, self._in_memory[place])

    def _keep(self, place: _Place, value: Any) -> None:
        self._in_memory[place] = value
        if len(self._in_memory) > self._most_in_memory:
            self._in_memory.popitem(last=False)


@dataclass(eq=False)
class Spilled(Generic[T]):
    """A `Spilled` stands for a value on disk. It is for reading only: a change to what it gives may be lost."""

    cache: SpillCache
    place: _Place
    unpack: Callable[[Any], T]

    def fetch(self) -> T:
        return self.cache.get(self.place, self.unpack)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickles the value itself, since the file cannot go to another process."""
        return _itself, (self.fetch(),)


class Spillable(Generic[T]):
    """A `Spillable` is an attribute that may be set to a `Spilled`, and still reads as its value."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, holder: object, owner: type) -> T:
        held = vars(holder)[self._name]
        return cast(T, held.fetch() if isinstance(held, Spilled) else held)

    def __set__(self, holder: object, value: T | Spilled[T]) -> None:
        vars(holder)[self._name] = value


def _itself(value: T) -> T:
    return value
