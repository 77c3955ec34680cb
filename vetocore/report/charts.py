"""Drawing with matplotlib, in which no user's text is read as markup; and an evaluation's chart."""

import io
import textwrap
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from math import ceil
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "vetocore",
    "font.size": 11,
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#6b7680",
    "axes.titlesize": 12,
    "axes.titlelocation": "left",
    "legend.frameon": False,
}
_drawing = threading.Lock()  # matplotlib's settings are global.


@contextmanager
def new_figure(
    width: float, height: float, layout: Literal["constrained"] | None = "constrained"
) -> Iterator["Figure"]:
    import matplotlib
    from matplotlib.figure import Figure

    with _drawing, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # A group's name may be in a script that the font lacks.
        yield Figure((width, height), layout=layout)


class ChartFile(bytes):
    """The bytes of a picture's file, which a notebook shows as the picture."""

    def __repr__(self) -> str:
        return f"<A picture of {len(self):,} bytes>"

    def _repr_png_(self) -> bytes | None:
        return bytes(self) if self.startswith(b"\x89PNG") else None

    def _repr_svg_(self) -> str | None:
        return self.decode() if self.startswith(b"<?xml") else None


def save(figure: "Figure", kind: str, description: str = "") -> bytes:
    """The figure as a file of this kind, with the description in its metadata."""
    output = io.BytesIO()
    metadata: dict[str, str | None] = dict.fromkeys(("Creator", "Date", "Format", "Type")) if kind == "svg" else {}
    if description and kind in ("png", "svg", "pdf"):
        metadata["Subject" if kind == "pdf" else "Description"] = description
    figure.savefig(output, format=kind, dpi=120, metadata=metadata or None)
    return ChartFile(output.getvalue())


def cdf_chart(groups: Mapping[str, Mapping[str, Sequence[float]]], kind: str, description: str = "") -> bytes:
    """The paper's plot: per group and rule, the share of winners whose ε is at most x."""
    rules = list(dict.fromkeys(rule for values in groups.values() for rule in values))
    columns = min(3, len(groups))
    rows = ceil(len(groups) / columns)
    with new_figure(max(7, 4 * columns), 3.3 * rows + 0.5 + 0.25 * ceil(len(rules) / 3)) as figure:
        handles = {}
        for k, (group, by_rule) in enumerate(groups.items(), 1):
            axes = figure.add_subplot(rows, columns, k)
            end = max(0.01, *(max(values) for values in by_rule.values())) * 1.05
            for rule, values in by_rule.items():
                x, n = np.array([0, *sorted(values), end]), rules.index(rule)
                y = np.searchsorted(sorted(values), x, "right") / len(values)
                style = ("-", "--", "-.", ":")[(n + n // 10) % 4]
                (handles[rule],) = axes.step(x, y, where="post", color=f"C{n % 10}", linestyle=style, linewidth=1.8)
            axes.set(title=textwrap.fill(group, 42, max_lines=3), xlabel="Critical ε of the winner", xlim=(0, end))
            axes.set_ylabel("Share at or below" if k % columns == 1 % columns else "")
            axes.grid(alpha=0.25)
        figure.legend(list(handles.values()), list(handles), loc="outside lower center", ncols=3 if columns < 3 else 6)
        return save(figure, kind, description)
