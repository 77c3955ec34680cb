"""Spreadsheets: CSV, TSV and xlsx."""

from vetocore.formats.tables.grid import Row, text_rows, workbook_rows, write_csv
from vetocore.formats.tables.reading import read_table
from vetocore.formats.tables.table import FileTable, make_table

__all__ = ["FileTable", "Row", "make_table", "read_table", "text_rows", "workbook_rows", "write_csv"]
