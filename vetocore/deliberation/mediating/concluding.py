"""Adding a mediation's finalists to the round, and the reply that tells of them."""

from collections.abc import Sequence
from dataclasses import replace

from vetocore.core.errors import some
from vetocore.core.mediation.outcome import Driver, MediationFacts, MediationOutcome, RealResponse
from vetocore.core.notices import notice
from vetocore.core.selection import ACCEPTED_CORE
from vetocore.deliberation.choosing.choice import describe, overview_of
from vetocore.deliberation.context import Context
from vetocore.deliberation.group.adding import NewStatement, insert_statements
from vetocore.deliberation.ids import statement_ids_of
from vetocore.deliberation.mediating.planning import MediationPlan
from vetocore.deliberation.round import finalists, winner
from vetocore.deliberation.round.group import Group
from vetocore.deliberation.round.state import load_state
from vetocore.deliberation.simulation.languages import nearest_translator
from vetocore.store.transaction import Transaction
from vetocore.wording.mediation import MediationDict, MediationWords


class Mediated(MediationDict):
    """A finished mediation."""

    deliberation_id: str
    status: str
    next_step: str


def add_finalists(
    tx: Transaction,
    deliberation: int,
    plan: MediationPlan,
    outcome: MediationOutcome,
    driver: Driver,
    model: str | None = None,
    departures: Sequence[str] = (),
) -> MediationFacts:
    """Add the finalists as statements, and store the facts. The predictions never become answers."""
    group = Group.load(tx, deliberation)
    result = tx.rounds.find(group.id, group.round)
    was_current = bool(result and winner.is_current(tx, group.row, result))
    # Without mass, they leave the yardstick of every veto as it was. The next round gives them some.
    mass = 0 if any(group.mass) else 1
    items = [NewStatement(finalist.text, mass) for finalist in outcome.finalists]
    numbers = insert_statements(tx, group, items, "model" if model else "agent", "mediated", model)
    revision = tx.deliberations.get(deliberation).revision
    facts = MediationFacts(
        plan.dispute.topic, outcome, numbers, driver, revision, was_current, plan.language, list(departures)
    )
    finalists.keep(tx, deliberation, group.round, facts)
    tx.transcript.log(deliberation, "mediated", statement_ids=some(statement_ids_of(numbers)), drafts=outcome.drafts)
    return facts


def adopt_finalist(context: Context, group: Group, statement: int) -> None:
    """Make a finalist that this round's answers accept the round's winner, so that every tool and page tells of it.

    An open poll is left to announce its own winner, and a winner that more people accept is left standing.
    """
    with context.db.read() as tx:
        standing = tx.rounds.find(group.id, group.round)
        if tx.polls.open_in(group.id):
            return
        holder = winner.stand_in(tx, standing) if standing else None
        if standing and holder == statement and winner.is_current(tx, group.row, standing):
            return
    state, seed = load_state(context, group.id), group.row.seed
    view = overview_of(state, state.position(f"s{statement}"), ACCEPTED_CORE, seed)
    verdicts, shares = view.acceptance.verdicts, view.acceptance.overall.share
    if verdicts[view.position] != "common_ground":
        return  # A model's answers count here too, and can tip it.
    rival = state.position(f"s{holder or statement}")
    if verdicts[rival] == "common_ground" and shares[rival] > shares[view.position]:
        return
    result = describe(context, state, view)
    # It was not chosen by preferences, so more of those could not change it.
    caveats = [each for each in result.caveats if each.code != "answers_few"]
    result = replace(result, explanation=[notice("chosen_by_acceptance")], contrast=None, caveats=caveats)
    with context.db.write() as tx:
        winner.announce(tx, group.id, group.round, state.group.version, result)
        tx.mediations.drop_unfinished(group.id)


def reply_to_mediation(
    context: Context,
    deliberation: int,
    facts: MediationFacts,
    language: str | None = None,
    response: RealResponse | None = None,
) -> Mediated:
    """A mediation as its caller gets it. `response` is what people have since said of the first finalist."""
    with context.db.read() as tx:
        row = tx.deliberations.get(deliberation)
        names = {}
        if facts.outcome.kind == "people":
            ids = [forecast.name for forecast in facts.outcome.finalists[0].forecasts]
            names = {id_: tx.voters.get(deliberation, int(id_[1:])).name for id_ in ids}
        how_to_ask = finalists.how_to_ask(tx, row)
    words = MediationWords(facts, nearest_translator(language or facts.language or row.language), response)
    step = f"Give the user the `summary`, and the `message` to send on. Acceptance is only predicted. {how_to_ask}"
    if words.response:
        step = "People have rated it. Give the user the `summary`, and the `message` to send on."
    return {"deliberation_id": f"d{deliberation}", "status": "done", **words.to_dict(names), "next_step": step}
