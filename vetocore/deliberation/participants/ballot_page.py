"""What a participant sees through their link: their own answers, and the result without names."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import cast

from vetocore.core.scores import ScoredDict
from vetocore.core.seeds import child_seed, shuffled
from vetocore.core.summary import chosen_sentence
from vetocore.deliberation.context import Desk
from vetocore.deliberation.group.members import Group
from vetocore.deliberation.participants.links import open_link
from vetocore.deliberation.round import winner
from vetocore.deliberation.round.comparing import merged
from vetocore.formats.ballots import tiers_of
from vetocore.store.tables.answers import Comment
from vetocore.store.tables.members import Statement
from vetocore.store.tables.rounds import Round
from vetocore.store.transaction import Transaction


@dataclass(frozen=True)
class PlacedStatement:
    number: int
    text: str
    place: str


@dataclass(frozen=True)
class OpenQuestion:
    id: int
    statements: list[Statement]


@dataclass(frozen=True)
class PublicStatement:
    """Its objection is reduced to its size."""

    text: str
    objection: str


@dataclass(frozen=True)
class PublicResult:
    round: int
    number: int
    winner: PublicStatement
    summary: str | None
    guarantee: str
    covers: str
    change: str | None
    dated: bool
    majority: PublicStatement | None


@dataclass(frozen=True)
class BallotPage:
    """`places` is the saved ranking as one text, by which the form shows whether it was changed."""

    topic: str
    round: int
    name: str
    opinion: str
    critique: str
    proposed: list[str]
    statements: list[PlacedStatement]
    places: str
    unranked: int
    question: OpenQuestion | None
    waiting: bool
    result: PublicResult | None


def places_key(places: Mapping[int, object]) -> str:
    return ",".join(f"{number}:{place}" for number, place in sorted(places.items()) if place)


def proposed_by(tx: Transaction, group: Group, voter: int) -> list[int]:
    draws = tx.draws.proposed_by(group.id, voter, group.round)
    return [draw.statement for draw in draws if draw.statement in group.statements]


def view(desk: Desk, token: str) -> BallotPage:
    with desk.db.read() as tx:
        group, voter = open_link(tx, token)
        places = _own_places(tx, group, voter)
        # Each person gets their own order, so that no statement gains from being shown first.
        order = shuffled(group.statements, child_seed(group.row.seed, "page", voter))
        question = None
        if query := tx.queries.open_for(group.id, voter):
            question = OpenQuestion(query.id, [group.statements[number] for number in query.shown])
        result, critique = None, ""
        latest = tx.rounds.latest(group.id)
        if latest and latest.winner in group.statements:
            result = _public(tx, group, latest)
            critique = _own_text(tx.comments.latest_critiques(group.id, latest.number, latest.winner, voter=voter))
        return BallotPage(
            topic=group.row.topic,
            round=group.round,
            name=group.voters[voter].name,
            opinion=_own_text(tx.comments.latest_opinions(group.id, voter=voter)),
            critique=critique,
            proposed=[group.statements[number].text for number in proposed_by(tx, group, voter)],
            statements=[PlacedStatement(n, group.statements[n].text, str(places.get(n, ""))) for n in order],
            places=places_key(places),
            unranked=len(order) - len(places) if places else 0,
            question=question,
            waiting=bool(tx.runs.asking(group.id)),
            result=result,
        )


def _own_text(comments: Iterable[Comment]) -> str:
    return next((comment.text for comment in comments if comment.source == "person"), "")


def _own_places(tx: Transaction, group: Group, voter: int) -> dict[int, int]:
    """Each statement's place, from 1, in the ranking that the person gave themselves."""
    for row in tx.ballots.latest_by_source(group.id, group.round, voter=voter):
        if row.source == "person":
            ballot = merged(row.ballot, group.scope.merged)
            tiers = [[number for number in tier if number in group.statements] for tier in tiers_of(ballot)]
            return {number: place for place, tier in enumerate(filter(None, tiers), 1) for number in tier}
    return {}


def _public_statement(statement: ScoredDict) -> PublicStatement:
    objection = statement.get("certain_objection") or statement.get("objection")
    sentence = objection["sentence"].replace("these ", "the same ") if objection else ""
    return PublicStatement(statement["text"], sentence)


def _public(tx: Transaction, group: Group, row: Round) -> PublicResult:
    result = row.result
    pick = result.get("majority_pick")
    return PublicResult(
        round=row.number,
        number=row.winner,
        winner=_public_statement(cast(ScoredDict, result["winner"])),
        # The page shows the statement itself, so the summary's quotation of it is left out.
        summary=result.get("summary", "").removeprefix(chosen_sentence(result["winner"]["text"])).strip() or None,
        guarantee=winner.guarantee_of(row),
        covers=result["covers"],
        change=result.get("change"),
        dated=not winner.is_current(tx, group.row, row),
        majority=_public_statement(pick) if pick and pick["id"] != result["winner"]["id"] else None,
    )
