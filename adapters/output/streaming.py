"""This module writes a table of any length frame by frame. A thread encodes one while the caller makes the next."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from queue import SimpleQueue
from threading import Semaphore
from typing import TypeAlias

import polars as pl
from polars.io.plugins import register_io_source

from adapters.output.documents import make_folder, replacing
from twin.base.errors import InputError, OperationError

Sink: TypeAlias = Callable[[pl.LazyFrame, Path], object]
Write: TypeAlias = Callable[[pl.DataFrame], None]
WAITING_FRAMES = 2
POLL_S = 0.1


@contextmanager
def frame_writer(path: Path, schema: pl.Schema, sink: Sink = pl.LazyFrame.sink_parquet) -> Iterator[Write]:
    """Yields a function that appends a frame. The file appears only when the context ends without an error."""
    make_folder(path.parent)
    if path.is_dir():
        raise InputError(f"{path}: is a folder, so it cannot be written as a file")
    # The bound is kept apart from the queue, so that the end can always be signalled.
    waiting, room = SimpleQueue[pl.DataFrame | None](), Semaphore(WAITING_FRAMES)

    def frames(*_: object) -> Iterator[pl.DataFrame]:
        while (frame := waiting.get()) is not None:
            room.release()
            yield frame

    def encode(temporary: Path) -> None:
        try:
            sink(register_io_source(frames, schema=schema), temporary)
        except (pl.exceptions.PolarsError, OSError) as error:
            raise OperationError(f"cannot write {path}: {str(error).splitlines()[0]}") from error

    def write(frame: pl.DataFrame) -> None:
        while not room.acquire(timeout=POLL_S):
            if encoding.done():  # it failed, and will make no room
                encoding.result()
        waiting.put(frame)

    with replacing(path) as temporary, ThreadPoolExecutor(1) as pool:
        try:
            encoding = pool.submit(encode, temporary)
            yield write
        finally:
            waiting.put(None)
        encoding.result()
