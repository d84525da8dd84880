"""Weather records: KNMI hourly files, TOA5 logs, and plain tables."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import polars as pl

from adapters.scada import Choice, Column, ReadOptions, SignalReader, find_columns, header_score, listing
from adapters.tables import BROKEN, NumberReader, Table, open_tables
from twin.erosion.weather import Weather
from twin.errors import InputError
from twin.sensing.operating import RAIN_RANGE_MM_H, WIND_RANGE_M_S
from twin.units import SECOND_US

_KNMI_COLUMNS = ["YYYYMMDD", "HH", "FH", "DR", "RH", "DD", "T", "P"]
_SIGNALS = ("time", "date", "rain", "wind_speed", "wind_direction")
HOUR_US = 3600 * SECOND_US
# KNMI gives tenths: a trace is under half of one, and rain with no duration lasted under one.
TRACE_MM, SHORTEST_RAIN_H = 0.025, 0.05


@dataclass(frozen=True)
class WeatherOptions:
    rain: Choice = Choice()  # noqa: RUF009 (frozen)
    stamps: Literal["start", "end"] | None = None  # by default: amounts and TOA5 logs end their interval


def read_weather(path: Path, options: ReadOptions, weather: WeatherOptions) -> Weather:
    choices = {"rain": weather.rain}
    tables = open_tables(
        path, lambda cells: header_score(choices, cells) + 9 * is_knmi(cells), encoding=options.encoding
    )
    rows = pl.concat(
        _knmi(t) if is_knmi(t.columns) else _plain(t, replace(options, columns=choices), weather) for t in tables
    )
    return rain_record(path, rows)


def rain_record(path: Path, rows: pl.DataFrame) -> Weather:
    """From the rows that `knmi_rain` and `plain_rain` give."""
    rows = rows.drop_nulls("start_us").unique("start_us", keep="first", maintain_order=True).sort("start_us")
    rain_mm_h, wind_m_s = (rows[name].cast(pl.Float64).to_numpy() for name in ("rain_mm_h", "wind_m_s"))
    absurd = (rain_mm_h < 0) | (rain_mm_h > RAIN_RANGE_MM_H[1])
    if absurd.all() or np.isnan(rain_mm_h[~absurd]).all():
        raise InputError(f"{path}: all {absurd.sum():,} of its rain values are negative or absurd")
    directions_deg = rows["direction_deg"].cast(pl.Float64).to_numpy()
    sectors = np.rint(directions_deg[np.isfinite(directions_deg)] % 360 / 30).astype(int) % 12
    return Weather(
        start_us=rows["start_us"].to_numpy(),
        span_s=rows["span_s"].to_numpy(),
        wind_m_s=np.where((wind_m_s >= 0) & (wind_m_s <= WIND_RANGE_M_S[1]), wind_m_s, np.nan),
        rain_mm_h=np.where(absurd, np.nan, rain_mm_h),
        rain_s=np.where(~absurd & (rain_mm_h > 0), rows["rain_s"].fill_null(0).to_numpy(), 0.0),
        rejected=int(absurd.sum()),
        direction_shares=np.bincount(sectors, minlength=12) / len(sectors) if len(sectors) else None,
    )


def is_knmi(cells: object) -> bool:
    return isinstance(cells, list) and {"YYYYMMDD", "HH"} <= {cell.upper() for cell in cells}


def _knmi(table: Table) -> pl.DataFrame:
    if "RH" not in (name.upper() for name in table.columns):
        raise InputError(f"{table.name}: lacks KNMI's rain column RH. {listing(table)}")
    frame = knmi_numbers(table)
    _require_rain(table, "RH", frame["RH"])
    return knmi_rain(frame)


def knmi_numbers(table: Table) -> pl.DataFrame:
    """Its columns as they are, null where absent, and `start_us`. HH ends its hour, in UTC."""
    names = [name.upper() for name in table.columns]
    present = {name: str(names.index(name)) for name in [*_KNMI_COLUMNS, "STN"] if name in names}
    cells = table.read([int(number) for number in present.values()]).filter(~pl.col(BROKEN)).select(**present)
    frame = NumberReader(table.name, table.delimiter).read(cells)
    frame = frame.with_columns(pl.lit(None, pl.Float64).alias(name) for name in _KNMI_COLUMNS if name not in present)
    if "STN" in present and len(stations := frame["STN"].drop_nulls().unique()) > 1:
        raise InputError(f"{table.name}: holds {len(stations)} stations. Export one station per file.")
    day = pl.col("YYYYMMDD").cast(pl.Int64, strict=False).cast(pl.String).str.to_date("%Y%m%d", strict=False)
    return frame.with_columns(start_us=day.dt.epoch("us") + (pl.col("HH").cast(pl.Int64, strict=False) - 1) * HOUR_US)


def knmi_rain(frame: pl.DataFrame) -> pl.DataFrame:
    """FH, DR and RH are in tenths of m/s, of an hour and of a mm; RH = −1 is a trace."""
    amount_mm = pl.when(RH=-1).then(pl.when(pl.col("DR") > 0).then(TRACE_MM).otherwise(0)).otherwise(pl.col("RH") / 10)
    hours = (pl.col("DR") / 10).fill_null(1).clip(SHORTEST_RAIN_H, 1)
    return frame.select(
        "start_us",
        span_s=pl.lit(3600.0),
        wind_m_s=pl.col("FH") / 10,
        rain_mm_h=amount_mm / hours,
        rain_s=3600 * hours,
        direction_deg=pl.when(pl.col("DD").is_between(1, 360)).then("DD"),  # 0 is calm, and 990 variable
    )


def _plain(table: Table, options: ReadOptions, weather: WeatherOptions) -> pl.DataFrame:
    columns = find_columns(table, options.columns, _SIGNALS)
    if "rain" not in columns or not columns.keys() & {"time", "date"}:
        raise InputError(
            f'{table.name}: needs a time and a rain column. {listing(table)} Name the rain: [rain] name = "…"'
        )
    frames = list(SignalReader(table, columns, options).frames())
    frame = (
        pl.concat(frames).filter(~pl.col(BROKEN)).drop_nulls("time_us").sort("time_us") if frames else pl.DataFrame()
    )
    if frame.is_empty() or frame["time_us"].n_unique() < 2:
        raise InputError(f"{table.name}: needs two rows or more with readable times")
    _require_rain(table, columns["rain"].name, frame["rain"])
    return plain_rain(table, columns, frame, weather)


def plain_rain(table: Table, columns: dict[str, Column], frame: pl.DataFrame, weather: WeatherOptions) -> pl.DataFrame:
    name, unit = columns["rain"].name, columns["rain"].unit
    span_us = int(np.median(np.diff(frame["time_us"].unique().sort().to_numpy())))
    if unit is None and span_us != HOUR_US and not any(word in name.lower() for word in ("rate", "intensity")):
        raise InputError(
            f'{table.name}: column "{name}" may hold amounts or intensities. Set [rain] unit = "mm" or "mm/h".'
        )
    amounts = unit is not None and unit.per_interval
    rain = frame["rain"]
    if amounts and _is_running_total(rain.drop_nulls().to_numpy()):
        rain = rain.diff().set(frame["time_us"].diff().fill_null(0) > 1.5 * span_us, None)
    ends = weather.stamps == "end" if weather.stamps else amounts or "TOA5" in table.preamble
    return pl.DataFrame({"start_us": frame["time_us"] - span_us * ends}).with_columns(
        span_s=pl.lit(span_us / SECOND_US),
        wind_m_s=frame["wind_speed"] if "wind_speed" in columns else pl.lit(None, pl.Float64),
        rain_mm_h=rain,
        rain_s=pl.lit(span_us / SECOND_US),
        direction_deg=frame["wind_direction"] if "wind_direction" in columns else pl.lit(None, pl.Float64),
    )


def _is_running_total(values: np.ndarray) -> bool:
    """A counter almost never falls, and mostly stands still above zero. Rain itself does neither."""
    steps = np.diff(values)
    return len(steps) > 20 and bool(
        steps.any() and (steps < 0).sum() <= (steps > 0).sum() / 10 and np.mean(values > 0) > 0.5
    )


def _require_rain(table: Table, name: str, rain: pl.Series) -> None:
    if rain.count() == 0:
        raise InputError(
            f'{table.name}: the rain column "{name}" is empty. Missing rain is unknown, not dry: use another station.'
        )
