"""A finished mediation's finalists, as the rest of a round sees them."""

from dataclasses import asdict, replace
from functools import cache
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from pydantic import TypeAdapter

from vetocore.core.acceptance import ENOUGH_IN_GROUP, Acceptance
from vetocore.core.errors import clip
from vetocore.core.mediation.outcome import MediationFacts, RealResponse
from vetocore.core.notices import Notice, notice
from vetocore.deliberation.ids import statement_ids_of
from vetocore.deliberation.round.state import State
from vetocore.formats.validation import check
from vetocore.store.tables.deliberations import Deliberation
from vetocore.store.transaction import Transaction
from vetocore.wording.advice import if_offered, offers

T = TypeVar("T")
PREDICTION_NOTICES = ("prediction_of_winner", "prediction_of_other")


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def restored(kind: type[T], stored: object) -> T:
    """One of a mediation's dataclasses, from its stored form. An edited export may have damaged it."""
    return cast(T, check(_adapter(cast(type, kind)), stored, "A stored mediation is damaged. "))


def keep(tx: Transaction, deliberation: int, round_: int, facts: MediationFacts) -> None:
    """Store a finished mediation."""
    tx.mediations.put(deliberation, round_, None, [], asdict(facts))


def latest(tx: Transaction, deliberation: int) -> MediationFacts | None:
    """The last mediation that finished, in any round."""
    row = tx.mediations.last_finished(deliberation)
    return restored(MediationFacts, row.result) if row else None


def of_round(tx: Transaction, deliberation: int, round_: int) -> MediationFacts | None:
    """The last mediation that finished, if it was in this round."""
    row = tx.mediations.last_finished(deliberation)
    return restored(MediationFacts, row.result) if row and row.round == round_ else None


def awaiting_people(tx: Transaction, deliberation: Deliberation) -> MediationFacts | None:
    """The round's mediation, unless a winner has been chosen since its finalists were added."""
    facts = of_round(tx, deliberation.id, deliberation.round)
    if facts is None:
        return None
    result = tx.rounds.find(deliberation.id, deliberation.round)
    return None if result and result.result["revision"] >= facts.revision else facts


class Criticised(NamedTuple):
    round: int
    statement: int


def open_to_critique(tx: Transaction, deliberation: Deliberation) -> Criticised | None:
    """What critiques are about: the latest winner or, if there has been none, a mediation's first finalist."""
    if result := tx.rounds.latest(deliberation.id):
        return Criticised(result.number, result.winner)
    mediated = latest(tx, deliberation.id)
    return Criticised(deliberation.round, mediated.statements[0]) if mediated else None


def real_response(state: State, statement: int, seed: int) -> RealResponse | None:
    """What people said of a statement, if enough did. A model's answers are left out."""
    profile = state.profile
    real = [row for row, source in enumerate(profile.sources) if source != "model" and profile.weights[row]]
    if f"s{statement}" not in profile.ids or not real:
        return None
    if "model" in profile.sources:
        profile = profile.subset(voters=real)
    everyone = (state.invited or state.profile).voter_count
    acceptance, column = Acceptance(profile, seed, everyone), profile.ids.index(f"s{statement}")
    if not acceptance.is_known:
        return None
    said = acceptance.overall
    if not said.are_enough(ENOUGH_IN_GROUP, everyone)[column] or np.isnan(said.share[column]):
        return None
    accepting, judged = int(said.agree[column] + said.neutral[column]), int(said.judged[column])
    return RealResponse(acceptance.verdicts[column], float(said.share[column]), accepting, judged, everyone)


def as_received(state: State, mediated: MediationFacts, seed: int) -> tuple[MediationFacts, RealResponse | None]:
    """A mediation led by the finalist that people accept most, if they accept any, and what they said of its first."""
    responses = [real_response(state, statement, seed) for statement in mediated.statements]
    accepted = {k: each.share for k, each in enumerate(responses) if each and each.verdict == "common_ground"}
    best = max(accepted, key=accepted.__getitem__, default=0)
    order = sorted(range(len(responses)), key=lambda k: k != best)
    outcome = replace(mediated.outcome, finalists=[mediated.outcome.finalists[k] for k in order])
    return replace(mediated, outcome=outcome, statements=[mediated.statements[k] for k in order]), responses[best]


def prediction_notice(state: State, mediated: MediationFacts, winner: str, seed: int) -> Notice | None:
    """How right the prediction was: for the winner if it is a finalist, and otherwise for the first finalist."""
    ids = statement_ids_of(mediated.statements)
    place = ids.index(winner) if winner in ids else 0
    finalist, response = mediated.outcome.finalists[place], real_response(state, mediated.statements[place], seed)
    if response is None:
        return None
    predicted, real = round(finalist.overall, 4), round(response.share, 4)
    if winner in ids:
        return notice("prediction_of_winner", predicted=predicted, real=real)
    return notice("prediction_of_other", predicted=predicted, real=real, text=clip(finalist.text, 600))


def to_be_tested(tx: Transaction, deliberation: int, round_: int) -> MediationFacts | None:
    """The mediation whose predictions this round's answers test: its own, or that of the round before."""
    row = tx.mediations.last_finished(deliberation)
    return restored(MediationFacts, row.result) if row and round_ - 1 <= row.round <= round_ else None


def how_to_ask(tx: Transaction, deliberation: Deliberation) -> str:
    """The next step while finalists wait for people's answers."""
    if poll := tx.polls.open_in(deliberation.id):
        return f"Poll p{poll.id} is open, and now shows the finalists too."
    if tx.rounds.find(deliberation.id, deliberation.round) and offers("start_poll"):
        return (
            "For a short poll of the finalists beside the last winner and its rivals, call next_round, then start_poll "
            "or ballot_links."
        )
    return (
        "When people reply, relay their `accepts`, `rejects` and any `critique` with submit_preferences, and call "
        "mediate again: it gives their verdict, or redrafts if they are divided."
    ) + if_offered("start_poll", " Or call start_poll.")
