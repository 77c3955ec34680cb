"""How results show in a notebook: as a small table, in which no user's text is read as markup."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from vetocore.core.errors import clip, plural

MOST_ROWS, MOST_NOTES = 30, 8
# A profile shows a corner of this many voters and statements.
CORNER = 8
_CELL_LENGTH, _NOTE_LENGTH = 120, 600


def html_table(rows: Sequence[Sequence[object]], notes: Iterable[str] = ()) -> str:
    """A table whose first row is its header, with notes under it. Both are cut short if they are long."""
    header, *body = rows
    lines = [_row("th", header), *(_row("td", row) for row in body[:MOST_ROWS])]
    said = [note for note in notes if note]
    below = [clip(note, _NOTE_LENGTH) for note in said[:MOST_NOTES]]
    if len(body) > MOST_ROWS:
        below.insert(0, f"{len(body) - MOST_ROWS:,} more rows are not shown.")
    if len(said) > MOST_NOTES:
        below.append(f"{len(said) - MOST_NOTES:,} more notes are not shown.")
    paragraphs = "".join(f"<p><small>{escape(note)}</small></p>" for note in below)
    # The classes keep a notebook from reading the text between two dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore"><table>{"".join(lines)}</table>{paragraphs}</div>'


def _row(tag: str, cells: Iterable[object]) -> str:
    return "<tr>" + "".join(f'<{tag} dir="auto">{escape(clip(cell, _CELL_LENGTH))}</{tag}>' for cell in cells) + "</tr>"


# These two take what they show untyped, since its module imports this one.


def profile_html(profile: Any) -> str:
    """The first voters' places for the first statements."""
    header = ["Voter", *(clip(text, 30) for text in profile.texts[:CORNER])]
    rows = [
        [name, *("" if place < 0 else place + 1 for place in ranks[:CORNER].tolist())]
        for name, ranks in zip(profile.names or profile.voter_ids, profile.ranks[:CORNER], strict=False)
    ]
    size = f"{plural(profile.voter_count, 'voter')} and {plural(profile.statement_count, 'statement')}"
    corner = f", of which at most {CORNER} of each are shown" if max(profile.ranks.shape) > CORNER else ""
    return html_table([header, *rows], [f"{size}{corner}. 1 is a voter's first place, and a blank is not ranked."])


def estimate_html(estimate: Any) -> str:
    """The statements by position, best first."""
    rows: list[Sequence[object]] = [["Position", "Estimated ε", "90% interval", "Average place"]]
    for j in (-estimate.merit).argsort(kind="stable").tolist():
        interval = f"[{estimate.epsilon_low[j]:.3f}, {estimate.epsilon_high[j]:.3f}]"
        rows.append([j, f"{estimate.epsilon[j]:.3f}", interval, f"{estimate.support[j]:.0%}"])
    return html_table(rows, ["These are estimates for those who answered. No guarantee rests on them."])
