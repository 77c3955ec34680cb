"""Bringing an announced result's verdict up to date, once people have said what they can live with."""

from dataclasses import replace

from vetocore.core.result import Result
from vetocore.deliberation.choosing.choice import FEW_IDS, overview_of
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_deliberation
from vetocore.deliberation.round import finalists, winner
from vetocore.deliberation.round.reported import reported_state
from vetocore.deliberation.round.state import State
from vetocore.deliberation.runs.result import announce_winner
from vetocore.results.facts import FactFinder


def refresh_verdict(context: Context, deliberation: int) -> Result | None:
    """Count acceptance again for the round's result, and return that. The winner stays.

    A result that is stale for other reasons is left as it was, and so is one stored as sentences.
    """
    with context.db.read() as tx:
        row = find_deliberation(tx, deliberation)
        standing, last_stance = tx.rounds.find(row.id, row.round), tx.stances.last_number(row.id)
        if not standing or "facts" not in standing.result or not winner.still_holds(tx, row, standing):
            return None
        announced = winner.announced(tx, row, standing)
        # Each revision since is somebody who joined, and whom the result does not cover.
        last_covered = tx.voters.last_number(row.id) - (row.revision - winner.chosen_on(standing).revision)
    if not standing.run:
        announced = _counted_again(context, row.id, announced, last_covered)
    with context.db.write() as tx:
        # Whoever changed either meanwhile brings the result up to date themselves.
        if tx.rounds.find(row.id, row.round) and tx.stances.last_number(row.id) == last_stance:
            latest = tx.rounds.get(row.id, row.round)
            if winner.is_same_choice(latest, standing) and not latest.closing:
                if latest.run:
                    announce_winner(tx, tx.runs.get(latest.run))
                else:
                    winner.restate(tx, latest, announced)
                return winner.announced(tx, find_deliberation(tx, row.id), tx.rounds.get(row.id, row.round))
    return None


def _counted_again(context: Context, deliberation: int, old: Result, last_covered: int) -> Result:
    state = reported_state(context, f"d{deliberation}", None)
    if max(state.voters) > last_covered:
        rows = [row for row, voter in enumerate(state.voters) if voter <= last_covered]
        state = State(state.group, state.profile.subset(voters=rows))
    view = overview_of(state, state.position(old.winner.id), old.rule, old.seed)
    new = FactFinder(view).result(most_ids=FEW_IDS)
    assert old.figures and new.figures
    new.figures["tied"] = old.figures["tied"]
    bridge = new.bridge
    if bridge and old.bridge and old.bridge.statement.id == bridge.statement.id:
        bridge = replace(bridge, passed_over=old.bridge.passed_over)
    with context.db.read() as tx:
        mediated = finalists.to_be_tested(tx, deliberation, state.group.round)
    alerts = [alert for alert in old.alerts if alert.code not in finalists.PREDICTION_NOTICES]
    if mediated and (tested := finalists.prediction_notice(state, mediated, old.winner.id, old.seed)):
        alerts.append(tested)
    return replace(
        old,
        alerts=alerts,
        winner=new.winner,
        claim=replace(old.claim, coverage=new.claim.coverage),
        scale=new.scale,
        all_rejected=new.all_rejected,
        camps=new.camps,
        bridge=bridge,
        others=new.others,
        figures=new.figures,
    )
