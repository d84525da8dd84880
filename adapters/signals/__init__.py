"""This package holds the rules that files and live data share: names, units, time stamps and the joining of signals.

It also says what a live source is.
"""

from adapters.signals.intervals import intervals_us
from adapters.signals.joining import PACE, WEATHER_AGE_S, Joiner, sample_and_hold
from adapters.signals.json_values import json_items, json_number
from adapters.signals.nowcasts import parse_nowcast
from adapters.signals.rows import BIT_OF, ROW, given_in, overlaid, packed_row, rows_from, rows_of, samples_of
from adapters.signals.sources import Arrival, Rejection, SignalValues, Source, Take
from adapters.signals.timestamps import FARTHEST_APART_US, UNSET_FOR_US, parse_time_us, unix_unit_us
from adapters.signals.turbine_names import matching, name_problem, tidy_name
from adapters.signals.units import SAMPLE_KEYS, UNITS, Unit, find_unit, own_unit, require_unit

__all__ = [
    "BIT_OF",
    "FARTHEST_APART_US",
    "PACE",
    "ROW",
    "SAMPLE_KEYS",
    "UNITS",
    "UNSET_FOR_US",
    "WEATHER_AGE_S",
    "Arrival",
    "Joiner",
    "Rejection",
    "SignalValues",
    "Source",
    "Take",
    "Unit",
    "find_unit",
    "given_in",
    "intervals_us",
    "json_items",
    "json_number",
    "matching",
    "name_problem",
    "overlaid",
    "own_unit",
    "packed_row",
    "parse_nowcast",
    "parse_time_us",
    "require_unit",
    "rows_from",
    "rows_of",
    "sample_and_hold",
    "samples_of",
    "tidy_name",
    "unix_unit_us",
]
