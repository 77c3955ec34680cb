"""Moving a run on after a change."""

from dataclasses import replace

from vetocore.core.errors import some
from vetocore.core.notices import notice
from vetocore.core.seeds import child_seed
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import statement_ids_of, voter_ids_of
from vetocore.deliberation.runs.facts import add_notice
from vetocore.deliberation.runs.machine import Machine, draw_schedule, machines
from vetocore.deliberation.runs.result import announce_winner
from vetocore.store.tables.runs import Run, RunProgress
from vetocore.store.transaction import Transaction


def advance(context: Context, tx: Transaction, run: Run, machine: Machine | None = None) -> Run:
    """Store the run with what comes next: an open question, or its winner."""
    machine = machine or Machine(tx, run)
    question, plan = machine.run.question, machine.plan
    waiting = tx.queries.open_in(run.id)
    if waiting and machine.question(waiting) != question:
        tx.queries.set_status(waiting.id, "void")
        waiting = None
    if question and not waiting:
        tx.queries.add(run, plan.voters[question.voter], [plan.statements[j] for j in question.statements])
    machine.version = run.version + 1
    position = machine.run.winner
    if position is None:
        turns, most, standing = machine.run.progress
        progress = RunProgress(turns_taken=turns, turns_at_most=most, statements_standing=standing)
        run = replace(run, version=machine.version, status="asking", result={"progress": progress})
    else:
        winner_id, text = f"s{plan.statements[position]}", machine.texts[position]
        run = replace(run, version=machine.version, status="done", result={"winner": {"id": winner_id, "text": text}})
    tx.runs.save(run)
    if run.status == "done":
        announce_winner(tx, run)
    tx.after_commit.append(lambda: machines(context).put(run.id, machine))
    return run


def close_run(tx: Transaction, run: Run, why: str) -> None:
    if waiting := tx.queries.open_in(run.id):
        tx.queries.set_status(waiting.id, "void")
    tx.runs.save(replace(run, status="closed", version=run.version + 1, result={"closed": why}))
    tx.transcript.log(run.deliberation, "run closed", run.id, why=why)


def go_on_without(context: Context, tx: Transaction, run: Run, voters: set[int], statements: set[int]) -> str | None:
    """Plan the run afresh for those who remain, keeping every answer.

    Returns what to tell the caller, or None if the run had none of them.
    """
    plan, terms = tx.plans.of(run), run.terms.copy()
    voters, statements = voters & set(plan.voters), statements & set(plan.statements)
    if not (voters or statements):
        return None
    plan.weights = [0 if n in voters else weight for n, weight in zip(plan.voters, plan.weights, strict=True)]
    plan.mass = [0 if n in statements else mass for n, mass in zip(plan.statements, plan.mass, strict=True)]
    plan.withdrawn += sorted(statements)
    if not (any(plan.weights) and any(plan.mass)):
        close_run(tx, run, "all its voters or statements were withdrawn.")
        return f"Run r{run.id} is closed, since nothing is left of its group."

    # Fresh draws are independent of whatever prompted the withdrawal. A model's draws cannot be had again for free.
    if statements:
        terms["distribution"] = None
    seed = terms["seed"] or 0
    if terms["delta"] is not None:
        seed = child_seed(seed, "again", run.version)
    draw_schedule(plan, terms, seed, plan.schedule["capacity"] if terms["distribution"] else None)
    terms.pop("restated", None)
    add_notice(terms, notice("run_restated", voters=plan.weights.count(0), statements=len(plan.withdrawn)))
    tx.plans.put(run, plan)

    # If this withdrawal is the only change since the run was planned, it covers the group as it now stands.
    revision = tx.deliberations.get(run.deliberation).revision
    if run.revision != revision - 1:
        revision = run.revision
    advance(context, tx, replace(run, terms=terms, revision=revision))
    named = some(voter_ids_of(sorted(voters)) + statement_ids_of(sorted(statements)))
    return (
        f"Run r{run.id} goes on without {named}, keeping its answers. Its guarantee now covers only those who remain."
    )
