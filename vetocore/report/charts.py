"""Charts. They label statements by id, so no user's text meets a font or matplotlib's markup."""

import io
import textwrap
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np

from vetocore.core.scores import ScoredStatement
from vetocore.report.render import epsilon_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WINNER, MAJORITY, OTHER = "#0b6e5f", "#b4470f", "#97a3ae"
MOST_BARS = 24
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
def _figure(width: float, height: float) -> Iterator["Figure"]:

    import matplotlib
    from matplotlib.figure import Figure

    with _drawing, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # A group's name may be in a script that the font lacks.
        yield Figure((width, height), layout="constrained")


def _save(figure: "Figure", kind: str) -> bytes:
    output = io.BytesIO()
    blank = dict.fromkeys(("Creator", "Date", "Format", "Type")) if kind == "svg" else None
    figure.savefig(output, format=kind, dpi=120, metadata=blank)
    return output.getvalue()


def score_chart(scored: Sequence[ScoredStatement], winner: str, majority: str | None, footer: str, kind: str) -> bytes:
    """ε beside support for every statement: bars for a few, a scatter for many."""
    from matplotlib.patches import Patch

    colours = [WINNER if s.id == winner else MAJORITY if s.id == majority else OTHER for s in scored]
    bars = len(scored) <= MOST_BARS
    with _figure(7.5, 1.7 + 0.3 * len(scored) if bars else 4.8) as figure:
        (_bars if bars else _scatter)(figure, scored, colours)
        keys = [(WINNER, "Chosen" + ", and the majority's pick" * (winner == majority))]
        keys += [(MAJORITY, "The majority's pick")] * (majority not in (None, winner))
        handles = [Patch(color=colour, label=label) for colour, label in keys]
        if any(s.epsilon != s.epsilon_min for s in scored):
            handles.append(Patch(color=OTHER, alpha=0.35, label="Possible, as answers are missing"))
        figure.legend(handles=handles, loc="outside upper left", ncols=3, fontsize=10)
        figure.supxlabel(footer, fontsize=9, color="#4c5661", x=0.01, ha="left")
        return _save(figure, kind)


def _bars(figure: "Figure", scored: Sequence[ScoredStatement], colours: list[str]) -> None:
    left, right = figure.subplots(1, 2, sharey=True)
    rows = range(len(scored))
    upper = left.barh(rows, [s.epsilon for s in scored], 0.66, color=colours, alpha=0.35)
    left.barh(rows, [s.epsilon_min for s in scored], 0.66, color=colours)
    left.bar_label(upper, [epsilon_text(s.epsilon_min, s.epsilon) for s in scored], padding=4, fontsize=10)
    supports = right.barh(rows, [s.support for s in scored], 0.66, color=colours)
    right.bar_label(supports, [f"{s.support:.0%}" for s in scored], padding=4, fontsize=10)
    left.set(title="Critical ε (0 is unblocked)", xlim=(0, max(0.1, *(s.epsilon for s in scored)) * 1.45))
    right.set(title="Support (average place)", xlim=(0, 1.15))
    left.set_yticks(rows, [s.id[:12] for s in scored])
    left.invert_yaxis()
    for label, colour in zip(left.get_yticklabels(), colours, strict=True):
        if colour != OTHER:
            label.set(color=colour, fontweight="bold")
    for axes in (left, right):
        axes.set_xticks([])
        axes.tick_params(length=0)
        axes.spines["bottom"].set_visible(False)


def _scatter(figure: "Figure", scored: Sequence[ScoredStatement], colours: list[str]) -> None:
    axes = figure.subplots()
    support, low, high = np.array([(s.support * 100, s.epsilon_min, s.epsilon) for s in scored]).T
    if (low != high).any():
        axes.vlines(support, low, high, OTHER, alpha=0.25, linewidth=1, rasterized=len(scored) > 300)
    axes.scatter(support, high, 22, OTHER, rasterized=len(scored) > 300)
    for statement, colour in zip(scored, colours, strict=True):
        if colour != OTHER:
            point, lift = (statement.support * 100, statement.epsilon), 7 if colour == WINNER else 20
            axes.scatter(*point, 90, colour, zorder=3, edgecolors="white")
            axes.annotate(
                statement.id[:12],
                point,
                (0, lift),
                textcoords="offset points",
                color=colour,
                weight="bold",
                ha="center",
            )
    top = max(high.max(), 0.05)
    axes.set(xlabel="Support (average place, %)", ylabel="Critical ε (0 is unblocked)", ylim=(-0.04 * top, 1.1 * top))


def cdf_chart(groups: Mapping[str, Mapping[str, Sequence[float]]], kind: str) -> bytes:
    """The paper's plot: per group and rule, the share of winners whose ε is at most x."""
    rules = list(dict.fromkeys(rule for values in groups.values() for rule in values))
    columns = min(3, len(groups))
    rows = ceil(len(groups) / columns)
    with _figure(max(7, 4 * columns), 3.3 * rows + 0.5 + 0.25 * ceil(len(rules) / 3)) as figure:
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
        return _save(figure, kind)
