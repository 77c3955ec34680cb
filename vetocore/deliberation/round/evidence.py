"""What is known of each voter's preferences in a round, from their ballot and their answers in runs."""

from collections import defaultdict
from collections.abc import Set

from vetocore.core.orders import close
from vetocore.formats.ballots import Ballot, as_pairs, tiers_of
from vetocore.store.transaction import Transaction

Piece = tuple[Ballot, str]
_DIRECTNESS = {"model": 0, "unstated": 1, "agent": 2, "person": 3}


def preferences(
    tx: Transaction, deliberation: int, round_: int, statements: Set[int], last_ballot: int | None
) -> dict[int, Piece]:
    """Each voter's preferences, and their source."""
    found = {v: (row["ballot"], row["source"]) for v, row in tx.ballots(deliberation, round_, last_ballot).items()}
    answers: dict[int, dict[tuple[int, str], Ballot]] = defaultdict(dict)
    for run in tx.rows("runs", deliberation=deliberation, round=round_, newest=True):
        for query in tx.rows("queries", run=run["id"], status="answered"):
            ballot = answers[query["voter"]].setdefault((run["id"], query["source"]), {"pairs": [], "ties": []})
            ballot["pairs"] += [[other, query["least"]] for other in query["shown"] if other != query["least"]]
    for voter, by_run in answers.items():
        pieces = [found[voter]] if voter in found else []
        found[voter] = _combine(pieces + [(ballot, source) for (_, source), ballot in by_run.items()], statements)
    return found


def cycles(ballot: Ballot) -> tuple[tuple[int, ...], ...]:
    return close(*(((a, b) for a, b in ballot[kind]) for kind in ("pairs", "ties"))).cycles


def _combine(pieces: list[Piece], statements: Set[int]) -> Piece:
    """The most direct piece counts, a ballot before runs and newer runs first. Others join it where they agree.

    A model's prediction never joins real answers. The whole is labelled with its least direct source.
    """
    (ballot, source), *rest = sorted(pieces, key=lambda piece: -_DIRECTNESS[piece[1]])
    if statements <= {number for tier in tiers_of(ballot) for number in tier}:
        return ballot, source
    for other, other_source in rest:
        if other_source != "model" or source == "model":
            both = {kind: as_pairs(ballot)[kind] + as_pairs(other)[kind] for kind in ("pairs", "ties")}
            if cycles(both) == cycles(as_pairs(ballot)):
                ballot, source = both, other_source
    return ballot, source
