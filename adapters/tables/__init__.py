"""This package reads any file as a `Table`, without knowing what its columns mean.

A file goes this way:

1. containers.py unpacks it into streams of bytes, and formats.py picks a reader for each.
2. delimited.py, workbook.py, json_lines.py or openfast.py makes a `Table` (table.py), as frames.py does of data in
   memory. On the way, text.py settles the encoding, and header.py finds the header.
3. The caller asks for the columns that it wants, batch by batch. numbers.py turns their cells into numbers, and
   times.py into UTC times, with dates.py for their spelling and zones.py for the zone that the file states.
"""

from adapters.tables.containers import File, seekable
from adapters.tables.formats import open_tables
from adapters.tables.frames import NamedRows, as_rows, as_table, is_frame
from adapters.tables.numbers import NumberReader
from adapters.tables.table import BROKEN, MAX_COLUMNS, Table, frame_table, readable
from adapters.tables.text import read_bytes, read_text
from adapters.tables.times import EXCEL_DAYS, TimeReader
from adapters.tables.zones import Zone, zone_of

__all__ = [
    "BROKEN",
    "EXCEL_DAYS",
    "MAX_COLUMNS",
    "File",
    "NamedRows",
    "NumberReader",
    "Table",
    "TimeReader",
    "Zone",
    "as_rows",
    "as_table",
    "frame_table",
    "is_frame",
    "open_tables",
    "read_bytes",
    "read_text",
    "readable",
    "seekable",
    "zone_of",
]
