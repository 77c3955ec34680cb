"""The OAuth routes, made of the SDK's handlers, and what the guard asks of them."""

from collections.abc import Awaitable, Callable
from urllib.parse import urlencode

from mcp.server.auth.handlers.metadata import MetadataHandler, ProtectedResourceMetadataHandler
from mcp.server.auth.handlers.register import RegistrationHandler
from mcp.server.auth.handlers.revoke import RevocationHandler
from mcp.server.auth.handlers.token import TokenHandler
from mcp.server.auth.middleware.client_auth import ClientAuthenticator
from mcp.server.auth.routes import build_metadata, build_resource_metadata_url, validate_issuer_url
from mcp.server.auth.settings import ClientRegistrationOptions, RevocationOptions
from mcp.server.transport_security import RequestBodyLimitMiddleware
from mcp.shared.auth import ProtectedResourceMetadata
from pydantic import AnyHttpUrl, ConfigDict, TypeAdapter
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route, request_response
from starlette.types import ASGIApp

from vetocore.core.errors import VetocoreError
from vetocore.server.bodies import replay
from vetocore.server.guard import Access
from vetocore.server.oauth.approval import ApprovalPage
from vetocore.server.oauth.provider import OAuthProvider
from vetocore.server.rates import RateLimiter, address_of
from vetocore.store.database import Database

BODY_BYTES = 64_000
REGISTRATIONS_PER_SECOND, REGISTRATIONS_AT_ONCE = 1, 30
# Clients compare issuers as text, so no slash may be added.
_URL = TypeAdapter(AnyHttpUrl, config=ConfigDict(url_preserve_empty_path=True))
_REGISTRATION = ClientRegistrationOptions(enabled=True)
Handler = Callable[[Request], Awaitable[Response]]


def start_oauth(db: Database, access: Access, base: str) -> tuple["OAuth | None", str]:
    """OAuth for a server reached at `base`, if it can have it, and a line for its operator (or an empty one)."""
    if not access.token or access.pages_only:
        return None, ""
    off = "OAuth sign-in is off: it needs a --public-url that starts with https. The bearer token works."
    if not (access.public_url or access.on_loopback):
        return None, off
    try:
        issuer = _URL.validate_python(base.rstrip("/"))
        validate_issuer_url(issuer)
    except ValueError:
        return None, off
    line = f"Clients can sign in with OAuth at {issuer}/mcp; you approve each with the server's token."
    if issuer.path:
        line += f" The proxy must also pass on /.well-known/oauth-* from the root of {issuer.host}."
    return OAuth(db, access.token, issuer), line


class OAuth:
    """The authorization server: its routes, and the check of its access tokens."""

    def __init__(self, db: Database, token: str, issuer: AnyHttpUrl) -> None:
        self._issuer = issuer
        self._provider = OAuthProvider(db, token, str(issuer))
        self._resource = AnyHttpUrl(self._provider.resource)
        self._approval = ApprovalPage(self._provider, token)
        self._clients = ClientAuthenticator(self._provider)
        self._registrations = RateLimiter(REGISTRATIONS_PER_SECOND, REGISTRATIONS_AT_ONCE)

    async def admits(self, authorization: str) -> bool:
        """Whether an Authorization header holds a valid access token."""
        scheme, _, token = authorization.partition(" ")
        return scheme.lower() == "bearer" and await self._provider.load_access_token(token.strip()) is not None

    def challenge(self, authorization: str) -> str:
        """The WWW-Authenticate header, which tells a client where to start."""
        challenge = f'Bearer resource_metadata="{build_resource_metadata_url(self._resource)}"'
        if authorization.lower().startswith("bearer "):
            challenge += ', error="invalid_token"'
        return challenge

    def routes(self) -> list[Route]:
        server = build_metadata(self._issuer, None, _REGISTRATION, RevocationOptions(enabled=True))
        # ChatGPT asks for a refresh token only where this scope is listed. Every sign-in gets one.
        server.scopes_supported = ["offline_access"]
        server.authorization_response_iss_parameter_supported = True
        resource = ProtectedResourceMetadata(
            resource=self._resource, authorization_servers=[self._issuer], resource_name="vetocore"
        )
        # Clients look for metadata with and without the path of the public URL, so any ending is answered.
        for_clients: list[tuple[str, str, Handler]] = [
            ("GET", "/.well-known/oauth-authorization-server{_:path}", MetadataHandler(server).handle),
            ("GET", "/.well-known/oauth-protected-resource{_:path}", ProtectedResourceMetadataHandler(resource).handle),
            ("POST", "/register", self._register),
            ("POST", "/token", self._token),
            ("POST", "/revoke", RevocationHandler(self._provider, self._clients).handle),
        ]
        routes = [
            Route("/authorize", _endpoint(self._approval.authorize), methods=["GET", "POST"]),
            Route("/approve", _endpoint(self._approval.page), methods=["GET", "POST"]),
        ]
        for method, path, handler in for_clients:
            # These use no cookies, so a client that runs in any site's page may call them.
            app = CORSMiddleware(_endpoint(handler), allow_origins=["*"], allow_methods=[method], allow_headers=["*"])
            routes.append(Route(path, app, methods=[method, "OPTIONS"]))
        return routes

    async def _register(self, request: Request) -> Response:
        if not self._registrations.allows(address_of(request.scope)):
            return _error(429, "temporarily_unavailable", "Too many registrations. Try again in a moment.")
        return await RegistrationHandler(self._provider, _REGISTRATION).handle(request)

    async def _token(self, request: Request) -> Response:
        # The SDK's handler does not look at the resource.
        form = await request.form()
        named = form.getlist("resource")
        if not all(self._provider.is_for_us(str(resource)) for resource in named):
            return _error(400, "invalid_target", f"This server issues tokens for {self._resource} only.")
        if "scope" in form:
            # Scopes change nothing here, but the SDK's handler refuses a refresh that names a new one.
            body = urlencode([(name, value) for name, value in form.multi_items() if name != "scope"]).encode()
            headers = request.headers.mutablecopy()
            headers["content-type"] = "application/x-www-form-urlencoded"
            request = Request({**request.scope, "headers": headers.raw}, replay(body, request.receive))
        response: Response = await TokenHandler(self._provider, self._clients).handle(request)
        return response


def _endpoint(handler: Handler) -> ASGIApp:
    async def respond(request: Request) -> Response:
        try:
            return await handler(request)
        except VetocoreError:  # Its message names the server's paths.
            return _error(503, "temporarily_unavailable", "The server cannot use its database. Try again shortly.")
        finally:
            await request.close()

    return RequestBodyLimitMiddleware(request_response(respond), BODY_BYTES)


def _error(status: int, error: str, description: str) -> Response:
    return JSONResponse({"error": error, "error_description": description}, status, {"Cache-Control": "no-store"})
