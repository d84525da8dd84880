"""One rule for files and for live data: names, units, time stamps, the joining of signals, and what a source is."""

from adapters.signals.joining import PACE, Merger, longest_hold_us
from adapters.signals.json_values import json_items, json_number
from adapters.signals.nowcasts import parse_nowcast
from adapters.signals.sources import Arrival, Reading, Rejection, Source, samples_of_readings
from adapters.signals.timestamps import parse_time_us, unix_unit_us
from adapters.signals.turbine_names import name_problem, tidy_name
from adapters.signals.units import SAMPLE_KEYS, UNITS, Unit, find_unit, own_unit, require_unit

__all__ = [
    "PACE",
    "SAMPLE_KEYS",
    "UNITS",
    "Arrival",
    "Merger",
    "Reading",
    "Rejection",
    "Source",
    "Unit",
    "find_unit",
    "json_items",
    "json_number",
    "longest_hold_us",
    "name_problem",
    "own_unit",
    "parse_nowcast",
    "parse_time_us",
    "require_unit",
    "samples_of_readings",
    "tidy_name",
    "unix_unit_us",
]
