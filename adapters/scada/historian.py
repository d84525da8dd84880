"""This module pivots a historian's export, with one signal in each row (time, tag, value), into a column per tag."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from uuid import uuid4

import polars as pl

from adapters.scada.columns import Column, find_columns
from adapters.scada.keys import REPEATED_SHARE, sampled_times_us, time_columns, turbine_column
from adapters.scada.names import KEYS, meant, squash
from adapters.scada.options import ReadOptions
from adapters.scada.sample import TableSample
from adapters.scada.signal_reader import SignalReader
from adapters.tables import BROKEN, MAX_COLUMNS, Table
from twin.base.errors import InputError

PIVOT_ROWS, START_ROWS = 2_000_000, 100_000
USUAL_BUCKETS = 30  # each may take a pass over all rows, so only a large table is worth the memory of large ones
EDGE_POINTS = 1000  # sampled times for each bucket of rows
_ROLES = {
    "tag": "tag|tagname|signal|signalname|variable|parameter|channel|point|metric|field|name|path|item|messpunkt",
    "value": "value|val|reading|avg|mean|wert|messwert|valeur|valor",
    "unit": "unit|units|uom|einheit",
    "quality": "quality|qualitat|status|statuscode",
}
BAD_QUALITY = r"(?i)bad|uncertain|questionable|invalid"


def _roles(table: Table, options: ReadOptions) -> tuple[dict[str, int], dict[str, Column]]:
    """Gives the numbers of the tag, value, unit and quality columns, and the keys. Both are empty for another form."""
    names = [squash(name) for name in table.columns]
    roles = {
        role: names.index(found[0])
        for role, known in _ROLES.items()
        if (found := [name for name in known.split("|") if name in names])
    }
    if "power" in map(meant, table.columns) or (not roles.keys() >= {"tag", "value"} and len(names) > 5):
        return {}, {}
    sample = TableSample(table, options)
    columns = find_columns(table, options.columns, KEYS)
    if columns.keys().isdisjoint({"time", "date"}):
        columns |= time_columns(table, sample)
    spare = [n for n in sample.numbers if n not in {*roles.values(), *(column.number for column in columns.values())}]
    if "value" not in roles:
        numeric = [n for n in spare if n in sample.values]
        if len(numeric) == 1 and meant(table.columns[numeric[0]]) is None:
            roles["value"] = numeric[0]
    if "tag" not in roles and "value" in roles:
        tags = (n for n in spare if n not in sample.values and "power" in map(meant, sample.glance(n).cast(pl.String)))
        if (tag := next(tags, None)) is not None:
            roles["tag"] = tag
    if not (roles.keys() >= {"tag", "value"} and columns.keys() & {"time", "date"}):
        return {}, {}
    if spare and "turbine" not in {*columns, *options.columns}:
        # A microsecond for each tag, so that only rows of the same tag count as the same time.
        tag_us = sample.cells[str(roles["tag"])].cast(pl.String).rank("dense").cast(pl.Int64)
        taken = {*roles.values(), *(column.number for column in columns.values())}
        columns |= turbine_column(table, sample, sampled_times_us(sample, columns) + tag_us, taken)
    return roles, columns


def widened(table: Table, options: ReadOptions, folder: Path) -> Table:
    """Gives a historian's table with a column for each tag, and any other table as it is."""
    roles, columns = _roles(table, options)
    if not roles:
        return table
    reader = SignalReader(table, columns, options, options.turbine or options.default_turbine)
    paths = []
    for frame in _long_frames(table, reader, roles):
        paths.append(folder / f"{uuid4().hex}.parquet")
        frame.write_parquet(paths[-1], compression="lz4")
    if not paths:
        raise InputError(f"{table.name}: has a header but no rows")
    rows = pl.scan_parquet(paths, glob=False)
    tags = rows.drop_nulls("tag").group_by("tag").agg(pl.col("unit").first()).sort("tag").collect(engine="streaming")
    if len(tags) > MAX_COLUMNS:
        raise InputError(f"{table.name}: has {len(tags):,} tags, and the limit is {MAX_COLUMNS:,}")
    heads = ["time", "turbine" if "turbine" in columns else "", *tags["tag"]]
    units = ["", "", *tags["unit"].fill_null("")]
    notes = [*table.notes, *reader.zone.notes]
    pivot = _Pivot(table.name, rows, heads, notes, may_hide_turbines="turbine" not in {*columns, *options.columns})
    return Table(
        table.name, heads, units, pivot.batches, delimiter=table.delimiter, sparse=True, notes=notes, spread=pivot.start
    )


def _long_frames(table: Table, reader: SignalReader, roles: dict[str, int]) -> Iterator[pl.DataFrame]:
    for batch in table.batches(sorted({*reader.numbers, *roles.values()})):
        text = {role: pl.col(str(number)).cast(pl.String).str.strip_chars() for role, number in roles.items()}
        batch = batch.with_columns(**{"unit": pl.lit(None, pl.String)} | text).filter(pl.col("tag") != "")
        time_us, turbines = reader.times_and_turbines(reader.named(batch), batch["tag"])
        # An empty value is still a row of its tag, unlike a time at which the tag has no row.
        is_bad = pl.col("quality").str.contains(BAD_QUALITY).fill_null(False) if "quality" in roles else pl.lit(False)
        value = pl.when(~is_bad).then("value").fill_null("")
        yield batch.select("tag", "unit", BROKEN, value, time_us, turbines)


@dataclass
class _Pivot:
    """A `_Pivot` gives the wide table's batches from the long rows on disk, one stretch of time after another."""

    name: str
    rows: pl.LazyFrame
    heads: list[str]
    notes: list[str]
    may_hide_turbines: bool

    def start(self, chosen: list[int]) -> pl.DataFrame:
        return self._wide(next(self._buckets(chosen, START_ROWS)), chosen)

    def batches(self, chosen: list[int]) -> Iterator[pl.DataFrame]:
        rows = conflicts = 0
        size = min(max(self.rows.select(pl.len()).collect().item() // USUAL_BUCKETS, START_ROWS), PIVOT_ROWS)
        for bucket in self._buckets(chosen, size):
            keys, timed = ["time_us", "turbine", "tag"], bucket.drop_nulls("time_us").filter(pl.col("value") != "")
            if (distinct := timed.n_unique(keys)) < len(timed):
                conflicts += timed.n_unique([*keys, "value"]) - distinct
            rows += len(timed)
            yield self._wide(bucket, chosen)
        seen = f"{self.name}: {conflicts:,} of {rows:,} rows repeat a tag's time with another value"
        if self.may_hide_turbines and conflicts > max(REPEATED_SHARE * rows, 5):
            raise InputError(f'{seen}, so it looks like several turbines. Set [columns.turbine] name = "…", or ignore.')
        if conflicts:
            self.notes.append(f"{seen}, and only the first counts.")
        self.notes[:] = dict.fromkeys(self.notes)

    def _buckets(self, chosen: list[int], size: int) -> Iterator[pl.DataFrame]:
        """Yields the rows of the chosen tags in stretches of time, each of about `size` rows."""
        rows = self.rows.filter(pl.col("tag").is_in([self.heads[number] for number in chosen if number > 1]))
        time_us = pl.col("time_us")
        sampled = rows.select(time_us.gather_every(max(size // EDGE_POINTS, 1))).collect(engine="streaming")
        edges_us = sampled.to_series().drop_nulls().sort()[EDGE_POINTS::EDGE_POINTS]
        # The bounds are plain, so that Polars can skip whole files. Rows without a time go with the first bucket.
        for from_us, until_us in pairwise([None, *edges_us, None]):
            bounds = [] if from_us is None else [time_us >= from_us]
            if until_us is not None:
                bounds.append(time_us < until_us if bounds else (time_us < until_us).fill_null(True))
            yield rows.filter(*bounds or [True]).collect(engine="streaming")

    def _wide(self, bucket: pl.DataFrame, chosen: list[int]) -> pl.DataFrame:
        cells = {str(n): pl.col("value").filter(tag=self.heads[n], broken=False).first() for n in chosen if n > 1}
        wide = bucket.group_by("time_us", "turbine").agg(**cells).sort("time_us", "turbine")
        fixed = {"0": pl.col("time_us").cast(pl.Datetime("us", "UTC")), "1": pl.col("turbine"), BROKEN: pl.lit(False)}
        return wide.with_columns(**fixed).select(*map(str, chosen), BROKEN)
