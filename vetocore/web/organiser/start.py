"""The page of `vetocore host` with no topic, on which its owner starts or resumes a deliberation."""

import hmac
from dataclasses import dataclass

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import QueryParams
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from vetocore.core import limits
from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Context
from vetocore.deliberation.hosting.links import issue_organiser_link
from vetocore.deliberation.hosting.starting import HostingOptions, create_hosted, open_to_group
from vetocore.deliberation.ids import NotFound, find_deliberation
from vetocore.store.tables.deliberations import Deliberation
from vetocore.web.organiser.forms import WAITS, Refusal, checked_text, language_in, statement_lines
from vetocore.web.replies import Replies, read_fields

MOST_LISTED = 50


@dataclass(frozen=True)
class StartPage:
    """Its `secret` opens every deliberation in the database, so it is never stored, and ends with the process."""

    context: Context
    secret: str
    defaults: HostingOptions

    @property
    def path(self) -> str:
        return f"/o/start/{self.secret}"

    def route(self) -> Route:
        async def start(request: Request) -> Response:
            replies, form = Replies(request), None
            replies.prefer(self.defaults.language)
            if not hmac.compare_digest(request.path_params["secret"].encode(errors="replace"), self.secret.encode()):
                return replies.message(404, "org_old_start")
            if request.method == "POST":
                form = await read_fields(request)
                if form is None:
                    return replies.message(413, "form_too_long")
            return await run_in_threadpool(self._respond, replies, form)

        return Route("/o/start/{secret}", start, methods=["GET", "POST"])

    def _respond(self, replies: Replies, form: QueryParams | None) -> Response:
        try:
            if form is None:
                typed = {
                    "language": self.defaults.language or "",
                    "unattended": "1" if self.defaults.unattended else "",
                }
                return self._page(replies, QueryParams(typed))
            try:
                return self._resume(replies, form["resume"]) if "resume" in form else self._start(replies, form)
            except Refusal as refusal:
                return self._page(replies, form, refusal)
        except VetocoreError:  # Its message names the server's paths.
            typed_texts = [form.get("topic", ""), form.get("statements", "")] if form else []
            return replies.message(503, "org_server_problem", typed_texts)

    def _start(self, replies: Replies, form: QueryParams) -> Response:
        topic, wait = checked_text(form.get("topic", ""), limits.TOPIC_BYTES), form.get("deadline") or None
        if wait not in (None, *WAITS):
            raise Refusal("bad_time")
        statements = statement_lines(form.get("statements", ""))
        options = HostingOptions(statements, wait, bool(form.get("unattended")), language_in(form))
        with self.context.db.read() as tx:
            earlier = tx.deliberations.with_topic(topic)
        if earlier and "another" not in form:
            return self._page(replies, form, same_topic=earlier)
        deliberation = create_hosted(self.context, topic)
        open_to_group(self.context, deliberation, options)
        return self._resume(replies, f"d{deliberation}")

    def _resume(self, replies: Replies, ref: str) -> Response:
        with self.context.db.write() as tx:
            try:
                deliberation = find_deliberation(tx, ref).id
            except NotFound:
                raise Refusal("out_of_date") from None
            tx.transcript.log(deliberation, "organiser's link issued")
            token = issue_organiser_link(tx, deliberation)
        return replies.redirect(f"{replies.root}o/{token}{replies.here().removesuffix('?')}")

    def _page(
        self,
        replies: Replies,
        typed: QueryParams,
        refusal: Refusal | None = None,
        same_topic: Deliberation | None = None,
    ) -> Response:
        with self.context.db.read() as tx:
            earlier = [(row, tx.voters.count_current(row.id)) for row in tx.deliberations.newest(0, MOST_LISTED)]
        return replies.page(
            "organiser/start.html",
            409 if refusal or same_topic else 200,
            typed=typed,
            refusal=refusal,
            same_topic=same_topic,
            earlier=earlier,
            waits=WAITS,
        )
