"""The paper's test of insertion: take a statement out of a ranking, and have the model put it back."""

import random
from collections.abc import Sequence
from itertools import product
from typing import TypedDict

import numpy as np

from vetocore.core.coverage import source_counts
from vetocore.core.errors import VetocoreError, plural
from vetocore.core.seeds import child_seed
from vetocore.evaluation.cases import Case
from vetocore.evaluation.stand_in_check import some_people, with_answers
from vetocore.llm.ranker import Insertion, StandIn, TokenSizes
from vetocore.llm.session import NoAnswer, Session
from vetocore.llm.settings import Cost, tokens_in
from vetocore.wording.coverage import describe_sources


class InsertionScore(TypedDict):
    """Errors in places: the old place less the new, so below 0 the model put statements too low."""

    tests: int
    failed: int
    mean_error: float | None
    mean_absolute_error: float | None
    correlation: float | None


class InsertionCheck(TypedDict):
    methods: dict[str, InsertionScore]
    covers: str
    notes: list[str]


def voters_to_test(case: Case, voters: int, statements: int, seed: int) -> Case:
    """Voters drawn from those who ranked every statement."""
    if voters < 1 or statements < 1:
        raise VetocoreError("`voters` and `statements` must each be at least 1.")
    profile = case.profile
    rows = [row for row, ranks in enumerate(profile.ranks) if profile.weights[row] and 0 == ranks.min() < ranks.max()]
    if not rows or profile.statement_count < 3:
        raise VetocoreError(f"The test needs complete rankings of 3 or more statements, and {case.name} has none.")
    return some_people(case, rows, range(profile.statement_count), voters, seed)


def cost(case: Case, methods: Sequence[Insertion], statements: int) -> Cost:
    voters, size = case.profile.ranks.shape
    statement = sum(map(tokens_in, case.profile.texts)) / size
    described, bare = TokenSizes(statement), TokenSizes(statement, statement * size)
    total = Cost()
    for method in methods:
        total += described.insert(size - 1, 1, method) * len(case.voices)
        total += bare.insert(size - 1, 1, method) * (voters - len(case.voices))
    return total * min(statements, size)


async def check(session: Session, case: Case, methods: Sequence[Insertion], statements: int) -> InsertionCheck:
    profile = case.profile
    voters, size = profile.ranks.shape
    taken_out = random.Random(child_seed(case.seed, "taken out")).sample(range(size), min(statements, size))

    async def put_back(row: int, statement: int, method: Insertion) -> tuple[int, int]:
        """Its old place and its new one. Of the places in a tie, the old one is the nearest."""
        ranks = profile.ranks[row]
        rest = [j for j in np.argsort(ranks, kind="stable").tolist() if j != statement]
        voter = case.voices.get(row) or with_answers(case, row, rest)
        stand_in = StandIn(session, profile.topic, voter, child_seed(case.seed, "voter", row, statement))
        (new,) = await stand_in.insert([profile.texts[j] for j in rest], [profile.texts[statement]], method)
        first, last = int(ranks[statement]), int((ranks[rest] <= ranks[statement]).sum())
        return min(max(new, first), last), new

    scores: dict[str, InsertionScore] = {}
    notes = []
    for method in methods:
        results = await session.each(product(range(voters), taken_out, [method]), lambda test: put_back(*test))
        failures = [result for result in results if isinstance(result, NoAnswer)]
        scores[method] = _scored([result for result in results if isinstance(result, tuple)], len(failures))
        if failures:
            notes.append(f"The figures for {method} leave out {plural(len(failures), 'failed test')}. {failures[0]}")
    if bare := voters - len(case.voices):
        notes.append(f"For {plural(bare, 'voter')} with no persona or opinion, the model saw the rest of the ranking.")
    covers = (
        f"Covers {plural(voters, 'voter')} of {case.name}. {len(taken_out)} of its {size} statements were each taken "
        f"out and put back. {describe_sources(source_counts(profile))}"
    )
    return {"methods": scores, "covers": covers, "notes": notes}


def _scored(places: list[tuple[int, int]], failed: int) -> InsertionScore:
    if not places:
        return {"tests": 0, "failed": failed, "mean_error": None, "mean_absolute_error": None, "correlation": None}
    old, new = np.array(places).T
    return {
        "tests": len(places),
        "failed": failed,
        "mean_error": float((old - new).mean()),
        "mean_absolute_error": float(abs(old - new).mean()),
        "correlation": float(np.corrcoef(old, new)[0, 1]) if old.std() and new.std() else None,
    }
