"""A weather file that stands in for a turbine's thermometer, barometer and rain gauge."""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from adapters.scada import AIR_RANGES, Choice, Column, ReadOptions, SignalReader, header_score, listing, squash
from adapters.signals import SAMPLE_KEYS, own_unit
from adapters.site.weather import HOUR_US, WeatherOptions, is_knmi, knmi_numbers, knmi_rain, plain_rain, rain_record
from adapters.site.weather_columns import is_era5, weather_columns, weather_score
from adapters.tables import BROKEN, Table, open_tables
from twin.arrays import Floats
from twin.erosion.weather import Weather
from twin.errors import InputError
from twin.samples import SIGNALS
from twin.sensing.air import standard_pressure_pa
from twin.units import SECOND_US

BRIDGED_US, LONGEST_STEP_US = 3 * HOUR_US, 6 * HOUR_US
HOTTEST_TYPICAL_C = 45
_KNMI = {"air_temperature": "T", "air_pressure": "P", "rain": "RH"}


@dataclass(frozen=True, eq=False)
class Series:
    """Believable values in time order, in K or Pa."""

    time_us: NDArray[np.int64]
    values: Floats
    step_us: int

    def at(self, time_us: NDArray[np.int64]) -> Floats:
        """Interpolated. NaN in a long gap and past the ends, more than half a step from any value."""
        after = np.searchsorted(self.time_us, time_us)
        before_us, after_us = (self.time_us[index.clip(0, len(self.time_us) - 1)] for index in (after - 1, after))
        bridged = (before_us < after_us) & (after_us - before_us <= max(BRIDGED_US, 1.5 * self.step_us))
        nearest_us = np.where(np.abs(time_us - before_us) <= np.abs(after_us - time_us), before_us, after_us)
        values = np.interp(np.where(bridged, time_us, nearest_us), self.time_us, self.values)
        return np.where(bridged | (np.abs(time_us - nearest_us) <= self.step_us / 2), values, np.nan)


@dataclass
class WeatherFile:
    name: str
    columns: dict[str, str] = field(default_factory=dict)  # the name of each signal's
    air: dict[str, Series] = field(default_factory=dict)
    rain: Weather | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def span_us(self) -> tuple[int, int]:
        ends_us = [int(series.time_us[end]) for series in self.air.values() for end in (0, -1)]
        if self.rain is not None:
            ends_us += [int(self.rain.start_us[0]), int(self.rain.start_us[-1] + self.rain.span_s[-1] * SECOND_US)]
        return min(ends_us), max(ends_us)


@dataclass
class _Sheet:
    """What one table holds."""

    columns: dict[str, Column]
    frame: pl.DataFrame  # `time_us`, and the air's signals in their own units
    rain: pl.DataFrame | None
    sea_level: bool
    notes: list[str] = field(default_factory=list)


def read_weather_file(path: Path, options: ReadOptions, rain: WeatherOptions | None, elevation_m: float) -> WeatherFile:
    """`rain` is None where no setting describes this file's rain. It is then left out if its unit is in doubt."""
    choices = {"rain": rain.rain} if rain else {}
    tables = open_tables(
        path,
        lambda cells: header_score(choices, cells) + weather_score(list(cells)) + 9 * is_knmi(cells),
        encoding=options.encoding,
    )
    sheets = [_knmi(table) if is_knmi(table.columns) else _plain(table, options, rain) for table in tables]
    file = WeatherFile(str(path), notes=[note for sheet in sheets for note in sheet.notes])
    for signal in (*AIR_RANGES, "rain"):
        if not (having := [sheet for sheet in sheets if signal in sheet.columns]):
            continue
        column = having[0].columns[signal]
        if signal == "rain" and (rows := [sheet.rain for sheet in having if sheet.rain is not None]):
            file.rain, file.columns[signal] = rain_record(path, pl.concat(rows)), column.name
        elif signal != "rain" and any(sheet.frame[signal].count() for sheet in having):
            file.air[signal], file.columns[signal] = _series(file, signal, having, elevation_m), column.name
        else:
            file.notes.append(f'{path}: column "{column.name}" is empty, so it was not used.')
    if not file.columns:
        if empty := [f'"{c.name}"' for signal, c in sheets[0].columns.items() if signal in SAMPLE_KEYS]:
            raise InputError(
                f"{path}: has no values of temperature, pressure or rain: nothing is in {', '.join(empty)}. "
                "Use another station."
            )
        raise InputError(
            f"{path}: has no values of temperature, pressure or rain. {listing(tables[0])} "
            'Use names such as "temperature (°C)", "pressure (hPa)" and "rain (mm)".'
        )
    return file


def _series(file: WeatherFile, signal: str, sheets: list[_Sheet], elevation_m: float) -> Series:
    column, (low, high) = sheets[0].columns[signal], AIR_RANGES[signal]
    to_site = standard_pressure_pa(elevation_m) / standard_pressure_pa(0)
    reduced = [signal == "air_pressure" and sheet.sea_level for sheet in sheets]
    rows = pl.concat(
        sheet.frame.select("time_us", value=pl.col(signal) * (to_site if lowered else 1))
        for sheet, lowered in zip(sheets, reduced, strict=True)
    ).drop_nulls()
    typical = float(np.median(rows["value"].to_numpy()))
    sound = rows.filter(pl.col("value").is_between(low, high)).unique("time_us", keep="first").sort("time_us")
    if sound.is_empty() or (signal == "air_temperature" and np.median(sound["value"].to_numpy()) > HOTTEST_TYPICAL_C):
        raise InputError(
            f'{file.name}: column "{column.name}" gives air at {typical:,.4g} {own_unit(signal).label}. '
            "Put its true unit in brackets after its name, or remove it."
        )
    if absurd := rows.filter(~pl.col("value").is_between(low, high)).height:
        file.notes.append(f'{file.name}: {absurd:,} absurd values of "{column.name}" were left out.')
    if any(reduced):
        file.notes.append(
            f'{file.name}: "{column.name}" is the pressure at sea level. It was taken to [site] elevation_m, '
            f"which is {elevation_m:g}" + ("." if elevation_m else ": set that if the site lies higher.")
        )
    time_us, (_, scale, offset) = sound["time_us"].to_numpy(), SIGNALS[SAMPLE_KEYS[signal]]
    step_us = int(np.median(np.diff(time_us))) if len(time_us) > 1 else HOUR_US
    if step_us > LONGEST_STEP_US:
        raise InputError(
            f'{file.name}: column "{column.name}" has a value every {step_us / HOUR_US:.3g} hours, and the limit is '
            f"{LONGEST_STEP_US // HOUR_US}. Use hourly weather."
        )
    return Series(time_us, sound["value"].to_numpy() * scale + offset, step_us)


def _knmi(table: Table) -> _Sheet:
    """T and P are in tenths, as at the end of the hour HH. P is reduced to sea level."""
    numbers, names = knmi_numbers(table), [name.upper() for name in table.columns]
    columns = {signal: Column(names.index(name), name) for signal, name in _KNMI.items() if name in names}
    frame = numbers.select(
        time_us=pl.col("start_us") + HOUR_US, air_temperature=pl.col("T") / 10, air_pressure=pl.col("P") / 10
    )
    return _Sheet(columns, frame, knmi_rain(numbers) if numbers["RH"].count() else None, sea_level=True)


def _plain(table: Table, options: ReadOptions, rain: WeatherOptions | None) -> _Sheet:
    if rain and rain.rain.name and squash(rain.rain.name) not in map(squash, table.columns):
        rain = WeatherOptions()  # the settings describe another file
    columns, sea_level = weather_columns(table, rain.rain if rain else Choice())
    if not columns.keys() & {"time", "date"}:
        raise InputError(f'{table.name}: no column looks like the time. {listing(table)} Call it "time".')
    offset_us = _stated_offset_us(table)
    if offset_us is not None or is_era5(columns):
        options = replace(options, time_zone="UTC")  # whatever the turbine's clock shows
    reader = SignalReader(table, columns, options)
    frames = [reader.frame(batch) for batch in table.batches(reader.numbers)]
    if not frames or (frame := pl.concat(frames).filter(~pl.col(BROKEN)))["time_us"].drop_nulls().n_unique() < 2:
        raise InputError(f"{table.name}: needs two rows or more with readable times")
    notes = reader.garbled_notes(lambda _: "Remove the text.")
    if lost := sum(map(len, frames)) - frame["time_us"].count():
        notes.append(f"{table.name}: {lost:,} rows have no readable time or do not fit the header, and were left out.")
    frame = frame.drop_nulls("time_us").with_columns(pl.col("time_us") - (offset_us or 0))
    frame = frame.unique(maintain_order=True).sort("time_us", maintain_order=True)
    if frame["time_us"].n_unique() < 0.75 * len(frame):
        raise InputError(f"{table.name}: has different values for the same times. Export one place per file.")
    rows = None
    if "rain" in columns and frame["rain"].count():
        if squash(columns["rain"].name) in ("tp", "totalprecipitation"):
            frame = frame.with_columns(_era5_rain(frame["time_us"], frame["rain"]))
        try:
            rows = plain_rain(table, columns, frame, rain or WeatherOptions())
        except InputError:
            if rain is not None:
                raise
            notes.append(f'{table.name}: column "{columns.pop("rain").name}" names no unit, so it was not used.')
    return _Sheet(columns, frame, rows, sea_level, notes)


def _stated_offset_us(table: Table) -> int | None:
    """Open-Meteo writes local times, and their one offset above the header."""
    rows = [[cell.strip('" ') for cell in line.split(table.delimiter or ",")] for line in table.preamble.splitlines()]
    rows = [row for row in rows if any(row)]
    for names, values in pairwise(rows):
        if re.fullmatch(r"-?\d{1,5}", offset := dict(zip(names, values, strict=False)).get("utc_offset_seconds", "")):
            return int(offset) * SECOND_US
    return None


def _era5_rain(time_us: pl.Series, rain_mm_h: pl.Series) -> pl.Series:
    """ERA5-Land sums from midnight, so its values fall only at 01:00. Packing leaves both a little noise."""
    noise_mm_h, steps, first_hour = 0.005, rain_mm_h.diff(), time_us % (24 * HOUR_US) == HOUR_US
    rises, falls = (int(((sign * steps > noise_mm_h) & ~first_hour).sum()) for sign in (1, -1))
    if rises >= 5 and falls == 0:
        rain_mm_h = rain_mm_h.zip_with(first_hour, steps.set((time_us.diff() != HOUR_US).fill_null(True), None))
    return rain_mm_h.set((rain_mm_h.abs() < noise_mm_h).fill_null(False), 0.0)
