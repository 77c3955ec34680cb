"""An evaluation's figures as formatted cells, and as a LaTeX table."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from vetocore.core.errors import unknown

# By the key of its figure: a column's heading, and how a value is written.
COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "group": ("Group", str),
    "rule": ("Rule", str),
    "trials": ("Trials", str),
    "mean": ("Mean ε", "{:.4f}".format),
    "standard_error": ("± s.e.", "{:.4f}".format),
    "p99": ("p99", "{:.4f}".format),
    "share_below_0_01": ("ε < 0.01", "{:.1%}".format),
    "welfare": ("Welfare", "{:.3f}".format),
    "share_tied": ("Tied", "{:.0%}".format),
    "interval": ("95% interval", "[{0[0]:.4f}, {0[1]:.4f}]".format),
    "failure_rate": ("Failed", lambda share: f"{share:.1%}" if share else "0%"),
    "profiles": ("Profiles", str),
    "mean_min": ("Mean ε (lower)", "{:.4f}".format),
}
BOUNDS_NOTE = "Answers are missing, so ε is its upper bound unless marked lower."
FAILURES_NOTE = "The other figures leave out the trials that failed."
_Rows = Sequence[Mapping[str, Any]]
# Programs may count on the order above. This one is for readers.
READING_ORDER = (
    "group",
    "rule",
    "trials",
    "mean",
    "standard_error",
    "interval",
    "failure_rate",
    "p99",
    "share_below_0_01",
    "welfare",
    "share_tied",
)
_LATEX = str.maketrans(
    {
        **{character: "\\" + character for character in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "\n": " ",
        "ε": r"$\varepsilon$",
        "±": r"$\pm$",
        "<": "$<$",
        ">": "$>$",
        "–": "--",
    }
)


def formatted(rows: Iterable[Mapping[str, Any]], columns: Sequence[str]) -> list[list[str]]:
    """A header, and a row of cells for each row of figures. A missing figure is a dash."""
    for key in columns:
        if key not in COLUMNS:
            raise unknown("column", key, COLUMNS)
    body = [["–" if row.get(key) is None else COLUMNS[key][1](row[key]) for key in columns] for row in rows]
    return [[COLUMNS[key][0] for key in columns], *body]


def has_bounds(rows: _Rows) -> bool:
    """Whether missing answers leave some winner's ε known only between bounds."""
    return any(row["trials"] and row["mean_min"] < row["mean"] for row in rows)


def _has_failures(rows: _Rows) -> bool:
    return any(row["failed"] for row in rows)


def with_caveats(rows: _Rows, columns: Sequence[str]) -> list[list[str]]:
    """As `formatted`, with the columns that the chosen ones would mislead without: lower bounds and failures."""
    shown = list(columns)
    if has_bounds(rows) and "mean_min" not in shown:
        shown.insert(shown.index("mean") if "mean" in shown else len(shown), "mean_min")
    if _has_failures(rows) and "failure_rate" not in shown:
        shown.append("failure_rate")
    table = formatted(rows, shown)
    if has_bounds(rows) and "mean" in shown:
        table[0][shown.index("mean")] += " (upper)"
    return table


def latex_table(rows: _Rows, columns: Sequence[str], comments: Iterable[str]) -> str:
    header, *body = with_caveats(rows, columns)
    alignment = "".join("l" if heading in ("Group", "Rule") else "r" for heading in header)
    # In the table itself, since a paper's readers never see the comments.
    notes = [note for note, holds in ((BOUNDS_NOTE, has_bounds(rows)), (FAILURES_NOTE, _has_failures(rows))) if holds]
    lines = [
        *("% " + " ".join(comment.split()) for comment in comments),
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        _latex_row(header),
        r"\midrule",
        *(_latex_row(row) for row in body),
        r"\bottomrule",
        *(rf"\multicolumn{{{len(header)}}}{{l}}{{\footnotesize {note.translate(_LATEX)}}} \\" for note in notes),
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _latex_row(cells: list[str]) -> str:
    row = " & ".join(cell.translate(_LATEX) for cell in cells) + r" \\"
    # At the start of a row, these two would be read as part of the line break before it.
    return f"{{{row[0]}}}{row[1:]}" if row[0] in "[*" else row
