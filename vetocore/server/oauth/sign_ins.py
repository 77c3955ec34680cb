"""The life of a sign-in: approved, its code used once, renewed, ended. Each step is one transaction."""

import secrets
import time

from mcp.server.auth.provider import AuthorizationParams
from mcp.shared.auth import OAuthToken

from vetocore.server.oauth.keys import SigningKey
from vetocore.store.database import Database
from vetocore.store.tables.oauth import SignIn
from vetocore.store.transaction import Transaction

REQUEST_SECONDS = 15 * 60
CODE_SECONDS = 5 * 60
ACCESS_SECONDS = 60 * 60
REFRESH_SECONDS = 90 * 24 * 60 * 60
# Each window of a client may hold its own copy of the refresh token, and come back to it days later.
REPLACED_SECONDS = 7 * 24 * 60 * 60
# Enough for ten windows that each refresh every hour for that long.
MOST_TOKENS = 2_000


class ApprovalRequest(AuthorizationParams):
    """What a client asked for. It travels sealed in the approval page's address, and is stored only once approved."""

    client_id: str
    nonce: str
    expires_at: int


def now() -> int:
    return int(time.time())


class SignInManager:
    """Issues, looks up and ends the sign-ins of one server."""

    def __init__(self, db: Database, key: SigningKey, resource: str) -> None:
        self._db, self._key, self._resource = db, key, resource
        with db.write() as tx:
            # They no longer work. Deleted, they stay ended even if the old token comes back.
            tx.sign_ins.end_under_other_keys(resource, key.mark)

    def approve(self, request: ApprovalRequest) -> str | None:
        """Start a sign-in and return its code, unless the request has been used or its client is gone."""
        code, asked = secrets.token_urlsafe(32), request.model_dump_json()
        with self._db.write() as tx:
            tx.sign_ins.end_expired(now())
            earlier = tx.sign_ins.by_request(asked)
            if earlier and earlier.family_hash:
                return None
            if earlier:  # A double tap: the browser follows only the second reply.
                tx.sign_ins.end(earlier.id)
            if not tx.oauth_clients.approve(request.client_id):
                return None
            tx.sign_ins.add(
                client=request.client_id,
                resource=self._resource,
                key_mark=self._key.mark,
                request=asked,
                code_hash=self._key.hash(code),
                now=now(),
                expires_at=now() + CODE_SECONDS,
            )
        return code

    def by_code(self, code: str) -> SignIn | None:
        with self._db.read() as tx:
            return tx.sign_ins.by_code(self._key.hash(code))

    def by_refresh_token(self, token: str) -> SignIn | None:
        """The sign-in that a refresh token belongs to, even one replaced long ago, so that its return is noticed."""
        with self._db.read() as tx:
            return tx.sign_ins.by_family(self._key.hash(_family(token)))

    def by_access_token(self, token: str) -> SignIn | None:
        """The sign-in that an unexpired access token belongs to."""
        # Only the seal tells it from a replaced refresh token, which is in the same table.
        if self._key.unseal("access", token) is None:
            return None
        with self._db.read() as tx:
            access = tx.timed_tokens.find(self._key.hash(token))
            if not access or access.expires_at <= now():
                return None
            return tx.sign_ins.find(access.sign_in)

    def use_code(self, code: str) -> OAuthToken | None:
        """Exchange a code for the first tokens. A code that comes twice was copied, and ends the sign-in."""
        with self._db.write() as tx:
            sign_in = tx.sign_ins.by_code(self._key.hash(code))
            if not sign_in:
                return None
            if sign_in.family_hash:
                tx.sign_ins.end(sign_in.id)
                return None
            return self._issue(tx, sign_in, family=secrets.token_urlsafe(24))

    def refresh(self, token: str) -> OAuthToken | None:
        """Exchange a refresh token for new tokens. One that was replaced long ago is a copy, and ends the sign-in."""
        with self._db.write() as tx:
            sign_in = tx.sign_ins.by_family(self._key.hash(_family(token)))
            if not sign_in:
                return None
            replaced = tx.timed_tokens.find(self._key.hash(token))
            if sign_in.refresh_hash == self._key.hash(token) or (replaced and now() < replaced.expires_at):
                return self._issue(tx, sign_in, _family(token))
            tx.sign_ins.end(sign_in.id)
            return None

    def end(self, sign_in: int) -> None:
        with self._db.write() as tx:
            tx.sign_ins.end(sign_in)

    def _issue(self, tx: Transaction, sign_in: SignIn, family: str) -> OAuthToken:
        access = self._key.seal("access", secrets.token_urlsafe(24))
        refresh = f"{family}.{secrets.token_urlsafe(32)}"
        tx.sign_ins.renew(sign_in.id, self._key.hash(family), self._key.hash(refresh), now(), now() + REFRESH_SECONDS)
        if sign_in.refresh_hash:
            tx.timed_tokens.add(sign_in.refresh_hash, sign_in.id, now() + REPLACED_SECONDS)
        tx.timed_tokens.add(self._key.hash(access), sign_in.id, now() + ACCESS_SECONDS)
        tx.timed_tokens.prune(sign_in.id, now(), MOST_TOKENS)
        return OAuthToken(access_token=access, refresh_token=refresh, expires_in=ACCESS_SECONDS)


def _family(refresh_token: str) -> str:
    return refresh_token.partition(".")[0]
