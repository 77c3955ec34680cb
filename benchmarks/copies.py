"""False alarms on real profiles, floods found when planted in them, and what the search costs."""

import tracemalloc
from dataclasses import replace

import numpy as np

import vetocore as vc
from benchmarks.common import in_fresh_process, seconds, table, two_camps
from benchmarks.floods import FLOODS
from benchmarks.populations import lopsided

PREFLIB = (".soc", ".soi", ".toc", ".toi", ".cat")
TOWN = ["Sell it to a developer.", "Half homes, half gardens.", "Leave it wild.", "Give it to the football club."]


def by_wording(profile):
    return vc.similar_texts(profile.texts)


METHODS = {"wording": by_wording, "with ballots": vc.similar_statements}


def alarms(name, profiles, methods=METHODS):
    for method, find in methods.items():
        groups = [find(profile) for profile in profiles]
        flagged = sum(len(group) for found in groups for group in found)
        changed = sum(
            vc.winner_if_merged(profile, found, vc.select(profile).winner) is not None
            for profile, found in zip(profiles, groups, strict=True)
            if found
        )
        share = flagged / sum(profile.statement_count for profile in profiles)
        yield name, method, f"{flagged} ({share:.2%})", f"{sum(map(bool, groups))} of {len(profiles)}", changed


def in_mirror_order(profile):
    """One voter's first twelve statements, for four against three: every run of them is kept together."""
    texts = [profile.texts[j] for j in np.argsort(profile.ranks[0])[:12]]
    order = list(range(len(texts)))
    return vc.Profile.from_ranks([order] * 4 + [order[::-1]] * 3, texts=texts)


def among_seven(texts, rng):
    """Four against three in mirror order, with the majority's favourite repeated."""
    copies = [0, *range(5, 4 + len(texts))]
    ballots = [[*rng.permutation(copies), 1, 2, 3, 4] for _ in range(4)]
    ballots += [[4, 3, 2, 1, *rng.permutation(copies)] for _ in range(3)]
    return vc.Profile.from_ranks(np.argsort(ballots, axis=1), texts=[texts[0], *TOWN, *texts[1:]]), copies


def in_listed_order(mirrored):
    """As `among_seven`, but nobody reorders the copies, or the minority reverses the whole list."""

    def plant(texts, rng):
        copies = [0, *range(5, 4 + len(texts))]
        minority = [4, 3, 2, 1, *(copies[::-1] if mirrored else copies)]
        ranks = np.argsort([[*copies, 1, 2, 3, 4]] * 4 + [minority] * 3, axis=1)
        return vc.Profile.from_ranks(ranks, texts=[texts[0], *TOWN, *texts[1:]]), copies

    return plant


def in_rankings(profiles, spread):
    """Each voter puts each copy near a real statement, with this standard deviation in places."""

    def plant(texts, rng):
        profile = profiles[rng.integers(len(profiles))]
        original, ranks = rng.integers(profile.statement_count), profile.ranks.astype(float)
        places = ranks[:, [original]] + rng.normal(0, spread, (len(ranks), len(texts)))
        return planted(vc.Profile.from_ranks, profile, ranks, original, places, texts)

    return plant


def in_votes(profiles, slips):
    """Voters see each copy as often as they saw a real statement, and this share of their votes on it is random."""

    def plant(texts, rng):
        profile = profiles[rng.integers(len(profiles))]
        seen = ~np.isnan(profile.ratings)
        original = rng.choice(np.flatnonzero(seen.sum(axis=0) >= np.median(seen.sum(axis=0))))
        votes = np.tile(profile.ratings[:, [original]], len(texts))
        votes = np.where(rng.random(votes.shape) < slips, rng.integers(-1, 2, votes.shape), votes)
        votes[rng.random(votes.shape) > seen.mean(axis=1, keepdims=True)] = np.nan
        votes[~seen[:, original]] = np.nan
        votes[:, 0] = profile.ratings[:, original]
        return planted(vc.Profile.from_ratings, profile, profile.ratings, original, votes, texts)

    return plant


def planted(build, profile, answers, original, flood, texts):
    answers = np.hstack([np.delete(answers, original, axis=1), flood])
    others = [text for j, text in enumerate(profile.texts) if j != original]
    return build(answers, profile.weights, texts=others + texts), list(range(len(others), answers.shape[1]))


def detection(plant, find, repeats=3):
    """The share of copies that land in one group, for close rewordings, loose ones, and both."""
    rng = np.random.default_rng(0)
    for chosen in ([0, 1, 2, 3], [0, 4, 5, 6], range(7)):
        shares = []
        for texts in list(FLOODS.values()) * repeats:
            profile, copies = plant([texts[k] for k in chosen], rng)
            largest = max((len(set(group) & set(copies)) for group in find(profile)), default=0)
            shares.append(max(largest - 1, 0) / (len(copies) - 1))
        yield f"{np.mean(shares):.0%}"


def with_texts(ranks):
    """Twelve words each, drawn by Zipf's law from 5,000."""
    rng = np.random.default_rng(0)
    words = ["".join(letters) for letters in rng.choice(list("bcdfghjklmnpqrtvwxz"), (5_000, 5))]
    odds = 1 / np.arange(20, 5_020)
    drawn = rng.choice(words, (ranks.shape[1], 12), p=odds / odds.sum())
    return vc.Profile.from_ranks(ranks, texts=[" ".join(text) for text in drawn])


def cost(name, profile, repeats):
    # A fresh copy each time, so that nothing is remembered.
    search = min(seconds(lambda: vc.similar_statements(replace(profile))) for _ in range(repeats))
    scoring = min(seconds(lambda: vc.score(replace(profile))) for _ in range(repeats))
    return name, f"{search * 1000:,.0f}", f"{search / scoring:.0%}"


def added_memory():
    profile = with_texts(two_camps(200, 10_000))
    vc.similar_texts(TOWN)
    taken = seconds(lambda: vc.similar_statements(profile))
    tracemalloc.start()
    vc.similar_statements(profile)
    return taken, tracemalloc.get_traced_memory()[1] // 2**20


def main(data):
    paper = [vc.read_profile(path) for path in sorted(data.glob("paper/*/*/*.soc"))]
    polis = {path.name: vc.read_profile(path) for path in sorted(data.glob("polis/*"))}
    rows = [*alarms("The paper", paper), *alarms("Polis", list(polis.values()))]
    elections = [vc.read_profile(path) for path in sorted(data.glob("preflib/*/*")) if path.suffix in PREFLIB]
    rows += alarms("PrefLib", elections, {"with ballots": vc.similar_statements})
    mirrored = [in_mirror_order(profile) for profile in paper]
    rows += alarms("The paper's texts, in mirror order", mirrored, {"with ballots": vc.similar_statements})
    sizes = [(voters, statements) for voters in (5, 7, 20, 100) for statements in (5, 10, 30)]
    for make in (two_camps, lopsided):
        made = [vc.Profile.from_ranks(make(*size, seed)) for size in sizes for seed in range(20)]
        rows += alarms(make.__name__, made, {"ballots alone": vc.similar_statements})
    table(["Profiles", "Evidence", "Statements flagged", "Profiles with an alarm", "Another winner if merged"], rows)

    large = [profile for profile in polis.values() if profile.voter_count >= 100]
    plants = {
        "Four against three": among_seven,
        "Four against three, copies in listed order": in_listed_order(mirrored=False),
        "Four against three, exactly mirrored": in_listed_order(mirrored=True),
        "The paper, side by side": in_rankings(paper, 0.1),
        "The paper, about 5 places apart": in_rankings(paper, 5),
        "The paper, about 15 places apart": in_rankings(paper, 15),
        "Polis, 5% of votes random": in_votes(large, 0.05),
        "Polis, 20% of votes random": in_votes(large, 0.2),
    }
    rows = [("Wording alone", *detection(among_seven, by_wording, 1))]
    rows += [(name, *detection(plant, vc.similar_statements)) for name, plant in plants.items()]
    table(["Planted in", "3 close", "3 loose", "All 6"], rows)

    rows = [cost("The paper, 100 x 100", paper[0], 20)]
    rows.append(cost("Bowling Green", polis["american-assembly.bowling-green"], 2))
    rows.append(cost("10,000 x 1,000", with_texts(two_camps(10_000, 1_000)), 1))
    table(["Profile", "Search, ms", "Share of scoring's time"], rows)
    taken, added = in_fresh_process(added_memory)
    print(f"At 200 x 10,000 the search takes {taken:.1f} s, and allocates {added} MB at its peak.")
