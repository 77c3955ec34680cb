"""Playing the rules that need no model, here or spread over an executor."""

import inspect
import pickle
import re
from collections.abc import Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import ceil
from typing import Any

from vetocore.core import limits
from vetocore.core.cancelling import stoppable
from vetocore.core.errors import VetocoreError
from vetocore.core.profile import Profile
from vetocore.core.rules import Rule
from vetocore.core.selection import decide
from vetocore.evaluation import own_code
from vetocore.evaluation.cases import Case, Sample, Sampling
from vetocore.evaluation.entrants import Entrant
from vetocore.evaluation.trials import NewText, TrialOutcome
from vetocore.results.scores import ScoredStatement, score

# Enough tasks to keep a cluster busy, and few enough that sending each its profile costs little.
TASKS = 64
_Task = tuple[Case, Sequence[Entrant], Sampling, range]


class _Unlisted(Exception):
    """Carries out of `decide` a rule's answer that is no statement of its sample: a text, or None."""

    def __init__(self, text: str | None) -> None:
        self.text = text


def play(
    cases: Sequence[Case], entrants: Sequence[Entrant], sampling: Sampling, executor: Executor | None = None
) -> dict[str, list[TrialOutcome]]:
    """Every entrant's outcome on every sample, by the case's name. An executor changes only where they are computed."""
    waiting = [entrant for entrant in entrants if own_code.is_async(entrant.rule.function)]
    computing = [entrant for entrant in entrants if entrant not in waiting]
    if executor:
        _check_executor(executor, entrants)
        size = ceil(sampling.repeats / ceil(TASKS / len(cases)))
        tasks = _tasks(cases, entrants, sampling, size)
        results = _gathered([executor.submit(_play_repeats, *task) for task in tasks])
    else:
        tasks = _tasks(cases, computing, sampling, sampling.repeats)
        results = [_play_repeats(*task) for task in tasks]
        overlapping = _tasks(cases, waiting, sampling, 1)
        with ThreadPoolExecutor(own_code.AT_ONCE) as pool:
            results += _gathered(
                [pool.submit(copy_context().run, partial(_play_repeats, *task)) for task in overlapping]
            )
        tasks += overlapping

    outcomes: dict[str, list[TrialOutcome]] = {case.name: [] for case in cases}
    for (case, *_), found in zip(tasks, results, strict=True):
        outcomes[case.name] += found
    place = {entrant.name: k for k, entrant in enumerate(entrants)}
    return {name: sorted(own, key=lambda each: (each.repeat, place[each.rule])) for name, own in outcomes.items()}


def _tasks(cases: Sequence[Case], entrants: Sequence[Entrant], sampling: Sampling, size: int) -> list[_Task]:
    """The work in parts of one case, and up to `size` of its repeats."""
    if not entrants:
        return []
    repeats = range(1, sampling.repeats + 1)
    return [(case, entrants, sampling, repeats[k : k + size]) for case in cases for k in range(0, len(repeats), size)]


def _gathered(futures: Sequence[Any]) -> list[list[TrialOutcome]]:
    try:
        return [future.result() for future in stoppable(futures)]
    finally:
        for future in futures:
            future.cancel()


def _check_executor(executor: Executor, entrants: Sequence[Entrant]) -> None:
    if not hasattr(executor, "submit"):
        raise VetocoreError("`executor` must be a concurrent.futures.Executor, such as ProcessPoolExecutor().")
    for entrant in entrants if isinstance(executor, ProcessPoolExecutor) else ():
        try:
            pickle.dumps(entrant)
        except (pickle.PicklingError, AttributeError, TypeError):
            raise VetocoreError(
                f"The rule '{entrant.name}' cannot be sent to another process. Define it at the top of a module, or "
                "use Dask's executor."
            ) from None


def _play_repeats(case: Case, entrants: Sequence[Entrant], sampling: Sampling, repeats: range) -> list[TrialOutcome]:
    scored: dict[int, ScoredStatement] = {}  # The same few statements win again and again.
    outcomes: list[TrialOutcome] = []
    for repeat in stoppable(repeats):
        sample = case.sample(sampling, repeat)
        chosen: dict[str, tuple[int, int]] = {}
        for entrant in entrants:
            try:
                chosen[entrant.name] = choose(case, sample, entrant)
            except _Unlisted as answer:
                if answer.text is None:
                    outcomes.append(case.failure(repeat, entrant.name, "It returned None."))
                else:
                    outcomes.append(NewText(entrant.name, answer.text, repeat, True, entrant.confined))
        if unscored := {winner for winner, _ in chosen.values()} - scored.keys():
            scored |= {statement.index: statement for statement in score(case.profile, unscored, estimates=False)}
        for name, (winner, tied) in chosen.items():
            outcomes.append(case.trial(repeat, name, scored[winner], sample.part, tied))
    return outcomes


def choose(case: Case, sample: Sample, entrant: Entrant) -> tuple[int, int]:
    """The position in the full profile of an entrant's winner on a sample, and how many statements tied."""
    rule = entrant.rule if own_code.is_ours(entrant.rule.function) else _adapted(entrant.rule, case, sample)
    winner, outcome = decide(sample.part.profile, rule, sample.seed, 0 if entrant.confined else None, insist=True)
    return sample.part.statements[winner], len(outcome.tied)


def _adapted(rule: Rule, case: Case, sample: Sample) -> Rule:
    """A user's rule as an ordinary one: awaited, given the personas if it asks, and free to answer with a new text."""
    offered = {}
    parameter = inspect.signature(rule.function).parameters.get("personas")
    if parameter and case.voices:
        offered["personas"] = [case.persona(row) for row in sample.part.voters]
    elif parameter and parameter.default is parameter.empty:
        raise VetocoreError(f"The rule '{rule.name}' takes `personas`, and {case.name} has none. Give it some.")

    def function(profile: Profile, seed: int, epsilon: Fraction) -> Any:
        call = own_code.bound(rule.function, profile, seed=seed, epsilon=epsilon, **offered)
        if call is None:
            raise VetocoreError(
                f"The rule '{rule.name}' must take a profile, and may take `seed` and `personas`. Change its arguments."
            )
        with own_code.blaming(f"rule '{rule.name}', on {case.name} in trial {sample.repeat}"):
            answer = call()
            if inspect.isawaitable(answer):
                answer = own_code.wait_for(answer)
        if answer is None:
            raise _Unlisted(None)
        if _is_new_text(answer, profile, case):
            raise _Unlisted(limits.check_text(str(answer), f"The text that the rule '{rule.name}' wrote"))
        return answer

    return replace(rule, function=function)


def _is_new_text(answer: object, shown: Profile, case: Case) -> bool:
    """Whether a rule wrote its answer. An id that it was not shown is a mistake, which nobody should pay to place."""
    if not isinstance(answer, str) or answer in shown.texts or answer in case.profile.ids:
        return False
    return bool(answer.strip()) and not re.fullmatch(r"s?\d+", answer)
