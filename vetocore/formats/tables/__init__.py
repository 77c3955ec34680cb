"""Spreadsheets: CSV, TSV and xlsx.

Case, stray spaces, the separator and decimal commas make no difference. UTF-8 and UTF-16 are detected, and a legacy
code page is a guess that the reading names.

Layouts. A column of orders may also hold `A B C`, `["A", "B"]` or `A: 2; B: 1`. The long layout's third column may be
headed `value`. Pairs may be headed `voter`, `a`, `b`, `winner`, and may say `tie`.

Options. `columns` names the statements' columns, or the places from the best on; for long and pairs, it names the
columns in the layout's order. `question` set to `all` treats the columns as one question. With `transpose`, `ignore`
names the file's own columns. `weight` is needed unless that column is headed `weight`, `count` or `votes`. `verbatim`
also keeps `Abstain`, or `Ash, Ana` in a list with commas. For `min_votes`, an unlisted statement that ties for last
counts as answered.

Direction. Unless `scale` or `best` settles it, it is guessed from scale words, then from a question such as
"1 (excellent) to 5 (poor)", then from "rank" or "rate". Failing those, lists start with the best, and rows that count
1, 2, 3 are ranks. An unknown scale and a question about dislikes are asked about. The words known are English and the
common forms in German, French, Spanish, Italian, Portuguese and Dutch.

No answer. "No opinion" among numbers is unanswered. Qualtrics's negative codes and markers such as `undervote` are
blanks. "None" is a blank unless someone puts it first or above a statement. One 0 in every row of ranks is a rank.

Left out. These are ids, timestamps, addresses, free text, totals, a title, rows with no answer, and Qualtrics previews
unless there is nothing else.
"""

from vetocore.formats.tables.grid import Row, text_rows, workbook_rows, write_csv
from vetocore.formats.tables.reading import read_table
from vetocore.formats.tables.table import FileTable, make_table

__all__ = ["FileTable", "Row", "make_table", "read_table", "text_rows", "workbook_rows", "write_csv"]
