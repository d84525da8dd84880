"""This module has the conversions of units and of times, and the physical constants."""

import math
from datetime import UTC, datetime, timedelta
from functools import lru_cache

RAD_S_PER_RPM = math.pi / 30
ZERO_CELSIUS_K = 273.15
STANDARD_DENSITY_KG_M3 = 1.225
JOULES_PER_MWH = 3.6e9
SECOND_US = 1_000_000
HOUR_US = 3600 * SECOND_US
DAY_S = 86_400
DAY_US = DAY_S * SECOND_US
YEAR_S = 365.25 * DAY_S

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_datetime(time_us: int) -> datetime:
    return _EPOCH + timedelta(microseconds=int(time_us))


def to_time_us(moment: datetime) -> int:
    """Gives the microseconds since 1970. A time without a zone is UTC."""
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // timedelta(microseconds=1)


def iso_time(time_us: int) -> str:
    return to_datetime(time_us).isoformat().replace("+00:00", "Z")


@lru_cache(maxsize=1024)
def iso_date(day: int) -> str:
    """Gives the date of a day that is counted from 1970."""
    return to_datetime(day * DAY_US).date().isoformat()


def spoken_date(day: int) -> str:
    """Gives a date as a sentence has it, such as 30 May 2024."""
    moment = to_datetime(day * DAY_US)
    return f"{moment.day} {moment:%B %Y}"
