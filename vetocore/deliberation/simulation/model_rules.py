"""Selecting by a rule that a model plays."""

import numpy as np

from vetocore.core.errors import VetocoreError
from vetocore.core.estimate.judgements import judgements
from vetocore.core.profile import Profile
from vetocore.core.sampling import subsample
from vetocore.core.seeds import child_seed
from vetocore.deliberation.choosing.choice import Choice, conclude, describe, overview_of
from vetocore.deliberation.context import Context
from vetocore.deliberation.group.adding import NewStatement, insert_statements, same_text
from vetocore.deliberation.jobs.running import Job, job_kind, require_model
from vetocore.deliberation.jobs.starting import Launched, launch
from vetocore.deliberation.round import recording
from vetocore.deliberation.round.group import Group
from vetocore.deliberation.round.state import State, load_state
from vetocore.deliberation.simulation.assignment import Assignment, sizes_of
from vetocore.deliberation.simulation.new_texts import PLACED, require_voices
from vetocore.deliberation.simulation.predicting import ranked_state, unranked
from vetocore.formats.ballots import ballot_of
from vetocore.llm.rules import RuleInput, model_rule
from vetocore.store.transaction import Transaction
from vetocore.wording.advice import advice
from vetocore.wording.translator import translator

# What the paper shows a model rule.
SAMPLE = 20
_ADDED = "It was added at mass 0. It is placed in simulated ballots only; people have yet to rank it themselves."


def select_by_model(
    context: Context,
    state: State,
    rule: str,
    seed: int,
    preview: bool,
    estimate_only: bool,
    max_calls: int | None,
    language: str | None,
) -> Launched[Choice]:
    if not estimate_only:
        require_model(context)
    group, function = state.group, model_rule(rule)
    task, cost = unranked(context, state)
    sizes, size = sizes_of(group), len(group.statements)
    cost += function.cost(sizes, min(SAMPLE, len(group.voters)), min(SAMPLE, size), size)
    if function.writes:
        require_voices(group)
        cost += sizes.insert(size, 1) * len(group.voices)
    elif not task["voices"]:
        state.require_answers()
    arguments = {"task": task, "rule": rule, "seed": seed, "preview": preview, "language": language}
    return launch(
        context, _select, group, arguments, cost, estimate_only=estimate_only, max_calls=max_calls, shared=True
    )


@job_kind("select_statement")
async def _select(
    job: Job, task: Assignment, rule: str, seed: int, preview: bool, language: str | None = None
) -> Choice:
    state, crowd = await ranked_state(job, task, store=not preview)

    def finish(state: State, winner: str, *notes: str) -> Choice:
        if winner not in state.profile.ids:
            raise VetocoreError(f"{winner} was withdrawn while the model worked. Call select_statement again.")
        position = state.profile.ids.index(winner)
        by_model = f"A model ({job.session.model.name}) made this choice, which carries no guarantee of its own."
        result = describe(job.context, state, overview_of(state, position, rule, seed, [position]))
        choice = conclude(job.context, state, result, preview, translator(language))
        choice["notes"] = [by_model, *notes, *job.session.notes, *choice["notes"]]
        return choice

    if added := job.done("newcomer"):
        return finish(state, f"s{added}", _ADDED)
    # Sampled from statements with mass, so an earlier newcomer does not change the question and asking twice agrees.
    judged = _judged(state.profile)
    part = subsample(judged, SAMPLE, SAMPLE, seed)
    view = RuleInput(judged, part.voters, part.statements, crowd.voices)
    picked = await model_rule(rule)(job.session, view, child_seed(seed, rule))
    if isinstance(picked, int):
        return finish(state, judged.ids[picked])
    listed = [same_text(text) for text in state.profile.texts]
    if same_text(picked) in listed:
        return finish(state, state.profile.ids[listed.index(same_text(picked))])
    ((statement, extended),) = await crowd.newcomers(state.profile, [picked], "iterative")
    if preview:
        choice = finish(State(state.group, extended), statement.id, PLACED)
        choice["simulated"] = True
        return choice
    number = job.once("newcomer", lambda tx: _add_newcomer(tx, job, state.group, extended, rule))
    return finish(load_state(job.context, job.deliberation, state.group.round), f"s{number}", _ADDED)


def _judged(profile: Profile) -> Profile:
    """A statement that nobody has judged can never win, so the model is not shown it."""
    if profile.complete:
        return profile
    columns = np.flatnonzero(judgements(profile).judged).tolist()
    if not any(profile.mass[j] for j in columns):
        raise VetocoreError(f"Nobody has judged any statement yet. {advice('collect_answers')}")
    return profile.subset(statements=columns)


def _add_newcomer(tx: Transaction, job: Job, before: Group, extended: Profile, rule: str) -> int:
    """Add the profile's last statement, and its place in each simulated ballot."""
    model = job.session.model.name
    newcomer = NewStatement(extended.texts[-1], mass=0)
    (number,) = insert_statements(tx, Group.load(tx, before.id), [newcomer], "model", rule, model)
    ballots = {}
    for row, voter in enumerate(before.voters):
        if extended.sources[row] == "model" and extended.ranks[row, -1] >= 0:
            ballots[voter] = ballot_of(extended, row, [*before.statements, number]) or {}
    recording.record_ballots(tx, before.id, before.round, ballots, "model", "insertion", model)
    return number
