"""One signal per row (time, tag, value), as historians export, turned into a column per tag."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from uuid import uuid4

import polars as pl

from adapters.scada.columns import find_columns, recognise, squash
from adapters.scada.options import ReadOptions
from adapters.scada.signal_reader import SignalReader
from adapters.tables import BROKEN, MAX_COLUMNS, Table
from twin.errors import InputError

PIVOT_ROWS = 2_000_000
EDGE_POINTS = 1000  # sampled times for each bucket of rows
_ROLES = {
    "tag": (
        "tag",
        "tagname",
        "signal",
        "signalname",
        "variable",
        "parameter",
        "channel",
        "point",
        "metric",
        "field",
        "name",
    ),
    "value": ("value", "val", "reading", "avg", "mean"),
    "unit": ("unit", "units", "uom"),
}


def widened(table: Table, options: ReadOptions, folder: Path) -> Table:
    """The table itself, unless it has that form."""
    names = [squash(name) for name in table.columns]
    roles = {
        role: names.index(found[0]) for role, known in _ROLES.items() if (found := [n for n in known if n in names])
    }
    if not roles.keys() >= {"tag", "value"} or any(recognise(name)[0] == "power" for name in table.columns):
        return table
    columns = find_columns(table, options.columns, ("time", "date", "turbine"))
    if not columns.keys() & {"time", "date"}:
        return table
    parts = []
    for frame in _long_frames(
        table, SignalReader(table, columns, options, options.turbine or options.default_turbine), roles
    ):
        parts.append(folder / f"{uuid4().hex}.arrow")
        frame.write_ipc(parts[-1])
    if not parts:
        raise InputError(f"{table.name}: has a header but no rows")
    rows = pl.scan_ipc(parts, glob=False)
    tags = rows.drop_nulls("tag").group_by("tag").agg(pl.col("unit").first()).sort("tag").collect(engine="streaming")
    if len(tags) > MAX_COLUMNS:
        raise InputError(f"{table.name}: has {len(tags):,} tags, and the limit is {MAX_COLUMNS:,}")
    heads = ["time", "turbine" if "turbine" in columns else "", *tags["tag"]]
    units = ["", "", *tags["unit"].fill_null("")]
    return Table(table.name, heads, units, partial(_pivoted, rows, heads), delimiter=table.delimiter, sparse=True)


def _long_frames(table: Table, reader: SignalReader, roles: dict[str, int]) -> Iterator[pl.DataFrame]:
    for batch in table.batches(sorted({*reader.numbers, *roles.values()})):
        text = {role: pl.col(str(number)).cast(pl.String).str.strip_chars() for role, number in roles.items()}
        batch = batch.with_columns(**{"unit": pl.lit(None, pl.String)} | text).filter(pl.col("tag") != "")
        time_us, turbines = reader.times_and_turbines(reader.named(batch), batch["tag"])
        # An empty value is still a row of its tag, unlike a time at which the tag has no row.
        yield batch.select("tag", "unit", BROKEN, pl.col("value").fill_null(""), time_us, turbines)


def _pivoted(rows: pl.LazyFrame, heads: list[str], chosen: list[int]) -> Iterator[pl.DataFrame]:
    tags = {str(number): heads[number] for number in chosen if number > 1}
    rows = rows.filter(pl.col("tag").is_in(list(tags.values())))
    stride = max(PIVOT_ROWS // EDGE_POINTS, 1)
    edges_us = (
        rows.select(pl.col("time_us").gather_every(stride))
        .collect()
        .to_series()
        .drop_nulls()
        .sort()[EDGE_POINTS::EDGE_POINTS]
    )
    bucket = pl.lit(edges_us).search_sorted(pl.col("time_us").fill_null(-1), side="right")
    for number in range(len(edges_us) + 1):
        cells = {name: pl.col("value").filter(tag=tag, broken=False).first() for name, tag in tags.items()}
        part = rows.filter(bucket == number) if len(edges_us) else rows
        wide = part.collect().group_by("time_us", "turbine").agg(**cells).sort("time_us", "turbine")
        fixed = {"0": pl.col("time_us").cast(pl.Datetime("us", "UTC")), "1": pl.col("turbine"), BROKEN: pl.lit(False)}
        yield wide.with_columns(**fixed).select(*map(str, chosen), BROKEN)
