"""Keeping results short enough for a model's context."""

import math
import re
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Generic, NotRequired, TypedDict, TypeVar

from vetocore.core.errors import clip
from vetocore.formats.text import dump_json

T = TypeVar("T")
S = TypeVar("S")
PAGE_TOKENS, LARGE_PAGE_TOKENS = 3_200, 16_000
# The server sets this for its clients. A program that calls the library has no such limit.
page_characters: ContextVar[float] = ContextVar("page_characters", default=math.inf)
_PIECE = re.compile(r"[A-Z]?[a-z]{1,6}|[0-9]{1,3}|[!-/:-@\[-`{-~]{1,3}|[A-Z\n\t]|  +")


def token_limit(text: str) -> int:
    """Estimate a text's tokens from above, whatever its script."""
    return len(_PIECE.findall(text)) + (len(text.encode()) - len(text.encode("ascii", "ignore"))) * 3 // 4


class Paged(TypedDict):
    """What every result with a paged list has beside it."""

    total: int
    next_offset: NotRequired[int]
    next_step: str


@dataclass(frozen=True)
class Page(Generic[S]):
    """One page of a list. `next_offset` is None on the last."""

    items: list[S]
    total: int
    next_offset: int | None

    def footer(self, last_step: str) -> Paged:
        """The keys that say how to go on. `last_step` is what to do once there are no more pages."""
        if self.next_offset is None:
            return {"total": self.total, "next_step": last_step}
        more = f"For more, call again with offset={self.next_offset}."
        return {"total": self.total, "next_offset": self.next_offset, "next_step": more}


def page(
    items: Sequence[T], show: Callable[[T], S], offset: int = 0, limit: int | None = None, total: int | None = None
) -> Page[S]:
    """Take as many items as fit in a result, and at least one.

    Args:
        items: The whole list or, if `total` is given, the part that begins at the offset.
        show: Turns an item into its entry in the result.
        offset: The position of the page's first item.
        limit: The most items. Giving it allows a larger page.
        total: The length of the whole list.

    Returns:
        The entries, and where the next page begins.
    """
    if total is None:
        total, items = len(items), items[offset:]
    tokens_left = LARGE_PAGE_TOKENS if limit else PAGE_TOKENS
    characters_left = page_characters.get()
    shown: list[S] = []
    for item in items[:limit]:
        entry = show(item)
        text = dump_json(entry)
        tokens_left -= token_limit(text)
        characters_left -= len(text) + 1
        if min(tokens_left, characters_left) < 0 and shown:
            break
        shown.append(entry)
    end = offset + len(shown)
    return Page(shown, total, end if end < total else None)


def rows_to_read(limit: int | None) -> int:
    """How many rows to fetch from the database: more than one page can hold."""
    return min(limit or 200, 1_000)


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
