"""Keeping results short enough for a model's context."""

import re
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from vetocore.core.errors import clip
from vetocore.formats.text import dump_json

T = TypeVar("T")
PAGE_TOKENS, LARGE_PAGE_TOKENS = 3_200, 16_000
_PIECE = re.compile(r"[A-Z]?[a-z]{1,6}|[0-9]{1,3}|[!-/:-@\[-`{-~]{1,3}|[A-Z\n\t]|  +")


def token_limit(text: str) -> int:
    """More tokens than the text is likely to take, whatever its script."""
    return len(_PIECE.findall(text)) + (len(text.encode()) - len(text.encode("ascii", "ignore"))) * 3 // 4


def page(
    name: str, items: Sequence[T], show: Callable[[T], Any], offset: int, limit: int | None, total: int | None = None
) -> dict[str, Any]:
    """As many items as fit. If `total` is given, `items` already begin at the offset."""
    room, shown = LARGE_PAGE_TOKENS if limit else PAGE_TOKENS, list[Any]()
    for item in items[offset if total is None else 0 :][:limit]:
        entry = show(item)
        room -= token_limit(dump_json(entry))
        if room < 0 and shown:
            break
        shown.append(entry)
    total, end = len(items) if total is None else total, offset + len(shown)
    more = {"next_offset": end, "next_step": f"For more, call again with offset={end}."} if end < total else {}
    return {name: shown, "total": total, **more}


def fitting(text: str, tokens: int) -> str:
    """The longest start of the text that fits, as a JSON string."""
    text = text[: tokens * 6]
    while (size := token_limit(dump_json(text))) > tokens:
        text = text[: int(len(text) * tokens / size * 0.98)]
    return text


def shrink(value: Any, items: int, characters: int) -> Any:
    """The value with every list and text cut to these lengths."""
    if isinstance(value, dict):
        return {key: shrink(item, items, characters) for key, item in list(value.items())[: max(items, 40)]}
    if isinstance(value, list):
        return [shrink(item, items, characters) for item in value[:items]]
    return clip(value, characters) if isinstance(value, str) else value
