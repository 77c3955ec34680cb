"""Personas from a file: a JSON list, JSON lines, a table with a column per field, or paragraphs of text."""

import re
from pathlib import Path

from pydantic import TypeAdapter

from vetocore.core.errors import VetocoreError
from vetocore.formats.folders import open_path
from vetocore.formats.format import File, OpenedFile
from vetocore.formats.native import Persona
from vetocore.formats.tables import make_table
from vetocore.formats.text import load_json
from vetocore.formats.validation import check

_PERSONAS = TypeAdapter(list[Persona])


def read_personas(path: str | Path | File) -> list[str]:
    """Read descriptions of people for a model to play.

    Args:
        path: A JSON list, JSON lines, a CSV, TSV or xlsx table with a row for each person, or text with a line or
            paragraph for each.

    Returns:
        One text for each persona, in the file's order.
    """
    file = path if isinstance(path, File) else open_path(path)
    opened = OpenedFile(file, {})
    found: object
    if opened.ending in ("csv", "tsv", "xlsx") or opened.is_zipped:
        table = make_table(opened.rows, {}, [])
        found = [{c.heading: c.cells[k] for c in table.columns if c.cells[k]} for k in range(len(table.rows))]
    elif (text := opened.text.strip()) and opened.ending == "json":
        found = load_json(text)
    elif opened.ending in ("jsonl", "ndjson"):
        found = [load_json(line) for line in text.split("\n") if line.strip()]
    else:
        parts = re.split(r"\n\s*\n", text) if re.search(r"\n\s*\n", text) else text.split("\n")
        found = ["\n".join(map(str.strip, part.split("\n"))) for part in parts if part.strip()]
    if not (personas := check(_PERSONAS, found, f"{file.name} must list personas. ")):
        raise VetocoreError(f"{file.name} holds no persona. Add one to a line, paragraph or row.")
    return personas
