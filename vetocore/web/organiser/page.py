"""Serving the page. Its token names the deliberation, only a POST changes anything, and addresses are relative."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from typing import Any
from urllib.parse import urlencode
from zoneinfo import available_timezones

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import QueryParams
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import Route

from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Context
from vetocore.deliberation.exchange.reporting import report
from vetocore.deliberation.hosting import dashboard
from vetocore.deliberation.hosting.links import NoSuchLink, open_organiser_link
from vetocore.deliberation.hosting.progress import progress_of
from vetocore.formats.times import time_text
from vetocore.store.tables.deliberations import Deliberation
from vetocore.web import replies
from vetocore.web.organiser.actions import ACTIONS, DONE, Press, new_private_link
from vetocore.web.qr import qr_image_address, qr_png
from vetocore.web.render import render

REFRESH_SECONDS = 5
VIEWS = ("round", "proposals", "statements", "people")
POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-src 'self'; base-uri 'none'"
HEADERS = {**replies.HEADERS, "Content-Security-Policy": f"{POLICY}; form-action 'self'; frame-ancestors 'self'"}


@cache
def _zones() -> list[str]:
    places = (name for name in available_timezones() if "/" in name and not name.startswith(("Etc/", "SystemV/")))
    return ["UTC", *sorted(places)]


def _html(template: str, status: int = 200, **values: Any) -> Response:
    return HTMLResponse(render(f"organiser/{template}.html", policy=POLICY, **values), status, HEADERS)


def _message(status: int, heading: str, message: str, form: QueryParams | None = None) -> Response:
    typed = [form[name] for name in ("statements", "revised") if form and form.get(name)]
    return _html("message", status, heading=heading, message=message, typed=typed)


def _as_download(response: Response, name: str) -> Response:
    response.headers["Content-Disposition"] = f'attachment; filename="{name}"'
    return response


@dataclass
class _Visit:
    """`typed` is a form that was refused, to show again."""

    context: Context
    deliberation: Deliberation
    query: QueryParams
    problem: str = ""
    typed: QueryParams = field(default_factory=QueryParams)
    private_link: tuple[str, str] | None = None

    @property
    def view(self) -> str:
        return self.query["view"] if self.query.get("view") in VIEWS else "round"

    def number(self, name: str) -> int:
        text = self.query.get(name, "")
        return int(text) if text.isdecimal() and len(text) < 10 else 0

    def address(self, **changes: object) -> str:
        """Of this page. An empty value leaves that part out."""
        parts = {"view": self.view, "from": self.number("from"), "still": self.number("still"), **changes}
        return "?" + urlencode({name: value for name, value in parts.items() if value})

    def post(self, form: QueryParams) -> Response:
        name, _, value = form.get("do", "").partition(":")
        press = Press(self.context, self.deliberation, form, value)
        try:
            if name == "new_link":
                self.private_link = new_private_link(press)
                return self.page()
            if name not in ACTIONS:
                raise VetocoreError("Nothing was changed. Use one of the buttons on this page.")
            # Reloading after a redirect cannot send the form again.
            return RedirectResponse(self.address(done=ACTIONS[name](press)), 303, HEADERS)
        except VetocoreError as error:
            self.typed = form
            return self.refused(error)

    def refused(self, error: VetocoreError) -> Response:
        if str(self.context.db.path) in str(error):
            raise error
        self.problem = str(error).replace("`", "")
        return self.page(409)

    def get(self) -> Response:
        part = self.query.get("view")
        if part == "progress":
            return self.progress()
        if part == "report":
            return self.report()
        if part == "qr":
            with self.context.db.read() as tx:
                invite = dashboard.invite_to(self.context, tx, self.deliberation.id)
            if invite:
                return _as_download(Response(qr_png(invite.url), headers=HEADERS, media_type="image/png"), "join.png")
        return self.page()

    def progress(self) -> Response:
        """A frame of its own, so that refreshing it loses nothing typed on the page around it."""
        with self.context.db.read() as tx:
            progress = progress_of(tx, self.deliberation.id)
        response = _html("progress", progress=progress, visit=self)
        if not self.number("still"):
            response.headers["Refresh"] = str(REFRESH_SECONDS)
        return response

    def report(self) -> Response:
        names, round_ = bool(self.number("names")), self.number("round") or None
        try:
            made = report(self.context, f"d{self.deliberation.id}", names=names, round=round_)
        except VetocoreError as error:
            return self.refused(error)
        response = HTMLResponse(made.html(), headers=HEADERS)
        return _as_download(response, "report.html") if self.number("download") else response

    def page(self, status: int = 200) -> Response:
        context, id_, offset = self.context, self.deliberation.id, self.number("from")
        with context.db.read() as tx:
            progress = progress_of(tx, id_)
        shown: object
        if self.view == "proposals":
            shown = dashboard.proposals_view(context, id_, offset if offset < progress["proposals_waiting"] else 0)
        elif self.view == "statements":
            shown = dashboard.statements_view(context, id_, offset)
        elif self.view == "people":
            shown = dashboard.people_view(context, id_, offset)
        else:
            shown = dashboard.round_view(context, id_, progress, fit=bool(self.number("leader")))
        return _html(
            self.view,
            status,
            visit=self,
            shown=shown,
            progress=progress,
            done=DONE.get(self.query.get("done", "")),
            rows=dashboard.ROWS,
            qr=qr_image_address,
            zones=_zones(),
            clock=f"{datetime.now().astimezone():%H:%M}",
            when=lambda at: time_text(datetime.fromisoformat(at)),
        )


def _respond(context: Context, token: str, query: QueryParams, form: QueryParams | None) -> Response:
    try:
        with context.db.read() as tx:
            visit = _Visit(context, open_organiser_link(tx, token), query)
        return visit.get() if form is None else visit.post(form)
    except NoSuchLink:
        return _message(404, "This link does not work", "Check that you copied all of it. It may have been revoked.")
    except VetocoreError:  # Its message names the server's paths.
        return _message(503, "The server has a problem", "It cannot use its database. Try again in a moment.", form)


def routes(context: Context) -> list[Route]:
    async def organiser(request: Request) -> Response:
        form = None
        if request.method == "POST":
            body = b""
            async for chunk in request.stream():
                body += chunk
                if len(body) > replies.FORM_BYTES:
                    return _message(413, "That is too long", "Please go back and send less at a time.")
            form = QueryParams(body.decode(errors="replace"))
        return await run_in_threadpool(_respond, context, request.path_params["token"], request.query_params, form)

    return [Route("/o/{token:path}", organiser, methods=["GET", "POST"])]
