"""This folder writes the twin's measurements to InfluxDB, and reads a site's own history from it."""

from adapters.influx.line_protocol import (
    CONDITION,
    PER_DAY,
    PER_SAMPLE,
    Erasure,
    alert_line,
    condition_fields,
    condition_lines,
    curve_lines,
    refresh_lines,
    sample_fields,
    sample_lines,
    tag,
)
from adapters.influx.reader import InfluxReader, Measurement
from adapters.influx.writer import BATCH_LINES, InfluxTarget, InfluxWriter, Refused, SinkDown

__all__ = [
    "BATCH_LINES",
    "CONDITION",
    "PER_DAY",
    "PER_SAMPLE",
    "Erasure",
    "InfluxReader",
    "InfluxTarget",
    "InfluxWriter",
    "Measurement",
    "Refused",
    "SinkDown",
    "alert_line",
    "condition_fields",
    "condition_lines",
    "curve_lines",
    "refresh_lines",
    "sample_fields",
    "sample_lines",
    "tag",
]
