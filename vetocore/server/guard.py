"""Checks on every HTTP request. They wrap the whole app, since the SDK's own skip custom routes."""

import hmac
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from ipaddress import ip_address
from typing import TYPE_CHECKING, Literal
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from vetocore.core import limits
from vetocore.core.errors import VetocoreError
from vetocore.server.rates import RateLimiter, address_of

if TYPE_CHECKING:  # The stdio server loads this module too, and has no use for OAuth.
    from vetocore.server.oauth.service import OAuth

SHORTEST_TOKEN = 16
MCP_PATHS = ("/mcp", "/mcp/")
# These need no bearer token: the rest of the path is their secret.
PAGE_PREFIXES = ("/b/", "/j/", "/o/")
OAUTH_PATHS = ("/register", "/authorize", "/approve", "/token", "/revoke")
# Hosted connectors may name their own site as the Origin. They still need a token.
CONNECTOR_ORIGINS = ("https://chatgpt.com", "https://claude.ai", "https://claude.com")
# Requests are counted apart, so that others behind the same proxy cannot use up the facilitator's share.
Caller = Literal["pages", "facilitator", "strangers"]


# Nearly every request names the same host, and parsing it is much of the guard's work.
@lru_cache(maxsize=64)
def _address_kind(host: str) -> str:
    try:
        return "loopback" if host == "localhost" or ip_address(host).is_loopback else "address"
    except ValueError:
        return "name"


@lru_cache(maxsize=64)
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
        if (url or not self.on_loopback) and len(self.token or "") < SHORTEST_TOKEN:
            raise VetocoreError(
                f"Serving {'a public URL' if url else self.host} lets others reach the tools, so it needs a "
                "bearer token of at "
                f"least {SHORTEST_TOKEN} characters. Set VETOCORE_TOKEN or --token."
            )

    @property
    def on_loopback(self) -> bool:
        return _address_kind(self.host) == "loopback"

    def knows_host(self, header: str) -> bool:
        """Whether a Host header names this server. Another name could be rebound to it; a bare address cannot."""
        host = _host_and_port(f"//{header}")[0]
        if host and host in (self.host.lower(), _host_and_port(self.public_url or "")[0]):
            return True
        return _address_kind(host) == "loopback" or (_address_kind(host) == "address" and not self.on_loopback)

    def knows_origin(self, origin: str, host_header: str) -> bool:
        """Whether an Origin header is that of this server's own pages."""
        scheme = origin.partition("://")[0]
        own = [url for url in (f"{scheme}://{host_header}", self.public_url or "") if url.startswith(f"{scheme}://")]
        return scheme in ("http", "https") and _host_and_port(origin) in map(_host_and_port, own)

    def admits(self, authorization: str) -> bool:
        """Whether an Authorization header opens the tools. Any does on a server that has no token."""
        if self.pages_only:
            return False
        scheme, _, given = authorization.partition(" ")
        return not self.token or (
            scheme.lower() == "bearer" and hmac.compare_digest(given.strip().encode("latin-1"), self.token.encode())
        )


class Guard:
    """ASGI middleware that checks each request's rate, Host, Origin and token."""

    def __init__(self, app: ASGIApp, access: Access, oauth: "OAuth | None" = None) -> None:
        self.app, self.access, self.oauth = app, access, oauth
        self._page_rate = RateLimiter(limits.PAGE_REQUESTS_PER_SECOND, burst=2 * limits.PAGE_REQUESTS_PER_SECOND)
        self._other_rate = RateLimiter(limits.REQUESTS_PER_SECOND, burst=2 * limits.REQUESTS_PER_SECOND)
        self._pages_under_way: Counter[str] = Counter()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
        elif refusal := await self._refusal(scope):
            await refusal(scope, receive, send)
        elif scope["path"].startswith(PAGE_PREFIXES):
            await self._serve_page(scope, receive, send)
        else:
            await self.app(scope, receive, send)

    async def _serve_page(self, scope: Scope, receive: Receive, send: Send) -> None:
        address = address_of(scope)
        self._pages_under_way[address] += 1
        try:
            await self.app(scope, receive, send)
        finally:
            self._pages_under_way[address] -= 1
            if not self._pages_under_way[address]:
                del self._pages_under_way[address]

    async def _refusal(self, scope: Scope) -> PlainTextResponse | None:
        headers, path = Headers(scope=scope), scope["path"]
        hosts, authorization = headers.getlist("host"), headers.get("authorization", "")
        try:
            caller = await self._caller(path, authorization)
        except VetocoreError:  # Its message names the server's paths.
            return PlainTextResponse("The server cannot use its database. Try again shortly.", 503)
        if limit := self._limit_passed(address_of(scope), caller):
            return PlainTextResponse(f"Past the limit of {limit}. Slow down.", 429, {"Retry-After": "1"})
        if len(hosts) != 1 or not self.access.knows_host(hosts[0]):
            return PlainTextResponse(
                "This server does not answer to that Host. Its operator can set --public-url.", 421
            )
        if not all(self._allows_origin(origin, hosts[0], path) for origin in headers.getlist("origin")):
            return PlainTextResponse("Requests from that Origin are refused.", 403)
        if caller != "strangers" or (self.oauth and _is_for_signing_in(path)):
            return None
        if self.access.pages_only:
            return PlainTextResponse("There is nothing here. Open the link that you were given.", 404)
        challenge = self.oauth.challenge(authorization) if self.oauth else "Bearer"
        return PlainTextResponse(
            "Send the server's token as 'Authorization: Bearer …'.", 401, {"WWW-Authenticate": challenge}
        )

    async def _caller(self, path: str, authorization: str) -> Caller:
        if path.startswith(PAGE_PREFIXES):
            return "pages"
        if self.access.admits(authorization) or (self.oauth and await self.oauth.admits(authorization)):
            return "facilitator"
        return "strangers"

    def _limit_passed(self, address: str, caller: Caller) -> str | None:
        rate = self._page_rate if caller == "pages" else self._other_rate
        if not rate.allows((address, caller)):
            return f"{rate.per_second:,} requests a second"
        if caller == "pages" and self._pages_under_way[address] >= limits.PAGE_REQUESTS_AT_ONCE:
            return f"{limits.PAGE_REQUESTS_AT_ONCE:,} requests at once"
        return None

    def _allows_origin(self, origin: str, host: str, path: str) -> bool:
        if self.access.knows_origin(origin, host):
            return True
        if not self.oauth:
            return False
        if path in MCP_PATHS:
            return origin in CONNECTOR_ORIGINS
        # Only this server's own page may send an approval.
        return _is_for_signing_in(path) and path != "/approve"


def _is_for_signing_in(path: str) -> bool:
    return path in OAUTH_PATHS or path.startswith("/.well-known/")
