"""Replays the paper's recorded subsamples, and prints our table beside its own."""

import json
from collections import Counter, defaultdict
from decimal import ROUND_HALF_UP, Decimal

import vetocore as vc
from benchmarks.common import table
from vetocore.core.rules.classical import _top_cycle, _widest_paths
from vetocore.core.tallies import margins

TOPICS = ["abortion", "electoral", "healthcare", "policing", "environment", "trust"]
# The paper's table of mean critical ε, in units of 0.0001. Its "Schulze" row was computed with ranked pairs.
PUBLISHED = {
    "veto_by_consumption": [8, 0, 3, 3, 0, 14],
    "borda": [75, 23, 5, 15, 14, 25],
    "ranked_pairs": [108, 40, 30, 40, 33, 33],
    "irv": [203, 233, 63, 133, 86, 50],
    "plurality": [865, 460, 158, 268, 142, 128],
    "random": [609, 108, 82, 103, 108, 72],
}
OURS = ["veto_by_consumption", "borda", "ranked_pairs", "schulze", "irv", "plurality"]


def mean(values):
    """To four places, with halves rounded up as the paper does."""
    return str((Decimal(round(sum(values) * 10_000)) / 10_000 / len(values)).quantize(Decimal("0.0001"), ROUND_HALF_UP))


def verdict(rule, part, selection, recorded):
    if recorded in selection.tied:
        return "same" if recorded == selection.winner.id else "tied"
    contenders, margin = _top_cycle(margins(part))
    if rule == "ranked_pairs" and (j := part.ids.index(recorded)) in contenders:
        k = contenders.index(j)
        if (margin[:, k] > _widest_paths(margin)[k]).any():
            return "beaten"
    return "other"


def main(data):
    recorded, ours, verdicts = defaultdict(list), defaultdict(list), defaultdict(Counter)
    for topic in TOPICS:
        for path in sorted((data / "paper/uniform" / topic).glob("*.soc")):
            profile = vc.read_profile(path)
            epsilon = vc.critical_epsilons(profile)
            recorded["random", topic] += list(epsilon)
            for sample in json.loads(path.with_suffix(".json").read_text("utf-8"))["subsamples"]:
                part = profile.subset(sample["voters"], sample["statements"])
                for rule in OURS:
                    selection = vc.select(part, rule)
                    ours[rule, topic].append(epsilon[profile.ids.index(selection.winner.id)])
                    if (winner := sample["winners"].get(rule)) is not None:
                        recorded[rule, topic].append(epsilon[winner])
                        verdicts[rule][verdict(rule, part, selection, profile.ids[winner])] += 1
    rows = []
    for rule in [*OURS, "random"]:
        if rule in PUBLISHED:
            rows.append([rule, "paper", *(f"{value / 10_000:.4f}" for value in PUBLISHED[rule])])
            rows.append(["", "recorded", *(mean(recorded[rule, topic]) for topic in TOPICS)])
            assert rows[-1][2:] == rows[-2][2:], rows[-2:]
        if rule in OURS:
            rows.append(["" if rule in PUBLISHED else rule, "ours", *(mean(ours[rule, topic]) for topic in TOPICS)])
    table(["Rule", "Winners", *TOPICS], rows)
    counts = (
        [rule, *(found[kind] for kind in ("same", "tied", "beaten", "other"))] for rule, found in verdicts.items()
    )
    table(["Rule", "Same winner", "Another, tied with ours", "Another, with a locked-in defeat", "Unexplained"], counts)
