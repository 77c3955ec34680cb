"""A participant's own proposals: making, correcting and taking back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from vetocore.core import limits
from vetocore.core.errors import VetocoreError
from vetocore.deliberation.group.adding import NewStatement, insert_statements, same_text
from vetocore.deliberation.polls.lifecycle import after_withdrawal
from vetocore.deliberation.round import evidence
from vetocore.deliberation.round.comparing import named_in
from vetocore.deliberation.round.deadline import require_in_time
from vetocore.deliberation.round.group import Group
from vetocore.store.tables.deliberations import Deliberation
from vetocore.store.tables.hosting import Proposal
from vetocore.store.transaction import Transaction

# The kinds of event in the transcript.
LISTED_EVENT, WAITING_EVENT = "proposal listed", "proposal waiting"
# `listed` is on everyone's ballot. `merged` is there in another's words.
OwnStatus = Literal["pending", "listed", "rejected", "merged"]
# `repeat`: that text was there already, so nothing was added.
Outcome = Literal["pending", "listed", "repeat"]


class ProposalTooLong(VetocoreError):
    """It is past the length that the organiser set."""


class TooManyProposals(VetocoreError):
    """The person has used this round's proposals."""


class ProposalSettled(VetocoreError):
    """It is not the person's to change, or no longer."""


@dataclass(frozen=True)
class OwnProposal:
    """A proposal as its author sees it, with the organiser's `reason` if it was rejected.

    `number` is None for one that came in by another way than the person's link.
    """

    number: int | None
    text: str
    status: OwnStatus
    reason: str | None = None

    @property
    def can_correct(self) -> bool:
        return self.number is not None and self.status in ("pending", "listed")

    @property
    def can_take_back(self) -> bool:
        return self.status == "pending"


@dataclass(frozen=True)
class Admitted:
    """What listing proposals did: the statement that each became, by number, and those that corrections withdrew."""

    statements: dict[int, int]
    withdrawn: set[int]
    notes: list[str]


def proposals_of(tx: Transaction, deliberation: int, voter: int) -> list[OwnProposal]:
    """A person's proposals that count toward this round's limit. A pending correction stands for what it corrects."""
    round_ = tx.deliberations.get(deliberation).round
    rows = tx.proposals.of_voter(deliberation, voter, round_)
    being_corrected = {row.corrects for row in rows if row.status == "pending"}
    own = []
    drawn = dict.fromkeys(draw.statement for draw in tx.draws.proposed_by(deliberation, voter, round_))
    for number in drawn:
        statement = tx.statements.get(deliberation, number)
        if statement.status == "current" and all(row.statement != number for row in rows):
            own.append(OwnProposal(None, statement.text, "listed"))
    for row in rows:
        status = _status(tx, deliberation, row)
        if status and row.number not in being_corrected:
            own.append(OwnProposal(row.number, row.text, status, row.reason))
    return own


def _status(tx: Transaction, deliberation: int, row: Proposal) -> OwnStatus | None:
    """What has become of a proposal, or None once the organiser has withdrawn its statement."""
    if row.status in ("pending", "rejected", "merged"):
        return row.status
    statement = tx.statements.find(deliberation, row.statement or 0)
    if statement and statement.merged_into:
        return "merged"
    return "listed" if statement and statement.status == "current" else None


def propose(tx: Transaction, deliberation: int, voter: int, text: str, replaces: int | None = None) -> Outcome:
    """Take a participant's proposal. `replaces` is the number of their own proposal that this one corrects.

    It waits for the organiser if `needs_approval` says so, or if others have answered about the text that it corrects.
    """
    require_in_time(tx, deliberation)
    text, row = limits.check_text(text, "Your proposal"), tx.deliberations.get(deliberation)
    if row.proposal_length and len(text) > row.proposal_length:
        raise ProposalTooLong(f"A proposal may have {row.proposal_length:,} characters. Shorten it.")
    own = proposals_of(tx, deliberation, voter)
    # Mass is the yardstick of every veto, so repeating a statement must not add to it, nor one person flood the list.
    known = [item.text for item in tx.statements.page(deliberation) if item.status == "current"]
    if same_text(text) in map(same_text, known + [each.text for each in own]):
        return "repeat"
    corrects = None
    if replaces is not None:
        corrects = _make_way(tx, deliberation, own, replaces)
    elif len(own) >= limits.PROPOSALS_PER_ROUND:
        raise TooManyProposals(
            f"You can propose {limits.PROPOSALS_PER_ROUND} statements a round. Ask the facilitator to add this one."
        )
    proposal = tx.proposals.add(deliberation, row.round, voter, text, corrects)
    if not needs_approval(tx, row, tx.voters.get(deliberation, voter).joined):
        group = Group.load(tx, deliberation)
        corrected = corrected_statement(tx, group, proposal)
        if not (corrected and _in_use(tx, group, corrected, voter)):
            admit(tx, group, [proposal])
            return "listed"
    tx.transcript.log(deliberation, WAITING_EVENT, proposal_id=f"pr{proposal.number}")
    return "pending"


def needs_approval(tx: Transaction, deliberation: Deliberation, joined: bool) -> bool:
    """Whether a new proposal waits for the organiser. Only one from somebody who `joined` by the open link does.

    In an unattended deliberation it waits only once the result is announced, which it would put out of date.
    """
    return joined and not (deliberation.unattended and not tx.rounds.find(deliberation.id, deliberation.round))


def _make_way(tx: Transaction, deliberation: int, own: list[OwnProposal], number: int) -> int | None:
    """Make room for a correction, and return the number of the approved proposal that it corrects, if any."""
    if not any(each.number == number and each.can_correct for each in own):
        raise ProposalSettled("That proposal can no longer be changed. Propose the new text by itself.")
    old = tx.proposals.get(deliberation, number)
    if old.status != "pending":
        return old.number
    # The new text gets a new number, so approving what the organiser last read cannot let it through.
    tx.proposals.drop(deliberation, number)
    return old.corrects


def take_back(tx: Transaction, deliberation: int, voter: int, number: int) -> None:
    """Take back a person's own pending proposal. Doing so twice is harmless."""
    row = tx.proposals.find(deliberation, number)
    if not row or row.voter != voter or row.status not in ("pending", "dropped"):
        raise ProposalSettled("That proposal is no longer waiting. Ask the organiser to withdraw it.")
    tx.proposals.drop(deliberation, number)


def corrected_statement(tx: Transaction, group: Group, proposal: Proposal) -> int | None:
    """The current statement that this proposal would take the place of."""
    old = tx.proposals.find(group.id, proposal.corrects or 0)
    return old.statement if old and old.statement in group.statements else None


def _in_use(tx: Transaction, group: Group, statement: int, author: int) -> bool:
    """Whether anything but its author's own answers rests on the statement."""
    if len(tx.draws.of_statement(group.id, statement)) > 1 or statement in group.scope.merged.values():
        return True
    result, poll = tx.rounds.latest(group.id), tx.polls.open_in(group.id)
    if (result and result.winner == statement) or (poll and poll.leader == statement) or tx.runs.asking(group.id):
        return True
    answers = evidence.preferences(tx, group.scope)
    return any(statement in named_in(said.ballot) for voter, said in answers.items() if voter != author)


def admit(tx: Transaction, group: Group, proposals: Sequence[Proposal]) -> Admitted:
    """Put proposals on the ballot, each with its proposer as author.

    A correction is a new statement, and the old one is withdrawn: no answer ever passes to a text it was not about.
    """
    corrected = [corrected_statement(tx, group, proposal) for proposal in proposals]
    new = [NewStatement(proposal.text, author=proposal.voter, proposed=True) for proposal in proposals]
    numbers = insert_statements(tx, group, new, "person", "proposed")
    admitted, listed = Admitted({}, set(), []), set(numbers)
    for proposal, number, old in zip(proposals, numbers, corrected, strict=True):
        admitted.statements[proposal.number] = number
        tx.proposals.settle(group.id, proposal.number, group.round, "approved", number)
        if number not in group.statements:
            tx.transcript.log(group.id, LISTED_EVENT, statement=number)
        if old is not None and old not in listed:
            tx.statements.set_status(group.id, old, "withdrawn")
            tx.transcript.log(group.id, "withdrawn", ids=f"s{old}")
            admitted.withdrawn.add(old)
            admitted.notes.append(
                f"s{number} corrects s{old}, which is withdrawn. Answers about the old text do not carry over."
            )
    admitted.notes.extend(after_withdrawal(tx, group.id, admitted.withdrawn))
    return admitted
