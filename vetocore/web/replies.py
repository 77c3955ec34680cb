"""What every participant's page shares: its language, its addresses, its headers and its files."""

from collections.abc import Iterable
from functools import cache
from hashlib import sha256
from importlib.resources import files
from typing import Any
from urllib.parse import parse_qsl, urlencode

from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from vetocore.web.render import render
from vetocore.wording.translator import best_language, languages

FORM_BYTES = 1_000_000
_FILE_TYPES = {"page.css": "text/css", "page.js": "text/javascript", "ranking.js": "text/javascript"}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; frame-src 'self'; img-src data:; "
    "base-uri 'none'; form-action 'self'; frame-ancestors"
)
HEADERS = {
    "Cache-Control": "no-store",
    # Not no-referrer: under it, browsers post forms with "Origin: null".
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Content-Security-Policy": f"{_POLICY} 'none'",
}
FRAMED_HEADERS = {**HEADERS, "Content-Security-Policy": f"{_POLICY} 'self'"}


@cache
def _file(name: str) -> bytes:
    return (files("vetocore.web") / "static" / name).read_bytes()


@cache
def _files_version() -> str:
    return sha256(b"".join(map(_file, _FILE_TYPES))).hexdigest()[:12]


async def static_file(request: Request) -> Response:
    """The version in its address is there only so that browsers may keep it."""
    name = request.path_params["name"]
    if name not in _FILE_TYPES:
        return Replies(request).message(404, "bad_link")
    headers = {"Cache-Control": "max-age=31536000, immutable", "X-Content-Type-Options": "nosniff"}
    return Response(_file(name), headers=headers, media_type=_FILE_TYPES[name])


async def read_form(request: Request) -> dict[str, str] | None:
    """None if it is too long."""
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > FORM_BYTES:
            return None
    fields = parse_qsl(body.decode(errors="replace"), keep_blank_values=True)
    return {name: value.replace("\r\n", "\n") for name, value in fields}


class Replies:
    """The replies to one request. Every address is relative, so that the pages work behind a path prefix."""

    def __init__(self, request: Request) -> None:
        self.query = request.query_params
        # A chosen language travels in the address, which needs no cookie.
        chosen = languages().get(self.query.get("lang", ""))
        self.words = chosen or best_language(request.headers.get("accept-language", ""))
        self._kept = {"lang": chosen.code if chosen else "", "show": "more" if self.shows_more else ""}
        self.root = "../" * (request.scope["path"].count("/") - 1)

    @property
    def shows_more(self) -> bool:
        return self.query.get("show") == "more"

    def here(self, **changes: str) -> str:
        """This page's address. An empty value leaves that part out."""
        return "?" + urlencode([each for each in {**self._kept, **changes}.items() if each[1]], safe=",")

    def file(self, name: str) -> str:
        return f"{self.root}b/static/{_files_version()}/{name}"

    def page(self, template: str, status: int = 200, headers: dict[str, str] = HEADERS, **values: Any) -> Response:
        text = render(template, t=self.words, languages=languages(), here=self.here, file=self.file, **values)
        return HTMLResponse(text, status, headers)

    def message(self, status: int, key: str, typed: Iterable[str] = ()) -> Response:
        """`typed` is what the person wrote and could not be saved, for them to copy."""
        return self.page("message.html", status, key=key, typed=[text for text in typed if text])

    def redirect(self, address: str) -> Response:
        """Reloading after a redirect cannot send the form again."""
        return RedirectResponse(address, 303, HEADERS)
