"""What a participant sees through their link: their question, their own answers, and the result without names."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime

from vetocore.core.seeds import child_seed, shuffled
from vetocore.deliberation.context import Context
from vetocore.deliberation.hosting.links import link_owner
from vetocore.deliberation.hosting.proposals import OwnProposal, needs_approval, proposals_of
from vetocore.deliberation.participants.poll_step import GivenAnswer, PollStep, given_answers, next_step
from vetocore.deliberation.participants.public_result import PublicResult, latest_result
from vetocore.deliberation.participants.ranking import own_places, places_key
from vetocore.deliberation.participants.run_turn import LastTurn, OpenQuestion, last_turn, open_question
from vetocore.deliberation.participants.visit import Visit
from vetocore.deliberation.polls.fitting import keep_up
from vetocore.deliberation.round import winner
from vetocore.deliberation.round.deadline import deadline_of
from vetocore.deliberation.round.winner import POLL_RULE
from vetocore.store.tables.answers import Comment


@dataclass(frozen=True)
class PageState:
    """What others can change for this person. `stamp` differs whenever the page would show them something new.

    While a poll has a question for them, nothing else is looked up.
    """

    deadline: datetime | None
    late: bool
    step: PollStep | None
    turn: OpenQuestion | None = None
    last_turn: LastTurn | None = None
    others_turn: bool = False
    stamp: str = ""


@dataclass(frozen=True)
class PlacedStatement:
    number: int
    text: str
    place: str


@dataclass(frozen=True)
class Ranking:
    """The form for ranking. `places` is the saved ranking as one text, which shows whether it was changed."""

    statements: list[PlacedStatement]
    places: str
    unranked: int


@dataclass(frozen=True)
class OwnAnswers:
    """What the person has written, proposed and ranked, to fill their fields with."""

    opinion: str
    critique: str
    proposals: list[OwnProposal]
    needs_approval: bool
    proposal_length: int | None
    statements: int
    ranking: Ranking | None
    stances: dict[int, bool]


@dataclass(frozen=True)
class BallotPage:
    """A participant's page. While a poll asks, it has no `own` fields, unless the person has stepped `aside`."""

    topic: str
    language: str | None
    round: int
    voter: int
    name: str | None
    now: PageState
    aside: bool
    result: PublicResult | None
    own: OwnAnswers | None

    @property
    def asks(self) -> bool:
        """Whether it shows a poll's question."""
        return bool(self.now.step and self.now.step.question and not self.aside)

    @property
    def decided(self) -> bool:
        return self.result is not None and self.result.round == self.round


def view(context: Context, token: str, more: bool = False, keep_ranking: bool = False) -> BallotPage:
    """Gather the page of a private link.

    `more` steps aside from a poll, to write. `keep_ranking` shows the ranking even though a poll has begun.
    """
    with _visiting(context, token) as visit:
        return page_of(visit, more, keep_ranking)


def page_of(visit: Visit, more: bool = False, keep_ranking: bool = False) -> BallotPage:
    """Do what `view` does, within a visit. While a poll is open, its transaction must be one that writes."""
    now = _page_state(visit, more)
    aside = more and now.step is not None
    result, own = None, None
    if aside or not _only_the_poll(visit, now):
        result = latest_result(visit)
        own = _own_answers(visit, result, ranks=keep_ranking or not (now.step or now.late or _polled(visit)))
    row = visit.deliberation
    return BallotPage(row.topic, row.language, visit.round, visit.voter, visit.name, now, aside, result, own)


def _polled(visit: Visit) -> bool:
    """Whether a poll has decided this round. One person's late ranking would put that out of date for everyone."""
    result = visit.tx.rounds.find(visit.id, visit.round)
    return result is not None and result.result["rule"] == POLL_RULE


@dataclass(frozen=True)
class AnswersPage:
    """A person's answers in the round's latest poll. They `can_change` them while it is open, until the deadline."""

    topic: str
    language: str | None
    round: int
    voter: int
    name: str | None
    answers: list[GivenAnswer]
    can_change: bool


def answers_page(context: Context, token: str) -> AnswersPage:
    """Gather what a person has answered, for them to look over."""
    with context.db.read() as tx:
        visit = Visit(context, tx, token)
        answers = [
            each for poll in tx.polls.newest(visit.id, visit.round, limit=1) for each in given_answers(visit, poll)
        ]
    row, can_change = visit.deliberation, visit.poll is not None and not visit.late
    return AnswersPage(row.topic, row.language, visit.round, visit.voter, visit.name, answers, can_change)


def language_of(context: Context, token: str) -> str | None:
    """The language in which the pages of this link's deliberation open, if it has one."""
    with context.db.read() as tx:
        return tx.deliberations.get(link_owner(tx, token).deliberation).language


def has_news(context: Context, token: str, stamp: str, more: bool = False) -> bool:
    """Whether the page has changed since it had this stamp. Every waiting page asks, so it reads only one person."""
    with _visiting(context, token) as visit:
        return _page_state(visit, more).stamp != stamp


@contextmanager
def _visiting(context: Context, token: str) -> Iterator[Visit]:
    """Open a visit. Only serving a poll's question needs the write lock; a fit that is due runs in the background."""
    with context.db.read() as tx:
        visit = Visit(context, tx, token)
        if visit.poll is None:
            yield visit
            return
    keep_up(context, visit.poll, serving=0)
    with context.db.write() as tx:
        yield Visit(context, tx, token)


def _page_state(visit: Visit, more: bool) -> PageState:
    tx, late = visit.tx, visit.late
    deadline = deadline_of(tx, visit.id) if visit.deliberation.deadline else None
    step = next_step(visit, visit.poll) if visit.poll else None
    if step and step.question and not more:
        return PageState(deadline, late, step)
    turn = None if late else open_question(visit)
    last = None if late else last_turn(visit)
    others_turn = not (turn or late) and bool(tx.runs.asking(visit.id))
    result = tx.rounds.latest(visit.id)
    facts = (
        (visit.round, deadline, late),
        step and (step.poll.id, step.poll.leader, step.question, step.last),
        (turn and turn.id, last and last.id, others_turn),
        result and (result.number, result.result, winner.still_holds(tx, visit.deliberation, result)),
        (tx.statements.last_number(visit.id), tx.statements.count_current(visit.id)),
        proposals_of(tx, visit.id, visit.voter),
    )
    return PageState(deadline, late, step, turn, last, others_turn, f"{child_seed(0, repr(facts)):x}")


def _only_the_poll(visit: Visit, now: PageState) -> bool:
    """Whether the page shows the poll and nothing else: no fields to write in, and no result."""
    if now.step is None:
        return False
    if now.step.question:
        return True
    if now.turn or now.last_turn or visit.tx.rounds.find(visit.id, visit.round):
        return False
    if now.step.poll.one_visit and not now.step.poll.leader and not now.late:
        return False  # They may never come back, so this is the moment to ask what is missing.
    # A poll with nothing to compare yet needs proposals first.
    return visit.tx.statements.count_current(visit.id) > 1


def _own_answers(visit: Visit, result: PublicResult | None, ranks: bool) -> OwnAnswers:
    tx, voter = visit.tx, visit.voter
    critique, statements = "", tx.statements.count_current(visit.id)
    own_stances = tx.stances.in_round(visit.id, visit.round, voter)
    if result:
        critique = _own_text(tx.comments.latest_critiques(visit.id, result.round, result.number, voter=voter))
    return OwnAnswers(
        opinion=_own_text(tx.comments.latest_opinions(visit.id, voter=voter)),
        critique=critique,
        proposals=proposals_of(tx, visit.id, voter),
        stances={row.statement: row.accepts for row in own_stances if row.source == "person"},
        needs_approval=needs_approval(tx, visit.deliberation, visit.joined),
        proposal_length=visit.deliberation.proposal_length,
        statements=statements,
        ranking=_ranking(visit) if ranks and statements > 1 else None,
    )


def _own_text(comments: Iterable[Comment]) -> str:
    return next((comment.text for comment in comments if comment.source == "person"), "")


def _ranking(visit: Visit) -> Ranking:
    statements = {number: each for number, each in visit.statements.items() if each.status == "current"}
    places = own_places(visit)
    # Each person gets their own order, so that no statement gains from being shown first.
    order = shuffled(statements, child_seed(visit.deliberation.seed, "page", visit.voter))
    return Ranking(
        statements=[PlacedStatement(n, statements[n].text, str(places.get(n, ""))) for n in order],
        places=places_key(places),
        unranked=len(order) - len(places) if places else 0,
    )
