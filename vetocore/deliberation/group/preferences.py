"""Taking in what voters say: ballots, opinions and critiques."""

import re
from collections.abc import Mapping
from typing import Annotated, NotRequired, Required, TypedDict

from pydantic import with_config

from vetocore.core import limits
from vetocore.core.acceptance import Verdict
from vetocore.core.cancelling import uncancellable
from vetocore.core.errors import VetocoreError, some
from vetocore.core.profile import Unlisted
from vetocore.deliberation.context import Context
from vetocore.deliberation.group.adding import VoterIn, insert_voters
from vetocore.deliberation.group.verdicts import refresh_verdict
from vetocore.deliberation.ids import find_deliberation, statement_ids_of, voter_ids_of
from vetocore.deliberation.next_step import next_step
from vetocore.deliberation.round import comparing, evidence, finalists, recording
from vetocore.deliberation.round.group import Group, load_group
from vetocore.deliberation.round.stances import record_stances
from vetocore.deliberation.use_case import use_case
from vetocore.formats.ballots import Ballot, BallotIn, Source, fold, parse_ballot, parse_stances
from vetocore.formats.validation import STRICT, Many, Ref, Text, as_object
from vetocore.store.transaction import Transaction
from vetocore.wording.result import ResultWords
from vetocore.wording.translator import translator


@with_config(STRICT)
class PreferenceIn(BallotIn, total=False):
    voter_id: Required[Ref]
    opinion: Text
    critique: Text


ByVoter = list[tuple[int, PreferenceIn]]


class Recorded(TypedDict):
    """`verdict` and `headline` are on the round's winner, where `accepts` or `rejects` may have changed them."""

    verdict: NotRequired[Verdict]
    headline: NotRequired[str]
    recorded: int
    source: str
    notes: list[str]
    next_step: str


@use_case
def submit_preferences(
    context: Context,
    deliberation_id: Ref,
    preferences: Many[Annotated[PreferenceIn, as_object("voter_id")]],
    *,
    source: Source = "agent",
    opinion_source: Source | None = None,
    unlisted: Unlisted = "last",
    newcomers: bool = False,
) -> Recorded:
    """Record or replace voters' ballots, what they can live with, their opinions, or critiques of the latest winner.

    All are kept, or none. `opinion_source` says who gave the opinions and critiques, if not `source`. With
    `newcomers`, a `voter_id` that nobody has is the name of someone to add to the group.
    """
    if not preferences:
        raise VetocoreError("`preferences` is empty. Give at least one voter's.")
    # Parsing many ballots, and the notes on them, would keep other writers waiting.
    group = load_group(context, deliberation_id)
    by_voter, ballots = ([], {}) if newcomers else _parse(group, preferences, unlisted)
    with context.db.write() as tx:
        added = _add_newcomers(tx, group.id, preferences, source) if newcomers else []
        if newcomers or not _still_stands(tx, group):
            group = Group.load(tx, group.id)
            by_voter, ballots = _parse(group, preferences, unlisted)
        notes = [f"Added to the group: {some(voter_ids_of(added))}."] if added else []
        notes += _record_comments(tx, group, by_voter, opinion_source or source)
        if source == "model":
            recording.relabel_as_simulated(tx, group.scope, ballots)
        notes += _replaced_notes(tx, group, ballots, source)
        recording.record_ballots(tx, group.id, group.round, ballots, source)
        stances = _stances(group, by_voter)
        record_stances(tx, group.id, group.round, stances, source)
        notes += _undecided_critics(tx, group, by_voter)
    # The ballots are stored, so the call must not end as cancelled.
    with uncancellable():
        result = refresh_verdict(context, group.id) if stances else None
        with context.db.read() as tx:
            recorded: Recorded = {
                "recorded": len(preferences),
                "source": source,
                "notes": _ballot_notes(tx, group, ballots) + notes,
                "next_step": next_step(context, tx, group.id),
            }
    if result:
        recorded["verdict"], recorded["headline"] = result.verdict, ResultWords(result, translator()).headline
    return recorded


def _add_newcomers(tx: Transaction, deliberation: int, preferences: list[PreferenceIn], source: str) -> list[int]:
    known = Group.load(tx, deliberation).voter
    names = {
        fold(item["voter_id"]): item["voter_id"] for item in preferences if known.whoever(item["voter_id"]) is None
    }
    for name in names.values():
        if re.fullmatch(r"v?\d+", name, re.IGNORECASE):
            raise VetocoreError(f"{known.refusal(name)} For a newcomer, give their name.")
    named: list[VoterIn] = [{"name": limits.check_text(name, "A name", limits.NAME_BYTES)} for name in names.values()]
    return insert_voters(tx, deliberation, named, source)


def _undecided_critics(tx: Transaction, group: Group, by_voter: ByVoter) -> list[str]:
    """A note on those who criticise a mediator's draft, but have not said whether they can live with it."""
    critics = [voter for voter, item in by_voter if "critique" in item and not item.keys() & {"accepts", "rejects"}]
    if not critics:
        return []
    criticised, mediated = finalists.open_to_critique(tx, group.row), finalists.latest(tx, group.id)
    if not (mediated and criticised and criticised.statement in mediated.statements):
        return []
    said = tx.stances.voters_on(group.id, group.round, criticised.statement)
    if undecided := [voter for voter in critics if voter not in said]:
        ids = some(voter_ids_of(undecided))
        return [f"A critique does not count in the verdict. Relay `accepts` or `rejects` for {ids} too."]
    return []


def _stances(group: Group, by_voter: ByVoter) -> dict[int, dict[int, bool]]:
    stances: dict[int, dict[int, bool]] = {}
    for voter, item in by_voter:
        if said := parse_stances(item, group.statement, f"v{voter}"):
            stances.setdefault(voter, {}).update(said)
    return stances


def _replaced_notes(tx: Transaction, group: Group, ballots: Mapping[int, Ballot], source: str) -> list[str]:
    """Call before recording. A ballot replaces the one before, which a caller who sends one rating may not expect."""
    losing = recording.who_would_lose_answers(tx, group.scope, ballots, source)
    if not losing:
        return []
    return [
        f"For {some(voter_ids_of(losing))}, this replaced a ballot on more statements, which no longer counts. To keep "
        "both, send them together as one ballot; get_deliberation with view ballots shows the old one. To say only "
        "whether they can live with a statement, use `accepts` or `rejects`, which replace nothing."
    ]


def _still_stands(tx: Transaction, group: Group) -> bool:
    """Whether ballots would be read the same way now. Other people's ballots change nothing about that."""
    row = find_deliberation(tx, group.id)
    if (row.round, row.revision) == (group.round, group.row.revision):
        return True
    return (
        row.round == group.round
        and tx.statements.page(group.id) == list(group.all_statements.values())
        and tx.voters.current_numbers(group.id) == group.voters.keys()
    )


def _voter(group: Group, ref: str) -> int:
    number = group.voter.whoever(ref)
    if number is None:  # A bare list of ids invites filing a latecomer's answer under one of them.
        raise VetocoreError(f"{group.voter.refusal(ref)} If they are new to the group, set `newcomers`.")
    if number not in group.voters:
        raise group.voter.refusal(ref)
    return number


def _parse(group: Group, preferences: list[PreferenceIn], unlisted: Unlisted) -> tuple[ByVoter, dict[int, Ballot]]:
    by_voter = [(_voter(group, item["voter_id"]), item) for item in preferences]
    ballots: dict[int, Ballot] = {}
    for voter, item in by_voter:
        ballot = parse_ballot(item, group.statement, unlisted, f"v{voter}")
        if ballot and ballots.setdefault(voter, ballot) != ballot:
            raise VetocoreError(f"v{voter} has two different ballots in this call. Send one.")
        if not (ballot or item.get("accepts") or item.get("rejects") or "opinion" in item or "critique" in item):
            raise VetocoreError(
                f"Give v{voter} a `ranking`, `ratings`, `pairs`, `accepts`, `rejects`, `opinion` or `critique`."
            )
    return by_voter, ballots


def _record_comments(tx: Transaction, group: Group, by_voter: ByVoter, source: str) -> list[str]:
    """Returns notes on those that do not count."""
    overridden = {}
    if opinions := [(voter, item["opinion"]) for voter, item in by_voter if "opinion" in item]:
        overridden["opinion"] = recording.record_comments(tx, group.id, group.round, opinions, source)
    if critiques := [(voter, item["critique"]) for voter, item in by_voter if "critique" in item]:
        criticised = finalists.open_to_critique(tx, group.row)
        if not criticised:
            raise VetocoreError("There is no winner to critique yet. Call select_statement first.")
        round_, statement = criticised
        overridden["critique"] = recording.record_comments(tx, group.id, round_, critiques, source, statement)
    return [_not_counted(kind, voters) for kind, voters in overridden.items() if voters]


def _not_counted(kind: str, voters: list[int]) -> str:
    return (
        f"The {kind} is kept but not counted for {some(voter_ids_of(voters))}: an earlier, more direct answer "
        'overrides it. If a person changed their own mind, send it with source "person".'
    )


def _ballot_notes(tx: Transaction, group: Group, ballots: Mapping[int, Ballot]) -> list[str]:
    if not ballots:
        return []
    notes = []
    cycles = [
        f"v{voter} ({some(statement_ids_of(cycle), 5)})"
        for voter, ballot in ballots.items()
        for cycle in comparing.cycles(ballot)
    ]
    if cycles:
        notes.append(f"Contradictory pairs form a cycle, and count as unanswered until corrected: {some(cycles)}.")
    counted = evidence.preferences(tx, group.scope, ballots.keys())
    overridden = [
        voter for voter, ballot in ballots.items() if not evidence.counts_in_full(ballot, counted[voter], group.scope)
    ]
    if overridden:
        notes.append(_not_counted("ballot", overridden))
    if runs := tx.runs.asking(group.id):
        notes.append(f"Run r{runs[-1].id} goes on with the ballots it began with. To use these, start a new run.")
    return notes
