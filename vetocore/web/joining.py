"""The page of the link that everybody shares. Only pressing Join makes a voter."""

import secrets
from urllib.parse import quote, urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Context
from vetocore.deliberation.hosting.joining import BadName, CannotJoin, JoinLink, open_join_link
from vetocore.deliberation.hosting.links import NoSuchLink
from vetocore.deliberation.participants.arrival import Door
from vetocore.deliberation.round.deadline import deadline_of
from vetocore.web.replies import Replies, read_form

COOKIE = "place"
COOKIE_SECONDS = 180 * 24 * 3600


def join_route(context: Context) -> Route:
    door = Door(context)

    def respond(token: str, replies: Replies, form: dict[str, str] | None, remembered: str | None) -> Response:
        try:
            if remembered and door.knows(remembered):
                return _go_in(replies, remembered)
            if form is None:
                return _invite(context, token, replies)
            name = form.get("name", "")
            try:
                private = door.admit(token, form.get("ticket", ""), name)
            except BadName:
                return _invite(context, token, replies, long_name=name)
            response = _go_in(replies, private)
            _remember(response, context.link_base or "", token, private)
            return response
        except CannotJoin as refusal:
            return replies.message(200 if form is None else 409, _why_not(refusal.link))
        except NoSuchLink:
            return replies.message(404, "join_replaced")
        except VetocoreError:  # Its message names the server's paths.
            return replies.message(503, "server_problem")

    async def joining(request: Request) -> Response:
        replies, form = Replies(request), None
        if request.method == "POST":
            form = await read_form(request)
            if form is None:
                return replies.message(413, "form_too_long")
        return await run_in_threadpool(
            respond, request.path_params["token"], replies, form, request.cookies.get(COOKIE)
        )

    return Route("/j/{token:path}", joining, methods=["GET", "POST"])


def _invite(context: Context, token: str, replies: Replies, long_name: str = "") -> Response:
    with context.db.read() as tx:
        link = open_join_link(tx, token)
        deadline = deadline_of(tx, link.deliberation.id)
    if not link.admits:
        raise CannotJoin(link)
    status = 409 if long_name else 200
    ticket = secrets.token_urlsafe(16)
    return replies.page("join.html", status, link=link, deadline=deadline, ticket=ticket, long_name=long_name)


def _why_not(link: JoinLink) -> str:
    if link.closed:
        return "join_closed"
    return "join_late" if link.past_deadline else "join_full"


def _go_in(replies: Replies, private: str) -> Response:
    return replies.redirect(f"{replies.root}b/{private}{replies.here().removesuffix('?')}")


def _remember(response: Response, base: str, token: str, private: str) -> None:
    """A proxy hides its path prefix, so the cookie is set for this link both with the public prefix and without."""
    public = urlsplit(base)
    for prefix in {"", quote(public.path, safe="/%")}:
        response.set_cookie(
            COOKIE,
            private,
            max_age=COOKIE_SECONDS,
            path=f"{prefix}/j/{token}",
            secure=public.scheme == "https",
            httponly=True,
            samesite="lax",  # Strict would hold it back when the link is opened from a mail or a chat.
        )
