"""Keeping one text that a content filter refuses from spoiling every prompt that shows the whole group's."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from typing import Any, TypeVar

from vetocore.formats.text import dump_json
from vetocore.llm.failures import TooLong
from vetocore.llm.session import Filtered, Session
from vetocore.llm.tasks import check_task

T = TypeVar("T")
# The lists in a prompt that hold one entry for each member, and do without any one of them.
_MEMBERS_WORDS = ("opinions", "critiques", "voters", "personas", "other_voices")


def members_words(data: dict[str, Any]) -> Iterator[Any]:
    for name, value in data.items():
        if name in _MEMBERS_WORDS:
            yield from value
        elif isinstance(value, dict):
            yield from members_words(value)


class Screen:
    """Finds the members' texts that a content filter refuses, lists them in `refused`, and asks without them."""

    def __init__(self, session: Session) -> None:
        self.refused: list[Any] = []
        self._session = session
        self._tried: set[str] = set()
        self._searching = asyncio.Lock()

    async def ask(self, data: dict[str, Any], ask: Callable[[dict[str, Any]], Awaitable[T]]) -> T:
        """Ask with `data`, less the entries that the filter refuses."""
        shown = self._passing(data)
        try:
            return await ask(shown)
        except Filtered:
            async with self._searching:
                entries = {dump_json(entry): entry for entry in members_words(shown)}
                await self._search([entries[text] for text in sorted(entries.keys() - self._tried)])
                self._tried.update(entries)
            if self._passing(data) == shown:
                raise
        return await ask(self._passing(data))

    async def _search(self, entries: list[Any]) -> None:
        """Find the refused entries by halving, which finds one among 100 in 15 short calls."""
        if not entries:
            return
        try:
            if await self._session.passes_filter(check_task("filter", entries)):
                return
        except TooLong:
            if len(entries) == 1:
                return
        if len(entries) == 1:
            self.refused += entries
            return
        half = len(entries) // 2
        await self._search(entries[:half])
        await self._search(entries[half:])

    def _passing(self, data: dict[str, Any]) -> dict[str, Any]:
        kept = dict(data)
        for name, value in data.items():
            if name in _MEMBERS_WORDS:
                kept[name] = [entry for entry in value if entry not in self.refused]
            elif isinstance(value, dict):
                kept[name] = self._passing(value)
        return kept
