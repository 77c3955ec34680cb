"""Many people's taps in one transaction. In a full room, taking the write lock would cost as much as the tap."""

from collections.abc import Sequence
from dataclasses import dataclass

from vetocore.deliberation.context import Context
from vetocore.deliberation.hosting.links import NoSuchLink
from vetocore.deliberation.participants import poll_step
from vetocore.deliberation.participants.ballot_form import SaveOutcome
from vetocore.deliberation.participants.ballot_page import BallotPage, page_of
from vetocore.deliberation.participants.visit import Problem, SharedReads, Visit, number_pair
from vetocore.deliberation.polls.fitting import is_due, keep_up, may_fit_now
from vetocore.store.tables.polls import PollRow


@dataclass(frozen=True)
class Tap:
    """One answer to a poll. Without an `answer` it only asks for the next page; one to be redirected wants none."""

    token: str
    answer: str | None
    wants_page: bool


@dataclass(frozen=True)
class TapOutcome:
    """What came of a tap. There is a `page` if one was wanted, or if there is a problem to show on it."""

    saved: SaveOutcome
    page: BallotPage | None


def take_taps(context: Context, taps: Sequence[Tap]) -> list[TapOutcome | None]:
    """Store the taps, and only then return what came of each: None for a link that does not work."""
    outcomes: list[TapOutcome | None] = []
    polls: dict[int, PollRow] = {}
    with context.db.write() as tx:
        shared = SharedReads(tx)
        for tap in taps:
            try:
                visit = Visit(context, tx, tap.token, shared)
            except NoSuchLink:
                outcomes.append(None)
                continue
            saved = _save(visit, tap.answer)
            outcomes.append(TapOutcome(saved, page_of(visit) if tap.wants_page or saved.problems else None))
            if visit.poll:
                polls[visit.poll.id] = visit.poll
        due = [poll for poll in polls.values() if may_fit_now(context, poll) and is_due(tx, poll)]
    for poll in due:
        keep_up(context, poll, serving=0)
    return outcomes


def _save(visit: Visit, answer: str | None) -> SaveOutcome:
    if answer is None:
        return SaveOutcome()
    try:
        return SaveOutcome(parts=[poll_step.tap(visit, *number_pair(answer))])
    except Problem as problem:
        return SaveOutcome(problems=[problem])
