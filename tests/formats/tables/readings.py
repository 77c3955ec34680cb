"""Readings as plain ballots, to compare with what a file is known to hold."""

from vetocore.formats.format import File, OpenedFile
from vetocore.formats.options import Unsettled
from vetocore.formats.registry import ANY_TABLE
from vetocore.formats.suggesting import read_or_suggest


def read(text, **options):
    return read_or_suggest(OpenedFile(File("", text), options), ANY_TABLE.read)


def ballots_of(profile):
    """Each voter's tiers, best first, with each tier sorted."""
    rows = profile.ranks.tolist()
    for voter, order in profile.orders.items():  # These tests' pairs form chains.
        rows[voter] = [-1] * len(profile.texts)
        for _ in order.pairs:
            for better, worse in order.pairs:
                rows[voter][better] = max(rows[voter][better], 0)
                rows[voter][worse] = max(rows[voter][worse], rows[voter][better] + 1)
    return [
        [sorted(t for t, r in zip(profile.texts, row, strict=True) if r == rank) for rank in sorted(set(row) - {-1})]
        for row in rows
    ]


def written(ballots):
    """From "A>B=C B>A>C" or a list of such ballots."""
    ballots = ballots.split() if isinstance(ballots, str) else ballots
    return [[sorted(tier.split("=")) for tier in ballot.split(">")] for ballot in ballots]


def outcome(text, **options):
    """The ballots, or the refusal."""
    try:
        return ballots_of(read(text, **options))
    except Unsettled as refusal:
        return refusal


def wrong_suggestions(text, refusal, right, asked):
    """The suggestions that do not give the right ballots.

    Which end is best is for the caller to say, so a wrong `best` is excused where the other gives the right ballots.
    """
    results = [(options, outcome(text, **options)) for options in refusal.suggestions]
    assert all(asked.items() <= options.items() for options, _ in results)
    good = [{**options, "best": None} for options, ballots in results if ballots == right and "best" in options]
    return [options for options, ballots in results if ballots != right and {**options, "best": None} not in good]
