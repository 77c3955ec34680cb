"""Personas from a file: a JSON list, JSON lines, a table with a column per field, or paragraphs of text."""

import re
from pathlib import Path

from pydantic import TypeAdapter

from vetocore.core.errors import VetocoreError
from vetocore.formats.folders import open_path
from vetocore.formats.format import File
from vetocore.formats.native import Persona
from vetocore.formats.tables import Row, make_table, text_rows, workbook_rows
from vetocore.formats.text import decode, load_json
from vetocore.formats.validation import check

_PERSONAS = TypeAdapter(list[Persona])


def read_personas(path: str | Path | File) -> list[str]:
    file = path if isinstance(path, File) else open_path(path)
    suffix, content = file.name.rpartition(".")[2].lower(), file.content
    found: object
    if suffix == "xlsx" and isinstance(content, bytes):
        found = _from_rows(workbook_rows(content, {}, []))
    elif suffix in ("csv", "tsv"):
        found = _from_rows(text_rows(decode(content, None, []), {}))
    elif (text := decode(content, None, []).strip()) and suffix == "json":
        found = load_json(text)
    elif suffix in ("jsonl", "ndjson"):
        found = [load_json(line) for line in text.split("\n") if line.strip()]
    else:
        parts = re.split(r"\n\s*\n", text) if re.search(r"\n\s*\n", text) else text.split("\n")
        found = ["\n".join(map(str.strip, part.split("\n"))) for part in parts if part.strip()]
    if not (personas := check(_PERSONAS, found, f"{file.name} must list personas. ")):
        raise VetocoreError(f"{file.name} holds no persona. Add one to a line, paragraph or row.")
    return personas


def _from_rows(rows: list[Row]) -> list[dict[str, str]]:
    table = make_table(rows, {}, [])
    return [{c.heading: c.cells[k] for c in table.columns if c.cells[k]} for k in range(len(table.rows))]
