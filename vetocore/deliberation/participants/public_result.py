"""A round's result as participants see it: without names, and with its essentials as facts that can be translated."""

from dataclasses import dataclass
from typing import Literal, cast

from vetocore.deliberation.participants.visit import Visit
from vetocore.deliberation.round import winner
from vetocore.deliberation.round.group import OPEN_LINK
from vetocore.results.scores import ScoredDict
from vetocore.results.summary import chosen_sentence
from vetocore.store.tables.rounds import Round
from vetocore.store.transaction import Transaction

Sureness = Literal["proved", "blocked", "bounded", "sampled", "estimated"]


@dataclass(frozen=True)
class PublicStatement:
    """Its objection is reduced to its size."""

    text: str
    objection: str


@dataclass(frozen=True)
class Turnout:
    """The `voters` that the result covers, of whom `silent` gave no answer. It leaves out the `absent`."""

    voters: int
    silent: int = 0
    absent: int = 0


@dataclass(frozen=True)
class PublicResult:
    """The sentences are in English. `sources` names who gave the answers; format 1 kept no count of that."""

    round: int
    number: int
    winner: PublicStatement
    sureness: Sureness
    turnout: Turnout | None
    sources: list[str]
    simulated: bool
    dated: bool
    open_link: bool
    summary: str | None
    guarantee: str
    covers: str
    change: str | None
    majority: PublicStatement | None


def latest_result(visit: Visit) -> PublicResult | None:
    tx = visit.tx
    row = tx.rounds.latest(visit.id)
    if not row or tx.statements.get(visit.id, row.winner).status != "current":
        return None
    result = row.result
    pick = result.get("majority_pick")
    return PublicResult(
        round=row.number,
        number=row.winner,
        winner=_public_statement(cast(ScoredDict, result["winner"])),
        sureness=_sureness(tx, row),
        turnout=_turnout(tx, row),
        sources=[source for source in result.get("sources", {}) if source != "missing"],
        simulated=result["simulated"],
        dated=not winner.is_current(tx, visit.deliberation, row),
        open_link=bool(tx.voters.count_joined(visit.id)),
        summary=_rest_of(result.get("summary", ""), result["winner"]["text"]),
        guarantee=winner.guarantee_of(row),
        covers=result["covers"],
        change=result.get("change"),
        majority=_public_statement(pick) if pick and pick["id"] != result["winner"]["id"] else None,
    )


def _public_statement(statement: ScoredDict) -> PublicStatement:
    objection = statement.get("certain_objection") or statement.get("objection")
    sentence = objection["sentence"].replace("these ", "the same ") if objection else ""
    return PublicStatement(statement["text"], sentence)


def _sureness(tx: Transaction, row: Round) -> Sureness:
    if row.run:
        terms = tx.runs.get(row.run).terms
        if terms["delta"]:
            return "sampled"
        return "proved" if terms["epsilon"] == "0" else "bounded"
    scored = cast(ScoredDict, row.result["winner"])
    if not scored["epsilon"]:
        return "proved"
    return "blocked" if scored["epsilon_min"] else "estimated"


def _turnout(tx: Transaction, row: Round) -> Turnout | None:
    if row.run:  # Its sources count answers, not voters.
        plan = tx.plans.of(tx.runs.get(row.run))
        return Turnout(sum(count for count, weight in zip(plan.counts, plan.weights, strict=True) if weight))
    sources = row.result.get("sources")
    if not sources:
        return None
    voters = sum(sources.values())
    return Turnout(voters, silent=sources.get("missing", 0), absent=row.result.get("invited", voters) - voters)


def _rest_of(summary: str, winner_text: str) -> str | None:
    """Without what the page says by itself: the statement, and that an open link lets people join twice."""
    return summary.removeprefix(chosen_sentence(winner_text)).replace(OPEN_LINK, "").strip() or None
