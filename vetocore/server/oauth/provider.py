"""The SDK's authorization-server provider. The SDK checks clients, PKCE, redirect URIs and expiry around it."""

import re
import secrets

from anyio.to_thread import run_sync
from mcp.server.auth import provider as sdk
from mcp.shared.auth import OAuthClientInformationFull, OAuthToken
from pydantic import AnyHttpUrl

from vetocore.server.oauth.clients import RegisteredClient, registration_of
from vetocore.server.oauth.keys import SigningKey
from vetocore.server.oauth.sign_ins import REQUEST_SECONDS, ApprovalRequest, SignInManager, now
from vetocore.store.database import Database

MOST_WAITING_CLIENTS = 1_000
# Proxies commonly refuse addresses past 8 kB.
SEALED_REQUEST_BYTES = 7_000


class IssuedAccessToken(sdk.AccessToken):
    sign_in: int


class IssuedRefreshToken(sdk.RefreshToken):
    sign_in: int


class OAuthProvider(sdk.OAuthAuthorizationServerProvider[sdk.AuthorizationCode, IssuedRefreshToken, IssuedAccessToken]):
    """Answers the SDK's questions about clients, codes and tokens from the database."""

    def __init__(self, db: Database, token: str, issuer: str) -> None:
        self.issuer, self.resource = issuer, f"{issuer}/mcp"
        self.approval_url = f"{issuer}/approve"
        self._db, self._key = db, SigningKey(db, token, self.resource)
        self.sign_ins = SignInManager(db, self._key, self.resource)

    def is_for_us(self, resource: str | None) -> bool:
        """Whether a client asks for this server. Older ones name no resource, and some leave off the /mcp."""
        if not resource:
            return True
        try:
            return str(AnyHttpUrl(resource)).rstrip("/") in (self.resource, self.issuer)
        except ValueError:
            return False

    async def get_client(self, client_id: str) -> RegisteredClient | None:
        def read() -> RegisteredClient | None:
            with self._db.read() as tx:
                row = tx.oauth_clients.find(client_id)
            return RegisteredClient.model_validate_json(row.registration) if row else None

        if not client_id.isascii():
            return None
        return await run_sync(read)

    async def register_client(self, client_info: OAuthClientInformationFull) -> None:
        registration = registration_of(client_info)

        def write() -> None:
            with self._db.write() as tx:
                tx.oauth_clients.add(client_info.client_id, registration, MOST_WAITING_CLIENTS)

        await run_sync(write)

    async def authorize(self, client: OAuthClientInformationFull, params: sdk.AuthorizationParams) -> str:
        if not self.is_for_us(params.resource):
            raise sdk.AuthorizeError("invalid_target", f"This server signs in to {self.resource} only.")
        if not re.fullmatch(r"[A-Za-z0-9_-]{43}", params.code_challenge):
            raise sdk.AuthorizeError("invalid_request", "code_challenge must be an S256 challenge.")
        request = ApprovalRequest(
            **dict(params), client_id=client.client_id, nonce=secrets.token_hex(8), expires_at=now() + REQUEST_SECONDS
        )
        sealed = self._key.seal("request", request.model_dump_json())
        if len(sealed) > SEALED_REQUEST_BYTES:
            raise sdk.AuthorizeError("invalid_request", "The request is too long. Shorten its state or scope.")
        return f"{self.approval_url}?request={sealed}"

    def open_request(self, sealed: str) -> ApprovalRequest | None:
        """The request in an approval page's address, unless it was altered or has expired."""
        text = self._key.unseal("request", sealed)
        if text is None:
            return None
        request = ApprovalRequest.model_validate_json(text)
        return request if now() < request.expires_at else None

    async def load_authorization_code(
        self, client: OAuthClientInformationFull, authorization_code: str
    ) -> sdk.AuthorizationCode | None:
        sign_in = await run_sync(self.sign_ins.by_code, authorization_code)
        if not sign_in:
            return None
        request = ApprovalRequest.model_validate_json(sign_in.request)
        return sdk.AuthorizationCode(
            code=authorization_code,
            client_id=sign_in.client,
            scopes=request.scopes or [],
            expires_at=sign_in.expires_at,
            code_challenge=request.code_challenge,
            redirect_uri=request.redirect_uri,
            redirect_uri_provided_explicitly=request.redirect_uri_provided_explicitly,
            resource=self.resource,
        )

    async def exchange_authorization_code(
        self, client: OAuthClientInformationFull, authorization_code: sdk.AuthorizationCode
    ) -> OAuthToken:
        tokens = await run_sync(self.sign_ins.use_code, authorization_code.code)
        if not tokens:
            raise sdk.TokenError("invalid_grant", "The code has been used. Sign in again.")
        return tokens

    async def load_refresh_token(
        self, client: OAuthClientInformationFull, refresh_token: str
    ) -> IssuedRefreshToken | None:
        sign_in = await run_sync(self.sign_ins.by_refresh_token, refresh_token)
        if not sign_in:
            return None
        return IssuedRefreshToken(
            token=refresh_token,
            client_id=sign_in.client,
            scopes=ApprovalRequest.model_validate_json(sign_in.request).scopes or [],
            expires_at=sign_in.expires_at,
            resource=self.resource,
            sign_in=sign_in.id,
        )

    async def exchange_refresh_token(
        self, client: OAuthClientInformationFull, refresh_token: IssuedRefreshToken, scopes: list[str]
    ) -> OAuthToken:
        tokens = await run_sync(self.sign_ins.refresh, refresh_token.token)
        if not tokens:
            raise sdk.TokenError("invalid_grant", "The refresh token has been used. Sign in again.")
        return tokens

    async def load_access_token(self, token: str) -> IssuedAccessToken | None:
        # This runs before the rate limit, so a made-up token must not cost a read of the database.
        if self._key.unseal("access", token) is None:
            return None
        sign_in = await run_sync(self.sign_ins.by_access_token, token)
        if not sign_in:
            return None
        return IssuedAccessToken(
            token=token, client_id=sign_in.client, scopes=[], resource=self.resource, sign_in=sign_in.id
        )

    async def revoke_token(self, token: IssuedAccessToken | IssuedRefreshToken) -> None:
        await run_sync(self.sign_ins.end, token.sign_in)
