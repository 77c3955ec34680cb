"""What the organiser's page shows."""

from dataclasses import dataclass
from typing import cast

from vetocore.core.similar import similar_texts
from vetocore.deliberation.context import Context
from vetocore.deliberation.hosting.joining import JoinState, join_state
from vetocore.deliberation.hosting.links import link_base
from vetocore.deliberation.hosting.moderating import Moderated, moderate
from vetocore.deliberation.hosting.progress import Progress
from vetocore.deliberation.hosting.rounds import worth_keeping
from vetocore.deliberation.polls.fitting import QUICK_CELLS
from vetocore.deliberation.polls.managing import PollState, manage_poll
from vetocore.deliberation.round import evidence, winner
from vetocore.deliberation.round.group import Group, load_group
from vetocore.results.summary import chosen_sentence
from vetocore.store.tables.hosting import Proposal
from vetocore.store.tables.members import Statement, Voter
from vetocore.store.tables.rounds import Round
from vetocore.store.transaction import Transaction

# Rows on one page.
ROWS, PROPOSALS = 100, 20
# Past this many statements, looking for copies would hold the page up.
MOST_COMPARED = 2_000


@dataclass(frozen=True)
class Invite:
    url: str
    state: JoinState


@dataclass(frozen=True)
class AnnouncedView:
    """`critiques` pairs a name with a text. `others` are the statements that could be kept, the suggested first."""

    winner: int
    text: str
    summary: str
    guarantee: str
    change: str
    dated: bool
    critiques: list[tuple[str, str]]
    others: list[Statement]
    suggested: list[int]
    proposals: list[Proposal]


@dataclass(frozen=True)
class RoundView:
    """`standing` is left out where fitting it would be slow and it was not asked for."""

    invite: Invite | None
    standing: PollState | None
    outcome: AnnouncedView | None
    has_answers: bool
    reports: list[int]


def invite_to(context: Context, tx: Transaction, deliberation: int) -> Invite | None:
    invitation = tx.invitations.of(deliberation)
    if not invitation:
        return None
    return Invite(f"{link_base(context, tx)}/j/{invitation.token}", join_state(tx, invitation))


def round_view(context: Context, deliberation: int, progress: Progress, fit: bool) -> RoundView:
    with context.db.read() as tx:
        invite = invite_to(context, tx, deliberation)
        has_answers = evidence.has_answers(tx, deliberation, progress["round"])
        results = tx.rounds.page(deliberation)
    standing = outcome = None
    is_quick = progress["people"] * progress["statements"] <= QUICK_CELLS
    if "poll_id" in progress and (fit or (is_quick and progress["stage"] == "confirming")):
        standing = cast(PollState, manage_poll(context, progress["poll_id"]))
    if progress["stage"] == "announced" and results:
        outcome = _outcome(context, results[-1])
    return RoundView(invite, standing, outcome, has_answers, [result.number for result in reversed(results)])


def _outcome(context: Context, row: Round) -> AnnouncedView:
    with context.db.read() as tx:
        group = Group.load(tx, row.deliberation)
        critiques = evidence.critiques(tx, row, group.voters)
        dated = not winner.is_current(tx, group.row, row)
        proposals = tx.proposals.waiting(group.id)
    suggested = worth_keeping(context, group)
    others = [number for number in dict.fromkeys([*suggested, *group.statements]) if number != row.winner]
    text = row.result["winner"]["text"]
    return AnnouncedView(
        winner=row.winner,
        text=text,
        # The page shows the statement itself, so the summary's quotation of it is left out.
        summary=row.result.get("summary", row.result["covers"]).removeprefix(chosen_sentence(text)).strip(),
        guarantee=winner.guarantee_of(row),
        change=row.result.get("change", ""),
        dated=dated,
        critiques=[(group.voters[voter].name, critique.text) for voter, critique in critiques.items()],
        others=[group.statements[number] for number in others],
        suggested=suggested,
        proposals=proposals[:ROWS],
    )


@dataclass(frozen=True)
class ProposalsView:
    """`statements` and `texts` are by id, and the second has the listed proposals too."""

    waiting: Moderated
    statements: dict[str, str]
    texts: dict[str, str]
    set_aside: list[Proposal]


def proposals_view(context: Context, deliberation: int, offset: int) -> ProposalsView:
    waiting = moderate(context, f"d{deliberation}", offset=offset, limit=PROPOSALS)
    with context.db.read() as tx:
        group = Group.load(tx, deliberation)
        set_aside = [each for each in tx.proposals.set_aside(group.id, group.round) if each.voter in group.voters]
    statements = {f"s{number}": statement.text for number, statement in group.statements.items()}
    texts = {**statements, **{each["proposal_id"]: each["text"] for each in waiting["proposals"]}}
    return ProposalsView(waiting, statements, texts, set_aside[-ROWS:])


@dataclass(frozen=True)
class StatementsView:
    current: list[Statement]
    authors: dict[int, str]
    copies: list[list[Statement]]
    removed: list[Statement]


def statements_view(context: Context, deliberation: int, offset: int) -> StatementsView:
    group = load_group(context, deliberation)
    current = list(group.statements.values())
    alike = similar_texts(group.texts) if len(current) <= MOST_COMPARED else []
    removed = [statement for statement in group.all_statements.values() if statement.status == "withdrawn"]
    return StatementsView(
        current[offset : offset + ROWS],
        {number: group.all_voters[voters[0]].name for number, voters in group.authors.items()},
        [[current[j] for j in sorted(positions)] for positions in alike[:PROPOSALS]],
        removed[-ROWS:],
    )


@dataclass(frozen=True)
class PeopleView:
    """`ratings` counts each voter's in the round's latest poll, if there is one. It never says what they were."""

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
