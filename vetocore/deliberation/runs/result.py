"""What a run shows: its open question, or its winner and what is guaranteed of it."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from fractions import Fraction
from typing import TypedDict, cast

from vetocore.core.errors import VetocoreError, plural, some
from vetocore.deliberation.ids import voter_ids_of
from vetocore.deliberation.next_step import AFTER_A_WINNER, after_a_winner
from vetocore.deliberation.round import evidence, winner
from vetocore.deliberation.round.comparing import ballot_from, joined, merged
from vetocore.deliberation.round.evidence import Version
from vetocore.deliberation.round.group import Group
from vetocore.formats.ballots import Ballot
from vetocore.results import summary
from vetocore.results.caveats import merge_notice
from vetocore.results.overview import Proved
from vetocore.results.scores import describe_sources
from vetocore.store.tables.rounds import Announced, Named
from vetocore.store.tables.runs import Plan, Query, Run, RunProgress
from vetocore.store.transaction import Transaction


class RunStep(TypedDict, total=False):
    """A question while `status` is asking, and a winner once it is done."""

    summary: str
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
        raise VetocoreError(f"Run r{run.id} was closed: {run.result['closed']} Call start_run for a new one.")
    if query := tx.queries.open_in(run.id):
        return _question(tx, run, query)
    step, _ = _finished(tx, run)
    standing = tx.rounds.find(run.deliberation, run.round)
    if standing and standing.run == run.id and not standing.closing:
        if step["up_to_date"]:
            step["next_step"] = after_a_winner(tx, standing)
    elif step["next_step"] == AFTER_A_WINNER:
        step["next_step"] = "This is not the open round's announced winner. get_deliberation shows where that stands."
    return step


def announce_winner(tx: Transaction, run: Run) -> None:
    """Make a finished run's winner the round's, if all that it relied on counts."""
    step, used = _finished(tx, run)
    if not used.overruled:
        version = Version(run.revision, tx.deliberations.get(run.deliberation).answer_revision)
        winner.announce(tx, run.deliberation, run.round, version, cast(Announced, step), run.id)


def _group_has_changed(tx: Transaction, run: Run) -> bool:
    return tx.deliberations.get(run.deliberation).revision != run.revision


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
        "next_step": "Ask this voter which of these statements they like LEAST, then call answer_query.",
    }
    if _group_has_changed(tx, run):
        step["warning"] = _CHANGED
    return step


def _finished(tx: Transaction, run: Run) -> tuple[RunStep, _AnswersUsed]:
    """Worked out afresh each time, since answers can be relabelled or overruled after the run ends."""
    terms, plan = run.terms, tx.plans.of(run)
    used = _answers_used(tx, run, plan)
    people = sum(count for count, weight in zip(plan.counts, plan.weights, strict=True) if weight)
    voters = plural(people, "voter")
    statements = f"the {plural(len(plan.statements) - len(plan.withdrawn), 'statement')} listed"
    if terms["distribution"]:
        statements = f"the distribution its statements were drawn from ({terms['distribution']})"
    label = "" if used.sources.keys() == {"person"} else terms["label"]
    caution = terms.get("caution", "")
    who = describe_sources(used.sources, "answer") + label
    epsilon = float(Fraction(terms["epsilon"]))
    proved = Proved("run", epsilon, terms["delta"] or 0)
    merges = f" {merge_notice(len(plan.merged))}" if plan.merged else ""
    step: RunStep = {
        "summary": summary.of_a_run(
            run.result["winner"]["text"], people, proved, used.sources, label + caution + merges
        ),
        "run_id": f"r{run.id}",
        "status": run.status,
        "winner": run.result["winner"],
        "guarantee": f"For {voters} and {statements}: {_claim(epsilon, terms['delta'])} {terms['restated']}".strip(),
        "up_to_date": True,
        "epsilon": epsilon,
        "delta": terms["delta"] or 0,
        "covers": f"Covers only the {voters} and {statements} in this run. {who}",
        "simulated": "model" in used.sources or bool(label),
        "sources": dict(used.sources),
        "rule": "sampled_run" if terms["delta"] else "whole_group_run",
        "seed": terms["seed"] or 0,
        "questions_answered": run.answered,
        "next_step": AFTER_A_WINNER,
    }
    if before := tx.rounds.find(run.deliberation, run.round - 1):
        step["change"] = winner.who_won(step["winner"]["id"], f"s{before.winner}")
    if used.overruled:
        step["up_to_date"] = False
        step["summary"] = "This run has no result: it relied on answers that other answers override."
        step["guarantee"] = "None: this run relied on answers that do not count."
        step["warning"] = (
            f"For {some(voter_ids_of(used.overruled))}, more direct or newer answers count instead of those that "
            "this run used, so its winner has no guarantee."
        )
        step["next_step"] = "Call select_statement to choose on the answers that count, or start a new run."
    elif _group_has_changed(tx, run):
        step["up_to_date"] = False
        step["summary"] = winner.dated(step["summary"])
        step["guarantee"] += " The group has changed since, and that is not covered."
        step["warning"] = _CHANGED
    return step, used


def _claim(epsilon: float, delta: float | None) -> str:
    if epsilon:
        claim = f"this statement's critical ε is at most {epsilon:g}, so no coalition can block it by more than that."
    else:
        claim = "this statement's critical ε is 0, so no coalition can block it."
    if delta:
        return f"with probability at least {1 - delta:.10g} over the draws, {claim}"
    return claim


def _answers_used(tx: Transaction, run: Run, plan: Plan) -> _AnswersUsed:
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
    scope = Group.load(tx, run.deliberation, run.round).scope
    counted = evidence.preferences(tx, scope, relied_on.keys())
    overruled = []
    for voter, ballot in relied_on.items():
        # Beside a ballot that contradicts itself, an answer could hide on the cycle, so it is checked alone too.
        parts = [ballot, ballot_from(answers[voter])] if voter in answers else [ballot]
        if not all(evidence.counts_in_full(part, counted.get(voter), scope) for part in parts):
            overruled.append(voter)
    return _AnswersUsed(sources, overruled)
