"""Checks on every HTTP request. They wrap the whole app, since the SDK's own skip custom routes."""

import hmac
import time
from collections import Counter
from dataclasses import dataclass
from ipaddress import ip_address
from typing import Literal
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from vetocore.core import limits
from vetocore.core.errors import VetocoreError

SHORTEST_TOKEN = 16
# These need no bearer token: the rest of the path is their secret.
PAGE_PREFIXES = ("/b/", "/j/", "/o/")
# Requests are counted apart, so that others behind the same proxy cannot use up the facilitator's share.
Share = Literal["pages", "facilitator", "strangers"]


def _address_kind(host: str) -> str:
    try:
        return "loopback" if host == "localhost" or ip_address(host).is_loopback else "address"
    except ValueError:
        return "name"


def _host_and_port(url: str) -> tuple[str, int | None]:
    try:
        parts = urlsplit(url)
        port = None if parts.port == {"http": 80, "https": 443}.get(parts.scheme) else parts.port
        return "" if "@" in parts.netloc else parts.hostname or "", port
    except ValueError:
        return "", None


@dataclass(frozen=True)
class Access:
    """Who may reach the server. Beyond this machine the tools need a token; `pages_only` serves no tools."""

    host: str
    token: str | None = None
    public_url: str | None = None
    pages_only: bool = False

    def __post_init__(self) -> None:
        url = self.public_url
        if url and not (
            url.startswith(("http://", "https://")) and _host_and_port(url)[0] and not set(url) & set("?# ")
        ):
            raise VetocoreError("--public-url must be a plain http or https address, such as https://vote.example.org.")
        if self.pages_only:
            return
        if (url or _address_kind(self.host) != "loopback") and len(self.token or "") < SHORTEST_TOKEN:
            raise VetocoreError(
                f"Serving {'a public URL' if url else self.host} lets others reach the tools, so it needs a "
                "bearer token of at "
                f"least {SHORTEST_TOKEN} characters. Set VETOCORE_TOKEN or --token."
            )

    def knows_host(self, header: str) -> bool:
        """A stranger's name could be rebound to this machine; a bare address cannot."""
        host = _host_and_port(f"//{header}")[0]
        if host and host in (self.host.lower(), _host_and_port(self.public_url or "")[0]):
            return True
        return _address_kind(host) == "loopback" or (
            _address_kind(host) == "address" and _address_kind(self.host) != "loopback"
        )

    def knows_origin(self, origin: str, host_header: str) -> bool:
        scheme = origin.partition("://")[0]
        own = [url for url in (f"{scheme}://{host_header}", self.public_url or "") if url.startswith(f"{scheme}://")]
        return scheme in ("http", "https") and _host_and_port(origin) in map(_host_and_port, own)

    def admits(self, authorization: str) -> bool:
        if self.pages_only:
            return False
        scheme, _, given = authorization.partition(" ")
        return not self.token or (
            scheme.lower() == "bearer" and hmac.compare_digest(given.strip().encode("latin-1"), self.token.encode())
        )


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self.app, self.access = app, access
        self._buckets: dict[tuple[str, Share], tuple[float, float]] = {}
        self._pages_under_way: Counter[str] = Counter()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
        elif refusal := self._refusal(scope):
            await refusal(scope, receive, send)
        elif scope["path"].startswith(PAGE_PREFIXES):
            await self._serve_page(scope, receive, send)
        else:
            await self.app(scope, receive, send)

    async def _serve_page(self, scope: Scope, receive: Receive, send: Send) -> None:
        address = _address(scope)
        self._pages_under_way[address] += 1
        try:
            await self.app(scope, receive, send)
        finally:
            self._pages_under_way[address] -= 1
            if not self._pages_under_way[address]:
                del self._pages_under_way[address]

    def _refusal(self, scope: Scope) -> PlainTextResponse | None:
        headers, access = Headers(scope=scope), self.access
        hosts, address = headers.getlist("host"), _address(scope)
        share: Share = "strangers"
        if scope["path"].startswith(PAGE_PREFIXES):
            share = "pages"
        elif access.admits(headers.get("authorization", "")):
            share = "facilitator"

        rate = limits.PAGE_REQUESTS_PER_SECOND if share == "pages" else limits.REQUESTS_PER_SECOND
        if not self._within_rate((address, share), rate):
            return _slow_down(f"{rate:,} requests a second")
        if share == "pages" and self._pages_under_way[address] >= limits.PAGE_REQUESTS_AT_ONCE:
            return _slow_down(f"{limits.PAGE_REQUESTS_AT_ONCE:,} requests at once")
        if len(hosts) != 1 or not access.knows_host(hosts[0]):
            return PlainTextResponse(
                "This server does not answer to that Host. Its operator can set --public-url.", 421
            )
        if not all(access.knows_origin(origin, hosts[0]) for origin in headers.getlist("origin")):
            return PlainTextResponse("Requests from that Origin are refused.", 403)
        if share != "strangers":
            return None
        if access.pages_only:
            return PlainTextResponse("There is nothing here. Open the link that you were given.", 404)
        return PlainTextResponse(
            "Send the server's token as 'Authorization: Bearer …'.", 401, {"WWW-Authenticate": "Bearer"}
        )

    def _within_rate(self, client: tuple[str, Share], rate: int) -> bool:
        """A token bucket that holds two seconds of requests."""
        now = time.monotonic()
        left, then = self._buckets.pop(client, (2 * rate, now))
        left = min(2 * rate, left + (now - then) * rate)
        self._buckets[client] = (left - (left >= 1), now)
        if len(self._buckets) > 10_000:
            del self._buckets[next(iter(self._buckets))]
        return left >= 1


def _address(scope: Scope) -> str:
    return str((scope.get("client") or [""])[0])


def _slow_down(limit: str) -> PlainTextResponse:
    return PlainTextResponse(f"Past the limit of {limit}. Slow down.", 429, {"Retry-After": "1"})
