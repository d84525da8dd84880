"""This module finds a table's keys, the time and the turbine column, by their values and by the table's structure."""

import re
from typing import NamedTuple

import numpy as np
import polars as pl

from adapters.scada.columns import Column, label
from adapters.scada.names import OTHER, meant, squash
from adapters.scada.physics import quantile
from adapters.scada.sample import TableSample
from adapters.scada.signal_reader import stamps
from adapters.tables import EXCEL_DAYS, Table
from twin.base.errors import InputError
from twin.base.units import DAY_US, HOUR_US

YEARS_US = (3652 * DAY_US, 47_482 * DAY_US)  # 1980 to 2100
CLOCK = r"^\s*(?:1899-12-3[01][ T])?\d{1,2}:\d{2}"
REPEATED_SHARE = 0.2  # of the rows. The autumn's repeated hour and a re-sent day are far fewer
_UNIT_NAME = re.compile(
    "(?:device|wec|wea|wka|wt|station|unit|machine|anlage|plant|eolienne|aero(?:ge(?:ne)?rador)?|turbin[ae]?|"
    "风机|機組|号機|号机|вэу|serial|system|source|site)?(?:name|id|no|nr|number|code|编号|名称)?"
)


class Order(NamedTuple):
    """An `Order` sorts a table's sampled rows by turbine and time, so that a signal's steps can be seen."""

    rows: np.ndarray
    follows: np.ndarray  # for each but the first, whether it comes one interval after the one before
    interval_h: float
    span_h: float


def time_columns(table: Table, sample: TableSample) -> dict[str, Column]:
    """Finds the column that holds times, or the two that hold a date and a time of day."""
    dates, clocks = {}, []
    for number in (number for number in sample.numbers if meant(table.columns[number]) in (None, OTHER, "date")):
        cells = sample.cells[str(number)].drop_nulls().head(20)
        if cells.dtype == pl.Time or (cells.dtype == pl.String and _most(cells.str.contains(CLOCK))):
            clocks.append(number)
        elif holds_dates(sample, number):
            dates[number] = sample.cells[str(number)].drop_nulls().n_unique()
    if not dates:
        return {}
    # Of an interval's start and its end, the first.
    best = next(number for number, count in dates.items() if count >= 0.98 * max(dates.values()))
    why = "it holds times" if len(dates) == 1 else "the first and fullest of the columns that hold times"
    if clocks and not (sample.times_us(sample.glance(best)).drop_nulls() % DAY_US > 0).any():
        return {
            "date": Column(best, label(table, best), why="it holds dates"),
            "time": Column(clocks[0], label(table, clocks[0]), why="it holds times of day"),
        }
    return {"time": Column(best, label(table, best), why=why)}


def _most(hits: pl.Series) -> bool:
    return len(hits) > 0 and int(hits.sum()) >= 0.8 * len(hits)


def holds_dates(sample: TableSample, number: int) -> bool:
    """Tells whether most of the column's cells read as dates from 1980 to 2100."""
    if number not in sample.values:
        cells = sample.glance(number)
    else:  # a counter has such sizes too, but not the even steps
        if not quantile(values := sample.values[number], 0.5, 1) > EXCEL_DAYS[0]:
            return False
        steps = np.diff(np.unique(values[np.isfinite(values)]))
        if len(steps) < 2 or np.mean(np.abs(steps / np.median(steps) - 1) < 0.02) < 0.7:
            return False
        cells = sample.cells[str(number)].drop_nulls().head(1000)
    return _most(sample.times_us(cells).is_between(*YEARS_US).fill_null(False))


def sampled_times_us(sample: TableSample, keys: dict[str, Column]) -> pl.Series:
    """Gives the time of each sampled row, as it is written."""
    cells = sample.cells.select(**{key: str(keys[key].number) for key in ("date", "time") if key in keys})
    return sample.times_us(stamps(cells))


def turbine_column(table: Table, sample: TableSample, time_us: pl.Series, taken: set[int]) -> dict[str, Column]:
    """Finds the column that tells rows of the same time apart, and gives it as "turbine" if there is one."""
    rows = sample.cells.with_columns(time=time_us).drop_nulls("time").unique(maintain_order=True)
    repeated = len(rows) - rows["time"].n_unique()
    if repeated <= REPEATED_SHARE * len(rows) and (rows["time"].is_sorted() or rows["time"].is_sorted(descending=True)):
        return {}
    spare = [n for n in sample.numbers if n not in taken and meant(table.columns[n]) is None]
    labels = [n for n in spare if _could_name(rows[str(n)])]
    named = [n for n in labels if table.columns[n] and _UNIT_NAME.fullmatch(squash(table.columns[n]))]
    if repeated > REPEATED_SHARE * len(rows):
        still_repeated = {n: len(rows) - rows.n_unique(["time", str(n)]) for n in labels}
        fitting = [n for n in labels if still_repeated[n] <= 0.05 * repeated and _lasts(rows, n)]
        why = "it tells rows of the same time apart"
    else:  # one turbine after another, in a file too large for the sample's stretches to meet
        fitting = [n for n in named if rows.select((pl.col("time").diff() < 0).over(str(n)).sum()).item() == 0]
        why = "time starts again where it changes"
    if not fitting:
        return {}
    counts = {n: rows[str(n)].n_unique() for n in fitting}
    best = min(fitting, key=lambda n: (counts[n], n not in named, n in sample.values, n))
    for other in fitting:
        if other != best and counts[best] == counts[other] < rows.n_unique([str(best), str(other)]):
            raise InputError(
                f'{table.name}: "{label(table, best)}" and "{label(table, other)}" could both name {counts[best]} '
                f'turbines. Choose one: [columns.turbine] name = "{label(table, best)}"'
            )
    return {"turbine": Column(best, label(table, best), why=why)}


def _could_name(cells: pl.Series) -> bool:
    if not (cells.dtype.is_numeric() or cells.dtype in (pl.String, pl.Categorical, pl.Enum)):
        return False
    if not 2 <= cells.drop_nulls().n_unique() <= len(cells) / 2:
        return False
    return not cells.drop_nulls().unique().cast(pl.String).str.contains(r"^-?\d+[.,]\d*[1-9]").any()


def _lasts(rows: pl.DataFrame, number: int) -> bool:
    """Tells whether the column's values are there at most times, as turbines are and measured values are not.

    So are seconds beside times that are cut to the minute, but those count up from zero.
    """
    cells = rows[str(number)].cast(pl.String)
    is_clock = cells.n_unique() in (6, 60) and cells.str.contains(r"^0+(\.0)?$").any()
    return not is_clock and cells.n_unique() <= 4 * len(rows) / rows["time"].n_unique() + 12


def order_of(time_us: pl.Series, turbines: pl.Series | None) -> Order:
    """Gives the order of the sampled rows that have a time."""
    names = pl.lit("") if turbines is None else turbines.cast(pl.String)
    rows = pl.DataFrame({"time": time_us}).with_columns(turbine=names).with_row_index().drop_nulls("time")
    rows = rows.sort("turbine", "time", maintain_order=True)
    steps_us = rows.select(pl.col("time").diff().over("turbine").fill_null(0))["time"].to_numpy()[1:]
    usual_us = float(np.median(steps_us[steps_us > 0])) if (steps_us > 0).any() else 0.0
    span_h = float(np.ptp(rows["time"].to_numpy())) / HOUR_US if len(rows) else 0.0
    return Order(rows["index"].to_numpy(), (steps_us > 0) & (steps_us <= 1.5 * usual_us), usual_us / HOUR_US, span_h)
