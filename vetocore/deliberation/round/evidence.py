"""Reading a round's evidence: which answer counts, where it came from, and the version of all that.

A voter's ballot, their ratings and their comparisons in each poll, and their answers in each run are separate pieces.
The most direct counts. Among equally direct ones the ballot comes first, then polls, then runs, the newer first. Only a
predicted ballot comes after the model's answers to a poll. Each other piece joins whole if it contradicts nothing, and
is otherwise left out whole, except that a poll's loses only the answers that contradict. The voter is labelled with
the least direct source that joined.

Sending the agent's answer again as `person` or `model`, or a model's answer to a question as `person`, corrects its
label. A closed round never changes, but a late ballot or critique stays on record.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeVar

from vetocore.deliberation.round.comparing import (
    ballot_from,
    ballot_from_comparisons,
    ballot_from_ratings,
    cycles,
    implies,
    joined,
    merged,
    named_in,
    names_all,
    off_the_cycles,
)
from vetocore.formats.ballots import Ballot
from vetocore.store.tables.answers import CastBallot, Comment
from vetocore.store.tables.deliberations import Deliberation
from vetocore.store.tables.polls import PollQuestion
from vetocore.store.tables.rounds import Round
from vetocore.store.tables.runs import Query
from vetocore.store.transaction import Transaction

Said = TypeVar("Said", CastBallot, Comment)
BallotStatus = Literal["counts", "replaced", "overridden", "late", "withdrawn"]
# The transcript's record of a mended typo, which changes a text but not the version.
MENDED_EVENT = "typo mended"
# A person's own answer overrides the agent's, and that overrides a model's prediction.
_DIRECTNESS = {"model": 0, "unstated": 1, "agent": 2, "person": 3}


class Version(NamedTuple):
    """Both parts only grow. A run is planned on the first, and its own answers raise the second."""

    revision: int
    answer_revision: int


def version_of(deliberation: Deliberation) -> Version:
    return Version(deliberation.revision, deliberation.answer_revision)


@dataclass(frozen=True)
class Scope:
    """A round and its statements, with those `merged` into them.

    Ballots and comments past the last ones came after it closed.
    """

    deliberation: int
    round: int
    statements: Set[int]
    merged: Mapping[int, int]
    last_ballot: int | None = None
    last_comment: int | None = None


@dataclass(frozen=True)
class Preferences:
    """All that counts for one voter, labelled with the least direct source that went into it."""

    ballot: Ballot
    source: str


def preferences(tx: Transaction, scope: Scope, voters: Collection[int] | None = None) -> dict[int, Preferences]:
    """What counts for each voter who has answered, or for those of them in `voters`."""
    pieces = _pieces(tx, scope, voters)
    return {voter: _combine(own, scope) for voter, own in pieces.items()}


def without_predictions(tx: Transaction, scope: Scope, voters: Set[int], personas: Set[int]) -> dict[int, Preferences]:
    """The part of what counts that a poll's proof may rest on.

    Of a model's answers, it keeps only those to a poll's own questions: for personas, or if no answer is real.
    """
    pieces = {voter: own for voter, own in _pieces(tx, scope, None).items() if voter in voters}
    any_real = any(piece.said.source != "model" for own in pieces.values() for piece in own)
    counted = {}
    for voter, own in pieces.items():
        may_simulate = voter in personas or not any_real
        kept = [piece for piece in own if piece.said.source != "model" or (piece.in_poll and may_simulate)]
        if kept:
            counted[voter] = _combine(kept, scope)
    return counted


def predictions(tx: Transaction, scope: Scope, voters: Set[int]) -> dict[int, Preferences]:
    """Each voter's latest predicted ballot, whether or not it counts."""
    ballots = tx.ballots.latest_by_source(scope.deliberation, scope.round, through=scope.last_ballot)
    return {
        each.voter: Preferences(merged(each.ballot, scope.merged), "model")
        for each in ballots
        if each.source == "model" and each.voter in voters
    }


class _Piece(NamedTuple):
    said: Preferences
    in_poll: bool = False


def _pieces(tx: Transaction, scope: Scope, voters: Collection[int] | None) -> dict[int, list[_Piece]]:
    """Each voter's ballot, then their answers in each poll, then those in each run, newest first."""
    pieces: dict[int, list[_Piece]] = defaultdict(list)
    for poll in tx.polls.newest(scope.deliberation, scope.round):
        for voter, questions in _poll_answers(tx, poll.id, voters).items():
            pieces[voter] += [_Piece(said, in_poll=True) for said in _said_in_poll(questions)]
    for voter, cast in leading_ballots(tx, scope, voters).items():
        # A predicted ballot comes after what the model said in a poll, which a proof may rest on.
        place = len(pieces[voter]) if cast.source == "model" else 0
        pieces[voter].insert(place, _Piece(Preferences(cast.ballot, cast.source)))
    for run in tx.runs.newest(scope.deliberation, scope.round):
        answers: dict[tuple[int, str], list[Query]] = defaultdict(list)
        for query in tx.queries.answered_in(run.id):
            if voters is None or query.voter in voters:
                answers[query.voter, query.source or "agent"].append(query)
        for (voter, source), queries in answers.items():
            pieces[voter].append(_Piece(Preferences(ballot_from(queries), source)))
    return pieces


def _poll_answers(tx: Transaction, poll: int, voters: Collection[int] | None) -> dict[int, list[PollQuestion]]:
    by_voter = defaultdict(list)
    for voter in [None] if voters is None else voters:
        for question in tx.poll_questions.answered_in(poll, voter):
            by_voter[question.voter].append(question)
    return by_voter


def _said_in_poll(questions: list[PollQuestion]) -> list[Preferences]:
    """For each source, the ratings and then the comparisons, which may count where the ratings do not."""
    said = []
    # Relayed ratings are on the same scale as the person's own, so they are compared with those too.
    for source, same_scale in (("person", ["person"]), ("agent", ["person", "agent"]), ("model", ["model"])):
        own = [question for question in questions if question.source == source]
        if any(question.kind == "rate" for question in own):
            ratings = [each for each in questions if each.kind == "rate" and each.source in same_scale]
            said.append(Preferences(ballot_from_ratings(ratings), source))
        if comparisons := [question for question in own if question.kind == "compare"]:
            said.append(Preferences(ballot_from_comparisons(comparisons), source))
    return said


def _combine(pieces: list[_Piece], scope: Scope) -> Preferences:
    """The most direct piece counts, and the first of equally direct ones. Others join it where they agree with it.

    Merging comes last. An answer about the text that was kept says nothing of a copy that another piece puts higher.
    """
    first, *rest = sorted(pieces, key=lambda piece: -_DIRECTNESS[piece.said.source])
    counted = first.said
    if counted.source != "model":  # A prediction never joins real answers.
        rest = [piece for piece in rest if piece.said.source != "model"]
    named = (named_in(piece.said.ballot) for piece in rest if scope.merged)
    copies = {number for numbers in named for number in numbers if number in scope.merged}
    in_play = scope.statements | copies if copies else scope.statements
    if rest and names_all(counted.ballot, in_play):
        # The order is settled. But a ranking does not say what its voter accepts, so a poll's ratings still join it.
        rest = [piece for piece in rest if "tiers" in counted.ballot and piece.said.ballot.get("rated")]
    for said, in_poll in rest:
        both = joined(counted.ballot, said.ballot)
        contested = cycles(both)
        if contested == cycles(counted.ballot):
            counted = Preferences(both, said.source)
        elif in_poll:
            # A poll asks again about what people have ranked, and one slip should not void all their other answers.
            ballot = off_the_cycles(said.ballot, contested)
            if not implies(counted.ballot, ballot, in_play):
                counted = Preferences(joined(counted.ballot, ballot), said.source)
    return Preferences(merged(counted.ballot, scope.merged), counted.source)


def counts_in_full(ballot: Ballot, counted: Preferences | None, scope: Scope) -> bool:
    """Whether all that the ballot says about the round's statements follows from what counts for its voter."""
    return counted is not None and implies(counted.ballot, merged(ballot, scope.merged), scope.statements)


def overrides(new: str, old: str | None) -> bool:
    """Whether the source `new` is more direct than `old`."""
    return _DIRECTNESS[new] > _DIRECTNESS[old or "model"]


def corrects_label(old: str | None, new: str) -> bool:
    """Whether the same answer from `new` says better who gave it. The agent's label claims nothing."""
    return new not in ("agent", old) and old != "person"


def most_direct(rows: Iterable[Said]) -> dict[int, Said]:
    """Keep each voter's row from their most direct source, in the order in which they were given."""
    best = {row.voter: row for row in sorted(rows, key=lambda row: _DIRECTNESS[row.source])}
    return {row.voter: row for row in sorted(best.values(), key=lambda row: row.number)}


def leading_ballots(tx: Transaction, scope: Scope, voters: Iterable[int] | None = None) -> dict[int, CastBallot]:
    """Each voter's latest ballot from their most direct source. Answers to questions may still overrule it."""
    rows = []
    for voter in [None] if voters is None else voters:
        rows += tx.ballots.latest_by_source(scope.deliberation, scope.round, voter=voter, through=scope.last_ballot)
    return most_direct(rows)


def counted_ballots(tx: Transaction, scope: Scope, voters: Collection[int] | None = None) -> dict[int, CastBallot]:
    """The leading ballots that no answer to a question overrules."""
    leading = leading_ballots(tx, scope, voters)
    if not leading or not any(asked.newest(scope.deliberation, scope.round, 1) for asked in (tx.runs, tx.polls)):
        return leading
    counted = preferences(tx, scope, leading.keys())
    return {voter: cast for voter, cast in leading.items() if counts_in_full(cast.ballot, counted[voter], scope)}


def ballot_status(tx: Transaction, scope: Scope, cast: CastBallot) -> BallotStatus:
    if scope.last_ballot is not None and cast.number > scope.last_ballot:
        return "late"
    if counted_ballots(tx, scope, [cast.voter]).get(cast.voter) == cast:
        return "counts"
    if leading_ballots(tx, scope, [cast.voter])[cast.voter].number > cast.number:
        return "replaced"
    return "overridden"


def has_answers(tx: Transaction, deliberation: int, round_: int, polls: bool = True) -> bool:
    if polls and any(tx.poll_questions.has_answers(poll.id) for poll in tx.polls.newest(deliberation, round_)):
        return True
    return tx.ballots.any_in(deliberation, round_) or any(run.answered for run in tx.runs.newest(deliberation, round_))


def has_ranked_all(tx: Transaction, deliberation: int, round_: int, voter: int, statements: Set[int]) -> bool:
    """Whether the person's own ballot settles everything, so that no other answer of theirs would count."""
    ballots = tx.ballots.latest_by_source(deliberation, round_, voter=voter)
    return any(each.source == "person" and names_all(each.ballot, statements) for each in ballots)


def who_ranked_all(tx: Transaction, deliberation: int, round_: int, statements: Set[int]) -> set[int]:
    ballots = tx.ballots.latest_by_source(deliberation, round_)
    return {each.voter for each in ballots if each.source == "person" and names_all(each.ballot, statements)}


def opinions(tx: Transaction, deliberation: int, through: int | None = None) -> dict[int, Comment]:
    """Each voter's opinion that counts."""
    return most_direct(tx.comments.latest_opinions(deliberation, through=through))


def critiques(
    tx: Transaction, result: Round, voters: Collection[int], through: int | None = None
) -> dict[int, Comment]:
    """What these voters said of a round's winner."""
    return critiques_of(tx, result.deliberation, result.number, result.winner, voters, through)


def critiques_of(
    tx: Transaction, deliberation: int, round_: int, statement: int, voters: Collection[int], through: int | None = None
) -> dict[int, Comment]:
    """What they said of a statement while it was the round's winner."""
    only = next(iter(voters)) if len(voters) == 1 else None
    found = tx.comments.latest_critiques(deliberation, round_, statement, voter=only, through=through)
    return {voter: comment for voter, comment in most_direct(found).items() if comment.text and voter in voters}
