"""Serving the page. Its token names the deliberation, only a POST changes anything, and addresses are relative."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from urllib.parse import urlencode
from zoneinfo import available_timezones

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import QueryParams
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Context
from vetocore.deliberation.exchange.reporting import report
from vetocore.deliberation.hosting import dashboard, rounds, typos
from vetocore.deliberation.hosting.links import NoSuchLink, open_organiser_link
from vetocore.deliberation.hosting.progress import progress_of
from vetocore.deliberation.mediating.starting import mediation_status
from vetocore.store.tables.deliberations import Deliberation
from vetocore.web.organiser.actions import ACTIONS, new_private_link
from vetocore.web.organiser.forms import WAITS, ButtonPress, NeedsConfirming, Refusal
from vetocore.web.qr import qr_image_address, qr_png
from vetocore.web.replies import FRAMED_HEADERS, HEADERS, Replies, read_fields
from vetocore.wording.advice import advising

REFRESH_SECONDS = 5
VIEWS = ("round", "proposals", "statements", "people", "mediator")
# A report is one file, with its style inside.
_REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; frame-ancestors 'none'"
# The use cases' errors that the page's own buttons can meet. Any other is shown as it is, in English.
_REFUSALS: dict[type[VetocoreError], str] = {
    rounds.TooFewAnswers: "too_few",
    rounds.TooFewStatements: "one_statement",
    typos.MoreThanATypo: "not_a_typo",
    typos.AlreadyListed: "already_listed",
}
_WRITTEN_FIELDS = ("statements", "revised", "text", "reason")


@cache
def _zones() -> list[str]:
    places = (name for name in available_timezones() if "/" in name and not name.startswith(("Etc/", "SystemV/")))
    return ["UTC", *sorted(places)]


def _as_download(response: Response, name: str) -> Response:
    response.headers["Content-Disposition"] = f'attachment; filename="{name}"'
    return response


@dataclass
class OrganiserRequest:
    """One request for the organiser's page. `typed` is a form that was not carried out, to show again."""

    context: Context
    deliberation: Deliberation
    replies: Replies
    refusal: Refusal | None = None
    warning: NeedsConfirming | None = None
    typed: QueryParams = field(default_factory=QueryParams)
    private_link: tuple[str, str] | None = None

    @property
    def view(self) -> str:
        query = self.replies.query
        return query["view"] if query.get("view") in VIEWS else "round"

    def number(self, name: str) -> int:
        """A number in the address, or 0."""
        text = self.replies.query.get(name, "")
        return int(text) if text.isdecimal() and len(text) < 10 else 0

    def address(self, **changes: object) -> str:
        """This page's address. An empty value leaves that part out."""
        kept = {"from": self.number("from"), "still": self.number("still"), "lang": self.replies.chosen_language}
        parts = {"view": self.view, **kept, **changes}
        return "?" + urlencode({name: value for name, value in parts.items() if value})

    def post(self, form: QueryParams) -> Response:
        name, _, value = form.get("do", "").partition(":")
        press = ButtonPress(self.context, self.deliberation, form, value)
        try:
            if name == "new_link":
                self.private_link = new_private_link(press)
                return self.page()
            if name not in ACTIONS:
                raise Refusal("out_of_date")
            return self.replies.redirect(self.address(done=ACTIONS[name](press)))
        except NeedsConfirming as warning:
            self.typed, self.warning = form, warning
            return self.page()
        except (Refusal, VetocoreError) as error:
            self.typed = form
            return self.refused(error)

    def refused(self, error: Refusal | VetocoreError) -> Response:
        if str(self.context.db.path) in str(error):
            raise error
        if isinstance(error, Refusal):
            self.refusal = error
        else:
            self.refusal = Refusal(_REFUSALS.get(type(error), "other"), english=str(error))
        return self.page(409)

    def get(self) -> Response:
        part = self.replies.query.get("view")
        if part == "progress":
            return self.progress()
        if part == "report":
            return self.report()
        if part == "qr":
            with self.context.db.read() as tx:
                invite = dashboard.join_link_view(self.context, tx, self.deliberation.id)
            if invite:
                return _as_download(Response(qr_png(invite.url), headers=HEADERS, media_type="image/png"), "join.png")
        return self.page()

    def progress(self) -> Response:
        """The counts, in a frame of their own, so that refreshing them loses nothing typed on the page around it."""
        with self.context.db.read() as tx:
            progress = progress_of(tx, self.deliberation.id)
        headers = FRAMED_HEADERS if self.number("still") else {**FRAMED_HEADERS, "Refresh": str(REFRESH_SECONDS)}
        return self.replies.page("organiser/progress.html", headers=headers, progress=progress, visit=self)

    def report(self) -> Response:
        names, round_ = bool(self.number("names")), self.number("round") or None
        language = self.replies.words.code
        try:
            made = report(self.context, f"d{self.deliberation.id}", names=names, round=round_, language=language)
        except VetocoreError as error:
            return self.refused(error)
        response = HTMLResponse(made.html(), headers={**HEADERS, "Content-Security-Policy": _REPORT_POLICY})
        return _as_download(response, "report.html") if self.number("download") else response

    def page(self, status: int = 200) -> Response:
        context, id_, offset = self.context, self.deliberation.id, self.number("from")
        with context.db.read() as tx:
            progress = progress_of(tx, id_)
        shown: object
        headers = HEADERS
        if self.warning:
            shown = self.warning.values
        elif self.view == "proposals":
            shown = dashboard.proposals_view(context, id_, offset if offset < progress["proposals_waiting"] else 0)
        elif self.view == "statements":
            shown = dashboard.statements_view(context, id_, offset)
        elif self.view == "people":
            shown = dashboard.people_view(context, id_, offset)
        elif self.view == "mediator":
            shown = mediation = mediation_status(context, f"d{id_}", self.replies.words.code)
            if mediation.running and not self.number("still"):
                headers = {**HEADERS, "Refresh": f"{REFRESH_SECONDS}; url={self.address()}"}
        else:
            shown = dashboard.round_view(context, id_, progress, fit=bool(self.number("leader")))
        done, deadline = f"org_done_{self.replies.query.get('done')}", self.deliberation.deadline
        return self.replies.page(
            f"organiser/{'warning' if self.warning else self.view}.html",
            status,
            headers,
            visit=self,
            here=self.address,
            shown=shown,
            progress=progress,
            done=done if done in self.replies.words.entries else None,
            deadline=datetime.fromisoformat(deadline) if deadline else None,
            rows=dashboard.ROWS,
            qr=qr_image_address,
            waits=WAITS,
            zones=_zones(),
            clock=f"{datetime.now().astimezone():%H:%M}",
        )


def _respond(context: Context, token: str, replies: Replies, form: QueryParams | None) -> Response:
    try:
        with context.db.read() as tx:
            deliberation = open_organiser_link(tx, token)
        replies.prefer(deliberation.language)
        request = OrganiserRequest(context, deliberation, replies)
        with advising("page"):
            return request.get() if form is None else request.post(form)
    except NoSuchLink:
        return replies.message(404, "org_bad_link")
    except VetocoreError:  # Its message names the server's paths.
        return replies.message(503, "org_server_problem", [form.get(name, "") for name in _WRITTEN_FIELDS if form])


def routes(context: Context) -> list[Route]:
    async def organiser(request: Request) -> Response:
        replies, form = Replies(request), None
        if request.method == "POST":
            form = await read_fields(request)
            if form is None:
                return replies.message(413, "form_too_long")
        return await run_in_threadpool(_respond, context, request.path_params["token"], replies, form)

    return [Route("/o/{token:path}", organiser, methods=["GET", "POST"])]
