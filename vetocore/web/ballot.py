"""A participant's private page."""

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Desk
from vetocore.deliberation.participants.ballot_form import Saved, save, unsaved
from vetocore.deliberation.participants.ballot_page import has_news, view
from vetocore.deliberation.participants.links import NoSuchLink
from vetocore.web.replies import FRAMED_HEADERS, HEADERS, Replies, read_form
from vetocore.web.words import Words

# How often a waiting page looks for news without script.
RELOAD_SECONDS = 10
# What `save` can have done. The next question is all the word that a "tap" needs.
_SAVED = ("answer", "ranking", "critique", "opinion", "correction", "proposal")
_DONE = ("changed", "undo", "taken_back")
_WRITTEN = ("critique", "opinion", "proposal", "correct_")


def ballot_route(desk: Desk) -> Route:
    async def ballot(request: Request) -> Response:
        replies, form = Replies(request), None
        if request.method == "POST":
            form = await read_form(request)
            if form is None:
                return replies.message(413, "form_too_long")
        # The page's script asks for the next page at once, in place of a redirect to it.
        in_place = "x-in-place" in request.headers
        return await run_in_threadpool(_respond, desk, request.path_params["token"], replies, form, in_place)

    return Route("/b/{token:path}", ballot, methods=["GET", "POST"])


def _respond(desk: Desk, token: str, replies: Replies, form: dict[str, str] | None, in_place: bool) -> Response:
    try:
        if form is None:
            return _look(desk, token, replies)
        if "check" in form:
            return _show(desk, token, replies, Saved(typed=unsaved(form)), [])
        saved = save(desk, token, form)
        if saved.problems or in_place:
            return _show(desk, token, replies, saved, _notices(replies.words, saved.parts))
        return replies.redirect(replies.here(saved=",".join(saved.parts) or "nothing"))
    except NoSuchLink:
        return replies.message(404, "bad_link")
    except VetocoreError:  # Its message names the server's paths.
        return replies.message(503, "server_problem", _written(unsaved(form or {})).values())


def _look(desk: Desk, token: str, replies: Replies) -> Response:
    query, more = replies.query, replies.shows_more
    if "frame" in query:
        changed = has_news(desk, token, query["frame"], more)
        return replies.page("news.html", headers=FRAMED_HEADERS, changed=changed, seconds=RELOAD_SECONDS)
    if "news" in query and not has_news(desk, token, query["news"], more):
        return Response(status_code=204, headers=HEADERS)
    return _show(desk, token, replies, Saved(), _notices(replies.words, query.get("saved", "").split(",")))


def _show(desk: Desk, token: str, replies: Replies, saved: Saved, notices: list[str]) -> Response:
    # What was typed stays in view, even if a poll has begun meanwhile.
    has_places = any(name.startswith("place_") for name in saved.typed)
    written = _written(saved.typed)
    page = view(desk, token, more=replies.shows_more or has_places or bool(written), keep_ranking=has_places)
    # A reload would empty any fields, and would cut a screen reader short in a question.
    reloads = not page.own and not page.asks and "still" not in replies.query
    return replies.page(
        "ballot.html",
        409 if saved.problems and not saved.parts else 200,
        page=page,
        notices=notices,
        problems=saved.problems,
        typed=saved.typed,
        reloads=reloads,
        seconds=RELOAD_SECONDS,
    )


def _written(typed: dict[str, str]) -> dict[str, str]:
    """The fields that hold the person's own sentences."""
    return {
        name: text for name, text in typed.items() if name.startswith(_WRITTEN) and not name.endswith(("_was", "_of"))
    }


def _notices(words: Words, done: list[str]) -> list[str]:
    notices = [words(f"done_{each}") for each in _DONE if each in done]
    if parts := [part for part in _SAVED if part in done]:
        notices.append(words("saved", parts=words.listed("saved_", parts)))
    if "nothing" in done:
        notices.append(words("saved_nothing"))
    return notices
