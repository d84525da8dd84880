"""A table as a file holds it, before anything is known of what its columns mean."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import polars as pl

MAX_COLUMNS = 20_000
BROKEN = "broken"  # a column that marks rows which were cut off or have too many cells

# How much a row of cells looks like the header that is wanted; 0 if not at all.
HeaderScore: TypeAlias = Callable[[Sequence[str]], int]


@dataclass(frozen=True)
class Table:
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

    def read(self, columns: list[int]) -> pl.DataFrame:
        """A small table, whole."""
        frames = list(self.batches(columns))
        empty = pl.DataFrame(schema={**dict.fromkeys(map(str, columns), pl.String), BROKEN: pl.Boolean})
        return pl.concat(frames, how="vertical_relaxed") if frames else empty


def frame_table(name: str, frame: pl.LazyFrame, units: list[str] | None = None, batch_rows: int = 500_000) -> Table:
    columns = frame.collect_schema().names()

    def batches(chosen: list[int]) -> Iterator[pl.DataFrame]:
        picked = frame.select(pl.nth(column).alias(str(column)) for column in chosen)
        for start in range(0, frame.select(pl.len()).collect().item(), batch_rows):
            yield picked.slice(start, batch_rows).collect().with_columns(pl.lit(False).alias(BROKEN))

    return Table(name, columns, units or [""] * len(columns), batches)
