"""Excel workbooks."""

from dataclasses import replace

import polars as pl

from adapters.tables.header import SEARCH_ROWS, find_header
from adapters.tables.table import HeaderScore, Table, frame_table
from twin.errors import InputError


def workbook_tables(name: str, data: bytes, score: HeaderScore) -> list[Table]:
    """The sheets whose headers fit best. Notes and pivot tables are left out."""
    import fastexcel

    try:
        book = fastexcel.read_excel(data)
        sheets = {
            title: book.load_sheet(title, header_row=None, skip_rows=0, dtypes="string").to_polars()
            for title in book.sheet_names
        }
    except fastexcel.FastExcelError as error:
        raise InputError(f"{name}: this workbook cannot be read: {str(error).splitlines()[0]}") from error
    headers = {
        title: find_header(cells.head(SEARCH_ROWS).fill_null("").rows(), score) for title, cells in sheets.items()
    }
    found = {title: header for title, header in headers.items() if header is not None}
    if not found:
        raise InputError(f"{name}: no sheet has a header row")
    best = max(header.rank[0] for header in found.values())
    tables = []
    for title, header in found.items():
        if header.rank[0] == best:
            above = sheets[title].head(header.row).select(pl.concat_str(pl.all(), separator=" ", ignore_nulls=True))
            table = frame_table(f"{name}, sheet {title}", sheets[title][header.first_data_row :].lazy(), header.units)
            preamble, first_row = "\n".join(above.to_series()), header.first_data_row + 1
            tables.append(replace(table, columns=header.columns, preamble=preamble, first_row=first_row))
    return tables
