"""Mediations: the facts of each finished one, and the work so far of one that an assistant is doing."""

from dataclasses import dataclass
from typing import Any

from vetocore.store.sql import NumberedTable


@dataclass(frozen=True, slots=True)
class MediationRow:
    """While it has no `result`, `plan` holds what it started from and `turns` the replies so far."""

    deliberation: int
    number: int
    round: int
    plan: dict[str, Any] | None
    turns: list[dict[str, Any]]
    result: dict[str, Any] | None


class Mediations(NumberedTable[MediationRow]):
    name, row = "mediations", MediationRow

    def unfinished(self, deliberation: int) -> MediationRow | None:
        clauses = " WHERE deliberation = ? AND result IS NULL ORDER BY number DESC LIMIT 1"
        return next(iter(self._query(clauses, [deliberation])), None)

    def last_finished(self, deliberation: int) -> MediationRow | None:
        clauses = " WHERE deliberation = ? AND result IS NOT NULL ORDER BY number DESC LIMIT 1"
        return next(iter(self._query(clauses, [deliberation])), None)

    def drop_unfinished(self, deliberation: int) -> None:
        self._connection.execute("DELETE FROM mediations WHERE deliberation = ? AND result IS NULL", [deliberation])

    def put(self, deliberation: int, round_: int, plan: object, turns: object, result: object) -> None:
        """Store a mediation in place of any that is unfinished."""
        self.drop_unfinished(deliberation)
        self._append(deliberation, [{"round": round_, "plan": plan, "turns": turns, "result": result}])
