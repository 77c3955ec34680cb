"""How often the 95% interval of `compare` holds the true difference.

The population is known: the paper's profiles, each with many trials, or a normal one. Each simulated study draws
profiles from it, and trials from each profile.
"""

import numpy as np

import vetocore as vc
from benchmarks.common import table
from vetocore.evaluation.inference import estimate_mean

STUDIES, TRIALS_KNOWN = 2_000, 40
DESIGNS = [(5, 4), (10, 4), (30, 4), (100, 4)]
PAIRS = [("plurality", "borda"), ("irv", "schulze"), ("borda", "veto_by_consumption")]


def main(data):
    rng = np.random.default_rng(0)
    populations = {"Normal differences": rng.normal(size=(500, 1)) + rng.normal(size=(500, TRIALS_KNOWN))}
    if data:
        rules = sorted({rule for pair in PAIRS for rule in pair})
        trials = vc.evaluate([data / "paper"], rules, sample="20x20", repeats=TRIALS_KNOWN).trials
        epsilon = {
            rule: np.reshape([t.epsilon for t in trials if t.rule == rule], (-1, TRIALS_KNOWN)) for rule in rules
        }
        populations |= {f"{a} less {b}": epsilon[a] - epsilon[b] for a, b in PAIRS}
    header = ["Profiles x repeats", *(f"{profiles} x {repeats}" for profiles, repeats in DESIGNS)]
    table(
        header, ([name, *(covered(known, *design, rng) for design in DESIGNS)] for name, known in populations.items())
    )


def covered(population, profiles, repeats, rng):
    rows = rng.integers(len(population), size=(STUDIES, profiles, 1))
    studies = population[rows, rng.integers(TRIALS_KNOWN, size=(STUDIES, profiles, repeats))]
    truth = population.mean()
    ours = np.mean(
        [low <= truth <= high for low, high in (estimate_mean(study.tolist()).interval for study in studies)]
    )
    return f"{ours:.0%}"
