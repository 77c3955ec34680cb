"""What the owner sees in the browser: who is asking, where they will be sent, and a field for the server's token."""

import hmac
import json
from typing import Any
from urllib.parse import parse_qs, urlsplit

from anyio.to_thread import run_sync
from mcp.server.auth.handlers.authorize import AuthorizationHandler
from mcp.server.auth.provider import construct_redirect_uri
from pydantic import AnyUrl
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from vetocore.core.errors import clip
from vetocore.report.render import environment
from vetocore.server.oauth.clients import LOOPBACK
from vetocore.server.oauth.provider import OAuthProvider
from vetocore.server.rates import RateLimiter, address_of
from vetocore.wording.text import printable

FREE_GUESSES, SECONDS_PER_GUESS = 5, 30
HEADERS = {
    "Cache-Control": "no-store",
    # Not no-referrer: under it, browsers post forms with "Origin: null".
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    # No form-action: Chromium applies it to every redirect that follows the form, the client's own included.
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'",
}


class ApprovalPage:
    """The handlers of /authorize and /approve."""

    def __init__(self, provider: OAuthProvider, token: str) -> None:
        self._provider, self._token = provider, token
        self._guesses = RateLimiter(1 / SECONDS_PER_GUESS, FREE_GUESSES)

    async def authorize(self, http: Request) -> Response:
        """Send the browser on to the approval page, or show why not.

        Anyone can register a client, so sending errors straight back would let any link bounce off this server.
        """
        response = await AuthorizationHandler(self._provider).handle(http)
        target = response.headers.get("location")
        if not target:
            return _stopped(json.loads(bytes(response.body))["error_description"])
        query = parse_qs(urlsplit(target).query)
        if "error" not in query:
            return response
        back = construct_redirect_uri(target, iss=self._provider.issuer)
        return _stopped(query["error_description"][-1], back)

    async def page(self, http: Request) -> Response:
        """Ask for the server's token, and once it is right, send the browser back to the client with a code."""
        request = self._provider.open_request(http.query_params.get("request", ""))
        client = await self._provider.get_client(request.client_id) if request else None
        if not request or not client:
            return _stopped("This request has expired, or its address is incomplete.")

        def back(**outcome: str) -> str:
            uri = str(request.redirect_uri)
            return construct_redirect_uri(uri, **outcome, state=request.state, iss=self._provider.issuer)

        def ask(status: int, problem: str = "") -> Response:
            return _render(
                "approve.html",
                status,
                name=printable(clip(client.client_name or "", 80)),
                place=_place(request.redirect_uri),
                redirect_uri=str(request.redirect_uri),
                resource=self._provider.resource,
                refusal=back(error="access_denied"),
                problem=problem,
            )

        if http.method != "POST":
            return ask(200)
        typed = str((await http.form()).get("token", "")).strip()
        if not self._guesses.allows(address_of(http.scope)):
            return ask(429, f"Too many wrong tokens. Wait {SECONDS_PER_GUESS} seconds, then try again.")
        if not hmac.compare_digest(typed.encode(errors="replace"), self._token.encode()):
            return ask(403, "That is not this server's token.")
        self._guesses.forget(address_of(http.scope))
        code = await run_sync(self._provider.sign_ins.approve, request)
        if not code:
            return _stopped("This request has already been used.")
        return RedirectResponse(back(code=code), 303, HEADERS)


def _place(uri: AnyUrl) -> str:
    """Who will get the code. Only an https address proves its host."""
    if uri.scheme not in ("http", "https"):
        return f"the app on this device that opens {uri.scheme}: links"
    if uri.host in LOOPBACK:
        return "a program on this device"
    return str(uri.host)


def _stopped(reason: str, back: str | None = None) -> Response:
    place = _place(AnyUrl(back)) if back else None
    return _render("stopped.html", 400, reason=printable(clip(reason, 200)), back=back, place=place)


def _render(template: str, status: int, **values: Any) -> Response:
    page = environment("vetocore.server.oauth", "vetocore.report").get_template(template).render(values)
    return HTMLResponse(page, status, HEADERS)
