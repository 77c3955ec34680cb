"""Going from one poll to the next, by way of the use cases that the tools offer one at a time."""

from typing import TypedDict

from vetocore.core.errors import VetocoreError
from vetocore.core.scores import best_first
from vetocore.deliberation.context import Desk
from vetocore.deliberation.group.adding import add_statements, same_text
from vetocore.deliberation.group.members import Group
from vetocore.deliberation.hosting.moderating import find_proposal, moderate
from vetocore.deliberation.ids import statement_ids_of
from vetocore.deliberation.polls.starting import FOLLOW_UP, PER_PERSON, PollStarted, start_poll
from vetocore.deliberation.round import evidence
from vetocore.deliberation.round.closing import next_round
from vetocore.deliberation.round.state import load_state
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Many, Ref, Text
from vetocore.store.tables.rounds import Named

# The short list is filled up to this many from the runners-up.
FEWEST_KEPT = 3


class NextPoll(TypedDict):
    round: int
    poll_id: str
    previous_winner: Named
    statement_ids: list[str]
    notes: list[str]


def poll_as_before(desk: Desk, deliberation: int) -> PollStarted:
    """Start a poll with the settings of the last one."""
    per_person, follow_up = PER_PERSON, FOLLOW_UP
    with desk.db.read() as tx:
        for poll in tx.polls.newest(deliberation, limit=1):
            per_person, follow_up = poll.per_person, poll.follow_up
    return start_poll(desk, f"d{deliberation}", per_person, follow_up)


def worth_keeping(desk: Desk, group: Group) -> list[int]:
    """The round's winner, its short list, and any statement that nobody has had the chance to answer about."""
    with desk.db.read() as tx:
        result = tx.rounds.find(group.id, group.round)
        if not result:
            return []
        polls = tx.polls.newest(group.id, group.round)
        shown = {number for poll in polls for number, times in tx.poll_questions.times_shown(poll).items() if times}
        answered = evidence.has_answers(tx, group.id, group.round)
    closed = (polls[0].result if polls else None) or {}
    shortlist = [each["id"] for each in closed.get("shortlist", ())]
    runners_up = [each["id"] for each in closed.get("runners_up", ())]
    if not runners_up and answered and group.ready:
        runners_up = [each.id for each in best_first(load_state(desk, group.id).scores)]

    def current(ids: list[str]) -> list[int]:
        return [int(id_[1:]) for id_ in dict.fromkeys(ids) if int(id_[1:]) in group.statements]

    best = [f"s{result.winner}", *shortlist]
    kept = current(best + runners_up)[: max(len(current(best)), FEWEST_KEPT)]
    late = [number for number in group.statements if shown and number > max(shown)]
    return list(dict.fromkeys(kept + late))


@use_case
def next_poll(
    desk: Desk,
    deliberation_id: Ref,
    *,
    keep: Many[Ref] | None = None,
    add: Many[Text] | None = None,
    approve: Many[Ref] | None = None,
) -> NextPoll:
    """Begin the next round and open its poll, on the winner, `keep` (by default the short list) and what is new."""
    with desk.db.read() as tx:
        group = Group.load(tx, deliberation_id)
        result = tx.rounds.find(group.id, group.round)
        proposals = [find_proposal(tx, group.id, ref) for ref in approve or ()]
    if not result:
        raise VetocoreError(f"Round {group.round} has no winner yet. Announce one first.")
    chosen = worth_keeping(desk, group) if keep is None else map(group.statement, keep)
    kept = {result.winner, *chosen} & group.statements.keys()
    old_texts = {same_text(group.statements[number].text) for number in kept}
    # A repeat would add its mass.
    added = [text for key, text in {same_text(text): text for text in add or ()}.items() if key not in old_texts]
    proposed = [each.text for each in proposals if each.status == "pending" and not each.corrects]
    if len(old_texts.union(map(same_text, added + proposed))) < 2:
        raise VetocoreError("The next round would have only one statement to choose from. Keep another, or add one.")
    ref = f"d{group.id}"
    begun = next_round(desk, ref, keep=statement_ids_of(sorted(kept)))
    notes = begun["notes"]
    if added:
        add_statements(desk, ref, [{"text": text} for text in added], source="person")
    if approve:
        notes += moderate(desk, ref, approve=approve)["notes"]
    poll = poll_as_before(desk, group.id)
    with desk.db.read() as tx:
        listed = statement_ids_of(Group.load(tx, group.id).statements)
    return {
        "round": begun["round"],
        "poll_id": poll["poll_id"],
        "previous_winner": begun["previous_winner"],
        "statement_ids": listed,
        "notes": notes,
    }
