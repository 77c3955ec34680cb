"""Any table that no other format claims. The package `tables` does the reading."""

from vetocore.formats.format import Format
from vetocore.formats.tables import read_table

FORMAT = Format(
    name="table",
    title="CSV, TSV, xlsx",
    about="Form exports and other tables of ranks, ratings, orders or pairs",
    unlisted="Last among ranks; unanswered among ratings",
    endings=("csv", "tsv", "xlsx"),
    options=None,
    is_tabular=True,
    claims=lambda opened: True,
    read=lambda opened: read_table(opened.rows, opened.options, opened.notes),
)
