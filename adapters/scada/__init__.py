"""A table as samples: which column is which signal and which turbine, and whether that is plausible."""

from adapters.scada.air_units import AIR_RANGES
from adapters.scada.columns import Choice, Column, find_columns, header_score, listing, recognise, squash
from adapters.scada.export import write_samples
from adapters.scada.file_reader import gather, single_turbine_samples
from adapters.scada.history import History, Part, merge, pooled_excerpt
from adapters.scada.layouts import titled_turbine
from adapters.scada.options import ReadOptions
from adapters.scada.plausibility import (
    LEAST_ROWS,
    TYPICAL_CP,
    check_part,
    has_fixed_speeds,
    infer_gear_ratio,
    interval_s,
    is_geared,
)
from adapters.scada.signal_reader import SignalReader
from adapters.scada.stuck import frozen

__all__ = [
    "AIR_RANGES",
    "LEAST_ROWS",
    "TYPICAL_CP",
    "Choice",
    "Column",
    "History",
    "Part",
    "ReadOptions",
    "SignalReader",
    "check_part",
    "find_columns",
    "frozen",
    "gather",
    "has_fixed_speeds",
    "header_score",
    "infer_gear_ratio",
    "interval_s",
    "is_geared",
    "listing",
    "merge",
    "pooled_excerpt",
    "recognise",
    "single_turbine_samples",
    "squash",
    "titled_turbine",
    "write_samples",
]
