"""A deliberation as it stands: its group, and the profile of its current round."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from vetocore.core.errors import VetocoreError, plural
from vetocore.core.exact import Exact, whole
from vetocore.core.profile import Profile
from vetocore.core.scores import ScoredStatement, coverage, score, source_counts
from vetocore.deliberation.context import Desk, Result, fetch
from vetocore.deliberation.round.evidence import preferences
from vetocore.formats.ballots import Ballot, Names, build_profile
from vetocore.llm.panel import LABEL
from vetocore.store.transaction import Row, Transaction


def _amount(text: str) -> Exact:
    return int(text) if text.isdecimal() else Fraction(text)


def _by_number(rows: list[Row]) -> dict[int, Row]:
    return {row["number"]: row for row in rows}


@dataclass
class Group:
    """The current voters and statements, and the voters' opinions, by number."""

    row: Row
    voters: dict[int, Row]
    statements: dict[int, Row]
    opinions: dict[int, Row]
    last_ballot: int | None = None

    @classmethod
    def load(cls, tx: Transaction, ref: str | int, round_: int | None = None) -> "Group":
        """As it stands, or as it stood when an earlier round closed."""
        row = fetch(tx, "deliberations", ref)
        of, opinions = {"deliberation": row["id"]}, tx.comments(row["id"], "opinion")
        if round_ in (None, row["round"]):
            voters, statements = tx.rows("voters", **of, withdrawn=0), tx.rows("statements", **of, status="current")
            return cls(row, _by_number(voters), _by_number(statements), opinions)
        if not (past := tx.one("rounds", **of, number=round_)):
            raise VetocoreError(f"d{row['id']} is in round {row['round']}. Set `round` from 1 to that.")
        closing, everyone, texts = (
            past["closing"],
            _by_number(tx.rows("voters", **of)),
            _by_number(tx.rows("statements", **of)),
        )
        return cls(
            row | {"round": round_, "revision": closing["revision"]},
            {number: everyone[number] for number in closing["voters"]},
            {number: texts[number] | {"mass": mass} for number, mass in closing["statements"]},
            opinions,
            closing["last_ballot"],
        )

    def closing(self, tx: Transaction) -> Row:
        """What `load` needs to bring this round back."""
        return {
            "revision": self.row["revision"],
            "voters": list(self.voters),
            "statements": [[number, item["mass"]] for number, item in self.statements.items()],
            "last_ballot": tx.last_number("ballots", self.id),
        }

    @property
    def id(self) -> int:
        return int(self.row["id"])

    @property
    def round(self) -> int:
        return int(self.row["round"])

    @cached_property
    def voter(self) -> Names:
        return Names("voter", {number: voter["name"] for number, voter in self.voters.items()})

    @cached_property
    def statement(self) -> Names:
        return Names("statement", {number: item["text"] for number, item in self.statements.items()})

    @property
    def texts(self) -> list[str]:
        return [item["text"] for item in self.statements.values()]

    @property
    def weights(self) -> tuple[Exact, ...]:
        return tuple(_amount(voter["weight"]) for voter in self.voters.values())

    @property
    def mass(self) -> tuple[Exact, ...]:
        return tuple(_amount(item["mass"]) for item in self.statements.values())

    @cached_property
    def voices(self) -> dict[int, dict[str, str]]:
        """What a model is told of each voter it can stand in for. Names are never sent."""
        told = {
            number: {"persona": voter["persona"], "opinion": self.opinions.get(number, {}).get("text")}
            for number, voter in self.voters.items()
        }
        return {number: {k: v for k, v in voice.items() if v} for number, voice in told.items() if any(voice.values())}

    @property
    def voices_by_row(self) -> dict[int, dict[str, str]]:
        return {row: self.voices[number] for row, number in enumerate(self.voters) if number in self.voices}

    def whole_weights(self, numbers: Iterable[int]) -> list[int]:
        return whole([_amount(self.voters[number]["weight"]) for number in numbers])

    @property
    def ready(self) -> bool:
        """Whether it has what a profile needs."""
        return any(self.weights) and any(self.mass)

    def require(self, voters: bool = True, statements: bool = True) -> None:
        if voters and not any(self.weights):
            raise VetocoreError(f"d{self.id} has no voter with a weight above 0. Call add_voters first.")
        if statements and not any(self.mass):
            raise VetocoreError(f"d{self.id} has no statement with a mass above 0. Call add_statements first.")

    def label(self, in_person: Container[int] = ()) -> str:
        """What every result must say of personas, unless real people answered as those voters."""
        personas = [voter for number, voter in self.voters.items() if voter["persona"] and number not in in_person]
        if any(voter["synthetic"] for voter in personas):
            return f" {LABEL}"
        return f" The group includes {plural(len(personas), 'made-up persona')}." if personas else ""

    def preferences(self, tx: Transaction) -> dict[int, tuple[Ballot, str]]:
        return preferences(tx, self.id, self.round, self.statements.keys(), self.last_ballot)

    def profile(self, ballots: Mapping[int, tuple[Ballot, str]]) -> Profile:
        """From each voter's ballot and its source."""
        self.require()
        return build_profile(
            (ballots[number][0] if number in ballots else None for number in self.voters),
            len(self.voters),
            list(self.statements),
            ids=tuple(f"s{number}" for number in self.statements),
            texts=tuple(self.texts),
            mass=self.mass,
            voter_ids=tuple(f"v{number}" for number in self.voters),
            names=tuple(voter["name"] for voter in self.voters.values()),
            weights=self.weights,
            counts=tuple(voter["count"] for voter in self.voters.values()),
            sources=tuple(ballots[number][1] if number in ballots else "unstated" for number in self.voters),
            topic=self.row["topic"],
            reading=tuple(self.row["reading"]),
        )


@dataclass
class State:
    group: Group
    profile: Profile

    @cached_property
    def scores(self) -> list[ScoredStatement]:
        return score(self.profile)

    @cached_property
    def label(self) -> str:
        sources = zip(self.group.voters, self.profile.sources, strict=True)
        return self.group.label({number for number, source in sources if source == "person"})

    @cached_property
    def about(self) -> Result:
        """Whom a result covers, and who gave the preferences."""
        sources = source_counts(self.profile)
        return {
            "covers": coverage(self.profile) + self.label,
            "simulated": "model" in sources or bool(self.label),
            "sources": sources,
        }

    def position(self, ref: Any) -> int:
        return self.profile.ids.index(f"s{self.group.statement(ref)}")

    def with_mass(self, mass: str) -> "State":
        return self if mass == "given" else State(self.group, self.profile.with_mass(mass))

    def require_answers(self) -> "State":
        if not any(self.profile.answer_counts) and self.profile.statement_count > 1:
            raise VetocoreError(
                f"Nobody in d{self.group.id} has given preferences in this round. Call submit_preferences, "
                "elicit_preferences or start_run first."
            )
        return self


def load_state(desk: Desk, ref: str | int, round_: int | None = None) -> State:
    """Read in one transaction and built outside it. Paging through scores then computes them once."""
    with desk.db.read() as tx:
        deliberation = fetch(tx, "deliberations", ref)["id"]
        version = (tx.last_number("events", deliberation), round_)
        kept: tuple[object, State] | None = desk.states.take(deliberation)
        if kept and kept[0] == version:
            desk.states.keep(deliberation, kept)
            return kept[1]
        group = Group.load(tx, deliberation, round_)
        ballots = group.preferences(tx)
    state = State(group, group.profile(ballots))
    desk.states.keep(deliberation, (version, state))
    return state


def load_group(desk: Desk, ref: str | int) -> Group:
    with desk.db.read() as tx:
        return Group.load(tx, ref)
