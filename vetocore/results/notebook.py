"""How results show in a notebook: as a small table, in which no user's text is read as markup."""

from collections.abc import Iterable, Sequence
from html import escape

from vetocore.core.errors import clip

MOST_ROWS, MOST_NOTES = 30, 8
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
