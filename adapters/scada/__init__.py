"""This package turns tables into turbines' samples: it finds which column is which signal, and checks their units.

A table goes this way, led by file_reader.py:

1. historian.py pivots a table with one signal in each row into a column for each tag.
2. survey.py finds the turbines (layouts.py), the time and turbine columns (keys.py) and the signals (recognition.py).
3. signal_reader.py reads the batches as UTC times and signals in their own units.
4. partitions.py writes each turbine's samples to disk (spool.py), as one partition of its history (history.py).

Once all files are read, as_of_join.py joins those without a power to those with one. wrong_times.py then skips rows
whose times cannot be right, and plausibility.py checks the units against the datasheet.
"""

from adapters.scada.account import COSTS, described, doubts
from adapters.scada.air_units import AIR_RANGES
from adapters.scada.as_of_join import join_as_of
from adapters.scada.columns import (
    AMONG_LOOK_ALIKES,
    BY_VALUES,
    Choice,
    Column,
    Unsettled,
    clock_column,
    find_columns,
    header_score,
    label,
    listing,
    named,
    question,
)
from adapters.scada.export import exact_samples_writer, is_exact_samples_file, read_exact_samples, write_samples
from adapters.scada.file_reader import gather, single_turbine_samples
from adapters.scada.history import History, Partition, differ, merge, pooled_excerpt
from adapters.scada.keys import time_columns
from adapters.scada.layouts import titled_turbine
from adapters.scada.names import SIGNALS, bracketed, is_shaft_power, meant, recognise, squash
from adapters.scada.options import ReadOptions, StatusOptions
from adapters.scada.physics import spike_limit
from adapters.scada.plausibility import LEAST_ROWS, TYPICAL_TIP_SPEED_M_S, check_partition, check_sign, interval_s
from adapters.scada.points import points_table
from adapters.scada.recognition import Recognition
from adapters.scada.sample import TableSample
from adapters.scada.signal_reader import SignalReader, by_magnitude, stamps
from adapters.scada.sizes import TYPICAL_LOADING_W_M2, check_size
from adapters.scada.speeds import has_fixed_speeds, infer_gear_ratio, is_geared
from adapters.scada.survey import survey as recognise_table
from adapters.scada.wrong_times import skip_wrong_times

__all__ = [
    "AIR_RANGES",
    "AMONG_LOOK_ALIKES",
    "BY_VALUES",
    "COSTS",
    "LEAST_ROWS",
    "SIGNALS",
    "TYPICAL_LOADING_W_M2",
    "TYPICAL_TIP_SPEED_M_S",
    "Choice",
    "Column",
    "History",
    "Partition",
    "ReadOptions",
    "Recognition",
    "SignalReader",
    "StatusOptions",
    "TableSample",
    "Unsettled",
    "bracketed",
    "by_magnitude",
    "check_partition",
    "check_sign",
    "check_size",
    "clock_column",
    "described",
    "differ",
    "doubts",
    "exact_samples_writer",
    "find_columns",
    "gather",
    "has_fixed_speeds",
    "header_score",
    "infer_gear_ratio",
    "interval_s",
    "is_exact_samples_file",
    "is_geared",
    "is_shaft_power",
    "join_as_of",
    "label",
    "listing",
    "meant",
    "merge",
    "named",
    "points_table",
    "pooled_excerpt",
    "question",
    "read_exact_samples",
    "recognise",
    "recognise_table",
    "single_turbine_samples",
    "skip_wrong_times",
    "spike_limit",
    "squash",
    "stamps",
    "time_columns",
    "titled_turbine",
    "write_samples",
]
