"""This module turns the rain of a KNMI hourly file or of a plain table into intervals with an intensity."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import polars as pl

from adapters.scada import Choice, Column
from adapters.signals import intervals_us
from adapters.tables import BROKEN, NumberReader, Table
from twin.base.errors import InputError
from twin.base.units import DAY_US, HOUR_US, SECOND_US
from twin.physics.weather import WeatherRecord
from twin.stream.operating import RAIN_RANGE_MM_H, WIND_RANGE_M_S
from twin.stream.samples import LAST_TIME_US

_KNMI_COLUMNS = ["YYYYMMDD", "HH", "FH", "DR", "RH", "DD", "T", "P"]
# KNMI gives tenths: a trace is under half of one, and rain with no duration lasted under one.
TRACE_MM, SHORTEST_RAIN_H = 0.025, 0.05


@dataclass(frozen=True)
class WeatherOptions:
    """A `WeatherOptions` holds what the `[rain]` settings say of a weather file."""

    rain: Choice = Choice()  # noqa: RUF009 (frozen)
    stamps: Literal["start", "end"] | None = None  # by default: amounts and TOA5 logs end their interval
    time: str | None = None  # the name of its column


def rain_record(source: Path | Table, rows: pl.DataFrame) -> WeatherRecord:
    """Makes a record of the rows that `knmi_rain` and `plain_rain` give. Absurd values become unknown."""
    rows = rows.drop_nulls("start_us").unique("start_us", keep="first", maintain_order=True).sort("start_us")
    if rows.is_empty():
        raise InputError(f"{source}: has no row with a readable time")
    rain_mm_h, wind_m_s = (rows[name].cast(pl.Float64).to_numpy() for name in ("rain_mm_h", "wind_m_s"))
    absurd = (rain_mm_h < 0) | (rain_mm_h > RAIN_RANGE_MM_H[1])
    if absurd.all() or np.isnan(rain_mm_h[~absurd]).all():
        raise InputError(f"{source}: all {absurd.sum():,} of its rain values are negative or absurd")
    return WeatherRecord(
        start_us=rows["start_us"].to_numpy(),
        span_s=rows["span_s"].to_numpy(),
        wind_m_s=np.where((wind_m_s >= 0) & (wind_m_s <= WIND_RANGE_M_S[1]), wind_m_s, np.nan),
        rain_mm_h=np.where(absurd, np.nan, rain_mm_h),
        rain_s=np.where(~absurd & (rain_mm_h > 0), rows["rain_s"].fill_null(0).to_numpy(), 0.0),
        rejected=int(absurd.sum()),
        direction_deg=rows["direction_deg"].cast(pl.Float64).to_numpy(),
    )


def is_knmi(cells: object) -> bool:
    return isinstance(cells, list) and {"YYYYMMDD", "HH"} <= set(knmi_names(cells))


def knmi_names(cells: list[str]) -> list[str]:
    """Gives the headings in capitals and without their padding, with H spelled as HH."""
    return ["HH" if name == "H" else name for name in (cell.strip("# ").upper() for cell in cells)]


def knmi_numbers(table: Table) -> pl.DataFrame:
    """Gives a KNMI table's columns as they are, null where absent, and `start_us`. HH ends its hour, in UTC."""
    names = knmi_names(table.columns)
    present = {name: str(names.index(name)) for name in [*_KNMI_COLUMNS, "STN"] if name in names}
    cells = table.read([int(number) for number in present.values()]).filter(~pl.col(BROKEN)).select(**present)
    frame = NumberReader(table.name, table.delimiter).read(cells)
    frame = frame.with_columns(pl.lit(None, pl.Float64).alias(name) for name in _KNMI_COLUMNS if name not in present)
    if "STN" in present and len(stations := frame["STN"].drop_nulls().unique()) > 1:
        raise InputError(f"{table.name}: holds {len(stations)} stations. Export one station per file.")
    day = pl.col("YYYYMMDD").cast(pl.Int64, strict=False).cast(pl.String).str.to_date("%Y%m%d", strict=False)
    return frame.with_columns(
        start_us=day.dt.epoch("us") + (pl.when(pl.col("HH").is_between(0, 24)).then("HH").cast(pl.Int64) - 1) * HOUR_US
    )


def knmi_rain(frame: pl.DataFrame) -> pl.DataFrame:
    """Gives KNMI's hours as intervals. FH, DR and RH are in tenths of m/s, an hour and a mm; RH = −1 is a trace."""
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


def plain_rain(
    table: Table, column: Column, frame: pl.DataFrame, weather: WeatherOptions, is_dated: bool
) -> pl.DataFrame:
    """Gives a column of intensities, amounts or running totals as intervals.

    `frame` is in time order, with one row for each time. `is_dated` says that its stamps are midnights.
    """
    time_us, rain_mm_h = frame["time_us"].to_numpy(), frame["rain"].to_numpy().copy()
    spans_us, steps_us = intervals_us(time_us), np.diff(time_us)
    is_rate = any(word in column.name.lower() for word in ("rate", "intensity"))
    if column.unit is None and (spans_us != HOUR_US).any() and not is_rate:
        raise InputError(
            f'{table.name}: column "{column.name}" may hold amounts or intensities. Set [rain] unit = "mm" or "mm/h".'
        )
    amounts = column.unit is not None and column.unit.per_interval
    total_mm = rain_mm_h * spans_us / HOUR_US
    if (amounts or (column.unit is None and not is_rate)) and _is_running_total(time_us, total_mm):
        fallen_mm = np.diff(total_mm, prepend=np.nan)
        fallen_mm = np.where(fallen_mm < -1e-6, total_mm, np.maximum(fallen_mm, 0))  # since it was reset
        rain_mm_h = np.where(np.append(0, steps_us) > 1.5 * spans_us, np.nan, fallen_mm) * HOUR_US / spans_us
        amounts = True
    is_of_days = is_dated and (spans_us == DAY_US).all()
    ends = weather.stamps == "end" if weather.stamps else (amounts and not is_of_days) or "TOA5" in table.preamble
    room_us = np.append(LAST_TIME_US, steps_us) if ends else np.append(steps_us, LAST_TIME_US)
    span_s = np.minimum(spans_us, room_us) / SECOND_US
    rain_mm_h = rain_mm_h * spans_us / (span_s * SECOND_US) if amounts else rain_mm_h
    return pl.DataFrame({"start_us": time_us - np.minimum(spans_us, room_us) * ends, "span_s": span_s}).with_columns(
        wind_m_s=frame["wind_speed"] if "wind_speed" in frame else pl.lit(None, pl.Float64),
        rain_mm_h=pl.Series(rain_mm_h, nan_to_null=True),
        rain_s=pl.col("span_s"),
        direction_deg=frame["wind_direction"] if "wind_direction" in frame else pl.lit(None, pl.Float64),
    )


def _is_running_total(time_us: np.ndarray, values: np.ndarray) -> bool:
    """Tells whether the values are a gauge's counter.

    Unlike rain, a counter mostly rests above zero, and falls hardly ever or only at one time of day.
    """
    time_us, values = time_us[np.isfinite(values)], values[np.isfinite(values)]
    steps = np.diff(values).round(6)
    falls_h = time_us[1:][steps < 0] % DAY_US / HOUR_US  # the times of day at which it falls
    rises = (steps > 0).sum()
    rests = ((steps == 0) & (values[1:] > 0)).sum()
    if len(steps) <= 20 or not rises:
        return False
    if len(falls_h) <= rises / 10 and np.mean(values > 0) > 0.5:
        return True
    shares = [(np.abs((falls_h - hour + 12) % 24 - 12) <= 1).mean() for hour in np.unique(falls_h)[:50]]
    is_reset_daily = len(falls_h) >= 2 and max(shares) >= 0.9 and np.median(np.diff(time_us)) < DAY_US / 4
    return bool(is_reset_daily and rests >= max(2 * len(falls_h), rises / 2))
