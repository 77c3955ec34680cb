"""How well a model stands in for real people: hide some of their answers, predict them, and compare.

The model and the group's average each put a person's statements in order. Either order is then used in the same way
to put the hidden statements back among the person's known answers.
"""

import random
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TypedDict

import numpy as np
from numpy.typing import NDArray

from vetocore.core.coverage import source_counts
from vetocore.core.errors import VetocoreError, plural
from vetocore.core.profile import Profile
from vetocore.core.sampling import subsample
from vetocore.core.seeds import child_seed
from vetocore.evaluation.cases import Case
from vetocore.evaluation.inference import estimate_mean
from vetocore.evaluation.judges import FunctionJudge
from vetocore.formats.ballots import tiers_by
from vetocore.llm.ranker import StandIn, TokenSizes
from vetocore.llm.session import NoAnswer, Session
from vetocore.llm.settings import Cost, tokens_in
from vetocore.results.scores import score
from vetocore.wording.coverage import describe_sources

FEWEST_ANSWERS = 4
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


class PredictorScore(TypedDict):
    """`accuracy` is the share of hidden comparisons that came out right. Guessing gets a half."""

    accuracy: float
    epsilon_error: float
    largest_epsilon_error: float


class StandInCheck(TypedDict):
    model: PredictorScore
    group_average: PredictorScore
    gain: float
    gain_interval: list[float] | None
    people: int
    failed: int
    hidden_answers: int
    comparisons: int
    covers: str
    notes: list[str]


def some_people(case: Case, rows: Sequence[int], columns: Sequence[int], most: int, seed: int) -> Case:
    """A case of up to `most` people, drawn from these rows, with a row each."""
    part = subsample(case.profile.subset(rows), most, 1, seed)
    drawn = [rows[k] for k, count in zip(part.voters, part.profile.counts, strict=True) for _ in range(count)]
    whole = case.profile
    ids = tuple(f"v{k + 1}" for k in range(len(drawn)))
    weights = tuple(Fraction(whole.weights[row]) / whole.counts[row] for row in drawn)
    profile = replace(whole.subset(drawn, columns), weights=weights, counts=(1,) * len(drawn), voter_ids=ids, names=())
    voices = {k: case.voices[row] for k, row in enumerate(drawn) if row in case.voices}
    return Case(case.name, case.group, replace(profile, ratings=None), voices, seed=seed)


def people_to_test(case: Case, voters: int, statements: int, hide: float, seed: int) -> tuple[Case, list[float]]:
    """Take the most answered statements, and draw people from those who answered enough of them to hide some.

    Also returns each statement's average place in the whole file, from every answer that is not to be hidden.
    """
    if not 0 < hide < 1:
        raise VetocoreError(f"`hide` must be a share between 0 and 1, such as 0.3, not {hide}.")
    if voters < 2 or statements < FEWEST_ANSWERS:
        raise VetocoreError(f"`voters` must be at least 2, and `statements` at least {FEWEST_ANSWERS}.")
    profile = case.profile
    answers = np.array(profile.counts) @ (profile.ranks >= 0)
    with_mass = [j for j, mass in enumerate(profile.mass) if mass]
    random.Random(seed).shuffle(with_mass)
    columns = sorted(sorted(with_mass, key=lambda j: -answers[j])[:statements])
    rows = []
    for row, ranks in enumerate(profile.ranks[:, columns]):
        given = ranks[ranks >= 0]
        if profile.weights[row] and len(given) >= FEWEST_ANSWERS and given.min() < given.max():
            rows.append(row)
    if sum(profile.counts[row] for row in rows) < 2:
        raise VetocoreError(
            f"Fewer than 2 people in {case.name} ranked or rated {FEWEST_ANSWERS} statements, and not all alike, "
            "so there is too little to hide. Use a file with more answers."
        )
    tested = some_people(case, rows, columns, voters, seed)
    in_full = tested.profile.ranks
    left = np.where(_hidden(tested, hide), -1, in_full)
    totals, counts = _place_sums(profile.ranks[:, columns], profile.counts) - _place_sums(in_full) + _place_sums(left)
    return tested, (totals / np.maximum(counts, 1)).round(9).tolist()


def cost(case: Case) -> Cost:
    statement = sum(map(tokens_in, case.profile.texts)) / case.profile.statement_count
    return sum((TokenSizes(statement, 100 + statement * n).rank(n) for n in case.profile.answer_counts), Cost())


def _hidden(case: Case, share: float) -> Mask:
    """Which answers are hidden. Everyone has at least one hidden, and two left."""
    hidden = np.zeros(case.profile.ranks.shape, bool)
    for row, ranks in enumerate(case.profile.ranks):
        given = np.flatnonzero(ranks >= 0).tolist()
        count = min(max(1, round(share * len(given))), len(given) - 2)
        hidden[row, random.Random(child_seed(case.seed, "hidden", row)).sample(given, count)] = True
    return hidden


def with_answers(case: Case, row: int, known: Sequence[int]) -> Mapping[str, object]:
    """A voter's description, with their own order of the known statements. Each inner list is a tie."""
    tiers = tiers_by({j: case.profile.ranks[row, j] for j in known})
    answers = [[case.profile.texts[j] for j in tier] for tier in tiers]
    return {**case.voices.get(row, {}), "their own answers, in tiers from best to worst": answers}


async def check_model(session: Session, case: Case, hide: float, average: list[float]) -> StandInCheck:
    """Check a language model, which sees each person's description and known answers."""
    profile, hidden = case.profile, _hidden(case, hide)
    predicted = np.full(profile.ranks.shape, np.nan)

    async def predict(row: int) -> None:
        given = np.flatnonzero(profile.ranks[row] >= 0).tolist()
        voter = with_answers(case, row, [j for j in given if not hidden[row, j]])
        stand_in = StandIn(session, profile.topic, voter, child_seed(case.seed, "voter", row))
        ranking = await stand_in.rank([profile.texts[j] for j in given])
        predicted[row, [given[k] for k in ranking.order]] = range(len(given))

    failures = [each for each in await session.each(range(len(hidden)), predict) if isinstance(each, NoAnswer)]
    if len(hidden) - len(failures) < 2:
        raise VetocoreError(f"The model answered for fewer than 2 people. {failures[0]}")
    result = _scored(case, hidden, predicted, average)
    if failures:
        result["notes"].append(f"Both rows leave out the {len(failures):,} that the model failed on. {failures[0]}")
    return result


async def check_function(judge: FunctionJudge, case: Case, hide: float, average: list[float]) -> StandInCheck:
    """Check a preference model, which sees only each person's description."""
    if len(case.voices) < 2:
        raise VetocoreError(f"A preference model needs personas or opinions, and {case.name} has too few. Add them.")
    predicted = np.full(case.profile.ranks.shape, np.nan)
    scores = await judge.scores(case.profile.topic, case.voices.values(), case.profile.texts)
    predicted[list(case.voices)] = -np.array(scores)
    result = _scored(case, _hidden(case, hide), predicted, average)
    if result["failed"]:
        result["notes"].append(f"Both rows leave out the {result['failed']:,} who have no persona or opinion.")
    return result


def _scored(case: Case, hidden: Mask, predicted: Floats, average: list[float]) -> StandInCheck:
    """Score both predictors. `predicted` holds places, lower being better, and NaN in a row with no prediction."""
    rows = np.flatnonzero(~np.isnan(predicted).all(axis=1)).tolist()
    profile, hidden = case.profile.subset(rows), hidden[rows]
    truth = _epsilons(profile)

    def judged(orders: Floats) -> tuple[PredictorScore, list[Floats]]:
        filled = [_filled(*own) for own in zip(profile.ranks, hidden, orders, strict=True)]
        marks = [_marks(*own) for own in zip(profile.ranks, hidden, orders, strict=True)]
        if not any(map(len, marks)):
            raise VetocoreError("Every hidden answer ties with the rest, so there is nothing to predict. Hide more.")
        errors = abs(_epsilons(Profile.from_ranks(filled, profile.weights, profile.mass)) - truth)
        accuracy = float(np.concatenate(marks).mean())
        return PredictorScore(
            accuracy=accuracy, epsilon_error=float(errors.mean()), largest_epsilon_error=float(errors.max())
        ), marks

    model, model_marks = judged(predicted[rows])
    baseline, baseline_marks = judged(np.tile(average, (len(rows), 1)))
    gain = estimate_mean([(a - b).tolist() for a, b in zip(model_marks, baseline_marks, strict=True) if len(a)])
    notes = []
    if not profile.complete:
        notes.append("These people left some statements unanswered, so the error in ε is that of its upper bound.")
    return {
        "model": model,
        "group_average": baseline,
        "gain": gain.mean,
        "gain_interval": [max(-1.0, gain.interval[0]), min(1.0, gain.interval[1])] if gain.interval else None,
        "people": len(rows),
        "failed": len(predicted) - len(rows),
        "hidden_answers": int(hidden.sum()),
        "comparisons": sum(map(len, model_marks)),
        "covers": (
            f"Covers {plural(len(rows), 'voter')} and {plural(profile.statement_count, 'statement')} of {case.name}, "
            f"with {plural(int(hidden.sum()), 'answer')} hidden. {describe_sources(source_counts(profile))}"
        ),
        "notes": notes,
    }


def _epsilons(profile: Profile) -> Floats:
    return np.array([statement.epsilon for statement in score(profile, estimates=False)])


def _place_sums(table: NDArray[np.int16], people: Sequence[int] | None = None) -> Floats:
    """For each statement, the sum of its places from -1 (first) to 1 (last), and how many people placed it."""
    known = table >= 0
    others = known.sum(axis=1) - 1
    counted = np.where(others > 0, 1 if people is None else np.array(people), 0)
    sums = np.zeros((2, table.shape[1]))
    for j in range(table.shape[1]):
        places = (np.sign(table[:, [j]] - table) * known).sum(axis=1) / np.maximum(others, 1)
        sums[:, j] = (counted * known[:, j]) @ places, counted @ known[:, j]
    return sums


def _marks(ranks: NDArray[np.int16], hidden: Mask, order: Floats) -> Floats:
    """For each strict preference of a person that involves a hidden answer: 1 if `order` agrees, a half if it ties."""
    better, worse = np.nonzero((ranks[:, None] < ranks) & (ranks[:, None] >= 0) & (hidden[:, None] | hidden))
    marks: Floats = (1 + np.sign(order[worse] - order[better])) / 2
    return marks


def _filled(ranks: NDArray[np.int16], hidden: Mask, order: Floats) -> Floats:
    """A person's ballot with each hidden answer predicted, below as many known answers as `order` puts above it."""
    known = (ranks >= 0) & ~hidden
    ladder = np.sort(ranks[known])
    filled = np.where(known, ranks, np.nan)
    for j in np.flatnonzero(hidden):
        above = int((order[known] < order[j]).sum())
        if 0 < above < len(ladder) and ladder[above - 1] == ladder[above]:
            filled[j] = ladder[above]  # It falls inside a tie, and joins it.
        else:
            # Hidden answers that fall in the same gap keep their predicted order.
            floor = ladder[above - 1] if above else -1
            filled[j] = floor + (1 + (order[hidden] < order[j]).sum()) / (1 + hidden.sum())
    return filled
