"""How good a poll's winner is, and what its proof reaches, for groups whose true preferences are known.

Every poll runs through a `Workspace`, as the tools run it. `python -m benchmarks.polls --help` runs single rows.
"""

import argparse
import tempfile
from collections.abc import Callable
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

import vetocore as vc
from benchmarks.common import table
from benchmarks.populations import lopsided, polarized, stars
from vetocore.core.tallies import support

SEEDS = 20
# A bound this far below the true ε is too low.
TOO_LOW = 0.02
# Near-equal statements are those within about this share of a person's list.
NEAR = 0.1


class People:
    """Answers by `ranks`. A slip reverses a comparison, and moves a rating by one point 1.5 times as often.

    `slips` is their share of all pairs. If they are `near`, they fall mostly on pairs that are close in a person's
    order, where the answer is a toss-up.
    """

    def __init__(self, ranks, seed, slips=0.0, near=False):
        self.ranks, self.slips, self.near = ranks, slips, near
        self.ratings, self.rng = stars(ranks, seed), np.random.default_rng([seed, 3])
        self.arrivals = np.random.default_rng([seed, 2]).permutation(len(ranks)).tolist()

    def reply(self, question):
        voter, shown = number(question["voter_id"]), [number(id_) for id_ in question["statement_ids"]]
        if question["kind"] == "rate":
            step = self.rng.choice([-1, 1]) if self.rng.random() < 1.5 * self.slips else 0
            return {
                "question_id": question["question_id"],
                "rating": int(np.clip(self.ratings[voter, *shown] + step, 1, 5)),
            }
        better, worse = sorted(shown, key=self.ranks[voter].__getitem__)
        gap = (self.ranks[voter, worse] - self.ranks[voter, better]) / self.ranks.shape[1]
        slipped = self.rng.random() < (0.5 * np.exp(-gap / (1.3 * NEAR)) if self.near else self.slips)
        return {"question_id": question["question_id"], "least_preferred": f"s{(better if slipped else worse) + 1}"}

    def visit(self, ws, poll, arrivals=None):
        """They come a twelfth of the group at a time, and answer until nothing is left. Returns how many answers."""
        arrivals, answers = self.arrivals if arrivals is None else arrivals, 0
        at_once = max(1, len(self.ranks) // 12)
        for start in range(0, len(arrivals), at_once):
            here = [f"v{voter + 1}" for voter in arrivals[start : start + at_once]]
            while here and (questions := ws.poll_questions(poll, here)["questions"]):
                ws.answer_poll(poll, [self.reply(question) for question in questions], source="person")
                answers += len(questions)
                here = [question["voter_id"] for question in questions]
        return answers

    def prove(self, ws, poll):
        """They come back until the proof wants nothing more of them."""
        while ws.manage_poll(poll).get("comparisons_wanted") and self.visit(ws, poll):
            pass

    def truth(self, voters=None):
        return vc.Profile.from_ranks(self.ranks[self.arrivals if voters is None else voters])


def number(id_):
    return int(id_[1:]) - 1


@contextmanager
def open_poll(voters, statements, seed, **terms):
    with tempfile.TemporaryDirectory() as folder, vc.Workspace(f"{folder}/b.db", model=None) as ws:
        ws.create_deliberation("A topic", seed=seed)
        ws.add_voters("d1", [f"Voter {k + 1}" for k in range(voters)])
        if statements:
            ws.add_statements("d1", [f"Statement {j + 1}" for j in range(statements)])
        yield ws, ws.start_poll("d1", **terms)["poll_id"]


def quality(people, closed):
    """The winner's true ε among those who came, and its support below the best unblocked statement's."""
    truth, winner = people.truth(), number(closed["winner"]["id"])
    epsilons, supports = vc.critical_epsilons(truth), support(truth)
    assert epsilons[winner] <= closed["bound_answered"] + 1e-9
    return {"True ε": epsilons[winner], "Behind": supports[epsilons == 0].max() - supports[winner]}


def two_visits(population, seed, per_person=12, turnout=None):
    people = People(population(seed), seed)
    if turnout:
        people.arrivals = turnout(people)
    with open_poll(*people.ranks.shape, seed, per_person=per_person) as (ws, poll):
        people.visit(ws, poll)
        before = ws.manage_poll(poll, "confirm")["bound_answered"]
        people.prove(ws, poll)
        closed = ws.manage_poll(poll, "close")
    return quality(people, closed) | {
        "Ratings alone": before,
        "Bound": closed["bound_answered"],
        "Careful": closed["bound_careful"],
        "For all invited": closed["bound_invited"],
        "Comparisons each": closed["comparisons"] / closed["answered"],
    }


def quarter_absent(people):
    return people.arrivals[len(people.arrivals) // 4 :]


def larger_camp_first(people):
    side = np.linalg.svd(people.ranks - people.ranks.mean(axis=0), full_matrices=False)[0][:, 0] > 0
    smaller = side if side.mean() < 0.5 else ~side
    return sorted(people.arrivals, key=smaller.__getitem__)


def one_visit(population, seed, at_start=None):
    """With `at_start`, only that many statements are there at first, and the others arrive evenly throughout."""
    people = People(population(seed), seed)
    voters, statements = people.ranks.shape
    listed = statements if at_start is None else at_start
    with open_poll(voters, listed, seed, one_visit=True) as (ws, poll):
        waves = np.array_split(people.arrivals, 12)
        for wave, late in zip(waves, np.array_split(np.arange(listed, statements), 12), strict=True):
            if len(late):
                ws.add_statements("d1", [f"Statement {j + 1}" for j in late])
            assert people.visit(ws, poll, wave.tolist()) <= 15 * len(wave)
        closed = ws.manage_poll(poll, "close")
    return quality(people, closed) | {
        "Judged it": closed["judged"] / voters,
        "Bound for them": closed["bound_judged"],
        "Bound for all": closed["bound_answered"],
        "Unjudged": len(closed["unjudged"]),
        "Taps each": (closed["ratings"] + closed["comparisons"]) / voters,
    }


def slipping(slips, seed, near=False):
    """The same ratings, and then a proof for the poll's own leader and another for the majority's pick."""
    people = People(lopsided(120, 30, seed), seed, slips, near)
    truth, found = people.truth(), {}
    with open_poll(120, 30, seed) as (ws, poll):
        people.visit(ws, poll)
        ws.import_file(content=ws.export("d1"))
        majority = vc.select(truth, "schulze").winner.id
        for name, poll, leader in (("Own", "p1", None), ("Majority's", "p2", majority)):
            ws.manage_poll(poll, "confirm", statement_id=leader)
            people.prove(ws, poll)
            # Closing would move on from a leader that is proved blocked.
            status = ws.manage_poll(poll)
            epsilon = float(vc.critical_epsilon(truth, status["winner"]["id"]))
            found[f"{name}: true ε"] = epsilon
            for label, key in (("bound", "bound_answered"), ("careful", "bound_careful")):
                found[f"{name}: {label}"] = status[key]
                found[f"{name}: {label} too low"] = status[key] < epsilon - TOO_LOW
    return found


@dataclass(frozen=True)
class Row:
    measure: Callable
    seeds: int = SEEDS


def made_up(population, voters=360, statements=60):
    return partial(population, voters, statements)


def tables(data):
    """Each table's rows, by name."""
    both = {"lopsided": lopsided, "polarized": polarized}
    proofs = {name: Row(partial(two_visits, made_up(each))) for name, each in both.items()}
    for voters, statements in ((30, 60), (7, 15)):
        proofs[f"lopsided {voters} x {statements}"] = Row(partial(two_visits, made_up(lopsided, voters, statements)))
    for turnout in (quarter_absent, larger_camp_first):
        name = f"lopsided, {turnout.__name__.replace('_', ' ')}"
        proofs[name] = Row(partial(two_visits, made_up(lopsided), turnout=turnout), 5)
    if data:
        paths = sorted((data / "paper/uniform").glob("*/*.soc"))
        sushi = vc.read_profile(data / "preflib/00014-sushi/00014-00000001.soc")
        eaters = np.repeat(sushi.ranks, sushi.counts, axis=0)

        def paper(seed):
            return vc.read_profile(paths[seed * len(paths) // SEEDS]).ranks

        def some_eaters(seed):
            return np.random.default_rng(seed).choice(eaters, 360, replace=False)

        proofs["paper"] = Row(partial(two_visits, paper, per_person=20))
        proofs["sushi"] = Row(partial(two_visits, some_eaters, per_person=4), 5)

    visits = {}
    for voters, statements in ((360, 60), (30, 15), (12, 12)):
        for name, each in both.items():
            visits[f"{name} {voters} x {statements}"] = Row(partial(one_visit, made_up(each, voters, statements)))
    for voters, statements, at_start in ((120, 30, 6), (30, 15, 3), (12, 12, 0)):
        arriving = partial(one_visit, made_up(lopsided, voters, statements), at_start=at_start)
        visits[f"lopsided {voters} x {statements}, {at_start} at the start"] = Row(arriving)

    slips = {f"{share:.0%}": Row(partial(slipping, share)) for share in (0, 0.1, 0.2)}
    slips["near-equals"] = Row(partial(slipping, 0.1, near=True))
    return {"two-visits": proofs, "one-visit": visits, "slips": slips}


def summarise(results):
    """The mean of each figure, and a count of each yes or no."""
    for key, first in results[0].items():
        values = [result[key] for result in results]
        yield str(sum(values)) if isinstance(first, bool) else f"{np.mean(values):.3f}"


def run(name, rows, seeds=None):
    measured = {label: [row.measure(seed) for seed in range(seeds or row.seeds)] for label, row in rows.items()}
    header = [name, "Polls", *next(iter(measured.values()))[0]]
    table(header, ([label, len(results), *summarise(results)] for label, results in measured.items()))


def main(data):
    for name, rows in tables(data).items():
        run(name, rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.polls", description="Measure some rows of one table.")
    parser.add_argument("table", choices=tables(None))
    parser.add_argument("rows", nargs="*", metavar="ROW", help="as the table names them; by default all")
    parser.add_argument("--seeds", type=int, help="how many polls a row")
    parser.add_argument("--data", type=Path, help="the folder of reference data")
    given = parser.parse_args()
    known = tables(given.data)[given.table]
    if unknown := set(given.rows) - known.keys():
        parser.error(f"unknown row '{unknown.pop()}'; choose from: {'; '.join(known)}")
    run(given.table, {label: known[label] for label in given.rows or known}, given.seeds)
