"""Spreadsheets: CSV, TSV and xlsx."""

from vetocore.formats.tables.cells import is_blank, parse_value
from vetocore.formats.tables.columns import Column
from vetocore.formats.tables.grid import Row, text_rows, workbook_rows, write_csv
from vetocore.formats.tables.suggesting import read_table
from vetocore.formats.tables.summary import ColumnSummary, describe_columns
from vetocore.formats.tables.table import Table, make_table

__all__ = [
    "Column",
    "ColumnSummary",
    "Row",
    "Table",
    "describe_columns",
    "is_blank",
    "make_table",
    "parse_value",
    "read_table",
    "text_rows",
    "workbook_rows",
    "write_csv",
]
