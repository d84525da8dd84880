"""This module defines a table as a file holds it, before anything is known of what its columns mean."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeAlias

import polars as pl

from twin.base.errors import InputError
from twin.base.units import SECOND_US

MAX_COLUMNS = 20_000
BATCH_ROWS = 500_000
SAMPLE_ROWS, SAMPLE_CELLS, LEAST_SAMPLE_ROWS, STRETCHES = 20_000, 500_000, 1000, 16
BROKEN = "broken"  # a column that marks rows which were cut off or have too many cells

# How much a row of cells looks like the header that is wanted; 0 if not at all.
HeaderScore: TypeAlias = Callable[[Sequence[str]], int]


@dataclass(frozen=True)
class Table:
    """A `Table` holds a header, and a way to read any of its columns in batches, as often as needed."""

    name: str
    columns: list[str]
    units: list[str]  # from a row of units, else empty strings
    # Takes column numbers and yields frames with those numbers as names, and BROKEN.
    batches: Callable[[list[int]], Iterator[pl.DataFrame]]
    preamble: str = ""  # the text above the header
    delimiter: str = ""
    encoding_guessed: bool = False
    sparse: bool = False  # signals have their own times, and a null is a time at which one has no value
    first_row: int = 1  # the number of its first row of data, as an editor shows it
    notes: Sequence[str] = ()  # on how it was made
    spread: Callable[[list[int]], pl.DataFrame] | None = None  # as one batch: stretches from all over a large table

    def __str__(self) -> str:
        """Gives the name, so that a message names a table as it does a path."""
        return self.name

    def sample(self, columns: list[int]) -> pl.DataFrame:
        """Gives a bounded number of rows, in stretches and in their order, or the first if it cannot be sought in."""
        frame = self.spread(columns) if self.spread else next(self.batches(columns), empty_frame(columns))
        return pl.concat(frame.slice(*each) for each in _stretches(len(frame), len(columns)))

    def read(self, columns: list[int]) -> pl.DataFrame:
        """Reads these columns of a small table whole."""
        frames = list(self.batches(columns))
        return pl.concat(frames, how="vertical_relaxed") if frames else empty_frame(columns)


@contextmanager
def readable(name: str) -> Iterator[None]:
    """Turns an error of Polars into a refusal that names the table."""
    try:
        yield
    except pl.exceptions.PolarsError as error:
        raise InputError(f"{name}: cannot be read: {str(error).splitlines()[0]}") from error


def empty_frame(columns: list[int]) -> pl.DataFrame:
    return pl.DataFrame(schema={**dict.fromkeys(map(str, columns), pl.String), BROKEN: pl.Boolean})


def _stretches(rows: int, columns: int) -> list[tuple[int, int]]:
    """Gives the start and the length of each stretch of a sample."""
    most = max(min(SAMPLE_ROWS, SAMPLE_CELLS // max(columns, 1)), LEAST_SAMPLE_ROWS)
    return [(0, rows)] if rows <= most else [(n * rows // STRETCHES, most // STRETCHES) for n in range(STRETCHES)]


def frame_table(name: str, frame: pl.LazyFrame, columns: Sequence[str] = (), units: Sequence[str] = ()) -> Table:
    """Gives a Polars frame as a table, under its own column names unless others are given. Durations become seconds."""
    schema = frame.collect_schema()
    names = list(columns) or schema.names()
    units = units or ["s" if kind == pl.Duration else "" for kind in schema.dtypes()]
    frame = frame.with_columns(pl.selectors.duration().dt.total_microseconds() / SECOND_US)

    def rows(chosen: list[int], start: int, length: int) -> pl.LazyFrame:
        picked = frame.select(pl.nth(column).alias(str(column)) for column in chosen)
        return picked.slice(start, length).with_columns(pl.lit(False).alias(BROKEN))

    def batches(chosen: list[int]) -> Iterator[pl.DataFrame]:
        for start in range(0, frame.select(pl.len()).collect().item(), BATCH_ROWS):
            yield rows(chosen, start, BATCH_ROWS).collect()

    def spread(chosen: list[int]) -> pl.DataFrame:
        stretches = _stretches(frame.select(pl.len()).collect().item(), len(chosen))
        return pl.concat(rows(chosen, *each).collect() for each in stretches)

    return Table(name, names, list(units), batches, spread=spread)
