"""How good a poll's winner is, and what its proof reaches, for groups whose true preferences are known."""

from dataclasses import dataclass

import numpy as np

import vetocore as vc
from benchmarks.common import in_fresh_process, peak_megabytes, seconds, table
from benchmarks.populations import lopsided, polarized, stars
from vetocore.core.asking.comparisons import plan_proof
from vetocore.core.asking.steering import contenders, next_to_rate, with_ratings
from vetocore.core.tallies import support

SEEDS = 20
HARD_SEEDS = 5
# This many people have a question open at any moment.
AT_ONCE = 30


@dataclass
class Group:
    """`ranks` is the truth. Those in `arrivals` come in that order, and answer from `told`, which may differ."""

    ranks: np.ndarray
    told: np.ndarray
    arrivals: list[int]


def everyone(ranks, rng):
    return Group(ranks, ranks, rng.permutation(len(ranks)).tolist())


def quarter_absent(ranks, rng):
    return Group(ranks, ranks, rng.permutation(len(ranks))[len(ranks) // 4 :].tolist())


def one_camp_first(ranks, rng):
    centred = ranks - ranks.mean(axis=0)
    side = np.linalg.svd(centred, full_matrices=False)[0][:, 0] > 0
    smaller = side if side.mean() < 0.5 else ~side
    return Group(ranks, ranks, sorted(rng.permutation(len(ranks)).tolist(), key=smaller.__getitem__))


def tenth_at_random(ranks, rng):
    told = ranks.copy()
    told[: len(ranks) // 10] = rng.permuted(told[: len(ranks) // 10], axis=1)
    return Group(ranks, told, rng.permutation(len(ranks)).tolist())


def visit(machine, arrivals, reply):
    """Everyone comes once, and answers until there is nothing more for them. Returns the number of answers."""
    answers = 0
    for start in range(0, len(arrivals), AT_ONCE):
        here = arrivals[start : start + AT_ONCE]
        while questions := [question for question in map(machine.question, here) if question]:
            for question in questions:
                machine.answer(question, reply(question))
            answers += len(questions)
            here = [question.voter for question in questions]
    return answers


def measure(group, per_person, seed, follow_ups=(1, 3)):
    """One poll. The truth is that of the people who came."""
    ratings = stars(group.told, seed)
    poll = vc.Poll(*group.ranks.shape, per_person, seed=seed)
    visit(poll, group.arrivals, lambda question: ratings[question.voter, question.statements[0]])
    truth, winner = vc.Profile.from_ranks(group.ranks[group.arrivals]), poll.leader
    told = vc.critical_epsilon(vc.Profile.from_ranks(group.told[group.arrivals]), winner)
    epsilons, supports = vc.critical_epsilons(truth), support(truth)
    found = {
        "epsilon": epsilons[winner],
        "behind": supports[epsilons == 0].max() - supports[winner],
        "held": poll.estimate.epsilon_low[winner] <= epsilons[winner] <= poll.estimate.epsilon_high[winner],
        "proved 0": float(poll.confirm(0).bound),
    }

    def compare(question):
        return max(question.statements, key=group.told[question.voter].__getitem__)

    for follow_up in follow_ups:
        proof = poll.confirm(follow_up)
        visit(proof, group.arrivals, compare)
        found["one visit"] = float(proof.bound)
        while not proof.done:
            visit(proof, group.arrivals, compare)
        assert proof.bounds.at_least <= told <= proof.bound
        found[f"proved {follow_up}"] = float(proof.bound)
        found["asked"] = proof.asked / len(group.arrivals)
        found["invited"] = float(proof.bounds.invited)
    return found


def row(name, profiles, per_person=12, turnout=everyone, follow_ups=(1, 3)):
    results = [
        measure(turnout(ranks, np.random.default_rng([seed, 2])), per_person, seed, follow_ups)
        for seed, ranks in enumerate(profiles)
    ]

    def mean(key, places=3):
        return f"{np.mean([result[key] for result in results]):.{places}f}" if key in results[0] else ""

    held = f"{sum(result['held'] for result in results)} of {len(results)}"
    proved = [mean(key) for key in ("proved 0", "proved 1", "proved 3", "one visit", "invited")]
    return name, mean("epsilon"), mean("behind"), held, *proved, mean("asked", 2)


def rows(data):
    for population in (lopsided, polarized):
        yield row(population.__name__, [population(360, 60, seed) for seed in range(SEEDS)])
    if data:
        paths = sorted((data / "paper/uniform").glob("*/*.soc"))
        chosen = [paths[k * len(paths) // SEEDS] for k in range(SEEDS)]
        yield row("paper", [vc.read_profile(path).ranks for path in chosen], 20)
        sushi = vc.read_profile(data / "preflib/00014-sushi/00014-00000001.soc")
        people = np.repeat(sushi.ranks, sushi.counts, axis=0)
        samples = [np.random.default_rng(seed).choice(people, 360, replace=False) for seed in range(HARD_SEEDS)]
        yield row("sushi", samples, 4)
    for voters, statements in ((30, 60), (7, 15)):
        yield row(f"lopsided, {voters} x {statements}", [lopsided(voters, statements, seed) for seed in range(SEEDS)])
    for turnout in (quarter_absent, one_camp_first, tenth_at_random):
        for population in (lopsided, polarized):
            name = f"{population.__name__}, {turnout.__name__.replace('_', ' ')}"
            yield row(name, [population(360, 60, seed) for seed in range(HARD_SEEDS)], 12, turnout, [3])


def large(voters=10_000, statements=1_000):
    """The slow steps on a full poll, and the fast one, as multiples of scoring one statement."""
    ratings, shown = stars(lopsided(voters, statements)), np.zeros(statements, int)
    given = {voter: {} for voter in range(voters)}

    def serve():
        for voter, rated in given.items():
            while (statement := next_to_rate(range(5), shown, rated, 12, voter)) is not None:
                rated[statement] = int(ratings[voter, statement])
                shown[statement] += 1

    times = {"Choosing a statement to rate": seconds(serve) / shown.sum()}
    profile = with_ratings(vc.Profile.from_ranks(np.full(ratings.shape, np.nan, np.float32)), given)
    times["Refitting"] = seconds(lambda: contenders(profile, 0, 0))
    leader = int(vc.estimate(profile).merit.argmax())
    chances = vc.estimate(profile).tastes.chance_at_least_as_good(leader)
    times["Planning the comparisons"] = seconds(lambda: plan_proof(profile, leader, [3] * voters, chances))
    unit = min(seconds(lambda: vc.critical_epsilon(profile, leader)) for _ in range(5))
    ratios = {name: float(f"{time / unit:.2g}") for name, time in times.items()}
    return [(name, f"{ratio:,g}") for name, ratio in ratios.items()], peak_megabytes()


def main(data):
    proved = ["Proved: no comparison", "1 each", "3 each", "3, in one visit", "3, all invited"]
    table(["Group", "True ε", "Support behind", "Interval held", *proved, "Comparisons each"], rows(data))
    times, megabytes = in_fresh_process(large)
    table(["10,000 x 1,000", "Time ÷ one statement's exact ε"], times)
    print(f"Peak memory: {megabytes} MB")
