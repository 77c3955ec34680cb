"""Questions asked and statements shown, which are what users pay for."""

import numpy as np

import vetocore as vc
from benchmarks.common import table, two_camps
from vetocore.core.runs import planning


def effort(run, ranks):
    questions = shown = 0
    while question := run.question:
        questions, shown = questions + 1, shown + len(question.statements)
        run.answer(max(question.statements, key=ranks[question.voter].__getitem__))
    return questions, shown


def sampled():
    for epsilon, delta in [(0.3, 0.1), (0.2, 0.05), (0.1, 0.05)]:
        for query, most in (("min", None), ("pairwise", 2)):
            runs = [vc.VetoRun.start(100, 100, query, epsilon=epsilon, delta=delta, seed=seed) for seed in range(10)]
            used = np.array([effort(run, two_camps(100, 100, seed).tolist()) for seed, run in enumerate(runs)])
            plan = planning.sampled_effort(vc.sample_size(epsilon, delta), 100, most)
            paper = planning.sampled_effort(vc.sample_size(epsilon, delta, "paper"), None, most)
            assert (used <= [plan.questions, plan.statements_shown]).all()
            figures = [*used.mean(axis=0), plan.questions, paper.questions, paper.statements_shown]
            yield f"{epsilon}, {delta}", query, *(f"{figure:,.0f}" for figure in figures)


def whole_group():
    for name, make in (
        ("Two camps", two_camps),
        ("Random", lambda n, m, seed: np.random.default_rng(seed).random((n, m))),
    ):
        asked = [effort(vc.VetoRun.start(5, 100, "pairwise", seed=seed), make(5, 100, seed))[0] for seed in range(100)]
        yield name, f"{np.mean(asked):.0f}", max(asked)


def main(data):
    table(["Pairwise veto, 5 x 100", "Mean questions", "Most"], whole_group())
    table(
        ["ε, δ", "Query", "Questions", "Statements shown", "Plan's limit", "Paper: questions", "Paper: shown"],
        sampled(),
    )
