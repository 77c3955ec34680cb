"""What a client may register, and where it may be sent back to. No URL that it names is ever fetched."""

from mcp.server.auth.provider import RegistrationError
from mcp.shared.auth import OAuthClientInformationFull
from pydantic import AnyUrl

REGISTRATION_BYTES = 4_000
LOOPBACK = ("localhost", "127.0.0.1", "[::1]")
# A browser acts on these itself. Any other scheme opens an installed app.
_BROWSER_SCHEMES = ("about", "blob", "data", "file", "filesystem", "ftp", "javascript", "vbscript", "ws", "wss")
_KEPT = {
    "client_id",
    "client_name",
    "client_secret",  # The SDK compares it as it is. It opens nothing without a code or token.
    "grant_types",
    "redirect_uris",
    "token_endpoint_auth_method",
}


class RegisteredClient(OAuthClientInformationFull):
    """A stored client, with our rules for its scopes and redirect URIs."""

    def validate_scope(self, requested_scope: str | None) -> list[str] | None:
        """Accept any scope: there is one level of access, whatever a client calls it."""
        return (requested_scope or "").split()

    def validate_redirect_uri(self, redirect_uri: AnyUrl | None) -> AnyUrl:
        """Accept a registered URI, on loopback with any port, since a program takes a free one (RFC 8252, 7.3)."""
        if redirect_uri and redirect_uri.scheme == "http" and _is_safe(redirect_uri):
            registered = [_without_port(uri) for uri in self.redirect_uris or ()]
            if _without_port(redirect_uri) in registered:
                return redirect_uri
        return super().validate_redirect_uri(redirect_uri)


def _without_port(uri: AnyUrl) -> tuple[str | None, ...]:
    return uri.scheme, uri.host, uri.path, uri.query


def _is_safe(uri: AnyUrl) -> bool:
    if uri.fragment is not None or uri.username or uri.password:
        return False
    if uri.scheme == "http":
        return uri.host in LOOPBACK
    return uri.scheme not in _BROWSER_SCHEMES


def registration_of(client: OAuthClientInformationFull) -> str:
    """The JSON to store for a new client."""
    if not all(_is_safe(uri) for uri in client.redirect_uris or ()):
        raise RegistrationError(
            "invalid_redirect_uri",
            "Use https, http on loopback, or an app's own scheme, with no fragment or user name.",
        )
    registration = client.model_dump_json(include=_KEPT)
    if len(registration.encode()) > REGISTRATION_BYTES:
        raise RegistrationError(
            "invalid_client_metadata", f"The name and redirect URIs must fit in {REGISTRATION_BYTES:,} bytes."
        )
    return registration
