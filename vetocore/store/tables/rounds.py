"""Each round's announced result. The dictionaries here are part of the stored format."""

from dataclasses import dataclass
from typing import Any, NotRequired, TypedDict

from vetocore.core.figures import Named
from vetocore.store.sql import NumberedTable


class RoundResult(TypedDict):
    """A result, with the revisions that it was chosen on. Format 1 has no `answer_revision`.

    Format 3 has its `facts`. Earlier formats have sentences in their place, which `store.results` reads.
    """

    winner: Named
    rule: str
    seed: int
    simulated: bool
    mass: NotRequired[str]
    facts: NotRequired[dict[str, Any]]
    revision: int
    answer_revision: NotRequired[int]


class Closing(TypedDict):
    """The group as its round closed: voters' numbers, and statements' numbers with their mass or merge."""

    revision: int
    answer_revision: NotRequired[int]
    latest_joins: NotRequired[int]
    voters: list[int]
    statements: list[tuple[int, str]]
    merged: NotRequired[list[tuple[int, int]]]
    last_ballot: int
    last_comment: NotRequired[int]


@dataclass(frozen=True, slots=True)
class Round:
    """A round that has a winner. `run` is the run that found it, if one did."""

    deliberation: int
    number: int
    run: int | None
    result: RoundResult
    closing: Closing | None

    @property
    def winner(self) -> int:
        """The winning statement's number."""
        return int(self.result["winner"]["id"][1:])


class Rounds(NumberedTable[Round]):
    name, row = "rounds", Round

    def latest(self, deliberation: int) -> Round | None:
        return self._newest(deliberation=deliberation)

    def put(self, deliberation: int, number: int, run: int | None, result: RoundResult) -> None:
        self._put({"deliberation": deliberation, "number": number}, run=run, result=result)

    def close(self, deliberation: int, number: int, closing: Closing) -> None:
        self._update({"deliberation": deliberation, "number": number}, closing=closing)

    def delete(self, deliberation: int, number: int) -> None:
        self._delete(deliberation=deliberation, number=number)
