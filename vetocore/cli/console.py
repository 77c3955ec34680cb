"""The encoding of what commands print."""

import codecs
import io
import os
import sys

# Our own symbols, for a console that lacks them.
_SPELLED = {"ε": "epsilon", "δ": "delta", "τ": "tau", "…": "...", "–": "-", "−": "-", "±": "+/-", "“": '"', "”": '"'}
_HANDLER = "vetocore.spell"


def _spell(error: UnicodeError) -> tuple[str | bytes, int]:
    """Only a symbol that stands alone is spelled: in a Greek word, ε is a letter."""
    if isinstance(error, UnicodeEncodeError):
        lacking = error.object[error.start : error.end]
        if lacking in _SPELLED:
            return _SPELLED[lacking], error.end
    return codecs.backslashreplace_errors(error)


def prepare_streams() -> None:
    """Pipes and files get UTF-8, so that no statement is lost to a Windows code page.

    A terminal keeps its own encoding, as does any stream once the user has set PYTHONIOENCODING.
    """
    codecs.register_error(_HANDLER, _spell)
    for stream in (sys.stdout, sys.stderr):
        if not isinstance(stream, io.TextIOWrapper):
            continue
        if stream.isatty() or os.environ.get("PYTHONIOENCODING"):
            stream.reconfigure(errors=_HANDLER)
        else:
            stream.reconfigure(encoding="utf-8", errors=_HANDLER)


def is_interactive() -> bool:
    """Whether a person is at the terminal, and can be asked a question."""
    return sys.stdin.isatty() and sys.stdout.isatty()
