"""Trials that need someone's judgement: the rules that a model plays, and scoring new texts."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from vetocore.core.errors import VetocoreError
from vetocore.core.newcomers import with_newcomer
from vetocore.core.profile import Profile
from vetocore.core.rules import DEFAULT_RULE, Rule
from vetocore.core.sampling import Subsample
from vetocore.core.seeds import child_seed
from vetocore.core.selection import decide
from vetocore.evaluation.cases import Case, Sample, Sampling
from vetocore.evaluation.entrants import Entrant, entrant_of
from vetocore.evaluation.judges import Judge, Positions
from vetocore.evaluation.playing import choose
from vetocore.evaluation.trials import FailedTrial, NewText, Trial, TrialOutcome
from vetocore.llm.ranker import TokenSizes
from vetocore.llm.rules import RuleInput, model_rule
from vetocore.llm.session import NoAnswer, Session
from vetocore.llm.settings import Cost
from vetocore.results.scores import score

Outcomes = Mapping[str, Sequence[TrialOutcome]]
_ALL_TIE = Rule("all", "", lambda profile: list(range(profile.statement_count)))


def cost_of_playing(entrant: Entrant, sampling: Sampling, sizes: TokenSizes, voters: int, statements: int) -> Cost:
    """What a model rule's trials on one profile should cost, without placing what it writes."""
    seen_voters, seen_statements = sampling.size or (voters, statements)
    one = model_rule(entrant.rule).cost(sizes, min(voters, seen_voters), min(statements, seen_statements), statements)
    return one * sampling.repeats


def texts_written(entrants: Sequence[Entrant], sampling: Sampling) -> int:
    """How many new texts the model rules write for one profile."""
    return sampling.repeats * sum(model_rule(entrant.rule).writes for entrant in entrants if entrant.needs_model)


async def play_model_rules(
    cases: Sequence[Case], entrants: Sequence[Entrant], sampling: Sampling, session_of: Callable[[str], Session]
) -> Outcomes:
    """Every entrant's outcome on every sample, by the case's name. All the models work at once."""
    trials = [(case, k, entrant) for case in cases for k in range(1, sampling.repeats + 1) for entrant in entrants]
    found: dict[int, TrialOutcome] = {}

    async def play(number: int) -> None:
        case, repeat, entrant = trials[number]
        try:
            found[number] = await _play(case, case.sample(sampling, repeat), entrant, session_of(entrant.model))
        except NoAnswer as error:
            found[number] = case.failure(repeat, entrant.name, str(error))

    async def play_all_of(model: str) -> None:
        await session_of(model).all([k for k, (*_, entrant) in enumerate(trials) if entrant.model == model], play)

    models = dict.fromkeys(entrant.model for entrant in entrants)
    # When one model fails, the others' calls in flight still finish: they are paid for.
    for result in await asyncio.gather(*map(play_all_of, models), return_exceptions=True):
        if isinstance(result, BaseException):
            raise result
    outcomes: dict[str, list[TrialOutcome]] = {case.name: [] for case in cases}
    for number, (case, *_) in enumerate(trials):
        outcomes[case.name].append(found[number])
    return outcomes


async def _play(case: Case, sample: Sample, entrant: Entrant, session: Session) -> TrialOutcome:
    rule, part = model_rule(entrant.rule), sample.part
    if rule.sees_all_statements:
        part = _with_statements(case.profile, part, list(range(case.profile.statement_count)))
    statements = part.statements
    if entrant.confined:
        _, core = decide(part.profile, _ALL_TIE, sample.seed, 0, insist=True)
        statements = [part.statements[j] for j in core.tied]
    shown = RuleInput(case.profile, part.voters, statements, case.voices, entrant.confined)
    choice = await rule(session, shown, child_seed(sample.seed, case.seed, entrant.name))
    if isinstance(choice, str):
        return NewText(entrant.name, choice, sample.repeat, True, entrant.confined)
    (winner,) = score(case.profile, [choice], estimates=False)
    return case.trial(sample.repeat, entrant.name, winner, sample.part)


def _with_statements(whole: Profile, part: Subsample, statements: list[int]) -> Subsample:
    """The same voters, as often as they were drawn, with other statements."""
    profile = whole.subset(part.voters, statements)
    return Subsample(
        replace(profile, weights=part.profile.weights, counts=part.profile.counts), part.voters, statements
    )


def unlisted_texts(case: Case, outcomes: Sequence[TrialOutcome]) -> list[str]:
    """The new texts that someone has to place, once each."""
    texts = dict.fromkeys(outcome.text for outcome in outcomes if isinstance(outcome, NewText))
    return [text for text in texts if text not in case.profile.texts]


def require_voices(case: Case) -> None:
    if not case.voices:
        raise VetocoreError(
            f"{case.name} has no personas or opinions, so a model cannot place a new text for its voters. "
            "Give `positions`, use a rule that picks a listed statement, or run an experiment."
        )


async def place_new_texts(
    cases: Sequence[Case], outcomes: Outcomes, judge: Judge
) -> dict[str, Mapping[str, Positions | NoAnswer]]:
    """Where the voters put each new text, by the case's name."""
    todo = [(case, texts) for case in cases if (texts := unlisted_texts(case, outcomes[case.name]))]
    placed: dict[str, Mapping[str, Positions | NoAnswer]] = {}
    for case, _ in todo:
        require_voices(case)

    async def place(work: tuple[Case, list[str]]) -> None:
        placed[work[0].name] = await judge.place(*work)

    await judge.each(todo, place)
    return placed


def scored_text(
    case: Case, sampling: Sampling, new: NewText, positions: Positions | NoAnswer | None
) -> Trial | FailedTrial:
    """The trial of a text that a rule wrote. One that is in the profile after all has no `positions`."""
    if isinstance(positions, NoAnswer):
        return case.failure(new.repeat, new.rule, str(positions))
    if positions is None:
        profile, winner = case.profile, case.profile.texts.index(new.text)
    else:
        profile, winner = with_newcomer(case.profile, new.text, positions, "n1"), case.profile.statement_count
    sample = case.sample(sampling, new.repeat)
    if new.confined and _is_blocked(profile, winner, sample.part):
        profile, (winner, _) = case.profile, choose(case, sample, entrant_of(DEFAULT_RULE))
    (statement,) = score(profile, [winner], estimates=False)
    if profile is not case.profile:
        statement = replace(statement, id="new")
    return case.trial(new.repeat, new.rule, statement, sample.part if new.sampled else None)


def _is_blocked(profile: Profile, statement: int, part: Subsample) -> bool:
    """Whether the sample's voters can block a statement, by preferring the sample's statements."""
    others = [j for j in part.statements if j != statement]
    if not any(profile.mass[j] for j in others):
        return False
    seen = _with_statements(profile, part, [*others, statement]).profile
    if statement not in part.statements:
        seen = seen.with_mass([*seen.mass[:-1], 0])
    return score(seen, [len(others)], estimates=False)[0].epsilon > 0
