"""What a run shows: its open question, or its winner and what is guaranteed of it."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypedDict, cast

from vetocore.core.acceptance import Verdict
from vetocore.core.errors import VetocoreError, some
from vetocore.core.figures import Named
from vetocore.core.notices import notice
from vetocore.core.result import Claim, Result
from vetocore.deliberation.ids import voter_ids_of
from vetocore.deliberation.next_step import after_a_winner, share_or_improve
from vetocore.deliberation.round import evidence, winner
from vetocore.deliberation.round.comparing import ballot_from, joined, merged
from vetocore.deliberation.round.evidence import Preferences, Scope, Version
from vetocore.deliberation.round.group import Group
from vetocore.deliberation.runs.facts import facts_of_run
from vetocore.formats.ballots import Ballot
from vetocore.store.tables.runs import Plan, Query, Run, RunProgress
from vetocore.store.transaction import Transaction
from vetocore.wording.advice import if_offered
from vetocore.wording.notices import paragraph
from vetocore.wording.reply import verdict_dict
from vetocore.wording.result import ResultWords
from vetocore.wording.translator import translator


class RunStep(TypedDict, total=False):
    """A question while `status` is asking, and a winner once it is done."""

    verdict: Verdict
    headline: str
    summary: str
    message: str
    how_decided: str
    bridge: Named
    run_id: str
    status: str
    query_id: str
    voter_id: str
    voter_name: str
    statement_ids: list[str]
    statements: list[Named]
    progress: RunProgress
    winner: Named
    change: str
    guarantee: str
    up_to_date: bool
    epsilon: float
    delta: float
    covers: str
    simulated: bool
    sources: dict[str, int]
    rule: str
    seed: int
    sample_size: int
    questions_at_most: int
    questions_answered: int
    answers_undone: int
    warning: str
    notes: list[str]
    next_step: str


@dataclass(frozen=True)
class _AnswersUsed:
    """Who gave the answers that a run relied on, and the voters for whom other answers count instead."""

    sources: Counter[str]
    overruled: list[int]


def show(tx: Transaction, run: Run) -> RunStep:
    if run.status == "closed":
        another = if_offered("start_run", "Call start_run for a new one.", "Starting another")
        raise VetocoreError(f"Run r{run.id} was closed: {run.result['closed']} {another}")
    if query := tx.queries.open_in(run.id):
        return _question(tx, run, query)
    step, _, _ = _finished(tx, run)
    standing = tx.rounds.find(run.deliberation, run.round)
    if standing and standing.run == run.id and not standing.closing:
        if step["up_to_date"]:
            step["next_step"] = after_a_winner(tx, standing)
    elif step["next_step"] == share_or_improve():
        step["next_step"] = "This is not the open round's announced winner. get_deliberation shows where that stands."
    return step


def announce_winner(tx: Transaction, run: Run) -> None:
    """Make a finished run's winner the round's, if all that it relied on counts."""
    _, result, used = _finished(tx, run)
    if not used.overruled:
        version = Version(run.revision, tx.deliberations.get(run.deliberation).answer_revision)
        winner.announce(tx, run.deliberation, run.round, version, result, run.id)


def claim_of_run(tx: Transaction, run: Run) -> Claim:
    """What a finished run guarantees, and for whom."""
    return _finished(tx, run)[1].claim


def _group_has_changed(tx: Transaction, run: Run) -> bool:
    return tx.deliberations.get(run.deliberation).revision != run.revision


_NO_RESULT = "This run has no result: it relied on answers that other answers override."
_CHANGED = (
    "The voters, statements or ballots changed after this run began. Its guarantee is about the group as it was; "
    "start a new run to cover the change."
)


def _question(tx: Transaction, run: Run, query: Query) -> RunStep:
    statements = [Named(id=f"s{n}", text=tx.statements.get(run.deliberation, n).text) for n in query.shown]
    step: RunStep = {
        "run_id": f"r{run.id}",
        "status": run.status,
        "query_id": f"q{query.id}",
        "voter_id": f"v{query.voter}",
        "voter_name": tx.voters.get(run.deliberation, query.voter).name,
        "statement_ids": [statement["id"] for statement in statements],
        "statements": statements,
        "progress": run.result["progress"],
        "questions_answered": run.answered,
        "next_step": if_offered(
            "answer_query",
            "Ask this voter which of these statements they like LEAST, then call answer_query.",
            "Answering it",
        ),
    }
    if _group_has_changed(tx, run):
        step["warning"] = _CHANGED
    return step


def _finished(tx: Transaction, run: Run) -> tuple[RunStep, Result, _AnswersUsed]:
    """Worked out afresh each time, since answers can be relabelled or overruled after the run ends."""
    group, plan = Group.load(tx, run.deliberation, run.round), tx.plans.of(run)
    counted = evidence.preferences(tx, group.scope)
    used = _answers_used(tx, run, plan, group.scope, counted)
    result = shown = facts_of_run(tx, run, plan, group, counted, used.sources)
    is_stale = _group_has_changed(tx, run)
    if is_stale:
        standing = tx.rounds.find(run.deliberation, run.round)
        stored = winner.to_store(replace(result, caveats=[*result.caveats, notice("run_group_changed")]), group.version)
        shown = winner.as_it_stands(tx, group.row, stored, standing.closing if standing else None, current=False)
    step = cast(RunStep, verdict_dict(shown, translator()))
    step.update(
        {
            "run_id": f"r{run.id}",
            "status": run.status,
            "how_decided": paragraph(*ResultWords(shown, translator()).how_decided),
            "winner": {"id": shown.winner.id, "text": shown.winner.text},
            "up_to_date": not (is_stale or used.overruled),
            "epsilon": result.claim.at_most,
            "delta": result.claim.delta,
            "simulated": result.simulated,
            "sources": result.claim.coverage.sources,
            "questions_answered": run.answered,
            "next_step": share_or_improve(),
        }
    )
    if shown.bridge:
        step["bridge"] = {"id": shown.bridge.statement.id, "text": shown.bridge.statement.text}
    if used.overruled:
        step["verdict"] = "unknown"
        step["headline"] = step["summary"] = step["message"] = step["how_decided"] = _NO_RESULT
        step["guarantee"] = "None: this run relied on answers that do not count."
        step["warning"] = (
            f"For {some(voter_ids_of(used.overruled))}, more direct or newer answers count instead of those that "
            "this run used, so its winner has no guarantee."
        )
        step["next_step"] = "Call select_statement to choose on the answers that count, or start a new run."
    elif is_stale:
        step["warning"] = _CHANGED
    return step, result, used


def _answers_used(
    tx: Transaction, run: Run, plan: Plan, scope: Scope, counted: Mapping[int, Preferences]
) -> _AnswersUsed:
    sources: Counter[str] = Counter()
    answers: dict[int, list[Query]] = defaultdict(list)
    for query in tx.queries.answered_in(run.id):
        sources[query.source or "agent"] += 1
        answers[query.voter].append(query)
    relied_on: dict[int, Ballot] = {}
    for voter, weight, number in zip(plan.voters, plan.weights, plan.ballots, strict=True):
        if weight and number:
            cast_ballot = tx.ballots.get(run.deliberation, number)
            sources[cast_ballot.source] += 1
            relied_on[voter] = merged(cast_ballot.ballot, dict(plan.merged))
        if weight and voter in answers:
            said = ballot_from(answers[voter])
            relied_on[voter] = joined(relied_on[voter], said) if number else said
    overruled = []
    for voter, ballot in relied_on.items():
        # Beside a ballot that contradicts itself, an answer could hide on the cycle, so it is checked alone too.
        parts = [ballot, ballot_from(answers[voter])] if voter in answers else [ballot]
        if not all(evidence.counts_in_full(part, counted.get(voter), scope) for part in parts):
            overruled.append(voter)
    return _AnswersUsed(sources, overruled)
