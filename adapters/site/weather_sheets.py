"""This module reads the tables of a weather file: KNMI hourly, TOA5, ERA5, Open-Meteo, DWD or any other."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl

from adapters.scada import Column, ReadOptions, SignalReader, clock_column, header_score, squash
from adapters.site.weather import WeatherOptions, is_knmi, knmi_names, knmi_numbers, knmi_rain, plain_rain
from adapters.site.weather_columns import is_in_utc, time_columns_of, weather_columns, weather_score, wind_columns
from adapters.tables import BROKEN, Table, open_tables
from twin.base.errors import InputError
from twin.base.units import DAY_US, HOUR_US

_KNMI = {"air_temperature": "T", "air_pressure": "P", "rain": "RH"}
_PLACE = {"station", "stationid", "stationsid", "stationname", "stn", "site", "location", "locationid"}
MOST_MEAN_WIND_M_S = 16.0


@dataclass
class Sheet:
    """A `Sheet` holds the weather of one table."""

    table: Table
    columns: dict[str, Column]
    frame: pl.DataFrame  # `time_us`, and the air's signals in their own units
    rain: pl.DataFrame | None
    sea_level: bool
    notes: list[str] = field(default_factory=list)


def read_sheets(
    source: Path | Table, options: ReadOptions, rain: WeatherOptions | None, signals: Collection[str]
) -> list[Sheet]:
    """Reads those signals from each table of the file that holds weather."""
    choices = {"rain": rain.rain} if rain else {}
    tables = open_tables(
        source,
        lambda cells: header_score(choices, cells) + 2 * weather_score(list(cells)) + 20 * is_knmi(cells),
        encoding=options.encoding,
    )
    # A weather service's archive also describes its station.
    tables = [table for table in tables if weather_score(table.columns) or is_knmi(table.columns)] or tables
    tables = [table for table in tables if "metadaten" not in table.name.lower()] or tables
    return [_knmi(table) if is_knmi(table.columns) else _plain(table, options, rain, signals) for table in tables]


def _knmi(table: Table) -> Sheet:
    """Reads a KNMI table. T and P are in tenths, as at the end of the hour HH, and P is reduced to sea level."""
    numbers, names = knmi_numbers(table), knmi_names(table.columns)
    columns = {signal: Column(names.index(name), name) for signal, name in _KNMI.items() if name in names}
    frame = numbers.drop_nulls("start_us").select(
        time_us=pl.col("start_us") + HOUR_US, air_temperature=pl.col("T") / 10, air_pressure=pl.col("P") / 10
    )
    rain = knmi_rain(numbers) if numbers["RH"].count() else None
    return Sheet(table, columns, frame, rain, sea_level=True, notes=[*table.notes])


def _plain(table: Table, options: ReadOptions, rain: WeatherOptions | None, signals: Collection[str]) -> Sheet:
    named = rain.rain.name if rain else None
    if named and "air_pressure" in signals and squash(named) not in map(squash, table.columns):
        rain = WeatherOptions()  # the settings describe another file
    columns, sea_level = weather_columns(table, (rain or WeatherOptions()).rain, signals)
    columns |= time_columns_of(table, options, rain.time if rain else None)
    if "wind_speed" in signals:
        columns |= wind_columns(table, options)
    frame, notes = _rows(table, columns, replace(options, time_zone="UTC") if is_in_utc(columns) else options)
    usual_m_s = frame.select(pl.col("wind_speed").median()).item() if "wind_speed" in frame else None
    if usual_m_s and usual_m_s > MOST_MEAN_WIND_M_S:
        raise InputError(
            f'{table.name}: column "{columns["wind_speed"].name}" gives a usual wind of {usual_m_s:.0f} m/s. '
            'It may hold km/h: set [columns.wind_speed] unit = "km/h".'
        )
    rows = None
    if "rain" in columns and frame["rain"].count():
        if squash(columns["rain"].name) in ("tp", "totalprecipitation"):
            frame = frame.with_columns(_era5_rain(frame["time_us"], frame["rain"]))
        is_dated = frame["time_us"].diff().median() == DAY_US and _starts_at_midnight(table, columns)
        try:
            rows = plain_rain(table, columns["rain"], frame, rain or WeatherOptions(), is_dated)
        except InputError:
            if rain is not None:
                raise
            notes.append(f'{table.name}: column "{columns.pop("rain").name}" names no unit, so it was not used.')
    return Sheet(table, columns, frame, rows, sea_level, notes)


def _starts_at_midnight(table: Table, columns: dict[str, Column]) -> bool:
    clock = clock_column(columns).number
    first = table.sample([clock])[str(clock)].drop_nulls().head(1).cast(pl.String)
    return not first.str.contains(r"[ T](0?[1-9]|[12]\d)[:.]").any()


def _rows(table: Table, columns: dict[str, Column], options: ReadOptions) -> tuple[pl.DataFrame, list[str]]:
    """Gives the table's rows in time order, one for each time, and notes on those that were left out."""
    for number in (number for number, name in enumerate(table.columns) if squash(name) in _PLACE):
        cells = table.read([number]).filter(~pl.col(BROKEN))[str(number)]
        places = cells.cast(pl.String).str.strip_chars().value_counts()
        if len(places := places.filter(pl.col("count") > 1, pl.first().str.len_bytes() > 0)) > 1:
            raise InputError(f"{table.name}: holds {len(places)} stations. Export one station per file.")
    reader = SignalReader(table, columns, options)
    frames = [reader.frame(batch) for batch in table.batches(reader.numbers)]
    if not frames or (frame := pl.concat(frames).filter(~pl.col(BROKEN)))["time_us"].drop_nulls().n_unique() < 2:
        raise InputError(f"{table.name}: needs two rows or more with readable times")
    notes = [*table.notes, *reader.zone.notes, *reader.garbled_notes(lambda _: "Remove the text.")]
    if lost := sum(map(len, frames)) - frame["time_us"].count():
        notes.append(f"{table.name}: {lost:,} rows have no readable time or do not fit the header, and were left out.")
    frame = frame.drop_nulls("time_us").unique(maintain_order=True).sort("time_us", maintain_order=True)
    if (times := frame["time_us"].n_unique()) < 0.75 * len(frame):
        raise InputError(f"{table.name}: has different values for the same times. Export one place per file.")
    if times < len(frame):
        notes.append(f"{table.name}: {len(frame) - times:,} rows repeat a time with other values, and were left out.")
    return frame.unique("time_us", keep="first", maintain_order=True), notes


def _era5_rain(time_us: pl.Series, rain_mm_h: pl.Series) -> pl.Series:
    """Gives ERA5's hourly rain, without the little noise that its packing leaves.

    ERA5-Land sums from midnight, so its values fall only at 01:00. Those are taken apart into hours.
    """
    noise_mm_h, steps, first_hour = 0.005, rain_mm_h.diff(), time_us % (24 * HOUR_US) == HOUR_US
    rises, falls = (int(((sign * steps > noise_mm_h) & ~first_hour).sum()) for sign in (1, -1))
    if rises >= 5 and falls == 0:
        rain_mm_h = rain_mm_h.zip_with(first_hour, steps.set((time_us.diff() != HOUR_US).fill_null(True), None))
    return rain_mm_h.set((rain_mm_h.abs() < noise_mm_h).fill_null(False), 0.0)
