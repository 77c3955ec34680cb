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
}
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


def latex_table(rows: Iterable[Mapping[str, Any]], columns: Sequence[str], comments: Iterable[str]) -> str:
    header, *body = formatted(rows, columns)
    alignment = "".join("l" if key in ("group", "rule") else "r" for key in columns)
    lines = [
        *("% " + " ".join(comment.split()) for comment in comments),
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        _latex_row(header),
        r"\midrule",
        *(_latex_row(row) for row in body),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _latex_row(cells: list[str]) -> str:
    row = " & ".join(cell.translate(_LATEX) for cell in cells) + r" \\"
    # At the start of a row, these two would be read as part of the line break before it.
    return f"{{{row[0]}}}{row[1:]}" if row[0] in "[*" else row
