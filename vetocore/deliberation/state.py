"""A deliberation as it stands: its group, and the profile of its current round."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from vetocore.core.errors import VetocoreError, plural
from vetocore.core.exact import Exact, whole
from vetocore.core.profile import Profile
from vetocore.core.scores import ScoredStatement, coverage, score
from vetocore.deliberation.desk import Desk, fetch
from vetocore.formats.ballots import Ballot, Names, as_pairs, build_profile, tiers_of
from vetocore.llm.panel import LABEL
from vetocore.store.transaction import Row, Transaction


def _amount(text: str) -> Exact:
    return int(text) if text.isdecimal() else Fraction(text)


@dataclass
class Group:
    """The current voters and statements, and the voters' opinions, by number."""

    row: Row
    voters: dict[int, Row]
    statements: dict[int, Row]
    opinions: dict[int, Row]

    @classmethod
    def load(cls, tx: Transaction, ref: str | int) -> "Group":
        row = fetch(tx, "deliberations", ref)
        return cls(
            row,
            {voter["number"]: voter for voter in tx.rows("voters", deliberation=row["id"], withdrawn=0)},
            {item["number"]: item for item in tx.rows("statements", deliberation=row["id"], status="current")},
            tx.comments(row["id"], "opinion"),
        )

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

    def require(self, voters: bool = True, statements: bool = True) -> None:
        if voters and not any(self.weights):
            raise VetocoreError(f"d{self.id} has no voter with a weight above 0. Call add_voters first.")
        if statements and not any(self.mass):
            raise VetocoreError(f"d{self.id} has no statement with a mass above 0. Call add_statements first.")

    @property
    def label(self) -> str:
        """What must be said with every result about this group."""
        return f" {LABEL}" if any(voter["synthetic"] for voter in self.voters.values()) else ""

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


def preferences(tx: Transaction, group: Group) -> dict[int, tuple[Ballot, str]]:
    """Each voter's ballot and its source. Where one falls short, their answers in their latest run fill it in."""
    found = {voter: (row["ballot"], row["source"]) for voter, row in tx.ballots(group.id, group.round).items()}
    answers: dict[int, list[Row]] = {}
    for run in tx.rows("runs", deliberation=group.id, round=group.round):
        by_voter = defaultdict(list)
        for query in tx.rows("queries", run=run["id"], status="answered"):
            by_voter[query["voter"]].append(query)
        answers |= by_voter
    for voter, queries in answers.items():
        ballot, source = found.get(voter, ({}, "model"))
        if real := [query for query in queries if query["source"] != "model"]:
            ballot, queries = {} if source == "model" else ballot, real
        elif source != "model":
            continue
        if group.statements.keys() <= {number for tier in tiers_of(ballot) for number in tier}:
            continue
        known = as_pairs(ballot)
        pairs = [[other, query["least"]] for query in queries for other in query["shown"] if other != query["least"]]
        sources = {query["source"] for query in queries} | ({source} if ballot else set())
        least_sure = next(name for name in ("model", "unstated", "agent", "person") if name in sources)
        found[voter] = ({"pairs": known["pairs"] + pairs, "ties": known["ties"]}, least_sure)
    return found


@dataclass
class State:
    group: Group
    profile: Profile

    @cached_property
    def scores(self) -> list[ScoredStatement]:
        return score(self.profile)

    @cached_property
    def covers(self) -> str:
        return coverage(self.profile) + self.group.label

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


def load_state(desk: Desk, ref: str | int) -> State:
    """Read in one transaction and built outside it. Paging through scores then computes them once."""
    with desk.db.read() as tx:
        deliberation = fetch(tx, "deliberations", ref)["id"]
        version = tx.last_number("events", deliberation)
        kept: tuple[int, State] | None = desk.states.take(deliberation)
        if kept and kept[0] == version:
            desk.states.keep(deliberation, kept)
            return kept[1]
        group = Group.load(tx, deliberation)
        ballots = preferences(tx, group)
    state = State(group, group.profile(ballots))
    desk.states.keep(deliberation, (version, state))
    return state


def load_group(desk: Desk, ref: str | int) -> Group:
    with desk.db.read() as tx:
        return Group.load(tx, ref)


def next_step(desk: Desk, tx: Transaction, ref: int) -> str:
    row = fetch(tx, "deliberations", ref)
    here = {"deliberation": row["id"], "round": row["round"]}
    or_model = " (or {} to have the model do it)" if desk.model else ""
    if not (voters := tx.count("voters", deliberation=row["id"], withdrawn=0)):
        return "Call add_voters."
    if tx.count("statements", deliberation=row["id"], status="current") < 2:
        return (
            f"Call add_statements with {'revised' if row['round'] > 1 else 'candidate'} "
            f"statements{or_model.format('sample_statements')}."
        )
    if run := tx.one("runs", **here, status="asking"):
        return f"Call next_query with run_id r{run['id']}."
    result = tx.one("rounds", deliberation=row["id"], number=row["round"])
    if result and result["result"]["revision"] == row["revision"]:
        return AFTER_A_WINNER
    if waiting := max(0, voters - tx.voters_with_ballots(row["id"], row["round"])):
        now = "" if waiting == voters else " Or call select_statement now, for bounds."
        return (
            f"No ballot yet from {plural(waiting, 'voter')}. "
            f"Call submit_preferences{or_model.format('elicit_preferences')}, "
            f"start_run to ask short questions, or ballot_links.{now}"
        )
    return "Call select_statement."


AFTER_A_WINNER = (
    "Tell the group the winner, its guarantee and whom it covers; export_report explains it. To improve on it, "
    "relay critiques with submit_preferences, then call next_round."
)
