"""A participant's private page."""

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Context
from vetocore.deliberation.hosting.links import NoSuchLink
from vetocore.deliberation.participants.ballot_form import SaveOutcome, save, unsaved
from vetocore.deliberation.participants.ballot_page import BallotPage, answers_page, has_news, language_of, view
from vetocore.deliberation.participants.taps import Tap, TapOutcome, take_taps
from vetocore.web.batches import Batches
from vetocore.web.joining import join_as_another
from vetocore.web.replies import FRAMED_HEADERS, HEADERS, Replies, read_form
from vetocore.wording.translator import Translator

# How often a waiting page looks for news without script.
RELOAD_SECONDS = 10
# What `save` can have done. The next question is all the word that a "tap" needs.
_SAVED = ("answer", "ranking", "stance", "critique", "opinion", "correction", "proposal")
_DONE = ("changed", "undo", "taken_back")
_WRITTEN = ("critique", "opinion", "proposal", "correct_")


def ballot_route(context: Context) -> Route:
    taps = Batches[Tap, TapOutcome | None](lambda batch: take_taps(context, batch))

    async def ballot(request: Request) -> Response:
        replies, form = Replies(request), None
        if request.method == "POST":
            form = await read_form(request)
            if form is None:
                return replies.message(413, "form_too_long")
        elif replies.shown == "not_me" and (way_out := join_as_another(request, replies)):
            return way_out
        # The page's script asks for the next page at once, in place of a redirect to it.
        in_place = "x-in-place" in request.headers
        token = request.path_params["token"]
        try:
            if not _is_tap(replies, form):
                return await run_in_threadpool(_respond, context, token, replies, form, in_place)
            answer = form["answer"] if form else None
            tapped = await taps.submit(Tap(token, answer, wants_page=in_place or form is None))
            return _after_tap(replies, tapped, in_place)
        except NoSuchLink:
            return replies.message(404, "bad_link")
        except VetocoreError:  # Its message names the server's paths.
            return replies.message(503, "server_problem", _written(unsaved(form or {})).values())

    return Route("/b/{token:path}", ballot, methods=["GET", "POST"])


def _is_tap(replies: Replies, form: dict[str, str] | None) -> bool:
    """Whether it is a lone answer to a poll, or the redirect that follows one."""
    if replies.shown:
        return False
    if form is None:
        return replies.query.get("saved") == "tap"
    return form.keys() == {"answer"}


def _after_tap(replies: Replies, tapped: TapOutcome | None, in_place: bool) -> Response:
    if tapped is None:
        raise NoSuchLink
    if tapped.page is None:
        return _redirect(replies, tapped.saved)
    return _page(replies, tapped.page, tapped.saved, tapped.saved.parts, in_place)


def _respond(context: Context, token: str, replies: Replies, form: dict[str, str] | None, in_place: bool) -> Response:
    if form is None:
        return _look(context, token, replies)
    saved = SaveOutcome(typed=unsaved(form)) if "check" in form else save(context, token, form)
    if not (saved.problems or in_place or "check" in form):
        return _redirect(replies, saved)
    if replies.shown == "answers":
        return _answers(context, token, replies, saved, saved.parts)
    # What was typed stays in view, even if a poll has begun meanwhile.
    has_places = any(name.startswith("place_") for name in saved.typed)
    more = replies.shows_more or has_places or bool(_written(saved.typed))
    return _page(replies, view(context, token, more, keep_ranking=has_places), saved, saved.parts, in_place)


def _redirect(replies: Replies, saved: SaveOutcome) -> Response:
    return replies.redirect(replies.here(saved=",".join(saved.parts) or "nothing"))


def _look(context: Context, token: str, replies: Replies) -> Response:
    query, more = replies.query, replies.shows_more
    if replies.shown == "not_me":
        replies.prefer(language_of(context, token))
        return replies.page("message.html", key="not_me", typed=[], back=True)
    if replies.shown == "answers":
        return _answers(context, token, replies, SaveOutcome(), query.get("saved", "").split(","))
    if "frame" in query:
        replies.prefer(language_of(context, token))
        changed = has_news(context, token, query["frame"], more)
        return replies.page("news.html", headers=FRAMED_HEADERS, changed=changed, seconds=RELOAD_SECONDS)
    if "news" in query and not has_news(context, token, query["news"], more):
        return Response(status_code=204, headers=HEADERS)
    return _page(replies, view(context, token, more), SaveOutcome(), query.get("saved", "").split(","), "news" in query)


def _page(replies: Replies, page: BallotPage, saved: SaveOutcome, done: list[str], in_place: bool) -> Response:
    replies.prefer(page.language)
    # A reload would empty any fields, and would cut a screen reader short in a question.
    reloads = not page.own and not page.asks and "still" not in replies.query
    return replies.page(
        "ballot.html",
        409 if saved.problems and not saved.parts else 200,
        page=page,
        in_place=in_place,
        notices=_notices(replies.words, done),
        problems=saved.problems,
        typed=saved.typed,
        reloads=reloads,
        seconds=RELOAD_SECONDS,
    )


def _answers(context: Context, token: str, replies: Replies, saved: SaveOutcome, done: list[str]) -> Response:
    page = answers_page(context, token)
    replies.prefer(page.language)
    notices = [replies.words("answer_changed")] if "changed" in done else []
    status = 409 if saved.problems else 200
    return replies.page("answers.html", status, page=page, notices=notices, problems=saved.problems)


def _written(typed: dict[str, str]) -> dict[str, str]:
    """The fields that hold the person's own sentences."""
    return {
        name: text for name, text in typed.items() if name.startswith(_WRITTEN) and not name.endswith(("_was", "_of"))
    }


def _notices(words: Translator, done: list[str]) -> list[str]:
    notices = [words(f"done_{each}") for each in _DONE if each in done]
    if parts := [part for part in _SAVED if part in done]:
        notices.append(words("saved", parts=words.listed("saved_", parts)))
    if "nothing" in done:
        notices.append(words("saved_nothing"))
    return notices
