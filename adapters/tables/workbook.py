"""This module reads the sheets of an Excel workbook as tables."""

from dataclasses import replace

import polars as pl

from adapters.tables.header import SEARCH_ROWS, Header, find_header
from adapters.tables.table import HeaderScore, Table, frame_table
from twin.base.errors import InputError

LEAST_SHARE = 0.25  # of the rows: hourly means of 10-minute data have a sixth


def workbook_tables(name: str, data: bytes, score: HeaderScore) -> list[Table]:
    """Gives the sheets whose headers fit best. Any other that names a signal, such as a pivot table, gets a note."""
    import fastexcel

    try:
        book = fastexcel.read_excel(data)
        sheets = {
            title: book.load_sheet(title, header_row=None, skip_rows=0, dtypes="string").to_polars()
            for title in book.sheet_names
        }
    except fastexcel.FastExcelError as error:
        raise InputError(f"{name}: this workbook cannot be read: {str(error).splitlines()[0]}") from error
    heads = {title: cells.head(SEARCH_ROWS).fill_null("").rows() for title, cells in sheets.items()}
    found = {title: header for title, rows in heads.items() if (header := find_header(rows, score))}
    if not found:
        raise InputError(f"{name}: no sheet has a header row")
    kept = _fitting(found, {title: len(cells) for title, cells in sheets.items()})
    notes = [
        f"{name}, sheet {title} was left out: it is unlike {kept[0]}. If it is data, save it as a file of its own."
        for title, header in found.items()
        if title not in kept and header.score > 0
    ]
    tables = [_table(f"{name}, sheet {title}", sheets[title], found[title]) for title in kept]
    return [replace(tables[0], notes=notes), *tables[1:]]


def _fitting(headers: dict[str, Header], rows: dict[str, int]) -> list[str]:
    """Gives the titles of the sheets that hold data.

    A long sheet that only lacks a few of the best one's columns is data too, such as a year without a sensor.
    """
    best = max(headers, key=lambda title: (headers[title].score, headers[title].width))
    top, names = headers[best].score, {*headers[best].columns, ""}
    equal = [title for title, header in headers.items() if header.score == top]
    lesser = [title for title, header in headers.items() if top / 2 < header.score < top]
    return equal + [t for t in lesser if set(headers[t].columns) <= names and rows[t] > LEAST_SHARE * rows[best]]


def _table(name: str, cells: pl.DataFrame, header: Header) -> Table:
    above = cells.head(header.row).select(pl.concat_str(pl.all(), separator=" ", ignore_nulls=True))
    table = frame_table(name, cells[header.first_data_row :].lazy(), header.columns, header.units)
    return replace(table, preamble="\n".join(above.to_series()), first_row=header.first_data_row + 1)
