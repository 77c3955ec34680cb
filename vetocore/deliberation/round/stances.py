"""What people say they can or cannot live with. It stands beside their ballots, and says nothing of their order.

So a stance never makes a result stale. It changes only the verdict on it.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from vetocore.core.errors import some
from vetocore.deliberation.ids import voter_ids_of
from vetocore.deliberation.round.evidence import Scope, overrides
from vetocore.store.tables.answers import Stance
from vetocore.store.transaction import Transaction


def record_stances(
    tx: Transaction, deliberation: int, round_: int, said: Mapping[int, Mapping[int, bool]], source: str
) -> None:
    """Record, by voter and statement, whether it is accepted. Saying the same again changes nothing."""
    new = []
    for voter, stances in said.items():
        rows = tx.stances.in_round(deliberation, round_, voter)
        earlier = {row.statement: row.accepts for row in rows if row.source == source}
        new += [(voter, number, accepts) for number, accepts in stances.items() if earlier.get(number) != accepts]
    if new:
        tx.stances.add(deliberation, round_, new, source)
        # A result does not cover those who joined after it. Once one of them speaks, it may no longer hold.
        before_joins = tx.voters.last_number(deliberation) - tx.deliberations.get(deliberation).latest_joins
        if any(voter > before_joins for voter, _, _ in new):
            tx.deliberations.forget_latest_joins(deliberation)
        voter_ids = some(voter_ids_of(dict.fromkeys(voter for voter, _, _ in new)), 20)
        tx.transcript.log(deliberation, "stances", voter_ids=voter_ids, round=round_, source=source)


def stances_by_voter(tx: Transaction, scope: Scope) -> dict[int, list[Stance]]:
    """All that each voter has said in the round, oldest first."""
    by_voter = defaultdict(list)
    for row in tx.stances.in_round(scope.deliberation, scope.round):
        by_voter[row.voter].append(row)
    return dict(by_voter)


def counted_stances(rows: Iterable[Stance], scope: Scope, ballot_source: str | None) -> dict[int, Stance]:
    """The stance that counts on each statement, for one voter: the latest from the most direct source.

    A model's guess never joins real answers. A stance on a merged copy counts until there is one on the kept text.
    """
    rows = list(rows)
    if ballot_source not in (None, "model") or any(row.source != "model" for row in rows):
        rows = [row for row in rows if row.source != "model"]
    latest: dict[int, Stance] = {}
    for row in rows:
        if row.statement not in latest or not overrides(latest[row.statement].source, row.source):
            latest[row.statement] = row
    # Like a rating, the best that they gave to any copy counts.
    best_last = sorted(latest.values(), key=lambda row: row.accepts)
    counted = {scope.merged[row.statement]: row for row in best_last if row.statement in scope.merged} | latest
    return {number: row for number, row in counted.items() if number in scope.statements}
