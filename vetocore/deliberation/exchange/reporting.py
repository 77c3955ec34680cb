"""The report on a deliberation's round."""

from contextlib import suppress
from dataclasses import replace

from vetocore.core.errors import VetocoreError
from vetocore.core.result import Claim
from vetocore.core.rules import DEFAULT_RULE, get_rule
from vetocore.deliberation.choosing.choice import overview_of
from vetocore.deliberation.context import Context
from vetocore.deliberation.round import evidence, winner
from vetocore.deliberation.round.group import Group
from vetocore.deliberation.round.reported import reported_state
from vetocore.deliberation.runs.result import claim_of_run
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Count, Name, Ref
from vetocore.report.report import Report, leader
from vetocore.report.rounds import ReportedCritique, ReportedRound
from vetocore.store.tables.rounds import Round
from vetocore.store.transaction import Transaction
from vetocore.wording.notices import said
from vetocore.wording.translator import translator


@use_case
def report(
    context: Context,
    deliberation_id: Ref,
    *,
    names: bool = False,
    round: Count | None = None,
    language: Name | None = None,
) -> Report:
    """The report on a round: by default the current one or, until it has answers, the one before."""
    state = reported_state(context, deliberation_id, round)
    group = state.group
    t = translator(language or group.row.language)
    with context.db.read() as tx:
        rounds = [_reported(tx, group, row) for row in tx.rounds.page(group.id, limit=group.round)]
        row = tx.rounds.find(group.id, group.round)
        claim = _own_claim(tx, group, row) if row else None
    announced, previous = rounds[-1].result if row else None, _previous(context, group, rounds)
    settings = {"names": names, "language": t, "announced": announced, "rounds": rounds, "previous": previous}
    if announced and not announced.withdrawn:
        view = overview_of(state, state.position(announced.winner.id), announced.rule, announced.seed, own_claim=claim)
        if announced.figures:
            view = replace(
                view, tied=[state.position(id_) for id_ in announced.figures["tied"] if id_ in view.profile.ids]
            )
        return Report.of(view, **settings)
    rule = DEFAULT_RULE if get_rule(group.row.rule).kind == "model" else group.row.rule
    position, outcome, too_early = leader(state.profile, get_rule(rule), group.row.seed)
    view = overview_of(state, position, rule, group.row.seed, outcome.tied)
    return Report.of(view, notes=said(outcome.notes, t), unannounced=True, too_early=too_early, **settings)


def _own_claim(tx: Transaction, group: Group, row: Round) -> Claim | None:
    """A run's claim is in its terms, whichever format its result was stored in."""
    if row.run and winner.is_current(tx, group.row, row):
        return claim_of_run(tx, tx.runs.get(row.run))
    return winner.own_claim(tx, group.row, row)


def _previous(context: Context, group: Group, rounds: list[ReportedRound]) -> ReportedRound | None:
    """The round before, with its profile if that can show camps. It takes its place in `rounds`."""
    for k, before in enumerate(rounds):
        if before.number == group.round - 1:
            # A run's answers show no camps, and a round of one statement may have no answers at all.
            if not before.result.rule.endswith("_run"):
                with suppress(VetocoreError):
                    rounds[k] = replace(before, profile=reported_state(context, f"d{group.id}", before.number).profile)
            return rounds[k]
    return None


def _reported(tx: Transaction, group: Group, row: Round) -> ReportedRound:
    critiques = [
        ReportedCritique(group.voters[voter].name, critique.text, critique.source)
        for voter, critique in evidence.critiques(tx, row, group.voters, group.scope.last_comment).items()
    ]
    return ReportedRound(row.number, winner.announced(tx, group.row, row), critiques)
