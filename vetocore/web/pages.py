"""The ballot pages. The token in the path is the participant's only credential."""

from urllib.parse import parse_qsl

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import Route

from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Desk
from vetocore.deliberation.participants.ballot_form import PARTS, Saved, save
from vetocore.deliberation.participants.ballot_page import view
from vetocore.deliberation.participants.links import NoSuchLink
from vetocore.web.render import render

FORM_BYTES = 1_000_000
HEADERS = {
    "Cache-Control": "no-store",
    # Not no-referrer: under it, browsers post forms with "Origin: null".
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'unsafe-inline'; img-src data:; form-action 'self'; frame-ancestors 'none'"
    ),
}


def _message(status: int, heading: str, message: str, form: dict[str, str] | None = None) -> Response:
    typed = [text for name, text in (form or {}).items() if name in PARTS and text]
    return HTMLResponse(render("message.html", heading=heading, message=message, typed=typed), status, HEADERS)


def _saved(parts: list[str]) -> str:
    return f"Saved: your {' and your '.join(parts)}." if parts else ""


def _respond(desk: Desk, token: str, form: dict[str, str] | None, flag: str | None) -> Response:
    try:
        done = Saved() if form is None else save(desk, token, form)
        if form is not None and not done.problems:
            # Reloading after a redirect cannot send the form again.
            return RedirectResponse(f"?saved={','.join(done.parts)}", 303, HEADERS)
        saved = _saved(done.parts)
        if form is None and flag is not None:
            saved = (
                _saved([part for part in PARTS if part in flag.split(",")])
                or "Nothing had changed, so there was nothing to save."
            )
        page = render("ballot.html", page=view(desk, token), saved=saved, problems=done.problems, typed=done.typed)
        return HTMLResponse(page, 200 if done.parts or not done.problems else 409, HEADERS)
    except NoSuchLink:
        return _message(
            404, "This link does not work", "Check that you copied all of it, or ask your facilitator for a new one."
        )
    except VetocoreError:  # Its message names the server's paths.
        return _message(
            503, "The server has a problem", "Please go back and try again in a moment, or tell your facilitator.", form
        )


def routes(desk: Desk) -> list[Route]:
    async def ballot(request: Request) -> Response:
        form = None
        if request.method == "POST":
            body = b""
            async for chunk in request.stream():
                if len(body := body + chunk) > FORM_BYTES:
                    return _message(413, "That is too long", "Please go back and shorten what you wrote.")
            form = dict(parse_qsl(body.decode(errors="replace"), keep_blank_values=True))
        return await run_in_threadpool(
            _respond, desk, request.path_params["token"], form, request.query_params.get("saved")
        )

    return [Route("/b/{token:path}", ballot, methods=["GET", "POST"])]
