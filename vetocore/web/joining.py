"""The page of the link that everybody shares. Only pressing Join makes a voter."""

import secrets
from functools import partial
from itertools import product
from urllib.parse import quote, urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Context
from vetocore.deliberation.hosting.joining import BadName, CannotJoin, JoinLinkStatus, open_join_link, token_for_code
from vetocore.deliberation.hosting.links import NoSuchLink, link_works
from vetocore.deliberation.participants.arrival import JoinTickets
from vetocore.deliberation.round.deadline import deadline_of
from vetocore.web.replies import Replies, read_form

# The first leads from the join link to the person's own page. The second leads back, for somebody else on that device.
PLACE_COOKIE, JOIN_LINK_COOKIE = "place", "joined_by"
COOKIE_SECONDS = 180 * 24 * 3600


def join_route(context: Context) -> Route:
    tickets = JoinTickets(context)

    def respond(token: str, replies: Replies, form: dict[str, str] | None, remembered: str | None) -> Response:
        with context.db.read() as tx:
            if full_token := token_for_code(tx, token):
                return replies.redirect(f"{replies.root}j/{full_token}{replies.here().removesuffix('?')}")
            knows_them = remembered and "new" not in replies.query and link_works(tx, remembered)
        if remembered and knows_them:
            return _go_in(context, replies, token, remembered)
        if form is None:
            return _invite(context, token, replies)
        name = form.get("name", "")
        try:
            return _go_in(context, replies, token, tickets.join_once(token, form.get("ticket", ""), name))
        except BadName:
            return _invite(context, token, replies, long_name=name)

    async def joining(request: Request) -> Response:
        replies, form = Replies(request), None
        if request.method == "POST":
            form = await read_form(request)
            if form is None:
                return replies.message(413, "form_too_long")
        token, remembered = request.path_params["token"], request.cookies.get(PLACE_COOKIE)
        try:
            return await run_in_threadpool(respond, token, replies, form, remembered)
        except CannotJoin as refusal:
            link = refusal.link
            if link.past_deadline and link.has_result and not link.closed and form is None:
                return replies.redirect(f"{replies.root}j/{token}/screen{replies.here().removesuffix('?')}")
            replies.prefer(link.deliberation.language)
            return replies.message(200 if form is None else 409, _why_not(link))
        except NoSuchLink:
            return replies.message(404, "join_replaced")
        except VetocoreError:  # Its message names the server's paths.
            return replies.message(503, "server_problem")

    return Route("/j/{token:path}", joining, methods=["GET", "POST"])


def join_as_another(request: Request, replies: Replies) -> Response | None:
    """Lead from a private page to the join link that this browser came by, or return None if it came by none.

    The database is not asked for the link: one that was replaced must not lead to its successor.
    """
    token = request.cookies.get(JOIN_LINK_COOKIE)
    if not token:
        return None
    return replies.redirect(f"{replies.root}j/{quote(token, safe='')}{replies.here(show='', new='1')}")


def _invite(context: Context, token: str, replies: Replies, long_name: str = "") -> Response:
    with context.db.read() as tx:
        link = open_join_link(tx, token)
        deadline = deadline_of(tx, link.deliberation.id)
    if not link.admits:
        raise CannotJoin(link)
    replies.prefer(link.deliberation.language)
    return replies.page(
        "join.html",
        409 if long_name else 200,
        link=link,
        deadline=deadline,
        ticket=secrets.token_urlsafe(16),
        long_name=long_name,
        replaces="new" in replies.query,
        here=partial(replies.here, new="1" if "new" in replies.query else ""),
    )


def _why_not(link: JoinLinkStatus) -> str:
    if link.closed:
        return "join_closed"
    return "join_late" if link.past_deadline else "join_full"


def _go_in(context: Context, replies: Replies, token: str, private: str) -> Response:
    """Send the person on to their own page, and have the browser remember the way there and back."""
    response = replies.redirect(f"{replies.root}b/{private}{replies.here().removesuffix('?')}")
    public = urlsplit(context.link_base or "")
    cookies = ((PLACE_COOKIE, private, f"/j/{token}"), (JOIN_LINK_COOKIE, token, f"/b/{private}"))
    # A proxy hides its path prefix, so each cookie is set both with the public prefix and without.
    for prefix, (name, value, path) in product({"", public.path}, cookies):
        response.set_cookie(
            name,
            value,
            max_age=COOKIE_SECONDS,
            path=quote(prefix + path, safe="/%"),
            secure=public.scheme == "https",
            httponly=True,
            samesite="lax",  # Strict would hold it back when the link is opened from a mail or a chat.
        )
    return response
