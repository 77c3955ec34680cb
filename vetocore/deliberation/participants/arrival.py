"""Arriving through the join link: once, however often the button is pressed."""

import threading

from vetocore.deliberation.caches import LruCache
from vetocore.deliberation.context import Context
from vetocore.deliberation.hosting.joining import join
from vetocore.deliberation.hosting.links import NoSuchLink, link_owner

# Far more than can join in the time between two taps.
REMEMBERED = 5_000
# A shorter ticket could be guessed, and would give away the private link.
SHORTEST_TICKET = 20


class Door:
    """Each copy of the join page holds a random ticket. The same ticket again gets the same private link."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._issued = LruCache[str](REMEMBERED)
        self._lock = threading.Lock()

    def admit(self, join_token: str, ticket: str, name: str) -> str:
        if not SHORTEST_TICKET <= len(ticket) <= 2 * SHORTEST_TICKET:
            return join(self._context, join_token, name)
        key = (join_token, ticket)
        with self._lock:
            return self._issued.put(key, self._issued.take(key) or join(self._context, join_token, name))

    def knows(self, private_token: str) -> bool:
        """Whether a private link still works."""
        with self._context.db.read() as tx:
            try:
                link_owner(tx, private_token)
            except NoSuchLink:
                return False
        return True
