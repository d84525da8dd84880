"""This module presents a time-series database's points as a table.

Points that are whole samples give a column for each field. Points with one signal each give a historian's rows.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, Protocol, TypeAlias

import polars as pl

from adapters.scada.historian import BAD_QUALITY
from adapters.scada.names import meant, squash
from adapters.tables import BROKEN, MAX_COLUMNS, Table
from twin.base.errors import InputError

STRETCHES, SAMPLE_ROWS, SAMPLE_CELLS, LEAST_STRETCH_ROWS = 16, 20_000, 500_000, 200
BATCH_CELLS = 500_000
FULL_SHARE = 0.75  # of the points have the commonest field, where a point is a whole sample
_Reshape: TypeAlias = Callable[[pl.DataFrame, list[int]], pl.DataFrame]


class SeriesKey(Protocol):
    """A `SeriesKey` is a field or a tag of the database."""

    @property
    def name(self) -> str: ...
    @property
    def is_tag(self) -> bool: ...
    @property
    def is_text(self) -> bool: ...


class Database(Protocol):
    """A `Database` gives the points of one measurement, page by page."""

    name: str

    def keys(self) -> Sequence[SeriesKey]: ...
    def span_ns(self) -> tuple[int, int]: ...
    def pages(self, keys: Any, from_ns: int, until_ns: int, rows: int = 0) -> Iterator[tuple[list[list[Any]], int]]: ...


def points_table(database: Database, turbine_tag: str | None, on_progress: Callable[[float], None]) -> Table:
    """Gives the database as a table. If a tag names the turbines, its column is called "turbine"."""
    points = _Points(database, turbine_tag, on_progress)
    return points.long() if points.is_long else points.wide()


class _Points:
    """A `_Points` fetches points as frames, with the time as column "0" and each key under its number from 1."""

    def __init__(self, database: Database, turbine_tag: str | None, on_progress: Callable[[float], None]) -> None:
        self._database, self._on_progress, self._notes = database, on_progress, list[str]()
        self._keys = {str(number): key for number, key in enumerate(database.keys(), start=1)}
        tags = {key.name: number for number, key in self._keys.items() if key.is_tag}
        if turbine_tag is not None and turbine_tag not in tags:
            known = ", ".join(f'"{name}"' for name in tags) or "none"
            raise InputError(f'{database.name}: has no tag "{turbine_tag}", which turbine_tag names. It has {known}.')
        self._fields = [number for number, key in self._keys.items() if not key.is_text]
        if not 0 < len(self._fields) <= MAX_COLUMNS:
            raise InputError(
                f"{database.name}: has {len(self._fields):,} numeric fields, and needs 1 to {MAX_COLUMNS:,}"
            )
        self._turbine = None if turbine_tag is None else tags[turbine_tag]
        self._turbine_key = [self._turbine] if self._turbine else []
        self._quality = [n for n, key in self._keys.items() if key.is_text and squash(key.name) == "quality"][:1]
        self._tags = [number for number in tags.values() if number not in (self._turbine, *self._quality)]
        self._span_ns = database.span_ns()
        self._sample = self._stretches()

    @property
    def is_long(self) -> bool:
        """Tells whether a point holds only one signal or a few, and not a whole sample."""
        if len(self._fields) == 1 and self._tags and meant(self._keys[self._fields[0]].name) is None:
            return True
        return max(self._sample[number].count() for number in self._fields) < FULL_SHARE * len(self._sample)

    def wide(self) -> Table:
        names = {number: key.name for number, key in self._keys.items()}
        if self._turbine is not None:  # no other column may pass for it
            names = {n: "" if name == "turbine" else name for n, name in names.items()} | {self._turbine: "turbine"}

        def picked(frame: pl.DataFrame, chosen: list[int]) -> pl.DataFrame:
            cells = (pl.when(self._is_good).then(n) if n in self._fields else pl.col(n) for n in map(str, chosen))
            return frame.select(*cells, pl.lit(False).alias(BROKEN))

        def needed(chosen: list[int]) -> list[str]:
            numbers = [number for number in map(str, chosen) if number != "0"]
            fields = [] if set(numbers) & set(self._fields) else self._fields[:1]  # or no row would come
            return [*numbers, *fields]

        return self._table(["time", *names.values()], picked, needed)

    def long(self) -> Table:
        heads = ["time", "tag", "value", "turbine"] if self._turbine else ["time", "tag", "value"]
        # Such as Telegraf's host, which says nothing of the signal and may change one day.
        tags = [n for n in self._tags if self._sample[n].n_unique() > 1 and self._keys[n].name != "host"]
        series = self._melted(self._sample, tags).group_by("field", *self._turbine_key)
        counts = series.agg(count=pl.struct(*tags or ["field"]).n_unique())["count"]
        if len(self._fields) > 1 and (counts == 1).all():  # the fields alone tell the signals apart
            tags = []

        def rows(frame: pl.DataFrame, chosen: list[int]) -> pl.DataFrame:
            melted = self._melted(frame, tags)
            series = melted.select("field", *tags).unique()
            named = series.with_columns(tag=pl.Series([self._label(*each) for each in series.rows()], dtype=pl.String))
            found = melted.join(named, on=series.columns, nulls_equal=True, maintain_order="left")
            cells = ["0", "tag", "value", self._turbine or "tag"]
            return found.select(*(pl.col(cells[n]).alias(str(n)) for n in chosen), pl.lit(False).alias(BROKEN))

        return self._table(heads, rows, lambda _: [*self._fields, *tags, *self._turbine_key])

    def _table(self, heads: list[str], reshape: _Reshape, needed: Callable[[list[int]], list[str]]) -> Table:
        """Gives a table that fetches the `needed` keys for the chosen columns, and reshapes each frame into those."""

        def batches(chosen: list[int]) -> Iterator[pl.DataFrame]:
            return (reshape(frame, chosen) for frame in self._frames([*needed(chosen), *self._quality]))

        spread = partial(reshape, self._sample)
        return Table(self._database.name, heads, [""] * len(heads), batches, notes=self._notes, spread=spread)

    def _melted(self, frame: pl.DataFrame, tags: list[str]) -> pl.DataFrame:
        index = ["0", *tags, *self._turbine_key, *self._quality]
        rows = frame.unpivot(self._fields, index=index, variable_name="field").drop_nulls("value")
        return rows.with_columns(pl.when(self._is_good).then("value")).sort("0", maintain_order=True)

    def _label(self, field: str, *tags: str | None) -> str:
        series = " ".join(re.sub(r"^ns(?:=\d+|u=[^;]*);(?:s=)?", "", tag) for tag in tags if tag)
        name = self._keys[field].name
        is_said = (len(self._fields) == 1 and meant(name) is None) or squash(series).endswith(squash(name))
        return series if series and is_said else f"{series} {name}".strip()

    @property
    def _is_good(self) -> pl.Expr:
        """The points whose quality is not bad.

        Telegraf repeats the last good value under a bad quality, whose code it gives in brackets.
        """
        if not self._quality:
            return pl.lit(True)
        return ~pl.col(self._quality[0]).str.contains(rf"{BAD_QUALITY}|\(0x[4-9a-f]\w{{7}}\)").fill_null(False)

    def _stretches(self) -> pl.DataFrame:
        """Gives a bounded sample of the points, from all over the span."""
        from_ns, until_ns = self._span_ns
        keys, frames = list(self._keys.values()), []
        size = max(min(SAMPLE_ROWS, SAMPLE_CELLS // len(keys)) // STRETCHES, LEAST_STRETCH_ROWS)
        edges_ns = [from_ns + (until_ns - from_ns) * n // STRETCHES for n in range(STRETCHES + 1)]
        for start_ns, end_ns in pairwise(edges_ns):
            rows: list[list[Any]] = []
            for page, _ in self._database.pages(keys, start_ns, end_ns, size):
                if len(rows := rows + page) >= 0.8 * size:
                    break
            frames.append(self._frame(rows, list(self._keys)))
        if (sample := pl.concat(frames)).is_empty():
            raise InputError(f"{self._database.name}: has no points in that time")
        return sample

    def _frames(self, numbers: list[str]) -> Iterator[pl.DataFrame]:
        from_ns, until_ns = self._span_ns
        numbers, frames = list(dict.fromkeys(numbers)), []
        for page, reached_ns in self._database.pages([self._keys[number] for number in numbers], from_ns, until_ns):
            if page:
                frames.append(self._frame(page, numbers))
            self._on_progress((reached_ns - from_ns) / (until_ns - from_ns))
            if sum(frame.height * frame.width for frame in frames) >= BATCH_CELLS:
                yield pl.concat(frames, rechunk=True)
                frames = []
        if frames:
            yield pl.concat(frames, rechunk=True)

    def _frame(self, rows: list[list[Any]], numbers: list[str]) -> pl.DataFrame:
        times_ns, *cells = zip(*rows, strict=True) if rows else [()] * (len(numbers) + 1)
        columns = [(pl.Series("0", times_ns, pl.Int64) // 1000).cast(pl.Datetime("us", "UTC"))]
        for number, values in zip(numbers, cells, strict=True):
            column = pl.Series(number, values, pl.String if self._keys[number].is_text else pl.Float64, strict=False)
            if self._keys[number].is_tag and column.str.contains("\\", literal=True).any():
                column = column.str.replace_all("\\", "/", literal=True)
                self._notes[:] = [
                    f"{self._database.name}: a backslash in a tag's value was read as /, since no output can carry it."
                ]
            columns.append(column)
        return pl.DataFrame(columns)
