"""This module parses single times, from messages and from the command line."""

from datetime import UTC, datetime, tzinfo

from twin.base.units import DAY_US, SECOND_US, YEAR_S, to_time_us
from twin.stream.samples import LAST_TIME_US

# A clock that was never set starts in 1970, 1980 or 2000, or on the day that its firmware was built. So a short
# stretch of samples this far from all others is taken to be from one.
FARTHEST_APART_US = round(5 * YEAR_S) * SECOND_US
UNSET_FOR_US = 2 * DAY_US  # the longest that such a stretch lasts


def unix_unit_us(magnitude: float) -> float:
    """Gives the microseconds per unit of a Unix time. Seconds, ms, µs and ns cannot be confused since 1973."""
    return 1e6 if magnitude < 1e11 else 1e3 if magnitude < 1e14 else 1.0 if magnitude < 1e17 else 1e-3


def parse_time_us(value: object, zone: tzinfo = UTC, fold: int = 0) -> int | None:
    """Parses ISO 8601 or Unix time, or gives None. `fold` is 1 for the second pass of autumn's repeated hour."""
    if isinstance(value, str):
        try:
            moment = datetime.fromisoformat(value.strip())
            time_us = to_time_us(moment.replace(tzinfo=moment.tzinfo or zone, fold=fold))
            return time_us if 0 <= time_us < LAST_TIME_US else None
        except (ValueError, OverflowError):
            try:
                value = float(value)
            except ValueError:
                return None
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < 1e19:
        return None
    unit_us = unix_unit_us(value)
    time_us = int(value // 1000) if unit_us < 1 else round(value * unit_us)
    return time_us if time_us < LAST_TIME_US else None
