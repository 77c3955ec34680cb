"""The report on a deliberation's round."""

from contextlib import suppress
from fractions import Fraction

from vetocore.core.errors import VetocoreError
from vetocore.core.rules import DEFAULT_RULE, RULES, get_rule
from vetocore.core.selection import decide
from vetocore.deliberation.context import Context
from vetocore.deliberation.round import evidence, winner
from vetocore.deliberation.round.group import Group
from vetocore.deliberation.round.reported import reported_state
from vetocore.deliberation.round.state import State
from vetocore.deliberation.round.winner import POLL_RULE
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Count, Ref
from vetocore.report.report import Report, ReportedRound
from vetocore.report.revision import PreviousRound, ReportedCritique
from vetocore.results.overview import Proved
from vetocore.store.tables.rounds import Round
from vetocore.store.transaction import Transaction

_DATED = "The group or its answers changed after this statement was chosen. The figures here are the current ones."
_DRAWN = "A model wrote these statements at random, and the proof is about all that it might have written."
_UNANNOUNCED = "This round has no announced winner yet. This is what its answers so far would choose."


@use_case
def report(context: Context, deliberation_id: Ref, *, names: bool = False, round: Count | None = None) -> Report:
    """The report on a round: by default the current one or, until it has answers, the one before."""
    state = reported_state(context, deliberation_id, round)
    group = state.group
    with context.db.read() as tx:
        rounds = [_reported(tx, group, row) for row in tx.rounds.page(group.id, limit=group.round)]
        result = tx.rounds.find(group.id, group.round)
        current = result is not None and winner.is_current(tx, group.row, result)
        proof = _proof(tx, result) if result and current else None
        drawn = result and result.run and tx.runs.get(result.run).terms["distribution"]
    alerts: list[str] = []
    tied: list[int] = []
    if result and result.winner in group.statements:
        position, rule, seed = state.position(f"s{result.winner}"), result.result["rule"], result.result["seed"]
        if not current:
            alerts.append(_DATED)
        elif drawn:
            alerts.append(_DRAWN)
        elif not proof:
            tied = _tied_with(state, position, rule, seed)
    else:
        rule, seed = group.row.rule, group.row.seed
        if get_rule(rule).kind == "model":
            rule = DEFAULT_RULE
        position, outcome = decide(state.profile, get_rule(rule), seed)
        tied, proof = outcome.tied, None
        alerts.append(_UNANNOUNCED)
    scores = state.scores_for(seed)
    return Report(
        state.profile,
        scores,
        scores[position],
        rule,
        seed,
        rounds,
        names=names,
        label=state.label,
        caution=group.open_link_note,
        proved=result.result["guarantee"] if result and proof else None,
        bounds=proof,
        tied=tied,
        invited=sum(voter.count for voter in group.voters.values()) if rule == POLL_RULE else None,
        alerts=alerts,
        previous=_previous(context, group, rounds),
    )


def _proof(tx: Transaction, result: Round) -> Proved | None:
    """The figures in the guarantee of the run or the poll that gave this result."""
    if result.run:
        terms = tx.runs.get(result.run).terms
        return Proved("run", float(Fraction(terms["epsilon"])), terms["delta"] or 0)
    if result.result["rule"] == POLL_RULE:
        for poll in tx.polls.newest(result.deliberation, result.number):
            if poll.result and poll.result.get("guarantee") == result.result["guarantee"]:
                return Proved("poll", poll.result["bound_answered"], 0, poll.result["bound_invited"])
    return None


def _tied_with(state: State, position: int, rule: str, seed: int) -> list[int]:
    """A stored result does not list its ties, so the rule is asked again where that is cheap."""
    if not state.profile.complete or rule not in RULES or RULES[rule].kind == "model":
        return []
    again, outcome = decide(state.profile, RULES[rule], seed)
    return outcome.tied if again == position else []


def _previous(context: Context, group: Group, rounds: list[ReportedRound]) -> PreviousRound | None:
    before = next((each for each in rounds if each["round"] == group.round - 1), None)
    if before is None:
        return None
    profile = None
    # A run's answers show no camps, and a round of one statement may have no answers at all.
    if not before["run"]:
        with suppress(VetocoreError):
            profile = reported_state(context, f"d{group.id}", before["round"]).profile
    won = before["winner"]
    return PreviousRound(before["round"], won["id"], won["text"], before["critiques"], profile, before["seed"])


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
