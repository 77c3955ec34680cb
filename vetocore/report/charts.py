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


def cdf_chart(
    groups: Mapping[str, Mapping[str, Sequence[tuple[float, float]]]],
    labels: Mapping[str, str],
    kind: str,
    description: str = "",
) -> bytes:
    """The paper's plot: per group and rule, the share of winners whose ε is at most x.

    Each winner is the lower and the upper bound of its ε. `labels` holds every rule's entry in the legend.
    """
    from matplotlib.lines import Line2D

    styles: dict[str, dict[str, Any]] = {
        rule: {"color": f"C{n % 10}", "linestyle": ("-", "--", "-.", ":")[(n + n // 10) % 4], "linewidth": 1.8}
        for n, rule in enumerate(labels)
    }
    columns = min(3, len(groups))
    rows = ceil(len(groups) / columns)
    with new_figure(max(7, 4 * columns), 3.3 * rows + 0.5 + 0.25 * ceil(len(labels) / 3)) as figure:
        for k, (group, by_rule) in enumerate(groups.items(), 1):
            axes = figure.add_subplot(rows, columns, k)
            end = max(0.01, *(upper for winners in by_rule.values() for _, upper in winners)) * 1.05
            axes.set(title=textwrap.fill(group, 42, max_lines=3), xlabel="Critical ε of the winner", xlim=(0, end))
            for rule, winners in by_rule.items():
                x = np.array([0, *np.sort(winners, axis=None), end])
                by_lower, by_upper = (np.searchsorted(own, x, "right") / len(own) for own in np.sort(winners, axis=0).T)
                axes.step(x, by_upper, where="post", **styles[rule])
                if (by_lower != by_upper).any():
                    axes.fill_between(x, by_upper, by_lower, step="post", color=styles[rule]["color"], alpha=0.15)
                    axes.set_xlabel(
                        "Critical ε of the winner, with answers missing\nLine: upper bound. Band: to the lower."
                    )
            axes.set_ylabel("Share at or below" if k % columns == 1 % columns else "")
            axes.grid(alpha=0.25)
        handles = [Line2D([], [], **style) for style in styles.values()]
        figure.legend(handles, list(labels.values()), loc="outside lower center", ncols=3 if columns < 3 else 6)
        return save(figure, kind, description)
