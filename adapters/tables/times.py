"""This module reads a file's time column as UTC microseconds."""

from collections.abc import Callable, Iterable

import numpy as np
import polars as pl

from adapters.signals import unix_unit_us
from adapters.tables.dates import decide_day_first, needs_day_order, parse_dates
from adapters.tables.numbers import NumberReader
from adapters.tables.zones import offset_minutes
from twin.base.units import DAY_US, SECOND_US
from twin.stream.samples import LAST_TIME_US

EXCEL_EPOCH_DAYS = 25_569  # 1970-01-01
EXCEL_DAYS = (29_000, 73_000)  # the years 1980 to 2100


class TimeReader:
    """A `TimeReader` reads a column of dates, Excel's days or Unix times in batches, all in the form of the first."""

    def __init__(
        self,
        name: str,
        zone: str,
        day_first: bool | None,
        whole_column: Callable[[], Iterable[pl.Series]],
        lists_events: bool = False,
        in_seconds: bool = False,
    ) -> None:
        """Prepares to read a column. `whole_column` is called only if the order of day and month is in doubt.

        In a column that `lists_events`, the spacing does not tell Excel's days from a logger's seconds.
        """
        self._lists_events, self._in_seconds = lists_events, in_seconds
        self._name, self._zone, self._day_first, self._whole_column = name, zone, day_first, whole_column
        self._numbers = NumberReader(name, ";")
        self._from_number: Callable[[pl.Series, pl.Series], pl.Series] | None = None
        self._is_text = False
        self._latest_in_repeat: dict[tuple[object, int], int] = {}

    def read(self, column: pl.Series, streams: pl.Series) -> pl.Series:
        """Gives the times, or null for none. `streams` names each row's turbine, to tell a repeated hour apart."""
        if column.dtype == pl.Date or isinstance(column.dtype, pl.Datetime):
            wall_us = column.dt.epoch("us")
            return wall_us if getattr(column.dtype, "time_zone", None) else self._to_utc(wall_us, streams)
        if self._from_number is None and not self._is_text:
            self._choose(column.drop_nulls().head(1000))
        if self._from_number is not None:
            return self._from_number(self._as_numbers(column), streams)
        text = (column.cast(pl.Int64, strict=False) if column.dtype.is_float() else column).cast(pl.String)
        if self._day_first is None and needs_day_order(text.head(1000)):
            self._day_first = decide_day_first(self._name, self._whole_column())
        wall_us, offset_us = parse_dates(text, self._day_first is not False)
        return (wall_us - offset_us).fill_null(self._to_utc(wall_us.set(offset_us.is_not_null(), None), streams))

    def _as_numbers(self, column: pl.Series) -> pl.Series:
        return self._numbers.read(column.to_frame()).to_series()

    def _choose(self, head: pl.Series) -> None:
        """Decides from the first cells whether the column holds seconds, dates, Excel's days or Unix times."""
        numbers = self._as_numbers(head).drop_nulls().to_numpy().clip(-1e30, 1e30)
        if len(head) == 0:
            return
        typical = float(np.median(numbers)) if len(numbers) > len(head) / 2 else None
        steps = np.diff(np.unique(numbers))
        step = float(np.median(steps)) if len(steps) else 0.0
        if typical is not None and self._in_seconds:
            self._from_number = lambda seconds, _: _whole(seconds * SECOND_US)
        elif typical is None or _are_dates(numbers) or _is_compact_time(typical):
            self._is_text = True
        elif EXCEL_DAYS[0] < typical < EXCEL_DAYS[1] and (self._lists_events or step < 0.05):
            # Days carry few decimals, so snap to the finest unit that the logging rate can mean.
            grid_us = 60 * SECOND_US if step > 59 / 86_400 else SECOND_US if step > 0.9 / 86_400 else 1000
            grid_us = SECOND_US if self._lists_events else grid_us
            self._from_number = lambda days, streams: self._to_utc(
                _whole((days - EXCEL_EPOCH_DAYS) * (DAY_US / grid_us)) * grid_us, streams
            )
        else:
            self._from_number = lambda unix, _: _whole(unix * unix_unit_us(typical))

    def _to_utc(self, wall_us: pl.Series, streams: pl.Series) -> pl.Series:
        if (minutes := offset_minutes(self._zone)) is not None:
            return wall_us - minutes * 60 * SECOND_US
        wall = wall_us.cast(pl.Datetime("us"))
        summer, winter = (
            wall.dt.replace_time_zone(self._zone, ambiguous=which, non_existent="null").dt.epoch("us")
            for which in ("earliest", "latest")
        )
        repeats = (summer != winter).fill_null(False).arg_true()
        second_pass = [row for row in repeats if self._seen_before(streams[row], wall_us[row])]
        return summer.scatter(second_pass, winter.gather(second_pass)) if second_pass else summer

    def _seen_before(self, stream: object, wall_us: int) -> bool:
        """Tells whether a time in autumn's repeated hour does not move on, and so is of the second pass."""
        key = (stream, wall_us // DAY_US)
        latest_us = self._latest_in_repeat.get(key, -1)
        self._latest_in_repeat[key] = max(latest_us, wall_us)
        return wall_us <= latest_us


def _is_compact_time(number: float) -> bool:
    """Tells whether it is such as 202401311200, which as a Unix time would be before 1977 or after 2500."""
    return any(1970 * 10**digits < number < 2100 * 10**digits for digits in (8, 10))


def _are_dates(numbers: np.ndarray) -> bool:
    """Tells whether all are such as 20240131, or 2024013123 with the hour."""
    if not ((numbers > 1970e4) & (numbers < 2100e6)).all() or (numbers % 1).any():
        return False
    dates, hours = np.divmod(numbers, np.where(numbers > 1970e6, 100, 1))
    month, day = dates // 100 % 100, dates % 100
    return bool(((dates < 2100e4) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31) & (hours <= 24)).all())


def _whole(numbers: pl.Series) -> pl.Series:
    return numbers.set(~(numbers.abs() < LAST_TIME_US).fill_null(False), None).round().cast(pl.Int64)
