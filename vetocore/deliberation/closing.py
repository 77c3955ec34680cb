"""Closing a round, and beginning the next."""

from typing import TypedDict

from vetocore.core.errors import VetocoreError
from vetocore.core.figures import Named
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_deliberation, statement_ids_of
from vetocore.deliberation.next_step import next_step
from vetocore.deliberation.paging import page
from vetocore.deliberation.polls.lifecycle import close_unfinished
from vetocore.deliberation.round import evidence, finalists, recording, winner
from vetocore.deliberation.round.deadline import is_past_deadline, set_deadline
from vetocore.deliberation.round.group import Group
from vetocore.deliberation.round.state import load_state
from vetocore.deliberation.runs.progress import close_run
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Many, Ref
from vetocore.results.scores import best_first, score
from vetocore.store.tables.answers import Comment
from vetocore.wording.advice import advice

# After a mediation, the winner's rivals stay too, up to this many, so that its poll is still short.
MOST_RIVALS = 4


class Critique(TypedDict):
    voter_id: str
    text: str
    source: str


class NewRound(TypedDict):
    round: int
    previous_winner: Named
    statement_ids: list[str]
    critiques: list[Critique]
    notes: list[str]
    next_step: str


def _shown(critique: Comment) -> Critique:
    return {"voter_id": f"v{critique.voter}", "text": critique.text, "source": critique.source}


def _rivals(context: Context, deliberation_id: str) -> list[int]:
    """If finalists wait for people's answers: the winner's best unblocked rivals or, failing any, its nearest."""
    with context.db.read() as tx:
        row = find_deliberation(tx, deliberation_id)
        mediated, result = finalists.awaiting_people(tx, row), tx.rounds.find(row.id, row.round)
        if not (mediated and result and evidence.has_answers(tx, row.id, row.round)):
            return []
    state = load_state(context, row.id)
    listed = [j for j, mass in enumerate(state.profile.mass) if mass]
    scored = best_first(score(state.profile.subset(statements=listed), seed=row.seed))
    others = [each for each in scored if each.id != f"s{result.winner}"]
    unblocked = [each for each in others if each.proved_objection is None]
    return [int(each.id[1:]) for each in unblocked[:MOST_RIVALS] or others[:1]]


@use_case
def next_round(context: Context, deliberation_id: Ref, *, keep: Many[Ref] | None = None) -> NewRound:
    """Close the round. Its winner, its bridge and any in `keep` stay in the running, and everyone answers afresh.

    After a mediation, its finalists stay too and, unless `keep` is given, so do the winner's unblocked rivals.
    """
    rivals = _rivals(context, deliberation_id) if keep is None else []
    with context.db.write() as tx:
        group = Group.load(tx, deliberation_id)
        result = tx.rounds.find(group.id, group.round)
        if not result:
            raise VetocoreError(
                f"Round {group.round} has no winner yet. Call select_statement, or finish a poll or a run, first."
            )
        was_current = winner.still_holds(tx, group.row, result)
        announced, stand_in = winner.announced(tx, group.row, result), winner.stand_in(tx, result)
        previous, bridge = announced.winner, int(announced.bridge.statement.id[1:]) if announced.bridge else None
        mediated = finalists.awaiting_people(tx, group.row)
        drafts = mediated.statements if mediated else []
        if mediated and mediated.revision == group.row.revision:
            was_current = mediated.winner_was_current  # Adding the finalists is no news.
        # With its winner withdrawn and nothing else named, the round is run again on the rest.
        named = {stand_in, bridge, *drafts, *rivals, *map(group.statement, keep or ())}
        kept = named & group.statements.keys() or set(group.statements)
        tx.rounds.close(group.id, group.round, group.closing(tx))
        for number, statement in group.statements.items():
            if number not in kept:
                tx.statements.set_status(group.id, number, "retired")
            elif number in (stand_in, bridge, *drafts) and statement.mass == "0":
                tx.statements.set_mass(group.id, number, 1)
        for run in tx.runs.asking(group.id):
            close_run(tx, run, "round_ended")
        if poll := tx.polls.open_in(group.id):
            close_unfinished(tx, poll, "round_ended")
        tx.deliberations.set_round(group.id, group.round + 1)
        tx.transcript.log(group.id, "round begun", round=group.round + 1, kept=len(kept))
        recording.group_changed(tx, group.id)

        critiques = page(list(evidence.critiques(tx, result, group.voters).values()), _shown)
        notes = []
        if poll:
            notes.append(f"Poll p{poll.id} was still open, and has ended with the round.")
        if bridge in kept:
            notes.append(f"Every camp accepted s{bridge}, so it stays too.")
        if critiques.next_offset is not None:
            notes.append(advice("more_critiques"))
        if is_past_deadline(tx, group.id):
            set_deadline(tx, group.id, "none")
            notes.append("The deadline that had passed ended with its round.")
        if stand_in is None:
            notes.append(f"The winner, s{result.winner}, was withdrawn, so it does not go on.")
        elif stand_in != result.winner:
            notes.append(f"The winner, s{result.winner}, was merged into s{stand_in}, which goes on in its place.")
        elif not was_current:
            notes.append("The group or its answers had changed since this winner was chosen.")
        return {
            "round": group.round + 1,
            "previous_winner": {"id": previous.id, "text": previous.text},
            "statement_ids": statement_ids_of(number for number in group.statements if number in kept),
            "critiques": critiques.items,
            "notes": notes,
            "next_step": next_step(context, tx, group.id),
        }
