"""What every page shares: its language, its addresses, its headers and its files."""

from collections.abc import Iterable
from functools import cache, lru_cache
from hashlib import sha256
from importlib.resources import files
from typing import Any
from urllib.parse import parse_qsl, urlencode

from starlette.datastructures import QueryParams
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from vetocore.web.render import render
from vetocore.wording.translator import best_language, languages

FORM_BYTES = 1_000_000
# Where a participant can step aside from the questions.
SIDE_PAGES = ("more", "answers", "not_me")
_FILES = ("page.css", "organiser.css", "room.css", "page.js", "ranking.js", "controls.js", "room.js")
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
    content = (files("vetocore.web") / "static" / name).read_bytes()
    if name == "page.css":  # The report draws a result with the same style.
        content += (files("vetocore.report") / "templates" / "card.css").read_bytes()
    return content


@cache
def _files_version() -> str:
    return sha256(b"".join(map(_file, _FILES))).hexdigest()[:12]


async def static_file(request: Request) -> Response:
    """Serve a style or a script. The version in its address is there only so that browsers may keep it."""
    name = request.path_params["name"]
    if name not in _FILES:
        return Replies(request).message(404, "bad_link")
    headers = {"Cache-Control": "max-age=31536000, immutable", "X-Content-Type-Options": "nosniff"}
    return Response(_file(name), headers=headers, media_type="text/css" if name.endswith(".css") else "text/javascript")


async def read_fields(request: Request) -> QueryParams | None:
    """Read a posted form in which a name may repeat. Returns None if it is too long."""
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > FORM_BYTES:
            return None
    fields = parse_qsl(body.decode(errors="replace"), keep_blank_values=True)
    return QueryParams([(name, value.replace("\r\n", "\n")) for name, value in fields])


async def read_form(request: Request) -> dict[str, str] | None:
    """Read a posted form as one value a name. Returns None if it is too long."""
    fields = await read_fields(request)
    return None if fields is None else dict(fields.multi_items())


@lru_cache(maxsize=256)
def _query_string(parts: tuple[tuple[str, str], ...]) -> str:
    """Encode the parts that have a value. Every tap's page needs the same few, so they are kept."""
    return "?" + urlencode([(name, value) for name, value in parts if value], safe=",")


class Replies:
    """The replies to one request. Every address is relative, so that the pages work behind a path prefix."""

    def __init__(self, request: Request) -> None:
        self.query = request.query_params
        # A chosen language travels in the address, which needs no cookie.
        chosen = languages().get(self.query.get("lang", ""))
        self.words = chosen or best_language(request.headers.get("accept-language", ""))
        self.chosen_language = chosen.code if chosen else ""
        self.shown = self.query["show"] if self.query.get("show") in SIDE_PAGES else ""
        self._kept = {"lang": self.chosen_language, "show": self.shown}
        self.root = "../" * (request.scope["path"].count("/") - 1)

    def prefer(self, language: str | None) -> None:
        """Use the deliberation's language, if it has one, unless the visitor has switched to another."""
        if language in languages() and not self.chosen_language:
            self.words = languages()[language]

    @property
    def shows_more(self) -> bool:
        return self.shown == "more"

    def here(self, **changes: str) -> str:
        """This page's address. An empty value leaves that part out."""
        return _query_string(tuple((self._kept | changes).items()))

    def file(self, name: str) -> str:
        """The address of a style or a script."""
        return f"{self.root}b/static/{_files_version()}/{name}"

    def page(self, template: str, status: int = 200, headers: dict[str, str] = HEADERS, **values: Any) -> Response:
        """Render a template in the visitor's language."""
        shared = {"t": self.words, "languages": languages(), "here": self.here, "file": self.file}
        return HTMLResponse(render(template, **shared | values), status, headers)

    def message(self, status: int, key: str, typed: Iterable[str] = ()) -> Response:
        """A page that only says something. `typed` is what could not be saved, for its writer to copy."""
        return self.page("message.html", status, key=key, typed=[text for text in typed if text], back=False)

    def redirect(self, address: str) -> Response:
        """Send the browser on after a form, so that reloading cannot send the form again."""
        return RedirectResponse(address, 303, HEADERS)
