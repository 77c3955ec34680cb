"""A QR code in the terminal."""

import sys

import click

from vetocore.web.qr import qr_code

# By whether the upper and the lower module are dark.
_HALVES = {(False, False): " ", (True, False): "▀", (False, True): "▄", (True, True): "█"}
# From the fixed palette: a theme may turn the first 16 colours into anything.
_BLACK, _WHITE = 16, 231


def qr_lines(url: str, encoding: str) -> list[str]:
    """Draw a QR code black on white, whatever the terminal's colours. Without half blocks, it is twice the size."""
    code = qr_code(url)
    try:
        "".join(_HALVES.values()).encode(encoding)
    except (UnicodeError, LookupError):
        cells = [click.style("  ", bg=_WHITE), click.style("##", fg=_BLACK, bg=_BLACK)]
        return ["".join(cells[bool(dark)] for dark in row) for row in code.matrix_iter(border=2)]
    rows = [[bool(dark) for dark in row] for row in code.matrix_iter(border=4)]
    lines = []
    for upper, lower in zip(rows[::2], rows[1::2], strict=False):
        lines.append(click.style("".join(_HALVES[pair] for pair in zip(upper, lower, strict=True)), _BLACK, _WHITE))
    return lines


def print_qr(url: str) -> None:
    click.echo("\n".join(qr_lines(url, sys.stdout.encoding or "ascii")))
