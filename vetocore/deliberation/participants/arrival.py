"""Arriving through the join link: once, however often the button is pressed."""

import threading

from vetocore.deliberation.caches import LruCache
from vetocore.deliberation.context import Context
from vetocore.deliberation.hosting.joining import join

# Far more than can join in the time between two taps.
REMEMBERED = 5_000
# A shorter ticket could be guessed, and would give away the private link.
SHORTEST_TICKET = 20


class JoinTickets:
    """Remembers who has just joined, by the random ticket that each copy of the join page holds."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._issued = LruCache[str](REMEMBERED)
        self._lock = threading.Lock()

    def join_once(self, join_token: str, ticket: str, name: str) -> str:
        """Join, and return the token of the private link. The same ticket again gets the same link."""
        if not SHORTEST_TICKET <= len(ticket) <= 2 * SHORTEST_TICKET:
            return join(self._context, join_token, name)
        key = (join_token, ticket)
        with self._lock:
            return self._issued.put(key, self._issued.take(key) or join(self._context, join_token, name))
