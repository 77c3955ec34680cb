"""A round's result as a participant sees it."""

from dataclasses import dataclass

from vetocore.core.result import Result
from vetocore.deliberation.participants.visit import Visit
from vetocore.deliberation.round import winner


@dataclass(frozen=True)
class PublicResult:
    """`number` is the statement that won, and `standing` the one that stands for it now.

    It `asks_stance` where no ratings say whether people can live with it.
    """

    round: int
    number: int
    standing: int
    facts: Result
    asks_stance: bool


def latest_result(visit: Visit) -> PublicResult | None:
    """This round's result or else the last one's, unless that has left the list. It reads a few rows only."""
    row = visit.tx.rounds.latest(visit.id)
    if not row:
        return None
    facts, is_this_round = winner.announced(visit.tx, visit.deliberation, row), row.number == visit.round
    standing = int(facts.winner.id[1:])
    if not is_this_round and visit.tx.statements.get(visit.id, standing).status != "current":
        return None
    asks = is_this_round and facts.scale in (None, "said") and not (facts.withdrawn or facts.stored_words)
    return PublicResult(row.number, row.winner, standing, facts, asks)
