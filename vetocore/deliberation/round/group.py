"""A deliberation's voters and statements, as they stand or as an earlier round closed."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from vetocore.core.coverage import Provenance
from vetocore.core.errors import VetocoreError
from vetocore.core.exact import Exact, whole
from vetocore.core.mass import Author, average_weight
from vetocore.core.merging import merged_mass
from vetocore.core.profile import Profile
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_deliberation, statement_ids_of, voter_ids_of
from vetocore.deliberation.round import evidence
from vetocore.deliberation.round.evidence import Preferences, Scope, Version
from vetocore.deliberation.round.stances import counted_stances, stances_by_voter
from vetocore.formats.ballots import Names, build_profile
from vetocore.store.tables.answers import Comment, Stance
from vetocore.store.tables.deliberations import Deliberation
from vetocore.store.tables.members import Statement, Voter
from vetocore.store.tables.rounds import Closing
from vetocore.store.transaction import Transaction
from vetocore.wording.advice import advice

# What a model is told of a voter: a persona, an opinion, or both.
Voice = dict[str, str]


def amount(text: str) -> Exact:
    """A stored weight or mass."""
    return int(text) if text.isdecimal() else Fraction(text)


def merges_among(statements: Mapping[int, Statement]) -> dict[int, int]:
    """For each merged statement, the current one that stands for it, through any number of merges."""
    merges = {}
    for number, statement in statements.items():
        for _ in range(len(statements)):  # An edited export could hold a circle.
            if not statement.merged_into:
                break
            statement = statements[statement.merged_into]
        if statement.number != number and statement.status == "current":
            merges[number] = statement.number
    return merges


@dataclass
class Group:
    """`voters` and `statements` are those taking part, by number. `all_voters` and `all_statements` add the others."""

    row: Deliberation
    voters: dict[int, Voter]
    statements: dict[int, Statement]
    all_voters: dict[int, Voter]
    all_statements: dict[int, Statement]
    opinions: dict[int, Comment]
    authors: dict[int, list[int]]
    scope: Scope
    stances: dict[int, list[Stance]]

    @classmethod
    def load(cls, tx: Transaction, ref: str | int, round_: int | None = None) -> "Group":
        row = find_deliberation(tx, ref)
        all_voters = {voter.number: voter for voter in tx.voters.page(row.id)}
        all_statements = {statement.number: statement for statement in tx.statements.page(row.id)}
        if round_ is None or round_ == row.round:
            voters = {number: voter for number, voter in all_voters.items() if not voter.withdrawn}
            statements = {number: item for number, item in all_statements.items() if item.status == "current"}
            merged = merges_among(all_statements)
            copies: dict[int, list[Exact]] = {}
            for copy, kept in merged.items():
                copies.setdefault(kept, []).append(amount(all_statements[copy].mass))
            for kept, masses in copies.items():
                statements[kept] = replace(
                    statements[kept], mass=str(merged_mass(amount(statements[kept].mass), masses))
                )
            scope = Scope(row.id, row.round, statements.keys(), merged)
        else:
            past = tx.rounds.find(row.id, round_)
            if not past or not past.closing:
                raise VetocoreError(f"d{row.id} is in round {row.round}. Set `round` from 1 to that.")
            closing = past.closing
            row = replace(
                row, round=round_, revision=closing["revision"], answer_revision=closing.get("answer_revision", 0)
            )
            voters = {number: all_voters[number] for number in closing["voters"]}
            statements = {number: replace(all_statements[number], mass=mass) for number, mass in closing["statements"]}
            merged = dict(closing.get("merged", []))
            scope = Scope(
                row.id, round_, statements.keys(), merged, closing["last_ballot"], closing.get("last_comment")
            )
        opinions = evidence.opinions(tx, row.id, scope.last_comment)
        authors, stances = tx.draws.authors(row.id, scope.round), stances_by_voter(tx, scope)
        return cls(row, voters, statements, all_voters, all_statements, opinions, authors, scope, stances)

    def closing(self, tx: Transaction) -> Closing:
        """What `load` needs to bring this round back."""
        return {
            "revision": self.row.revision,
            "answer_revision": self.row.answer_revision,
            "latest_joins": self.row.latest_joins,
            "voters": list(self.voters),
            "statements": [(number, item.mass) for number, item in self.statements.items()],
            "merged": list(self.scope.merged.items()),
            "last_ballot": tx.ballots.last_number(self.id),
            "last_comment": tx.comments.last_number(self.id),
        }

    @property
    def id(self) -> int:
        return self.row.id

    @property
    def round(self) -> int:
        return self.row.round

    @property
    def version(self) -> Version:
        return evidence.version_of(self.row)

    @cached_property
    def voter(self) -> Names:
        """Finds a current voter's number."""
        return self.voter_among(self.voters)

    @cached_property
    def statement(self) -> Names:
        """Finds a current statement's number."""
        return self.statement_among(self.statements)

    def voter_among(self, numbers: Iterable[int]) -> Names:
        names = {number: voter.name for number, voter in self.all_voters.items()}
        return Names("voter", {number: names[number] for number in numbers}, absent=names)

    def statement_among(self, numbers: Iterable[int]) -> Names:
        texts = {number: item.text for number, item in self.all_statements.items()}
        labels = {number: texts[number] for number in numbers}
        return Names("statement", labels, absent=texts, merged=self.scope.merged)

    def named_voters(self, refs: Iterable[str]) -> list[int]:
        """Each once, in the order named."""
        return list(dict.fromkeys(map(self.voter, refs)))

    @property
    def texts(self) -> list[str]:
        return [item.text for item in self.statements.values()]

    @property
    def weights(self) -> tuple[Exact, ...]:
        return tuple(amount(voter.weight) for voter in self.voters.values())

    @property
    def mass(self) -> tuple[Exact, ...]:
        return tuple(amount(item.mass) for item in self.statements.values())

    @cached_property
    def voices(self) -> dict[int, Voice]:
        """For each voter that a model can stand in for. Names are never sent."""
        voices = {}
        for number, voter in self.voters.items():
            voice = {}
            if voter.persona:
                voice["persona"] = voter.persona
            if number in self.opinions and self.opinions[number].text:
                voice["opinion"] = self.opinions[number].text
            if voice:
                voices[number] = voice
        return voices

    @property
    def voices_by_row(self) -> dict[int, Voice]:
        return {row: self.voices[number] for row, number in enumerate(self.voters) if number in self.voices}

    def whole_weights(self, numbers: Iterable[int]) -> list[int]:
        return whole([amount(self.voters[number].weight) for number in numbers])

    @property
    def ready(self) -> bool:
        """Whether it has what a profile needs."""
        return any(self.weights) and any(self.mass)

    def require(self, voters: bool = True, statements: bool = True) -> None:
        if voters and not any(self.weights):
            raise VetocoreError(f"d{self.id} has no voter with a weight above 0. {advice('add_voters')}")
        if statements and not any(self.mass):
            raise VetocoreError(f"d{self.id} has no statement with a mass above 0. {advice('add_statements')}")

    def provenance(self, in_person: Container[int] = ()) -> Provenance:
        """Who the voters are. A persona is made up, unless a real person answered as that voter."""
        personas = [voter for number, voter in self.voters.items() if voter.persona and number not in in_person]
        joined = any(voter.joined for voter in self.voters.values())
        return Provenance(len(personas), any(voter.synthetic for voter in personas), joined)

    def profile(self, preferences: Mapping[int, Preferences]) -> Profile:
        """The group as a profile, with these preferences and what people have said they can live with."""
        self.require()
        rows = [preferences.get(number) for number in self.voters]
        stances, sources = self._stances_and_sources(rows)
        return build_profile(
            (row.ballot if row else None for row in rows),
            len(rows),
            list(self.statements),
            ids=tuple(statement_ids_of(self.statements)),
            texts=tuple(self.texts),
            mass=self.mass,
            voter_ids=tuple(voter_ids_of(self.voters)),
            names=tuple(voter.name for voter in self.voters.values()),
            weights=self.weights,
            counts=tuple(voter.count for voter in self.voters.values()),
            sources=sources,
            stances=stances,
            topic=self.row.topic,
            reading=tuple(self.row.reading),
            out_of_five=self.row.out_of_five,
            authors=self._authors(),
            merged_texts=self._merged_texts(),
        )

    def _stances_and_sources(self, rows: list[Preferences | None]) -> tuple[NDArray[np.int8] | None, tuple[str, ...]]:
        """Each voter is labelled with the least direct source of anything that counts for them."""
        sources = [row.source if row else None for row in rows]
        table = np.zeros((len(rows), len(self.statements)), np.int8) if self.stances else None
        column = {number: j for j, number in enumerate(self.statements)}
        for row, voter in enumerate(self.voters if self.stances else ()):
            for number, stance in counted_stances(self.stances.get(voter, ()), self.scope, sources[row]).items():
                assert table is not None
                table[row, column[number]] = 1 if stance.accepts else -1
                if (source := sources[row]) is None or evidence.overrides(source, stance.source):
                    sources[row] = stance.source
        return table, tuple(source or "unstated" for source in sources)

    def _authors(self) -> tuple[tuple[Author, ...], ...]:
        """A withdrawn author's statements go on sharing their weight, or leaving would strengthen a flood."""
        if self.authors.keys().isdisjoint(self.statements):
            return ()
        unit = average_weight(self.weights, [voter.count for voter in self.voters.values()])

        def author(number: int) -> Author:
            return Author(f"v{number}", amount(self.all_voters[number].weight) / unit)

        return tuple(tuple(map(author, self.authors.get(number, ()))) for number in self.statements)

    def _merged_texts(self) -> tuple[tuple[str, ...], ...]:
        if not self.scope.merged:
            return ()
        texts: dict[int, list[str]] = {}
        for copy, kept in self.scope.merged.items():
            texts.setdefault(kept, []).append(self.all_statements[copy].text)
        return tuple(tuple(texts.get(number, ())) for number in self.statements)


def load_group(context: Context, ref: str | int) -> Group:
    with context.db.read() as tx:
        return Group.load(tx, ref)
