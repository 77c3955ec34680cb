"""Whom a job has the model stand in for, and what it reports of them."""

from collections.abc import Iterable, Sequence
from typing import NotRequired, TypedDict

from vetocore.core.errors import VetocoreError, some
from vetocore.core.seeds import child_seed
from vetocore.deliberation.ids import voter_ids_of
from vetocore.deliberation.jobs.running import Job
from vetocore.deliberation.next_step import next_step
from vetocore.deliberation.round import evidence
from vetocore.deliberation.round.group import Group, Voice
from vetocore.formats.text import dump_json
from vetocore.llm.crowd import Crowd
from vetocore.llm.degeneracy import Degeneracy, Polarization
from vetocore.llm.ranker import TokenSizes
from vetocore.llm.session import Filtered, NoAnswer
from vetocore.llm.settings import STATEMENT_TOKENS, tokens_in

SIMULATED = "These answers were simulated by a model, not given by real people."


class Assignment(TypedDict):
    """All that a job needs of the group, fixed when it starts so that a resumed job asks the same questions."""

    topic: str
    round: int
    seed: int
    voices: list[tuple[int, Voice]]
    statements: list[tuple[int, str]]


class Elicited(TypedDict):
    answered: int
    missing: list[str]
    simulated: NotRequired[bool]
    model: NotRequired[str]
    method: NotRequired[str]
    degeneracy: NotRequired[Degeneracy]
    polarization: NotRequired[Polarization]
    notes: list[str]
    next_step: str


def assignment(group: Group, voters: Iterable[int], seed: int | None = None) -> Assignment:
    return {
        "topic": group.row.topic,
        "round": group.round,
        "seed": child_seed(group.row.seed if seed is None else seed, group.round),
        "voices": [(number, group.voices[number]) for number in voters],
        "statements": [(number, item.text) for number, item in group.statements.items()],
    }


def crowd_of(job: Job, task: Assignment) -> Crowd:
    return Crowd(job.session, task["topic"], dict(task["voices"]), task["seed"])


def sizes_of(group: Group) -> TokenSizes:
    voices = list(group.voices.values())[:200]
    voice_tokens = tokens_in(dump_json(voices)) / len(voices) if voices else TokenSizes.voter
    statement_tokens = sum(map(tokens_in, group.texts)) / len(group.texts) if group.texts else STATEMENT_TOKENS
    return TokenSizes(statement_tokens, tokens_in(group.row.topic) + voice_tokens)


def _others_answered(job: Job) -> bool:
    with job.context.db.read() as tx:
        return evidence.has_answers(tx, job.deliberation, tx.deliberations.get(job.deliberation).round)


def report_on(job: Job, asked: Sequence[int], results: Sequence[object], in_passing: bool = False) -> Elicited:
    """`results` holds, for each voter asked, their answer or a `NoAnswer`.

    If none answered, the job stops, to be resumed. It goes on with the group's other answers, if there are any, when
    the voters were asked only `in_passing` or a filter would refuse them again.
    """
    missing = {voter: str(result) for voter, result in zip(asked, results, strict=True) if isinstance(result, NoAnswer)}
    if missing and len(missing) == len(asked):
        may_go_on = in_passing or all(isinstance(result, Filtered) for result in results)
        if not (may_go_on and _others_answered(job)):
            raise VetocoreError(f"No voter gave a valid answer. {next(iter(missing.values()))}")
    notes = [SIMULATED, *job.session.notes]
    for cause in dict.fromkeys(missing.values()):
        notes.append(
            f"No valid answer for {some(f'v{voter}' for voter in missing if missing[voter] == cause)}. {cause}"
        )
    with job.context.db.read() as tx:
        step = next_step(job.context, tx, job.deliberation)
    return {
        "answered": len(asked) - len(missing),
        "missing": voter_ids_of(missing),
        "simulated": True,
        "model": job.session.model.name,
        "notes": notes,
        "next_step": step,
    }
