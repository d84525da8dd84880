"""This package reads what else is known of a site: weather, nowcasts, status logs, work, inspections and layouts."""

from adapters.site.events import read_events, write_events
from adapters.site.inspection_columns import SIZE_SPELLINGS
from adapters.site.inspections import InspectionTable, Visit
from adapters.site.nowcast_file import read_nowcasts
from adapters.site.positions import positions_among, read_layout, read_positions
from adapters.site.status_log import Period, StatusLog, is_status_log, overlapping, read_status_log, read_status_table
from adapters.site.strict_table import SmallTable
from adapters.site.weather import WeatherOptions
from adapters.site.weather_file import WeatherFile, read_weather, read_weather_file

__all__ = [
    "SIZE_SPELLINGS",
    "InspectionTable",
    "Period",
    "SmallTable",
    "StatusLog",
    "Visit",
    "WeatherFile",
    "WeatherOptions",
    "is_status_log",
    "overlapping",
    "positions_among",
    "read_events",
    "read_layout",
    "read_nowcasts",
    "read_positions",
    "read_status_log",
    "read_status_table",
    "read_weather",
    "read_weather_file",
    "write_events",
]
