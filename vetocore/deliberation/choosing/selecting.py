"""Scoring statements, selecting one, and going on to the next round."""

from typing import Literal

from vetocore.core.errors import VetocoreError
from vetocore.core.rules import get_rule
from vetocore.core.scores import best_first, caveats, score
from vetocore.core.selection import decide
from vetocore.deliberation.context import Desk, Result, use_case
from vetocore.deliberation.group.preferences import critiques_of, winner_number
from vetocore.deliberation.jobs.managing import estimated
from vetocore.deliberation.next_step import next_step
from vetocore.deliberation.paging import page
from vetocore.deliberation.round import winner as outcome
from vetocore.deliberation.round.state import Group, State, load_state
from vetocore.deliberation.runs import progress as run_state
from vetocore.deliberation.simulation.new_texts import select_by_model
from vetocore.formats.validation import Count, Many, Name, Offset, Real, Ref, Seed
from vetocore.llm.settings import Cost

Mass = Literal["given", "uniform", "utility"]


@use_case
def score_statements(
    desk: Desk,
    deliberation_id: Ref,
    statement_ids: Many[Ref] | None = None,
    *,
    mass: Mass = "given",
    offset: Offset = 0,
    limit: Count | None = None,
) -> Result:
    """Critical ε, support and objections: of the statements named, or of all, best first."""
    state = load_state(desk, deliberation_id).require_answers().with_mass(mass)
    chosen = score(state.profile, map(state.position, statement_ids)) if statement_ids else best_first(state.scores)
    most = 300 if statement_ids and len(statement_ids) < 3 else outcome.FEW_IDS
    about = state.about | {"notes": caveats(state.profile, chosen)}
    listed = page("statements", chosen, lambda statement: statement.to_dict(most), offset, limit)
    return listed | about | {"next_step": listed.get("next_step", "Call select_statement to choose one.")}


def choose(desk: Desk, state: State, rule: str, seed: int, epsilon: float | None = None) -> Result:
    winner, decided = decide(state.require_answers().profile, get_rule(rule), seed, epsilon)
    return outcome.describe(desk, state, winner, rule, seed, decided.tied, [decided.note])


@use_case
def select_statement(
    desk: Desk,
    deliberation_id: Ref,
    rule: Name | None = None,
    seed: Seed | None = None,
    *,
    epsilon: Real | None = None,
    mass: Mass = "given",
    preview: bool = False,
    estimate_only: bool = False,
    max_calls: Count | None = None,
) -> Result:
    """Choose a statement, and make it the round's winner unless `preview`.

    `epsilon` confines the rule to the ε-core.
    """
    state = load_state(desk, deliberation_id).with_mass(mass)
    rule, seed = rule or state.group.row["rule"], state.group.row["seed"] if seed is None else seed
    if get_rule(rule).kind == "model":
        if epsilon is not None or mass != "given":
            raise VetocoreError(f"A model plays '{rule}', so `epsilon` and `mass` do not apply. Leave them out.")
        return select_by_model(desk, state, rule, seed, preview, estimate_only, max_calls)
    if estimate_only:
        return estimated(desk, Cost())
    result = choose(desk, state, rule, seed, epsilon) | ({} if mass == "given" else {"mass": mass})
    return outcome.announce(desk, state, result, preview)


@use_case
def next_round(desk: Desk, deliberation_id: Ref, *, keep: Many[Ref] | None = None) -> Result:
    """Close the round. Its winner and any in `keep` stay in the running, and everyone ranks afresh."""
    with desk.db.write() as tx:
        group = Group.load(tx, deliberation_id)
        if not (result := tx.one("rounds", deliberation=group.id, number=group.round)):
            raise VetocoreError(
                f"Round {group.round} has no winner yet. Call select_statement, or finish a run, first."
            )
        winner = winner_number(result)
        tx.update("rounds", {"deliberation": group.id, "number": group.round}, closing=group.closing(tx))
        kept = ({winner} | set(map(group.statement, keep or ()))) & group.statements.keys()
        for number, statement in group.statements.items():
            key = {"deliberation": group.id, "number": number}
            if number not in kept:
                tx.update("statements", key, status="retired")
            elif statement["mass"] == "0" and number == winner:
                tx.update("statements", key, mass="1")
        for run in tx.rows("runs", deliberation=group.id, status="asking"):
            run_state.close_run(tx, run, "its round ended.")
        tx.update("deliberations", {"id": group.id}, round=group.round + 1)
        tx.log(group.id, "round begun", round=group.round + 1, kept=len(kept))
        tx.revise(group.id)
        critiques = list(critiques_of(tx, group, result).items())
        listed = page(
            "critiques",
            critiques,
            lambda c: {"voter_id": f"v{c[0]}", "text": c[1]["text"], "source": c[1]["source"]},
            0,
            None,
        )
        notes = ["Not all critiques fit here; get_deliberation with view critiques lists them."] * (
            "next_offset" in listed
        )
        if result["result"]["revision"] != group.row["revision"]:
            notes.append("The group or its ballots had changed since this winner was chosen.")
        return {
            "round": group.round + 1,
            "previous_winner": {key: result["result"]["winner"][key] for key in ("id", "text")},
            "statement_ids": [f"s{number}" for number in sorted(kept)],
            "critiques": listed["critiques"],
            "notes": notes,
            "next_step": next_step(desk, tx, group.id),
        }
