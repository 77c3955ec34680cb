"""OAuth clients, the sign-ins that the owner approved, and their tokens. Times are Unix seconds."""

from dataclasses import dataclass

from vetocore.store.sql import Table


@dataclass(frozen=True)
class OAuthClient:
    """A program that registered itself. `registration` is its JSON."""

    id: str
    registration: str


@dataclass(frozen=True)
class SignIn:
    """One approval of one client, with its code and its newest refresh token.

    `family_hash` is of the part that all its refresh tokens share. It is None until the code has been used.
    """

    id: int
    client: str
    request: str
    code_hash: str
    family_hash: str | None
    refresh_hash: str | None
    renewed_at: int
    expires_at: int


@dataclass(frozen=True)
class TimedToken:
    """A token that works until a fixed time: an access token, or a refresh token that a newer one replaced."""

    sign_in: int
    expires_at: int


class OAuthClients(Table[OAuthClient]):
    name, row = "oauth_clients", OAuthClient

    def find(self, id_: str) -> OAuthClient | None:
        return self._newest(id=id_)

    def add(self, id_: str, registration: str, most_waiting: int) -> None:
        """Store a new client, and keep only the newest `most_waiting` of those never approved."""
        self._insert(id=id_, registration=registration)
        self._connection.execute(
            "DELETE FROM oauth_clients WHERE rowid IN "
            "(SELECT rowid FROM oauth_clients WHERE approved = 0 ORDER BY rowid DESC LIMIT -1 OFFSET ?)",
            [most_waiting],
        )

    def approve(self, id_: str) -> bool:
        """Mark a client as approved, and return whether it was still there."""
        return self._update({"id": id_}, approved=True) == 1


class SignIns(Table[SignIn]):
    name, row = "oauth_sign_ins", SignIn

    def find(self, id_: int) -> SignIn | None:
        return self._newest(id=id_)

    def by_request(self, request: str) -> SignIn | None:
        return self._newest(request=request)

    def by_code(self, code_hash: str) -> SignIn | None:
        return self._newest(code_hash=code_hash)

    def by_family(self, family_hash: str) -> SignIn | None:
        return self._newest(family_hash=family_hash)

    def add(
        self, *, client: str, resource: str, key_mark: str, request: str, code_hash: str, now: int, expires_at: int
    ) -> None:
        self._insert(
            client=client,
            resource=resource,
            key_mark=key_mark,
            request=request,
            code_hash=code_hash,
            renewed_at=now,
            expires_at=expires_at,
        )

    def renew(self, id_: int, family_hash: str, refresh_hash: str, now: int, expires_at: int) -> None:
        self._update(
            {"id": id_}, family_hash=family_hash, refresh_hash=refresh_hash, renewed_at=now, expires_at=expires_at
        )

    def end(self, id_: int) -> None:
        self._delete(id=id_)

    def end_expired(self, now: int) -> None:
        self._connection.execute("DELETE FROM oauth_sign_ins WHERE expires_at < ?", [now])

    def end_under_other_keys(self, resource: str, key_mark: str) -> None:
        self._connection.execute(
            "DELETE FROM oauth_sign_ins WHERE resource = ? AND key_mark != ?", [resource, key_mark]
        )


class TimedTokens(Table[TimedToken]):
    name, row = "oauth_access_tokens", TimedToken

    def find(self, token_hash: str) -> TimedToken | None:
        return self._newest(token_hash=token_hash)

    def add(self, token_hash: str, sign_in: int, expires_at: int) -> None:
        self._insert(token_hash=token_hash, sign_in=sign_in, expires_at=expires_at)

    def prune(self, sign_in: int, now: int, most: int) -> None:
        """Delete a sign-in's expired tokens, and all but its newest `most`."""
        self._connection.execute(
            "DELETE FROM oauth_access_tokens WHERE sign_in = :id AND rowid NOT IN (SELECT rowid FROM "
            "oauth_access_tokens WHERE sign_in = :id AND expires_at > :now ORDER BY rowid DESC LIMIT :most)",
            {"id": sign_in, "now": now, "most": most},
        )
