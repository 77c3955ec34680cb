"""A result's facts as they are stored, and the sentences of formats 1 and 2 read as a result."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from vetocore.core.coverage import Coverage
from vetocore.core.result import Claim, Result, StatementFacts, StoredWords
from vetocore.wording.claims import mass_note
from vetocore.wording.notices import paragraph


@cache
def _adapter() -> TypeAdapter[Result]:
    return TypeAdapter(Result)


def to_json(result: Result) -> dict[str, Any]:
    """The facts as JSON. Fields that have their default are left out."""
    facts: dict[str, Any] = _adapter().dump_python(result, mode="json", exclude_defaults=True)
    return facts


def from_stored(stored: Mapping[str, Any], topic: str) -> Result:
    """The result that a round's or a poll's row holds, in any format."""
    if "facts" in stored:
        return _adapter().validate_python(stored["facts"])
    mass, guarantee = stored.get("mass", "given"), stored["guarantee"]
    if "answer_revision" not in stored:  # Format 1 left the kind of mass out of the sentence.
        guarantee = paragraph(guarantee, mass_note(mass))
    words = StoredWords(
        stored.get("summary", ""), guarantee, stored["covers"], stored.get("change", ""), stored["simulated"]
    )
    # Whom it covers is known only from its words, so the claim is an empty one.
    claim = Claim("ballots", Coverage(0, 0, 0, 0, stored.get("sources", {})), at_most=1, mass=mass)
    winner = StatementFacts(stored["winner"]["id"], stored["winner"]["text"])
    return Result(topic, winner, claim, stored["rule"], stored["seed"], stored_words=words)
