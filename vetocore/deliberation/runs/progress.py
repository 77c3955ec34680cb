"""A stored run. Its plan and its answers are the whole truth; the machine in memory is only a cache of them."""

from collections import Counter
from dataclasses import asdict, dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from vetocore.core.asking.planning import sample_size
from vetocore.core.asking.schedule import Schedule, draw_copies, sampled, whole_group
from vetocore.core.asking.veto_run import Question, VetoRun
from vetocore.core.errors import VetocoreError, plural, some
from vetocore.core.scores import describe_sources
from vetocore.core.seeds import child_seed
from vetocore.deliberation.context import Desk, Result, fetch
from vetocore.deliberation.next_step import AFTER_A_WINNER
from vetocore.deliberation.paging import PAGE_TOKENS, token_limit
from vetocore.deliberation.round import winner as outcome
from vetocore.formats.ballots import build_profile
from vetocore.formats.text import dump_json
from vetocore.store.transaction import Row, Transaction

ENTRY_TOKENS = 14  # A statement's id and the JSON around it, in a question.


def question_size(text: str) -> int:
    return token_limit(dump_json(text)) + ENTRY_TOKENS


@dataclass
class Plan:
    """The group as the run began, by number; a withdrawn member stays in place with no weight or mass.

    `ballots` numbers each voter's ballot that the run reads instead of asking.
    """

    voters: list[int]
    weights: list[int]
    counts: list[int]
    statements: list[int]
    mass: list[int]
    withdrawn: list[int]
    ballots: list[int | None]
    schedule: dict[str, Any]

    def draw(self, terms: Row, seed: int, copies: list[int] | None = None) -> None:
        if terms["delta"] is None:
            schedule = whole_group(self.weights, self.mass, seed, Fraction(terms["epsilon"]))
        else:
            size = sample_size(Fraction(terms["epsilon"]), terms["delta"], terms["bound"])
            schedule = sampled(self.weights, copies or draw_copies(self.mass, size, seed), seed)
        order = [j for j in schedule.order if self.statements[j] not in self.withdrawn]
        self.schedule = asdict(schedule) | {"order": order}


class Machine:
    def __init__(self, tx: Transaction, run: Row) -> None:
        self.version: int = run["version"]
        self.plan = plan = load_plan(tx, run)
        rows = {row["number"]: row["text"] for row in tx.rows("statements", deliberation=run["deliberation"])}
        self.texts = [rows[number] for number in plan.statements]
        self.column = {number: j for j, number in enumerate(plan.statements)}
        ballots = [tx.one("ballots", deliberation=run["deliberation"], number=n) if n else None for n in plan.ballots]
        self.ballot_sources = [row and row["source"] for row in ballots]
        known = (row and row["ballot"] for row in ballots)
        self.run = VetoRun(
            Schedule(**plan.schedule),
            most=run["terms"]["most"],
            sizes=[question_size(text) for text in self.texts],
            room=PAGE_TOKENS,
            known=build_profile(known, len(ballots), plan.statements) if any(ballots) else None,
            answers=[
                (self.question(q), self.column[q["least"]])
                for q in tx.rows("queries", run=run["id"], status="answered")
            ],
        )

    @cached_property
    def _row(self) -> dict[int, int]:
        return {number: i for i, number in enumerate(self.plan.voters)}

    def question(self, query: Row) -> Question:
        return Question(self._row[query["voter"]], tuple(self.column[number] for number in query["shown"]))


def run_of(tx: Transaction, deliberation: int, ref: str) -> Row:
    run = fetch(tx, "runs", ref)
    if run["deliberation"] != deliberation:
        raise VetocoreError(f"r{run['id']} belongs to d{run['deliberation']}. Give that as `deliberation_id`.")
    return run


def load_plan(tx: Transaction, run: Row) -> Plan:
    return Plan(**tx.rows("plans", run=run["id"])[0]["plan"])


def take_machine(desk: Desk, tx: Transaction, run: Row) -> Machine:
    """The caller may change it, and hands it back through `advance`. After a rollback it is simply gone."""
    machine: Machine | None = desk.machines.take(run["id"])
    return machine if machine and machine.version == run["version"] else Machine(tx, run)


def advance(desk: Desk, tx: Transaction, run: Row, machine: Machine | None = None, **changes: Any) -> Row:
    """Store what comes next after a change: an open question, or the result."""
    run = run | changes
    machine = machine or Machine(tx, run)
    question, plan = machine.run.question, machine.plan
    waiting = tx.one("queries", run=run["id"], status="open")
    if waiting and machine.question(waiting) != question:
        tx.update("queries", {"id": waiting["id"]}, status="void")
        waiting = None
    if question and not waiting:
        asked = {"voter": plan.voters[question.voter], "shown": [plan.statements[j] for j in question.statements]}
        tx.insert("queries", deliberation=run["deliberation"], run=run["id"], status="open", **asked)
    turns, most, standing = machine.run.progress
    result = {"progress": {"turns_taken": turns, "turns_at_most": most, "statements_standing": standing}}
    changes |= {"status": "asking" if question else "done", "result": result if question else _result(tx, run, machine)}
    machine.version = changes["version"] = run["version"] + 1
    tx.update("runs", {"id": run["id"]}, **changes)
    run |= changes
    if not question:
        outcome.record(tx, run["deliberation"], run["round"], run["revision"], run["result"], run["id"])
    tx.after_commit.append(lambda: desk.machines.keep(run["id"], machine))
    return run


def _result(tx: Transaction, run: Row, machine: Machine) -> Result:
    terms, plan, winner = run["terms"], machine.plan, machine.run.winner or 0
    epsilon, delta = float(Fraction(terms["epsilon"])), terms["delta"]
    voters = plural(sum(count for count, weight in zip(plan.counts, plan.weights, strict=True) if weight), "voter")
    statements = f"the {plural(len(plan.statements) - len(plan.withdrawn), 'statement')} listed"
    if terms["distribution"]:
        statements = f"the distribution its statements were drawn from ({terms['distribution']})"
    claim = f"this statement's critical ε is {'at most ' * bool(epsilon)}{epsilon:g}"
    claim = f"with probability at least {1 - delta:.10g} over the draws, {claim}" if delta else claim
    meaning = "so no coalition can block it" + (" by more than that" if epsilon else "")
    sources = Counter(tx.tally("queries", "source", run=run["id"], status="answered"))
    sources.update(
        source for source, weight in zip(machine.ballot_sources, plan.weights, strict=True) if source and weight
    )
    label = "" if sources.keys() == {"person"} else terms["label"]
    before = tx.one("rounds", deliberation=run["deliberation"], number=run["round"] - 1)
    id_ = f"s{plan.statements[winner]}"
    change = {"change": outcome.who_won(id_, before["result"]["winner"]["id"])} if before else {}
    return change | {
        "winner": {"id": id_, "text": machine.texts[winner]},
        "guarantee": f"For {voters} and {statements}: {claim}, {meaning}. {terms['restated']}".strip(),
        "epsilon": epsilon,
        "delta": delta or 0,
        "covers": (
            f"Covers only the {voters} and {statements} in this run. {describe_sources(sources, 'answer')}{label}"
        ),
        "simulated": "model" in sources or bool(label),
        "sources": dict(sources),
        "rule": "sampled_run" if delta else "whole_group_run",
        "seed": terms["seed"],
    }


def show(tx: Transaction, run: Row) -> Result:
    if run["status"] == "closed":
        raise VetocoreError(f"Run r{run['id']} was closed: {run['result']['closed']} Call start_run for a new one.")
    shown: Result = {"run_id": f"r{run['id']}", "status": run["status"]}
    if query := tx.one("queries", run=run["id"], status="open"):
        of = {"deliberation": run["deliberation"]}
        statements = [{"id": f"s{n}", "text": tx.rows("statements", **of, number=n)[0]["text"]} for n in query["shown"]]
        shown |= {
            "query_id": f"q{query['id']}",
            "voter_id": f"v{query['voter']}",
            "voter_name": tx.rows("voters", **of, number=query["voter"])[0]["name"],
            "statement_ids": [statement["id"] for statement in statements],
            "statements": statements,
        }
    shown |= run["result"] | {"questions_answered": run["answered"]}
    if fetch(tx, "deliberations", run["deliberation"])["revision"] != run["revision"]:
        shown["warning"] = (
            "The voters, statements or ballots changed after this run began. "
            "Its guarantee is about the group as it was; "
            "start a new run to cover the change."
        )
        if not query:
            shown["guarantee"] += " The group has changed since, and that is not covered."
    ask = "Ask this voter which of these statements they like LEAST, then call answer_query."
    return shown | {"next_step": ask if query else AFTER_A_WINNER}


def close_run(tx: Transaction, run: Row, why: str) -> None:
    tx.update("queries", {"run": run["id"], "status": "open"}, status="void")
    tx.update("runs", {"id": run["id"]}, status="closed", version=run["version"] + 1, result={"closed": why})
    tx.log(run["deliberation"], "run closed", run["id"], why=why)


def go_on_without(desk: Desk, tx: Transaction, run: Row, voters: set[int], statements: set[int]) -> str | None:
    """Plan the run afresh for those who remain, keeping every answer. Returns what to tell the caller."""
    plan, terms = load_plan(tx, run), dict(run["terms"])
    voters, statements = voters & set(plan.voters), statements & set(plan.statements)
    now = fetch(tx, "deliberations", run["deliberation"])["revision"]
    revision = now if run["revision"] == now - 1 else run["revision"]
    if not (voters or statements):
        return None
    plan.weights = [0 if n in voters else weight for n, weight in zip(plan.voters, plan.weights, strict=True)]
    plan.mass = [0 if n in statements else mass for n, mass in zip(plan.statements, plan.mass, strict=True)]
    plan.withdrawn += sorted(statements)
    if not (any(plan.weights) and any(plan.mass)):
        close_run(tx, run, "all its voters or statements were withdrawn.")
        return f"Run r{run['id']} is closed, since nothing is left of its group."
    # Fresh draws are independent of whatever prompted the withdrawal. A model's draws cannot be had again for free.
    terms["distribution"] = None if statements else terms["distribution"]
    seed = terms["seed"] if terms["delta"] is None else child_seed(terms["seed"], "again", run["version"])
    plan.draw(terms, seed, plan.schedule["capacity"] if terms["distribution"] else None)
    gone = {"voter": plan.weights.count(0), "statement": len(plan.withdrawn)}
    left_out = [plural(count, kind) for kind, count in gone.items() if count]
    terms["restated"] = f"Restated after a withdrawal: it leaves out {' and '.join(left_out)}."
    tx.update("plans", {"run": run["id"]}, plan=asdict(plan))
    advance(desk, tx, run, terms=terms, revision=revision)
    named = some([*(f"v{n}" for n in sorted(voters)), *(f"s{n}" for n in sorted(statements))])
    return (
        f"Run r{run['id']} goes on without {named}, keeping its answers. "
        "Its guarantee now covers only those who remain."
    )
