"""This module reads a table's batches as times and signals, and turns those into samples."""

from collections.abc import Callable, Iterator

import numpy as np
import polars as pl

from adapters.scada.columns import Column, clock_column
from adapters.scada.names import bracketed, squash
from adapters.scada.options import ReadOptions
from adapters.signals import SAMPLE_KEYS, intervals_us, name_problem, own_unit, sample_and_hold, tidy_name
from adapters.tables import BROKEN, NumberReader, Table, TimeReader
from twin.base.errors import InputError
from twin.base.units import HOUR_US, SECOND_US
from twin.stream.samples import NO_TIME, Samples

_FLAGS = dict.fromkeys(("true", "yes", "y", "on", "wahr", "ja", "vrai", "oui"), "1")
_FLAGS |= dict.fromkeys(("false", "no", "n", "off", "falsch", "nein", "faux", "non"), "0")


class SignalReader:
    """A `SignalReader` reads times, and signals in their own units, from a table whose columns have been found."""

    def __init__(
        self, table: Table, columns: dict[str, Column], options: ReadOptions, turbine: str = "", interval_s: float = 0
    ) -> None:
        """Takes `interval_s` from earlier rows, for amounts in a table that is too short to show its interval."""
        self.table, self.columns, self._turbine = table, columns, turbine
        self.numbers = sorted({column.number for column in columns.values()})
        self._values = NumberReader(table.name, table.delimiter, options.decimal_mark)
        clock = clock_column(columns).number
        in_seconds = squash(table.units[clock] or bracketed(table.columns[clock])) in ("s", "sec", "seconds")
        self.zone = options.zone(table, clock)
        self._times = TimeReader(table.name, self.zone.name, options.day_first, self._all_stamps, in_seconds=in_seconds)
        self._interval_us = round(interval_s * SECOND_US)
        self._rows, self._named_before = 0, False

    def frame(self, batch: pl.DataFrame) -> pl.DataFrame:
        """Gives a batch as `time_us`, `turbine`, BROKEN and a column for each signal, without blank rows."""
        batch = self._without_blanks(self.named(batch))
        signals = [signal for signal in self.columns if signal in SAMPLE_KEYS]
        time_us, turbines = self.times_and_turbines(batch)
        if self.table.sparse and "power" in signals:
            batch = _held(batch.with_columns(time_us, turbines), signals)
            time_us, turbines = batch["time_us"], batch["turbine"]
        raw = self._values.read(batch.select(signals))
        self._rows += len(batch)
        converted = (self._convert(signal, raw[signal], time_us, turbines) for signal in signals)
        flags = [_is_set(batch["curtailed"])] if "curtailed" in self.columns else []
        return pl.DataFrame([time_us, turbines, batch[BROKEN], *converted, *flags])

    def finish(self) -> list[str]:
        """Gives what the user should know of how the table was read, or refuses a mostly garbled column."""
        name, notes = self.table.name, [*self.table.notes, *self.zone.notes]
        if "rain" in self.columns and self.columns["rain"].unit is None:
            notes.append(f'{name}: "{self.columns["rain"].name}" was taken as mm/h. If not, set [columns.rain] unit.')
        if self.table.encoding_guessed and "turbine" in self.columns:
            notes.append(
                f"{name} is not UTF-8, and was read as Windows-1252. If names look wrong, set [files] encoding."
            )
        return notes + self.garbled_notes(lambda signal: f"Remove the text, or set [columns.{signal}] ignore.")

    def garbled_notes(self, way_out: Callable[[str], str]) -> list[str]:
        """Gives a note on each column that has garbled numbers, and refuses one where most are."""
        notes = []
        for signal, (count, example) in self._values.garbled.items():
            column = self.columns[signal].name
            seen = f'{self.table.name}: column "{column}" has {count:,} cells such as "{example[:40]}"'
            if count > self._rows / 2:
                raise InputError(f"{seen}, which are not plain numbers. {way_out(signal)}")
            notes.append(f"{seen}, which were taken as missing.")
        return notes

    def named(self, batch: pl.DataFrame) -> pl.DataFrame:
        """Gives the batch with its columns named by their signals."""
        return batch.select(BROKEN, **{signal: str(column.number) for signal, column in self.columns.items()})

    def times_and_turbines(self, named: pl.DataFrame, tags: pl.Series | None = None) -> tuple[pl.Series, pl.Series]:
        """Gives each row's time and turbine. With `tags`, each tag passes autumn's repeated hour on its own."""
        turbines = self._turbines(named)
        return self._times.read(stamps(named), turbines if tags is None else turbines + tags).alias("time_us"), turbines

    def _without_blanks(self, named: pl.DataFrame) -> pl.DataFrame:
        cells = stamps(named)
        if not (cells.null_count() or (cells.dtype == pl.String and (cells.str.len_bytes() < 4).any())):
            return named
        text = (pl.col(signal).cast(pl.String).str.strip_chars().fill_null("") for signal in self.columns)
        return named.filter(pl.any_horizontal(BROKEN, *(cell != "" for cell in text)))

    def _all_stamps(self) -> Iterator[pl.Series]:
        return (stamps(self.named(batch)).cast(pl.String) for batch in self.table.batches(self.numbers))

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
        column = self.columns[signal]
        values = -values if column.sign < 0 else values
        if column.unit is None:
            return by_magnitude(signal, values)
        if column.unit == own_unit(signal):
            return values
        values = column.unit.convert(values)
        is_amount = column.unit.per_interval and not column.is_total
        return values / self._intervals_h(time_us, turbines) if is_amount and len(values) else values

    def _intervals_h(self, time_us: pl.Series, turbines: pl.Series) -> pl.Series:
        found_us = np.zeros(len(time_us), np.int64)
        rows = pl.DataFrame([time_us, turbines]).with_row_index().drop_nulls("time_us")
        for own in rows.partition_by("turbine"):
            found_us[own["index"]] = intervals_us(own["time_us"].to_numpy(), self._interval_us)
        self._interval_us = int(found_us[found_us > 0][-1]) if found_us.any() else self._interval_us
        if not self._interval_us:
            raise InputError(f"{self.table.name}: an amount per interval needs two rows, to show the interval")
        return pl.Series(np.where(found_us > 0, found_us, self._interval_us) / HOUR_US)


def _is_set(cells: pl.Series) -> pl.Series:
    """Gives 1 where a flag is up, 0 where it is down, and null where it says neither."""
    text = cells.cast(pl.String).str.strip_chars().str.to_lowercase()
    number = text.replace(_FLAGS).str.replace(",", ".").cast(pl.Float64, strict=False).fill_nan(None)
    return (number > 0).cast(pl.Float64)


def stamps(named: pl.DataFrame) -> pl.Series:
    """Gives each row's time stamp as written, from the column "time", the column "date", or both."""
    if "date" not in named.columns or "time" not in named.columns:
        return named["time" if "time" in named.columns else "date"]
    date, time = (pl.col(name).cast(pl.String).str.strip_chars() for name in ("date", "time"))
    # A spreadsheet pads a date with midnight, and a time of day with its own first day.
    date, time = date.str.replace(r"[ T]0?0:00.*", ""), time.str.replace(r"^1899-12-3[01][ T]", "")
    joined = pl.when(time.str.contains(r"^\d{1,2}[:.]\d{2}([:.\s]|$)")).then(date + " " + time).otherwise(time)
    return named.select(joined).to_series()


def _held(rows: pl.DataFrame, signals: list[str]) -> pl.DataFrame:
    """Gives a row for each value of the power, with the other signals filled in by sample and hold."""

    # Each turbine's rows are put together, so that one pass serves any number of turbines.
    groups = rows.with_row_index().drop_nulls("time_us").group_by("turbine").agg("index")["index"]
    order, sizes = groups.explode().cast(pl.Int64).to_numpy(), groups.list.len().cast(pl.Int64).to_numpy()
    time_us, has_power = rows["time_us"].gather(order).to_numpy(), rows["power"].is_not_null().to_numpy()
    paced = np.flatnonzero(has_power[order])
    turbine_starts = np.repeat(sizes.cumsum() - sizes, sizes)[paced]  # a value from before is another turbine's
    targets = has_power.cumsum()[order[paced]] - 1  # the rows of the result

    def held(signal: str) -> pl.Expr:
        places = sample_and_hold(SAMPLE_KEYS[signal], time_us, rows[signal].is_not_null().to_numpy()[order], paced)
        sources = np.full(len(rows) - rows["power"].null_count(), -1)
        sources[targets] = np.where(places >= turbine_starts, order[places], -1)
        return pl.col(signal).gather(pl.lit(pl.Series(sources)).cast(pl.UInt32, strict=False))  # -1 becomes null

    others = [signal for signal in signals if signal != "power"]
    return rows.select(pl.exclude(others).filter(pl.col("power").is_not_null()), *map(held, others))


def by_magnitude(signal: str, values: pl.Series) -> pl.Series:
    """Converts a temperature or a pressure that names no unit, whose size gives the unit away."""
    value = pl.first()
    if signal == "air_temperature":
        return values.to_frame().select(pl.when(value > 150).then(value - 273.15).otherwise(value)).to_series()
    if signal == "air_pressure":
        scale = pl.when(value > 5000).then(0.01).when(value < 2).then(1000.0).when(value < 200).then(10.0)
        return values.to_frame().select(value * scale.otherwise(1.0)).to_series()
    return values


def to_samples(frame: pl.DataFrame) -> Samples:
    """Gives a frame of `SignalReader` as samples. A generator's speed is not yet divided by the gear ratio."""
    time = frame["time_us"].fill_null(NO_TIME).to_numpy().view(np.dtype("datetime64[us]"))
    keys = SAMPLE_KEYS | {"curtailed": "curtailed"}
    return Samples.from_columns(time, **{key: frame[s].to_numpy() for s, key in keys.items() if s in frame.columns})


def by_turbine(name: str, frame: pl.DataFrame) -> Iterator[tuple[str | None, Samples, int]]:
    """Yields each turbine's name, its samples, and how many of its rows were broken."""
    for rows in [frame] if frame["turbine"].n_unique() == 1 else frame.partition_by("turbine"):
        turbine = rows["turbine"][0]
        whole = rows.filter(~pl.col(BROKEN)) if rows[BROKEN].any() else rows
        if turbine is not None and (problem := name_problem(turbine)):
            way_out = "Rename it." if "\\" in turbine else "Check [files] encoding and [columns.turbine]."
            raise InputError(f"{name}: the turbine name {turbine[:80]!r} {problem}. {way_out}")
        yield turbine, to_samples(whole), len(rows) - len(whole)
