"""Bytes to text and JSON, and whole-or-nothing writes."""

import codecs
import json
import os
import re
import secrets
from pathlib import Path
from typing import Any

from vetocore.core import limits
from vetocore.core.cancelling import checkpoint
from vetocore.core.errors import VetocoreError, clip, plural

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# What spreadsheets save in, where they do not use Unicode.
CODE_PAGES = [*(f"cp{page}" for page in range(1250, 1258)), "cp874", "cp932", "gb18030", "cp949", "cp950", "mac_roman"]
_TOO_DEEP = f"The JSON is nested more than {limits.NESTING} deep, the limit. Flatten it."
MAIL_ADDRESS = re.compile(r"[^@\s]{1,64}@[^@\s]{1,255}\.\w+")
_STRAY = re.compile("[\udc80-\udcff]")


def read_bytes(path: Path) -> bytes:
    try:
        if path.is_file() and path.stat().st_size > limits.FILE_BYTES:
            data = None
        else:
            with path.open("rb") as file:
                data = file.read() if path.is_file() else file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise VetocoreError(f"Cannot read {clip(path, 200)}: {cause}. Check the path.") from None
    if data is None or len(data) > limits.FILE_BYTES:
        raise VetocoreError(f"{path.name} is past the limit of {limits.FILE_BYTES:,} bytes. Use a sample of it.")
    return data


def decode(data: bytes | str, encoding: str | None, notes: list[str]) -> str:
    """Decode to text with plain line ends. An encoding that had to be guessed is added to the notes."""
    if isinstance(data, bytes):
        try:
            encoding = encoding or _marked(data)
            data = data.decode(encoding) if encoding else _unmarked(data, notes)
        except (UnicodeError, LookupError, ValueError) as error:
            raise VetocoreError(f"The file is not {clip(encoding)} text ({error}). Set `encoding`.") from None
    if "\0" in data:
        raise VetocoreError(
            "This holds a NUL character, so it is not plain text. Save it as CSV or xlsx, or set `encoding`."
        )
    text = data.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    fenced = re.fullmatch(r"(?s)\s*```\w*(\n.*\n)```\s*", text)  # Pasted from a chat.
    return fenced[1] if fenced else text


def _marked(data: bytes) -> str | None:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    if data[:2000].count(0) > len(data[:2000]) / 10:
        return "utf-16-le" if data[1:2000:2].count(0) > data[:2000:2].count(0) else "utf-16-be"
    return None


def _unmarked(data: bytes, notes: list[str]) -> str:
    text = data.decode(errors="surrogateescape")
    if not (stray := len(_STRAY.findall(text))):
        return text
    if len(re.findall(r"[^\x00-\x7f]", text)) > 3 * stray:
        notes.append(f"The file is UTF-8 but for {plural(stray, 'byte')}, read as cp1252.")
        return _STRAY.sub(lambda match: bytes([ord(match[0]) - 0xDC00]).decode("cp1252", "replace"), text)
    from charset_normalizer import from_bytes

    # Detection is unreliable on a few accents among plain letters, where Windows' own page is the likeliest.
    western = not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data)
    match = None if western else from_bytes(data[:1_000_000], cp_isolation=CODE_PAGES).best()
    guess = match.encoding if match else "cp1252"
    notes.append(f"The file is not UTF-8, and was read as {guess}. If letters look wrong, set `encoding`.")
    return data.decode(guess, "replace")


def masked(text: str) -> str:
    """Hide any e-mail address in a text."""
    return MAIL_ADDRESS.sub("…@…", text) if "@" in text else text


def check_nesting(value: Any) -> None:
    level = [value]
    for _ in range(limits.NESTING + 1):
        inner = (item.values() if isinstance(item, dict) else item for item in level if isinstance(item, dict | list))
        if not (level := [child for children in inner for child in children if isinstance(child, dict | list)]):
            return
    raise VetocoreError(_TOO_DEEP)


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise ValueError(f"the key '{clip(key)}' appears twice in one object")
        result[key] = value
    return result


def load_json(text: str) -> Any:
    try:
        value = json.loads(text, object_pairs_hook=_unique_keys)
    except RecursionError:
        raise VetocoreError(_TOO_DEEP) from None
    except ValueError as error:
        raise VetocoreError(f"This is not valid JSON: {error}. Correct it there.") from None
    check_nesting(value)
    return value


def dump_json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def check_target(path: str | Path | None, *inputs: str | Path) -> None:
    """Refuse, before any work, an output that could not be written or would replace an input."""
    if path and not os.path.isdir(Path(path).parent):
        raise VetocoreError(
            f"Cannot write {clip(path, 200)}: its folder does not exist. Make it, or choose another path."
        )
    if path and os.path.exists(path) and any(os.path.exists(file) and os.path.samefile(path, file) for file in inputs):
        raise VetocoreError(f"{clip(path, 200)} is the input, and would be lost. Choose another path.")


def write_file(path: str | Path, content: str | bytes) -> None:
    """Write beside the target and rename, so that a failure leaves the old file whole."""
    target = Path(path)
    scratch = target.parent / f".{secrets.token_hex(8)}.part"
    data = content.encode() if isinstance(content, str) else content
    checkpoint(look_now=True)
    try:
        if target.is_char_device() or target.is_fifo():
            target.write_bytes(data)
            return
        try:
            scratch.write_bytes(data)
            os.replace(scratch, target)
        finally:
            scratch.unlink(missing_ok=True)
    except PermissionError as error:
        # Windows says the same of a file that a spreadsheet has open.
        raise VetocoreError(
            f"Cannot write {clip(path, 200)}: {error.strerror}. Close it if it is open, or choose another path."
        ) from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise VetocoreError(f"Cannot write {clip(path, 200)}: {cause}. Choose another path.") from None
