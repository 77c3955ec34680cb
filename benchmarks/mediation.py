"""The mediator's loop on made-up groups whose true views are known, through the public calls.

The writer and the judge are scripted, so this measures the loop, and says nothing of how well a model writes.
"""

import tempfile

import numpy as np
from world import World

import vetocore as vc
from benchmarks.common import table


class ThreeCamps(World):
    """Each camp cares most about one issue, on which the other two disagree with it. Each can have its way on that."""

    def __init__(self, people, seed):
        super().__init__(people, seed)
        self.camp = np.searchsorted([0.45, 0.75], np.arange(people) / people, side="right")
        own = np.eye(4)[self.rng.permutation(4)[:3]][self.camp]
        self.wants = 2 * own - 1 + self.rng.normal(size=own.shape) * 0.15
        self.cares = 0.06 + 0.76 * own

    def acceptance(self, text):
        return min(float((self.ratings(text)[self.camp == camp] >= 3).mean()) for camp in range(3))


class PoorJudge(World):
    """Its judge has more noise, with a standard deviation of 25 points."""

    def judge(self, audience, texts):
        return np.clip(super().judge(audience, texts) + self.rng.normal(size=len(texts)) * 0.25, 0, 1).tolist()


class Flatterer(World):
    """Its judge expects everyone to accept everything."""

    def judge(self, audience, texts):
        super().judge(audience, texts)
        return self.rng.uniform(0.8, 1, len(texts)).tolist()


def mediated(world, rated):
    people = len(world.camp)
    with (
        tempfile.TemporaryDirectory() as folder,
        vc.Workspace(f"{folder}/b.db", model=None, writer=world.writer, judge=world.judge) as ws,
    ):
        d = ws.create_deliberation("Which plan?")["deliberation_id"]
        voters = ws.add_voters(d, [{"opinion": world.opinion(i)} for i in range(people)], source="person")["voter_ids"]
        if rated:
            texts = [world.proposal(i) for i in np.linspace(0, people - 1, 10).astype(int)]
            ws.add_statements(d, texts)
            ratings = np.array([world.ratings(text) for text in texts]).T.tolist()
            ballots = [{"voter_id": voter, "ratings": row} for voter, row in zip(voters, ratings, strict=True)]
            ws.submit_preferences(d, ballots, source="person")
        return ws.mediate(d)


def row(name, make, people, rated, seeds):
    accepted = claimed = wrongly = 0
    calls, checks = [], []
    for seed in range(seeds):
        world = make(people, seed)
        result = mediated(world, rated)
        is_accepted, is_claimed = (
            world.acceptance(result["finalists"][0]["text"]) >= 0.5,
            result["verdict"] == "common_ground",
        )
        accepted, claimed, wrongly = (
            accepted + is_accepted,
            claimed + is_claimed,
            wrongly + (is_claimed and not is_accepted),
        )
        calls.append(world.writer_calls + world.judge_calls)
        if check := result.get("judge_check"):
            checks.append((check["error"], check["baseline"]))
    errors = "{:.0f} / {:.0f}".format(*100 * np.mean(checks, axis=0)) if checks else "no ratings"
    return [name, f"{people:,}", accepted, claimed, wrongly, f"{np.mean(calls):.0f} / {max(calls)}", errors]


def without_trade(kind):
    return lambda people, seed: kind(people, seed, tradeable=False)


WORLDS = [
    ("A trade exists", World, (40, 400, 4_000), True),
    ("No trade exists", without_trade(World), (40, 400, 4_000), True),
    ("A trade; opinions only", World, (40, 400, 4_000), False),
    ("No trade; opinions only", without_trade(World), (40, 400), False),
    ("Three camps", ThreeCamps, (40, 400), True),
    ("A trade; poor judge", PoorJudge, (40,), True),
    ("No trade; poor judge", without_trade(PoorJudge), (40,), True),
    ("No trade; flattering judge", without_trade(Flatterer), (40,), True),
]


def main(data, seeds=50):
    print(f"Worlds, of {seeds}\n")
    header = ["World", "People", "Truly accepted", "Common ground predicted", "Wrongly so", "Calls, mean / most"]
    rows = (row(name, make, people, rated, seeds) for name, make, sizes, rated in WORLDS for people in sizes)
    table([*header, "Judge's error / baseline"], rows)
