"""The report on a deliberation's round."""

from vetocore.core.errors import VetocoreError
from vetocore.core.rules import DEFAULT_RULE, get_rule
from vetocore.core.selection import decide
from vetocore.deliberation.context import Desk
from vetocore.deliberation.group.members import Group
from vetocore.deliberation.ids import find_deliberation
from vetocore.deliberation.polls.basis import load_basis
from vetocore.deliberation.polls.lifecycle import POLL_RULE
from vetocore.deliberation.round import evidence, winner
from vetocore.deliberation.round.state import State, announced_mass, load_state
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Count, Ref
from vetocore.report.report import Report, ReportedCritique, ReportedRound
from vetocore.store.tables.deliberations import Deliberation
from vetocore.store.tables.rounds import Round
from vetocore.store.transaction import Transaction

_DATED = "The group or its answers changed after this statement was chosen. The figures here are the current ones."
_UNANNOUNCED = "This round has no announced winner yet. This is what its answers so far would choose."


@use_case
def report(desk: Desk, deliberation_id: Ref, *, names: bool = False, round: Count | None = None) -> Report:
    """The report on a round: by default the current one or, until it has answers, the one before."""
    state = reported_state(desk, deliberation_id, round)
    group = state.group
    with desk.db.read() as tx:
        rounds = [_reported(tx, group, row) for row in tx.rounds.page(group.id, limit=group.round)]
        result = tx.rounds.find(group.id, group.round)
        current = result is not None and winner.is_current(tx, group.row, result)
    notes, proved = [], None
    if result and result.winner in group.statements:
        position, rule, seed = state.position(f"s{result.winner}"), result.result["rule"], result.result["seed"]
        if not current:
            notes.append(_DATED)
        elif result.run or rule == POLL_RULE:
            proved = result.result["guarantee"]
    else:
        rule, seed = group.row.rule, group.row.seed
        if get_rule(rule).kind == "model":
            rule = DEFAULT_RULE
        position, _ = decide(state.profile, get_rule(rule), seed)
        notes.append(_UNANNOUNCED)
    scores = state.scores_for(seed)
    return Report(state.profile, scores, scores[position], rule, seed, rounds, notes, names, state.label, proved)


def _reported(tx: Transaction, group: Group, row: Round) -> ReportedRound:
    critiques = [
        ReportedCritique(name=group.voters[voter].name, text=critique.text, source=critique.source)
        for voter, critique in evidence.critiques(tx, row, group.voters, group.scope.last_comment).items()
    ]
    return {
        **row.result,
        "round": row.number,
        "run": row.run,
        "guarantee": winner.guarantee_of(row),
        "change": row.result.get("change"),
        "critiques": critiques,
    }


def _poll_state(desk: Desk, row: Deliberation, round_: int) -> State | None:
    """If a poll chose the round's winner: those who answered, without predictions."""
    with desk.db.read() as tx:
        result = tx.rounds.find(row.id, round_)
        if not result or result.result["rule"] != POLL_RULE:
            return None
        poll = tx.polls.newest(row.id, round_)[-1]
    return load_basis(desk, poll).answered.require_answers()


def reported_state(desk: Desk, deliberation_id: str, round_: int | None) -> State:
    """With the mass that the round's winner was chosen with, so that the figures bear out its guarantee."""
    with desk.db.read() as tx:
        row = find_deliberation(tx, deliberation_id)
        begun = row.round == 1 or evidence.has_answers(tx, row.id, row.round) or tx.rounds.find(row.id, row.round)
    if round_ is None and not begun:
        round_ = row.round - 1
    if of_a_poll := _poll_state(desk, row, round_ or row.round):
        return of_a_poll
    state = load_state(desk, row.id, round_).require_answers()
    try:
        return state.with_mass(announced_mass(desk, state.group))
    except VetocoreError:  # Ratings are missing now, so the result is dated and utility mass cannot be had.
        return state
