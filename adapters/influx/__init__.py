"""InfluxDB: the measurements, and writing them."""

from adapters.influx.line_protocol import alert_line, refresh_lines, sample_lines
from adapters.influx.writer import BATCH_LINES, InfluxTarget, InfluxWriter, SinkDown

__all__ = ["BATCH_LINES", "InfluxTarget", "InfluxWriter", "SinkDown", "alert_line", "refresh_lines", "sample_lines"]
