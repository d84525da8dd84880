"""A table's batches as times and signals, and those as samples."""

from collections.abc import Callable, Iterator

import numpy as np
import polars as pl

from adapters.scada.columns import Column
from adapters.scada.options import ReadOptions
from adapters.signals import PACE, SAMPLE_KEYS, longest_hold_us, name_problem, own_unit, tidy_name
from adapters.tables import BROKEN, NumberReader, Table, TimeReader
from twin.errors import InputError
from twin.samples import NO_TIME, Samples
from twin.units import SECOND_US


class SignalReader:
    """Times, and signals in their own units, from a table whose columns have been found."""

    def __init__(self, table: Table, columns: dict[str, Column], options: ReadOptions, turbine: str = "") -> None:
        self.table, self.columns, self._turbine = table, columns, turbine
        self.numbers = sorted({column.number for column in columns.values()})
        self._values = NumberReader(table.name, table.delimiter, options.decimal_mark)
        self._times = TimeReader(table.name, options.time_zone, options.day_first, self._all_stamps)
        self._interval_h: float | None = None
        self._rows, self._named_before = 0, False

    def frames(self) -> Iterator[pl.DataFrame]:
        yield from map(self.frame, self.table.batches(self.numbers))
        self.finish()

    def frame(self, batch: pl.DataFrame) -> pl.DataFrame:
        """With `time_us`, `turbine`, BROKEN, and a column for each signal. Blank rows are left out."""
        batch = self._without_blanks(self.named(batch))
        signals = [signal for signal in self.columns if signal in SAMPLE_KEYS]
        time_us, turbines = self.times_and_turbines(batch)
        if self.table.sparse:
            batch = _held(batch.with_columns(time_us, turbines), signals)
            time_us, turbines = batch["time_us"], batch["turbine"]
        raw = self._values.read(batch.select(signals))
        self._rows += len(batch)
        converted = (self._convert(signal, raw[signal], time_us, turbines) for signal in signals)
        return pl.DataFrame([time_us, turbines, batch[BROKEN], *converted])

    def finish(self) -> list[str]:
        """What the user should know of how the table was read. Refuses a column that is mostly garbled."""
        name, notes = self.table.name, []
        if "rain" in self.columns and self.columns["rain"].unit is None:
            notes.append(f'{name}: "{self.columns["rain"].name}" was taken as mm/h. If not, set [columns.rain] unit.')
        if self.table.encoding_guessed and "turbine" in self.columns:
            notes.append(
                f"{name} is not UTF-8, and was read as Windows-1252. If names look wrong, set [files] encoding."
            )
        return notes + self.garbled_notes(lambda signal: f"Remove the text, or set [columns.{signal}] ignore.")

    def garbled_notes(self, way_out: Callable[[str], str]) -> list[str]:
        notes = []
        for signal, (count, example) in self._values.garbled.items():
            column = self.columns[signal].name
            seen = f'{self.table.name}: column "{column}" has {count:,} cells such as "{example[:40]}"'
            if count > self._rows / 2:
                raise InputError(f"{seen}, which are not plain numbers. {way_out(signal)}")
            notes.append(f"{seen}, which were taken as missing.")
        return notes

    def named(self, batch: pl.DataFrame) -> pl.DataFrame:
        return batch.select(BROKEN, **{signal: str(column.number) for signal, column in self.columns.items()})

    def times_and_turbines(self, named: pl.DataFrame, tags: pl.Series | None = None) -> tuple[pl.Series, pl.Series]:
        turbines = self._turbines(named)
        return self._times.read(_stamps(named), turbines if tags is None else turbines + tags).alias(
            "time_us"
        ), turbines

    def _without_blanks(self, named: pl.DataFrame) -> pl.DataFrame:
        stamps = _stamps(named)
        if not (stamps.null_count() or (stamps.dtype == pl.String and (stamps.str.len_bytes() < 4).any())):
            return named
        text = (pl.col(signal).cast(pl.String).str.strip_chars().fill_null("") for signal in self.columns)
        return named.filter(pl.any_horizontal(BROKEN, *(cell != "" for cell in text)))

    def _all_stamps(self) -> Iterator[pl.Series]:
        return (_stamps(self.named(batch)).cast(pl.String) for batch in self.table.batches(self.numbers))

    def _turbines(self, named: pl.DataFrame) -> pl.Series:
        names = named["turbine"].cast(pl.String) if "turbine" in named.columns else pl.Series(dtype=pl.String)
        tidy = {name: tidy_name(name) for name in names.unique().drop_nulls()}
        if not any(tidy.values()) and not self._named_before:
            return pl.repeat(self._turbine, len(named), eager=True).alias("turbine")
        self._named_before = True
        if any(name != tidied for name, tidied in tidy.items()):
            names = names.replace(tidy)
        return names.str.replace(r"^(\d+)\.0$", "${1}") if named["turbine"].dtype.is_float() else names

    def _convert(self, signal: str, values: pl.Series, time_us: pl.Series, turbines: pl.Series) -> pl.Series:
        unit = self.columns[signal].unit
        if unit is None:
            return _by_magnitude(signal, values)
        if unit == own_unit(signal):
            return values
        values = unit.convert(values)
        return values / self._interval(time_us, turbines) if unit.per_interval and len(values) else values

    def _interval(self, time_us: pl.Series, turbines: pl.Series) -> float:
        if self._interval_h is None:
            ordered = pl.DataFrame([time_us, turbines]).drop_nulls().unique().sort("time_us")
            step_us = ordered.select(pl.col("time_us").diff().over("turbine").median()).item()
            if not step_us:
                raise InputError(f"{self.table.name}: an amount per interval needs two rows, to show the interval")
            self._interval_h = step_us / SECOND_US / 3600
        return self._interval_h


def _stamps(named: pl.DataFrame) -> pl.Series:
    if "date" not in named.columns or "time" not in named.columns:
        return named["time" if "time" in named.columns else "date"]
    date, time = (pl.col(name).cast(pl.String).str.strip_chars() for name in ("date", "time"))
    # A spreadsheet pads a date with midnight, and a time of day with its own first day.
    date, time = date.str.replace(r"[ T]0?0:00.*", ""), time.str.replace(r"^1899-12-3[01][ T]", "")
    joined = pl.when(time.str.contains(r"^\d{1,2}[:.]\d{2}([:.\s]|$)")).then(date + " " + time).otherwise(time)
    return named.select(joined).to_series()


def _held(rows: pl.DataFrame, signals: list[str]) -> pl.DataFrame:
    """A sample for each value of the power, with the other signals' latest values while they are fresh."""

    def latest(signal: str) -> pl.Expr:
        age_us = pl.col("time_us") - pl.when(pl.col(signal).is_not_null()).then("time_us").forward_fill()
        return pl.when(age_us <= longest_hold_us(SAMPLE_KEYS[signal])).then(pl.col(signal).forward_fill())

    paced = [signal for signal in signals if SAMPLE_KEYS[signal] == PACE]
    return rows.with_columns(latest(s).over("turbine").alias(s) for s in signals if s not in paced).drop_nulls(paced)


def _by_magnitude(signal: str, values: pl.Series) -> pl.Series:
    """With no unit named, the size of a temperature or a pressure gives it away."""
    value = pl.first()
    if signal == "air_temperature":
        return values.to_frame().select(pl.when(value > 150).then(value - 273.15).otherwise(value)).to_series()
    if signal == "air_pressure":
        scale = pl.when(value > 5000).then(0.01).when(value < 2).then(1000.0).when(value < 200).then(10.0)
        return values.to_frame().select(value * scale.otherwise(1.0)).to_series()
    return values


def samples_of(frame: pl.DataFrame) -> Samples:
    """A generator's speed is left as it is."""
    time = frame["time_us"].fill_null(NO_TIME).to_numpy().view(np.dtype("datetime64[us]"))
    return Samples.from_columns(
        time, **{key: frame[s].to_numpy() for s, key in SAMPLE_KEYS.items() if s in frame.columns}
    )


def by_turbine(name: str, frame: pl.DataFrame) -> Iterator[tuple[str | None, Samples, int]]:
    """Each turbine's samples, and how many of its rows were broken."""
    for rows in [frame] if frame["turbine"].n_unique() == 1 else frame.partition_by("turbine"):
        turbine, whole = rows["turbine"][0], rows.filter(~pl.col(BROKEN)) if rows[BROKEN].any() else rows
        if turbine is not None and (problem := name_problem(turbine)):
            raise InputError(f"{name}: the turbine name {turbine[:80]!r} {problem}. Check [files] encoding.")
        yield turbine, samples_of(whole), len(rows) - len(whole)
