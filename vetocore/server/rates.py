"""How often one client may do a thing."""

import time
from collections.abc import Hashable

from starlette.types import Scope

MOST_CLIENTS = 10_000


def address_of(scope: Scope) -> str:
    return str((scope.get("client") or [""])[0])


class RateLimiter:
    """A token bucket for each client. It is used from the event loop only, so it needs no lock."""

    def __init__(self, per_second: float, burst: int) -> None:
        self.per_second, self.burst = per_second, burst
        self._buckets: dict[Hashable, tuple[float, float]] = {}

    def allows(self, client: Hashable) -> bool:
        """Whether the client may go ahead now. If so, this counts as one use."""
        now = time.monotonic()
        left, then = self._buckets.pop(client, (self.burst, now))
        left = min(self.burst, left + (now - then) * self.per_second)
        allowed = left >= 1
        if allowed:
            left -= 1
        self._buckets[client] = (left, now)
        if len(self._buckets) > MOST_CLIENTS:
            del self._buckets[next(iter(self._buckets))]
        return allowed

    def forget(self, client: Hashable) -> None:
        self._buckets.pop(client, None)
