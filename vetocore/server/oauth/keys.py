"""One key, made from the server's token and address. Under another token or address, nothing it issued is valid."""

import base64
import hashlib
import hmac
import secrets

from vetocore.store.database import Database


class SigningKey:
    """Hashes the secrets that are stored, and signs the text that is handed out."""

    def __init__(self, db: Database, token: str, resource: str) -> None:
        # Strangers see sealed text. The salt and the slow hash keep them from testing guesses at the token on it.
        with db.write() as tx:
            salt = tx.settings.value("oauth_salt") or secrets.token_hex(16)
            tx.settings.put("oauth_salt", salt)
        self._key = hashlib.scrypt(token.encode(), salt=f"{salt} {resource}".encode(), n=2**14, r=8, p=1)
        self.mark = self._digest("mark", "")

    def _digest(self, purpose: str, text: str) -> str:
        return hmac.digest(self._key, f"{purpose} {text}".encode(errors="replace"), "sha256").hex()

    def hash(self, secret: str) -> str:
        """What the database holds in place of a code or token."""
        return self._digest("stored", secret)

    def seal(self, purpose: str, text: str) -> str:
        """Sign a text. Anyone can read the result, and nobody without the key can make or change it."""
        body = base64.urlsafe_b64encode(text.encode()).decode().rstrip("=")
        return f"{body}.{self._digest(purpose, body)}"

    def unseal(self, purpose: str, sealed: str) -> str | None:
        """The text that was sealed for this purpose, or None if its signature is wrong."""
        body, _, tag = sealed.partition(".")
        if not hmac.compare_digest(tag.encode(errors="replace"), self._digest(purpose, body).encode()):
            return None
        return base64.urlsafe_b64decode(body + "==").decode()
