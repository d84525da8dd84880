"""This module reads a weather file that stands in for a turbine's thermometer, barometer and rain gauge."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from adapters.scada import AIR_RANGES, ReadOptions, listing
from adapters.signals import SAMPLE_KEYS, own_unit
from adapters.site.weather import WeatherOptions, rain_record
from adapters.site.weather_sheets import Sheet, read_sheets
from adapters.tables import Table
from twin.base.arrays import Floats
from twin.base.errors import InputError
from twin.base.units import HOUR_US, SECOND_US
from twin.physics.air import standard_pressure_pa
from twin.physics.weather import WeatherRecord
from twin.stream.samples import SIGNALS

BRIDGED_US, LONGEST_STEP_US = 3 * HOUR_US, 6 * HOUR_US
HOTTEST_TYPICAL_C = 45


@dataclass(frozen=True, eq=False)
class Series:
    """A `Series` holds the plausible values of a temperature or a pressure in time order, in K or Pa."""

    time_us: NDArray[np.int64]
    values: Floats
    step_us: int

    def at(self, time_us: NDArray[np.int64]) -> Floats:
        """Interpolates the values. In a long gap and past the ends, it gives NaN beyond half a step from any value."""
        after = np.searchsorted(self.time_us, time_us)
        before_us, after_us = (self.time_us[index.clip(0, len(self.time_us) - 1)] for index in (after - 1, after))
        bridged = (before_us < after_us) & (after_us - before_us <= max(BRIDGED_US, 1.5 * self.step_us))
        nearest_us = np.where(np.abs(time_us - before_us) <= np.abs(after_us - time_us), before_us, after_us)
        values = np.interp(np.where(bridged, time_us, nearest_us), self.time_us, self.values)
        return np.where(bridged | (np.abs(time_us - nearest_us) <= self.step_us / 2), values, np.nan)


@dataclass
class WeatherFile:
    """A `WeatherFile` holds the temperature, the pressure and the rain of one file, as far as it has them."""

    name: str
    columns: dict[str, str] = field(default_factory=dict)  # the name of each signal's column
    air: dict[str, Series] = field(default_factory=dict)
    rain: WeatherRecord | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def span_us(self) -> tuple[int, int]:
        ends_us = [int(series.time_us[end]) for series in self.air.values() for end in (0, -1)]
        if self.rain is not None:
            ends_us += [int(self.rain.start_us[0]), int(self.rain.start_us[-1] + self.rain.span_s[-1] * SECOND_US)]
        return min(ends_us), max(ends_us)


def read_weather_file(
    source: Path | Table, options: ReadOptions, rain: WeatherOptions | None, elevation_m: float
) -> WeatherFile:
    """Reads a file's temperature, pressure and rain.

    `rain` is None where no setting describes this file's rain. The rain is then left out if its unit is in doubt.
    """
    sheets = read_sheets(source, options, rain, {*AIR_RANGES, "rain"})
    file = WeatherFile(str(source), notes=[note for sheet in sheets for note in sheet.notes])
    for signal in (*AIR_RANGES, "rain"):
        if not (having := [sheet for sheet in sheets if signal in sheet.columns]):
            continue
        column = having[0].columns[signal]
        if signal == "rain" and (rows := [sheet.rain for sheet in having if sheet.rain is not None]):
            file.rain, file.columns[signal] = rain_record(source, pl.concat(rows)), column.name
        elif signal != "rain" and any(sheet.frame[signal].count() for sheet in having):
            file.air[signal], file.columns[signal] = _series(file, signal, having, elevation_m), column.name
        else:
            file.notes.append(f'{source}: column "{column.name}" is empty, so it was not used.')
    if not file.columns:
        if empty := [f'"{c.name}"' for signal, c in sheets[0].columns.items() if signal in SAMPLE_KEYS]:
            raise InputError(
                f"{source}: has no values of temperature, pressure or rain: nothing is in {', '.join(empty)}. "
                "Use another station."
            )
        raise InputError(
            f"{source}: has no values of temperature, pressure or rain. {listing(sheets[0].table)} "
            'Use names such as "temperature (°C)", "pressure (hPa)" and "rain (mm)".'
        )
    return file


def _series(file: WeatherFile, signal: str, sheets: list[Sheet], elevation_m: float) -> Series:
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
    time_us = sound["time_us"].to_numpy()
    step_us = int(np.median(np.diff(time_us))) if len(time_us) > 1 else HOUR_US
    if step_us > LONGEST_STEP_US:
        raise InputError(
            f'{file.name}: column "{column.name}" has a value every {step_us / HOUR_US:.3g} hours, and the limit is '
            f"{LONGEST_STEP_US // HOUR_US}. Use hourly weather."
        )
    _, scale, offset = SIGNALS[SAMPLE_KEYS[signal]]
    return Series(time_us, sound["value"].to_numpy() * scale + offset, step_us)


def read_weather(
    source: Path | Table, options: ReadOptions, rain: WeatherOptions, with_wind: bool
) -> tuple[WeatherRecord, list[str]]:
    """Gives a file's rain, and for a study its wind, and notes."""
    sheets = read_sheets(source, options, rain, {"rain", *(("wind_speed", "wind_direction") if with_wind else ())})
    for sheet in sheets:
        if "rain" not in sheet.columns:
            way_out = 'Name it: [rain] name = "…"'
            raise InputError(f"{sheet.table.name}: no column looks like the rain. {listing(sheet.table)} {way_out}")
    if not (rows := [sheet.rain for sheet in sheets if sheet.rain is not None]):
        raise InputError(
            f'{sheets[0].table.name}: the rain column "{sheets[0].columns["rain"].name}" is empty. '
            "Missing rain is unknown, not dry: use another station."
        )
    return rain_record(source, pl.concat(rows)), [note for sheet in sheets for note in sheet.notes]
