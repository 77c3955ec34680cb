"""A deliberation that `find_common_ground` set up and could not answer, for the next call on its topic to take over.

Its id was given out, so it cannot be deleted. Taking it over keeps one from being left behind at every call.
"""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from vetocore.deliberation.group.adding import VoterIn
from vetocore.formats.text import dump_json
from vetocore.store.transaction import Transaction

_EVENT = "needs input"


@dataclass(frozen=True)
class Request:
    """What a call gave, but for its ballots. `opinion_source` is None unless the caller named it."""

    topic: str
    rule: str
    seed: int
    voters: Sequence[Mapping[str, object]]
    statements: Sequence[Mapping[str, object]]
    opinion_source: str | None

    @property
    def digests(self) -> dict[str, str]:
        """A fingerprint of the voters and one of the statements, for those that were given."""
        voters = [[str(voter.get(key)) for key in VoterIn.__annotations__] for voter in self.voters]
        statements = [[str(each.get(key)) for key in ("text", "mass", "author")] for each in self.statements]
        given = {"voters": voters, "statements": statements}
        return {name: hashlib.sha256(dump_json(rows).encode()).hexdigest()[:16] for name, rows in given.items() if rows}


def mark(tx: Transaction, deliberation: int, request: Request, opinion_source: str) -> None:
    """Note that the deliberation holds only this request, and waits for the rest."""
    tx.transcript.log(deliberation, _EVENT, opinion_source=opinion_source, **request.digests)


def find(tx: Transaction, request: Request) -> int | None:
    """The waiting deliberation that this request repeats or completes, if nothing has been done with it since."""
    row = tx.deliberations.with_topic(request.topic)
    if row is None or (row.rule, row.seed) != (request.rule, request.seed) or tx.invitations.of(row.id):
        return None
    last = tx.transcript.find(row.id, tx.transcript.last_number(row.id))
    if last is None or last.kind != _EVENT:
        return None
    held = {name: value for name, value in last.detail.items() if name != "opinion_source"}
    # Opinions can be given a more direct source, but not a less direct one.
    same_source = "voters" not in held or request.opinion_source in (None, "person", last.detail.get("opinion_source"))
    return row.id if same_source and held.items() <= request.digests.items() else None
