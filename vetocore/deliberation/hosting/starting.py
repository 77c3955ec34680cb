"""Opening a deliberation to a group in one step, as `vetocore host` and its start page do."""

from dataclasses import dataclass, field
from typing import cast

from vetocore.deliberation.context import Context
from vetocore.deliberation.group.adding import insert_deliberation
from vetocore.deliberation.hosting import settings
from vetocore.deliberation.hosting.inviting import JoinLinkIssued, ballot_links
from vetocore.deliberation.hosting.rounds import add_new, poll_as_before
from vetocore.deliberation.round.deadline import set_deadline

# People propose what their own side wants, and on such a list the plain veto rule can be majority rule.
HOSTED_RULE = "accepted_core"


@dataclass(frozen=True)
class HostingOptions:
    """What the organiser asked for. None leaves a setting as it is."""

    statements: list[str] = field(default_factory=list)
    deadline: str | None = None
    unattended: bool | None = None
    language: str | None = None
    proposal_length: int | None = None
    cap: int | None = None
    ask_name: bool | None = None


def create_hosted(context: Context, topic: str) -> int:
    """Make a deliberation with the rule and length of proposals that suit a hosted group, and return its id."""
    with context.db.write() as tx:
        deliberation = insert_deliberation(tx, topic, HOSTED_RULE)
        settings.set_proposal_length(tx, deliberation, settings.USUAL_PROPOSAL_LENGTH)
    return deliberation


def open_to_group(context: Context, deliberation: int, options: HostingOptions) -> JoinLinkIssued:
    """Apply the options, start a poll unless the round has one or a result, and return the join link."""
    add_new(context, f"d{deliberation}", options.statements)
    with context.db.write() as tx:
        if options.deadline:
            set_deadline(tx, deliberation, options.deadline)
        if options.unattended is not None:
            settings.set_unattended(tx, deliberation, options.unattended)
        if options.language:
            settings.set_language(tx, deliberation, options.language)
        if options.proposal_length is not None:
            settings.set_proposal_length(tx, deliberation, options.proposal_length)
        is_under_way = tx.polls.open_in(deliberation) or tx.rounds.find(
            deliberation, tx.deliberations.get(deliberation).round
        )
    if not is_under_way:
        poll_as_before(context, deliberation)
    joining = ballot_links(context, f"d{deliberation}", kind="join", cap=options.cap, ask_name=options.ask_name)
    return cast(JoinLinkIssued, joining)
