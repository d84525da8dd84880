"""This module reads the time of day."""

import time

from twin.base.units import to_datetime


def now_us() -> int:
    return time.time_ns() // 1000


def file_stamp() -> str:
    return f"{to_datetime(now_us()):%Y%m%dT%H%M%S.%f}Z"
