"""What the organiser's page shows."""

from dataclasses import dataclass
from typing import cast

from vetocore.core.result import Result
from vetocore.core.similar import similar_texts
from vetocore.deliberation.context import Context
from vetocore.deliberation.hosting.joining import JoinState, join_state
from vetocore.deliberation.hosting.moderating import Moderated, moderate
from vetocore.deliberation.hosting.progress import Progress
from vetocore.deliberation.hosting.reach import Reach, link_base, reach_of
from vetocore.deliberation.hosting.rounds import waiting_finalists, worth_keeping
from vetocore.deliberation.hosting.typos import first_wordings
from vetocore.deliberation.hosting.unattended import brought_no_result
from vetocore.deliberation.polls.fitting import QUICK_CELLS
from vetocore.deliberation.polls.managing import PollState, manage_poll
from vetocore.deliberation.round import evidence, winner
from vetocore.deliberation.round.group import Group
from vetocore.store.tables.hosting import Proposal
from vetocore.store.tables.members import Statement, Voter
from vetocore.store.tables.rounds import Round
from vetocore.store.transaction import Transaction

# Rows on one page.
ROWS, PROPOSALS = 100, 20
# Past this many statements, looking for copies would hold the page up.
MOST_COMPARED = 2_000


@dataclass(frozen=True)
class JoinLinkView:
    """The join link, and who can open it."""

    url: str
    reach: Reach
    state: JoinState


@dataclass(frozen=True)
class AnnouncedView:
    """A round that has its result. `others` are the statements that the next could keep, the `suggested` first."""

    facts: Result
    dated: bool
    critiques: list[tuple[Voter, str]]
    others: list[Statement]
    suggested: list[int]
    has_finalists: bool
    proposals: list[Proposal]


@dataclass(frozen=True)
class RoundView:
    """The round's page. The poll's `standing` is left out where fitting it would be slow and it was not asked for."""

    invite: JoinLinkView | None
    standing: PollState | None
    outcome: AnnouncedView | None
    has_answers: bool
    reports: list[int]
    no_result_at_deadline: bool
    has_mediation: bool


def join_link_view(context: Context, tx: Transaction, deliberation: int) -> JoinLinkView | None:
    invitation = tx.invitations.of(deliberation)
    if not invitation:
        return None
    base = link_base(context, tx)
    return JoinLinkView(f"{base}/j/{invitation.token}", reach_of(base), join_state(tx, invitation))


def round_view(context: Context, deliberation: int, progress: Progress, fit: bool) -> RoundView:
    with context.db.read() as tx:
        invite = join_link_view(context, tx, deliberation)
        has_answers = evidence.has_answers(tx, deliberation, progress["round"])
        results = tx.rounds.page(deliberation)
        has_mediation = tx.mediations.last_finished(deliberation) is not None
        is_late = "deadline" in progress and progress["deadline"]["passed"]
        no_result = is_late and brought_no_result(tx, deliberation)
    standing = outcome = None
    is_quick = progress["people"] * progress["statements"] <= QUICK_CELLS
    if "poll_id" in progress and (fit or (is_quick and progress["stage"] == "confirming")):
        standing = cast(PollState, manage_poll(context, progress["poll_id"]))
    if progress["stage"] == "announced" and results:
        outcome = _outcome(context, results[-1])
    reports = [result.number for result in reversed(results)]
    return RoundView(invite, standing, outcome, has_answers, reports, no_result, has_mediation)


def _outcome(context: Context, row: Round) -> AnnouncedView:
    with context.db.read() as tx:
        group = Group.load(tx, row.deliberation)
        critiques = evidence.critiques(tx, row, group.voters)
        dated = not winner.still_holds(tx, group.row, row)
        facts, stand_in = winner.announced(tx, group.row, row), winner.stand_in(tx, row)
        proposals, drafts = tx.proposals.waiting(group.id), waiting_finalists(tx, group)
    suggested = worth_keeping(context, group)
    others = [number for number in dict.fromkeys([*suggested, *group.statements]) if number not in (stand_in, *drafts)]
    return AnnouncedView(
        facts=facts,
        dated=dated,
        critiques=[(group.voters[voter], critique.text) for voter, critique in critiques.items()],
        others=[group.statements[number] for number in others],
        suggested=suggested,
        has_finalists=bool(drafts),
        proposals=proposals[:ROWS],
    )


@dataclass(frozen=True)
class ProposalsView:
    """The proposals' page. Its dictionaries are by id, and `texts` has the waiting proposals beside the statements."""

    waiting: Moderated
    statements: dict[str, str]
    texts: dict[str, str]
    voters: dict[str, Voter]
    set_aside: list[Proposal]


def proposals_view(context: Context, deliberation: int, offset: int) -> ProposalsView:
    waiting = moderate(context, f"d{deliberation}", offset=offset, limit=PROPOSALS)
    with context.db.read() as tx:
        group = Group.load(tx, deliberation)
        set_aside = [each for each in tx.proposals.set_aside(group.id, group.round) if each.voter in group.voters]
    statements = {f"s{number}": statement.text for number, statement in group.statements.items()}
    texts = {**statements, **{each["proposal_id"]: each["text"] for each in waiting["proposals"]}}
    voters = {f"v{number}": voter for number, voter in group.all_voters.items()}
    return ProposalsView(waiting, statements, texts, voters, set_aside[-ROWS:])


@dataclass(frozen=True)
class StatementsView:
    """The statements' page. `first_wordings` holds how the mended ones read at first."""

    current: list[Statement]
    authors: dict[int, Voter]
    copies: list[list[Statement]]
    removed: list[Statement]
    first_wordings: dict[int | None, str]


def statements_view(context: Context, deliberation: int, offset: int) -> StatementsView:
    with context.db.read() as tx:
        group, mended = Group.load(tx, deliberation), first_wordings(tx, deliberation)
    current = list(group.statements.values())
    alike = similar_texts(group.texts) if len(current) <= MOST_COMPARED else []
    removed = [statement for statement in group.all_statements.values() if statement.status == "withdrawn"]
    return StatementsView(
        current[offset : offset + ROWS],
        {number: group.all_voters[voters[0]] for number, voters in group.authors.items()},
        [[current[j] for j in sorted(positions)] for positions in alike[:PROPOSALS]],
        removed[-ROWS:],
        mended,
    )


@dataclass(frozen=True)
class PeopleView:
    """The people's page. `ratings` counts each voter's in the round's latest poll, and never says what they were."""

    current: list[Voter]
    ratings: dict[int, int] | None
    removed: list[Voter]


def people_view(context: Context, deliberation: int, offset: int) -> PeopleView:
    with context.db.read() as tx:
        voters = tx.voters.page(deliberation)
        ratings = None
        for poll in tx.polls.newest(deliberation, tx.deliberations.get(deliberation).round, limit=1):
            ratings = {voter: given for voter, (given, _) in tx.poll_questions.ratings_by_voter(poll.id).items()}
    current = [voter for voter in voters if not voter.withdrawn]
    return PeopleView(current[offset : offset + ROWS], ratings, [voter for voter in voters if voter.withdrawn][-ROWS:])
