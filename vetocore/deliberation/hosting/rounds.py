"""The organiser's steps through a round, by way of the use cases that the tools offer one at a time."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, TypedDict, cast

from vetocore.core import limits
from vetocore.core.asking.steering import FOLLOW_UP, PER_PERSON
from vetocore.core.errors import VetocoreError
from vetocore.core.figures import Named
from vetocore.core.mass import MassKind
from vetocore.core.rules import DEFAULT_RULE, get_rule
from vetocore.deliberation.closing import next_round
from vetocore.deliberation.context import Context
from vetocore.deliberation.group.adding import StatementsAdded, add_statements, same_text
from vetocore.deliberation.hosting.moderating import ProposalIds, find_proposal, moderate
from vetocore.deliberation.ids import find_deliberation, statement_ids_of
from vetocore.deliberation.polls.managing import PollState, manage_poll
from vetocore.deliberation.polls.starting import PollStarted, start_poll
from vetocore.deliberation.round import evidence, finalists, winner
from vetocore.deliberation.round.group import Group, load_group
from vetocore.deliberation.round.state import load_state
from vetocore.deliberation.selecting import select_statement
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Many, Ref, Text, at_most
from vetocore.results.scores import best_first
from vetocore.store.transaction import Transaction

# The short list is filled up to this many from the runners-up.
FEWEST_KEPT = 3


class TooFewAnswers(VetocoreError):
    """No winner can be chosen yet."""


class TooFewStatements(VetocoreError):
    """The next round would have nothing to choose between."""


class NextPoll(TypedDict):
    round: int
    poll_id: str
    previous_winner: Named
    statement_ids: list[str]
    notes: list[str]


def add_new(context: Context, deliberation_id: str, texts: Iterable[str]) -> StatementsAdded | None:
    """Add the texts that are not listed yet. A repeat would add its mass, which sending a form twice must not do."""
    known = set(map(same_text, load_group(context, deliberation_id).texts))
    new = {same_text(text): text for text in texts if same_text(text) not in known}
    if not new:
        return None
    return add_statements(context, deliberation_id, [{"text": text} for text in new.values()], source="person")


def poll_as_before(context: Context, deliberation: int) -> PollStarted:
    """Start a poll with the settings of the last one. A first poll asks everything in one visit."""
    per_person, follow_up, one_visit = PER_PERSON, FOLLOW_UP, True
    with context.db.read() as tx:
        for poll in tx.polls.newest(deliberation, limit=1):
            per_person, follow_up, one_visit = poll.per_person, poll.follow_up, poll.one_visit
    return start_poll(context, f"d{deliberation}", per_person, follow_up, one_visit=one_visit)


def waiting_finalists(tx: Transaction, group: Group) -> list[int]:
    """The mediator's drafts that nobody has been asked about. They always go into the next round."""
    mediated = finalists.awaiting_people(tx, group.row)
    return [number for number in mediated.statements if number in group.statements] if mediated else []


def worth_keeping(context: Context, group: Group) -> list[int]:
    """The round's winner, its short list, and any statement that too few have had the chance to answer about."""
    with context.db.read() as tx:
        result = tx.rounds.find(group.id, group.round)
        if not result:
            return []
        polls = tx.polls.newest(group.id, group.round)
        shown = {number for poll in polls for number, times in tx.poll_questions.times_shown(poll).items() if times}
        answered = evidence.has_answers(tx, group.id, group.round)
        announced = winner.announced(tx, group.row, result)
    # Format 2 kept a poll's figures with the poll alone.
    closed: Mapping[str, Any] = announced.figures or (polls[0].result if polls else None) or {}
    shortlist = [each["id"] for each in closed.get("shortlist", ())]
    runners_up = [each["id"] for each in closed.get("runners_up", ())]
    if not runners_up and answered and group.ready:
        runners_up = [each.id for each in best_first(load_state(context, group.id).scores)]

    def current(ids: list[str]) -> list[int]:
        return [int(id_[1:]) for id_ in dict.fromkeys(ids) if int(id_[1:]) in group.statements]

    best = [announced.winner.id, *([announced.bridge.statement.id] if announced.bridge else []), *shortlist]
    best += [announced.promising.id] if announced.promising else []
    kept = current(best + runners_up)[: max(len(current(best)), FEWEST_KEPT)]
    late = [number for number in group.statements if shown and number > max(shown)]
    return list(dict.fromkeys(kept + current(announced.claim.unjudged) + late))


@use_case
def next_poll(
    context: Context,
    deliberation_id: Ref,
    *,
    keep: Annotated[Many[Ref], at_most(limits.STATEMENTS)] | None = None,
    add: Annotated[Many[Text], at_most(limits.STATEMENTS)] | None = None,
    approve: ProposalIds | None = None,
) -> NextPoll:
    """Begin the next round and open its poll, on the winner, `keep` (by default the short list) and what is new."""
    with context.db.read() as tx:
        group = Group.load(tx, deliberation_id)
        result = tx.rounds.find(group.id, group.round)
        stand_in = winner.stand_in(tx, result) if result else None
        drafts = waiting_finalists(tx, group)
        proposals = [find_proposal(tx, group.id, ref) for ref in approve or ()]
    if not result:
        raise VetocoreError(f"Round {group.round} has no winner yet. Announce one first.")
    chosen = worth_keeping(context, group) if keep is None else map(group.statement, keep)
    kept = {number for number in (stand_in, *chosen, *drafts) if number and number in group.statements}
    texts = [group.statements[number].text for number in kept] + list(add or ())
    texts += [each.text for each in proposals if each.status == "pending" and not each.corrects]
    statements = len(set(map(same_text, texts)))
    limits.check_size(len(group.voters), statements)  # Now, while the round is still open.
    if statements < 2:
        raise TooFewStatements("The next round would have only one statement to choose from. Keep another, or add one.")
    ref = f"d{group.id}"
    begun = next_round(context, ref, keep=statement_ids_of(sorted(kept)))
    notes = begun["notes"]
    add_new(context, ref, add or [])
    if approve:
        notes += moderate(context, ref, approve=approve)["notes"]
    poll = poll_as_before(context, group.id)
    with context.db.read() as tx:
        listed = statement_ids_of(Group.load(tx, group.id).statements)
    return {
        "round": begun["round"],
        "poll_id": poll["poll_id"],
        "previous_winner": begun["previous_winner"],
        "statement_ids": listed,
        "notes": notes,
    }


def current_poll(context: Context, deliberation_id: str) -> str:
    """The id of the round's latest poll, open or closed."""
    with context.db.read() as tx:
        row = find_deliberation(tx, deliberation_id)
        polls = tx.polls.newest(row.id, row.round, limit=1)
    if not polls:
        raise VetocoreError(f"Round {row.round} of d{row.id} has no poll. Start one first.")
    return f"p{polls[0].id}"


def has_leader(standing: PollState) -> bool:
    """Whether enough have answered an open poll for closing it to give a winner."""
    return "winner" in standing and standing["answered"] > 0


def lacks_common_ground(standing: PollState) -> bool:
    """Whether an open poll's leader is not known to be common ground, which the organiser should hear in time."""
    return has_leader(standing) and standing.get("verdict", "common_ground") != "common_ground"


def announce(context: Context, poll_id: str) -> PollState:
    """Close the poll, but only if that gives a winner: in a new poll, everyone would have to rate again."""
    state = cast(PollState, manage_poll(context, poll_id))
    if state["status"] != "closed" and not has_leader(state):
        raise TooFewAnswers("Too few have answered to choose a winner, so the poll stays open. Wait for more answers.")
    return cast(PollState, manage_poll(context, poll_id, "close"))


def choose_now(context: Context, deliberation_id: str, preview: bool = False) -> Mapping[str, Any]:
    """Announce what the answers so far choose, with no model, and with authors' mass if a poll gathered them.

    Returns the selection. A `preview` announces nothing.
    """
    with context.db.read() as tx:
        row = find_deliberation(tx, deliberation_id)
        polled = bool(tx.polls.newest(row.id, row.round, limit=1))
        has_answers = evidence.has_answers(tx, row.id, row.round) and Group.load(tx, row.id).ready
    rule = DEFAULT_RULE if get_rule(row.rule).kind == "model" else row.rule
    mass: MassKind = "authors" if polled else "given"
    chosen = select_statement(context, deliberation_id, rule, mass=mass, preview=preview) if has_answers else None
    if not chosen or "winner" not in chosen:
        raise TooFewAnswers("Too few have answered to choose a winner. Start a poll to gather more.")
    return chosen
