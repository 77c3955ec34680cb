"""A round's result as a participant sees it."""

from dataclasses import dataclass

from vetocore.core.result import Result
from vetocore.deliberation.participants.visit import Visit
from vetocore.deliberation.round import winner


@dataclass(frozen=True)
class PublicResult:
    """`number` is the statement that won, and `standing` the one that stands for it now.

    It `asks_stance` where no ratings say whether people, or this person, can live with it.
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
    is_open = is_this_round and not (facts.withdrawn or facts.stored_words)
    asks = is_open and (facts.scale in (None, "said") or _is_unheard(visit, facts, standing))
    return PublicResult(row.number, row.winner, standing, facts, asks)


def _is_unheard(visit: Visit, facts: Result, statement: int) -> bool:
    """Whether a poll's verdict needed those who answered but never rated its winner, and this is one of them.

    All of them are asked even once the first few have settled it, or the count would depend on who returned first.
    """
    tx = visit.tx
    if facts.rule != winner.POLL_RULE:
        return False
    if facts.verdict != "unknown" and not tx.stances.any_about(visit.id, visit.round, statement):
        return False
    polls = tx.polls.newest(visit.id, visit.round)
    own = [each for poll in polls for each in tx.poll_questions.answered_in(poll.id, visit.voter)]
    return bool(own) and not any(each.kind == "rate" and each.statement == statement for each in own)
