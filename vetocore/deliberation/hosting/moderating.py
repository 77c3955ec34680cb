"""The organiser's say over what comes by link: which proposals are listed, and until when."""

import re
from dataclasses import dataclass
from typing import Annotated, NotRequired, TypedDict

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, clip
from vetocore.core.similar import similar_texts
from vetocore.deliberation.context import Context
from vetocore.deliberation.hosting.proposals import admit, corrected_statement
from vetocore.deliberation.hosting.reach import reachable
from vetocore.deliberation.hosting.settings import set_unattended, unattended_notes
from vetocore.deliberation.hosting.typos import mend_typo
from vetocore.deliberation.next_step import next_step
from vetocore.deliberation.paging import Paged, page, rows_to_read
from vetocore.deliberation.round.deadline import DeadlineState, deadline_notes, deadline_state, set_deadline
from vetocore.deliberation.round.group import Group
from vetocore.deliberation.runs.progress import go_on_without
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Count, Many, Name, Offset, Ref, Text, at_most
from vetocore.store.tables.hosting import Proposal
from vetocore.store.transaction import Transaction

MOST_SIMILAR = 5
ProposalIds = Annotated[Many[Ref], at_most(limits.DECISIONS)]


class ProposalEntry(TypedDict):
    """A waiting proposal. `similar` holds the statements and other proposals that are worded like it."""

    proposal_id: str
    text: str
    voter_id: str
    name: str
    similar: list[str]
    corrects: NotRequired[str]


class Approved(TypedDict):
    proposal_id: str
    statement_id: str


class Moderated(Paged):
    """What was decided, and the `proposals` that still wait."""

    approved: list[Approved]
    rejected: list[str]
    merged: list[str]
    proposals: list[ProposalEntry]
    deadline: NotRequired[DeadlineState]
    unattended: NotRequired[bool]
    notes: list[str]


@use_case
def moderate(
    context: Context,
    deliberation_id: Ref,
    *,
    approve: ProposalIds | None = None,
    reject: ProposalIds | None = None,
    merge: ProposalIds | None = None,
    into: Ref | None = None,
    deadline: Name | None = None,
    offset: Offset = 0,
    limit: Count | None = None,
    reason: Text | None = None,
    unattended: bool | None = None,
    mend: Ref | None = None,
    text: Text | None = None,
) -> Moderated:
    """Decide on proposals, change how the links behave, and list the proposals that still wait.

    Args:
        deliberation_id: The deliberation.
        approve: Proposals to put on the ballot.
        reject: Proposals to turn down.
        merge: Proposals that the statement `into` already says.
        into: That statement.
        deadline: A time with its zone, a wait such as 2h, `now`, or `none`.
        offset: The position of the first waiting proposal to list.
        limit: The most to list.
        reason: What to tell the proposers of those rejected.
        unattended: Whether proposals are listed at once, and the deadline announces the result.
        mend: A statement with a typo. It keeps its answers.
        text: That statement's right wording.

    Returns:
        What was decided, the waiting proposals and the deadline.
    """
    if bool(mend) != bool(text):
        raise VetocoreError("Give `mend` (the statement with the typo) together with `text` (its right wording).")
    if reason and not reject:
        raise VetocoreError("`reason` is told to the proposers of what you reject. Give `reject` too, or leave it out.")
    if bool(merge) != bool(into):
        raise VetocoreError("Give `merge` (the proposals) together with `into` (the statement that stands for them).")
    result: Moderated = {
        "approved": [],
        "rejected": [],
        "merged": [],
        "proposals": [],
        "notes": [],
        "total": 0,
        "next_step": "",
    }
    if approve or reject or merge or deadline or text or unattended is not None:
        with context.db.write() as tx:
            group = Group.load(tx, deliberation_id)
            if text:
                mend_typo(tx, group, mend, text)
                group = Group.load(tx, group.id)
                result["notes"].append(
                    "The typo is mended, and the answers are kept. The transcript has both wordings."
                )
            _decide(context, tx, group, _Decisions(approve or [], reject or [], merge or [], into, reason), result)
            if unattended is not None:
                set_unattended(tx, group.id, unattended)
            if deadline:
                set_deadline(tx, group.id, deadline)
    with context.db.read() as tx:
        group = Group.load(tx, deliberation_id)
        waiting = tx.proposals.waiting(group.id)
        entries = _entries(tx, group, waiting[offset : offset + rows_to_read(limit)])
        listed = page(entries, lambda entry: entry, offset, limit, len(waiting))
        result["proposals"] = listed.items
        result["notes"] += deadline_notes(tx, group.id)
        if group.row.unattended:
            result["unattended"] = True
        if group.row.unattended and (unattended or deadline):
            result["notes"] += unattended_notes(group.row, is_served=reachable(context, tx) != "nobody")
        if state := deadline_state(tx, group.id):
            result["deadline"] = state
        return {**result, **listed.footer(next_step(context, tx, group.id))}


def find_proposal(tx: Transaction, deliberation: int, ref: str) -> Proposal:
    match = re.fullmatch(r"(?:pr)?([0-9]{1,15})", ref.lower())
    proposal = tx.proposals.find(deliberation, int(match[1])) if match else None
    if not proposal:
        raise VetocoreError(f"d{deliberation} has no proposal '{clip(ref)}'. Use an id from the list, such as pr1.")
    return proposal


@dataclass(frozen=True)
class _Decisions:
    """The arguments of `moderate` that decide on proposals."""

    approve: list[str]
    reject: list[str]
    merge: list[str]
    into: str | None
    reason: str | None


def _decide(context: Context, tx: Transaction, group: Group, asked: _Decisions, result: Moderated) -> None:
    """Carry the decisions out. Repeating one is harmless, and any but an approval can be changed."""
    decisions: dict[Proposal, str] = {}
    for decision, refs in (("approve", asked.approve), ("reject", asked.reject), ("merge", asked.merge)):
        for ref in refs:
            proposal = find_proposal(tx, group.id, ref)
            if decisions.setdefault(proposal, decision) != decision:
                raise VetocoreError(f"pr{proposal.number} is named for two different decisions. Choose one.")
    open_to_decide = {}
    for proposal, decision in decisions.items():
        if proposal.status == "dropped":
            result["notes"].append(f"pr{proposal.number} was corrected or taken back by its proposer, and is left out.")
        elif proposal.voter not in group.voters:
            result["notes"].append(f"The proposer of pr{proposal.number} was withdrawn, so it is left out.")
        else:
            open_to_decide[proposal] = decision
    if approved := [proposal for proposal, decision in open_to_decide.items() if decision == "approve"]:
        _approve(context, tx, group, approved, result)
        if asked.merge:
            group = Group.load(tx, group.id)  # `into` may be one of the new statements.
    for proposal, decision in open_to_decide.items():
        id_ = f"pr{proposal.number}"
        if decision == "approve":
            continue
        if proposal.status == "approved":
            raise VetocoreError(f"{id_} is already listed, as s{proposal.statement}. Withdraw or merge that statement.")
        if decision == "reject":
            tx.proposals.settle(group.id, proposal.number, group.round, "rejected", None, asked.reason)
            result["rejected"].append(id_)
        else:
            tx.proposals.settle(group.id, proposal.number, group.round, "merged", group.statement(asked.into))
            result["merged"].append(id_)
    if result["rejected"] or result["merged"]:
        tx.transcript.log(
            group.id, "proposals set aside", rejected=len(result["rejected"]), merged=len(result["merged"])
        )


def _approve(context: Context, tx: Transaction, group: Group, proposals: list[Proposal], result: Moderated) -> None:
    """List them all in one step, since each step compares the new texts with every statement."""
    admitted = admit(tx, group, [proposal for proposal in proposals if proposal.status != "approved"])
    for proposal in proposals:
        statement = admitted.statements.get(proposal.number, proposal.statement)
        result["approved"].append({"proposal_id": f"pr{proposal.number}", "statement_id": f"s{statement}"})
    result["notes"] += admitted.notes
    for run in tx.runs.asking(group.id) if admitted.withdrawn else ():
        if note := go_on_without(context, tx, run, set(), admitted.withdrawn):
            result["notes"].append(note)


def _entries(tx: Transaction, group: Group, proposals: list[Proposal]) -> list[ProposalEntry]:
    ids = [f"s{number}" for number in group.statements] + [f"pr{proposal.number}" for proposal in proposals]
    texts = group.texts + [proposal.text for proposal in proposals]
    alike = {}
    for positions in similar_texts(texts, range(len(group.statements), len(texts))):
        alike.update({ids[j]: [ids[k] for k in sorted(positions)[: MOST_SIMILAR + 1] if k != j] for j in positions})
    entries = []
    for proposal in proposals:
        entry: ProposalEntry = {
            "proposal_id": f"pr{proposal.number}",
            "text": proposal.text,
            "voter_id": f"v{proposal.voter}",
            "name": group.voters[proposal.voter].name,
            "similar": alike.get(f"pr{proposal.number}", []),
        }
        if corrected := corrected_statement(tx, group, proposal):
            entry["corrects"] = f"s{corrected}"
            entry["similar"] = [id_ for id_ in entry["similar"] if id_ != entry["corrects"]]
        entries.append(entry)
    return entries
