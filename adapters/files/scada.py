"""One SCADA table, as batches of samples per turbine."""

import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from adapters.files.columns import Choice, Column, find_columns, header_score, listing
from adapters.files.formats import open_tables
from adapters.files.numbers import NumberReader
from adapters.files.table import BROKEN, HeaderScore, Table
from adapters.files.times import TimeReader
from adapters.names import name_problem
from adapters.signals import SAMPLE_KEYS, own_unit
from twin.errors import InputError
from twin.samples import NO_TIME, Samples
from twin.units import SECOND_US

DEFAULT_TURBINE = "T01"


@dataclass(frozen=True)
class ReadOptions:
    columns: Mapping[str, Choice] = field(default_factory=dict)
    time_zone: str = "UTC"
    day_first: bool | None = None
    decimal_mark: str | None = None
    encoding: str | None = None
    turbine: str = DEFAULT_TURBINE  # for rows that name none

    @property
    def score(self) -> HeaderScore:
        return partial(header_score, self.columns)

    def open(self, path: Path, name: str | None = None) -> list[Table]:
        return open_tables(path, self.score, name, self.encoding)


class SignalReader:
    """Times and signals in their own units, from any table whose columns have been found."""

    def __init__(self, table: Table, columns: dict[str, Column], options: ReadOptions) -> None:
        self.table, self.columns, self._options = table, columns, options
        self._numbers = NumberReader(table.name, table.delimiter, options.decimal_mark)
        self._times = TimeReader(table.name, options.time_zone, options.day_first, self._all_stamps)
        self._interval_h: float | None = None
        self._named_before = False
        self.notes: list[str] = []
        if "rain" in columns and columns["rain"].unit is None:
            self.notes.append(
                f'{table.name}: "{columns["rain"].name}" names no unit, and was taken as mm/h. Set [columns.rain] unit.'
            )
        if table.encoding_guessed and "turbine" in columns:
            self.notes.append(
                f"{table.name} is not UTF-8, and was read as Windows-1252. If names look wrong, set [files] encoding."
            )

    def frames(self) -> Iterator[pl.DataFrame]:
        """With `time_us`, `turbine`, BROKEN, and a column for each signal. Blank rows are left out."""
        signals = [signal for signal in self.columns if signal in SAMPLE_KEYS]
        rows = 0
        for batch in self._batches():
            turbines = self._turbines(batch)
            time_us = self._times.read(self._stamps(batch), turbines).alias("time_us")
            raw = self._numbers.read(batch.select(signals))
            converted = (self._convert(signal, raw[signal], time_us, turbines) for signal in signals)
            yield pl.DataFrame([time_us, turbines, batch[BROKEN], *converted])
            rows += len(batch)
        self._report_garbled(rows)

    def _report_garbled(self, rows: int) -> None:
        for signal, (count, example) in self._numbers.garbled.items():
            seen = (
                f'{self.table.name}: column "{self.columns[signal].name}" has {count:,} cells such as "{example[:40]}"'
            )
            if count > rows / 2:
                raise InputError(
                    f"{seen}, which are not plain numbers. Remove the text, or set [columns.{signal}] ignore = true."
                )
            self.notes.append(f"{seen}, which were taken as missing.")

    def _batches(self) -> Iterator[pl.DataFrame]:
        for batch in self.table.batches(sorted({column.number for column in self.columns.values()})):
            named = batch.select(BROKEN, **{signal: str(column.number) for signal, column in self.columns.items()})
            stamp = self._stamps(named)
            if stamp.null_count() or (stamp.dtype == pl.String and (stamp.str.len_bytes() < 4).any()):
                text = (pl.col(signal).cast(pl.String).str.strip_chars().fill_null("") for signal in self.columns)
                named = named.filter(pl.any_horizontal(cell != "" for cell in text))
            if len(named):
                yield named

    def _stamps(self, batch: pl.DataFrame) -> pl.Series:
        if "date" not in batch.columns or "time" not in batch.columns:
            return batch["time" if "time" in batch.columns else "date"]
        date, time = (pl.col(name).cast(pl.String).str.strip_chars() for name in ("date", "time"))
        # A spreadsheet pads a date with midnight, and a time of day with its own first day.
        date, time = date.str.replace(r"[ T]0?0:00.*", ""), time.str.replace(r"^1899-12-3[01][ T]", "")
        joined = pl.when(time.str.contains(r"^\d{1,2}[:.]\d{2}([:.\s]|$)")).then(date + " " + time).otherwise(time)
        return batch.select(joined).to_series()

    def _all_stamps(self) -> Iterator[pl.Series]:
        return (self._stamps(batch).cast(pl.String) for batch in self._batches())

    def _turbines(self, batch: pl.DataFrame) -> pl.Series:
        if "turbine" not in batch.columns:
            return pl.repeat(self._options.turbine, len(batch), eager=True).alias("turbine")
        names = batch["turbine"].cast(pl.String)
        tidy = {
            name: " ".join(unicodedata.normalize("NFC", name).split()) or None for name in names.unique().drop_nulls()
        }
        if not any(tidy.values()) and not self._named_before:
            return pl.repeat(self._options.turbine, len(batch), eager=True).alias("turbine")
        self._named_before = True
        if any(name != tidied for name, tidied in tidy.items()):
            names = names.replace(tidy)
        return names.str.replace(r"^(\d+)\.0$", "${1}") if batch["turbine"].dtype.is_float() else names

    def _convert(self, signal: str, values: pl.Series, time_us: pl.Series, turbines: pl.Series) -> pl.Series:
        unit = self.columns[signal].unit
        if unit is None:
            return _by_magnitude(signal, values)
        if unit == own_unit(signal):
            return values
        values = values * unit.scale + unit.offset
        return values / self._interval(time_us, turbines) if unit.per_interval else values

    def _interval(self, time_us: pl.Series, turbines: pl.Series) -> float:
        if self._interval_h is None:
            ordered = pl.DataFrame([time_us, turbines]).drop_nulls().unique().sort("time_us")
            step_us = ordered.select(pl.col("time_us").diff().over("turbine").median()).item()
            if not step_us:
                raise InputError(
                    f"{self.table.name}: an amount per interval needs two rows or more, to show the interval"
                )
            self._interval_h = step_us / SECOND_US / 3600
        return self._interval_h


def _by_magnitude(signal: str, values: pl.Series) -> pl.Series:
    """With no unit named, the size of a temperature or a pressure gives it away."""
    value = pl.first()
    if signal == "air_temperature":
        return values.to_frame().select(pl.when(value > 150).then(value - 273.15).otherwise(value)).to_series()
    if signal == "air_pressure":
        scale = pl.when(value > 5000).then(0.01).when(value < 2).then(1000.0).when(value < 200).then(10.0)
        return values.to_frame().select(value * scale.otherwise(1.0)).to_series()
    return values


def scada_columns(table: Table, options: ReadOptions) -> dict[str, Column]:
    columns = find_columns(table, options.columns)
    named_generator = options.columns.get("generator_speed", Choice()).name
    if "rotor_speed" in columns and "generator_speed" in columns:
        del columns["rotor_speed" if named_generator else "generator_speed"]
    for signal, instead in (("time", "date"), ("power", "power"), ("rotor_speed", "generator_speed")):
        if signal not in columns and instead not in columns:
            raise InputError(
                f"{table.name}: no column looks like the {signal.replace('_', ' ')}. {listing(table)} "
                f'Name it in the settings: [columns.{signal}] name = "…"'
            )
    return columns


def by_turbine(name: str, frame: pl.DataFrame) -> Iterator[tuple[str | None, Samples, int]]:
    """Each turbine's samples, and how many of its rows were broken. A generator's speed is left as it is."""
    single = frame["turbine"].n_unique() == 1
    for rows in [frame] if single else frame.partition_by("turbine"):
        turbine, whole = rows["turbine"][0], rows.filter(~pl.col(BROKEN)) if rows[BROKEN].any() else rows
        if turbine is not None and (problem := name_problem(turbine)):
            raise InputError(f"{name}: the turbine name {turbine[:80]!r} {problem}. Check [files] encoding.")
        time = whole["time_us"].fill_null(NO_TIME).to_numpy().view(np.dtype("datetime64[us]"))
        signals = {key: whole[signal].to_numpy() for signal, key in SAMPLE_KEYS.items() if signal in whole.columns}
        yield turbine, Samples.from_columns(time, **signals), len(rows) - len(whole)
