"""Looking at a poll, fixing its leader, and closing it."""

from collections import Counter
from contextlib import suppress
from typing import Literal, TypedDict, cast

from vetocore.core.asking.verdict import Refutation
from vetocore.core.errors import NoWinnerYet, VetocoreError, plural
from vetocore.core.overview import Proved
from vetocore.core.rules import DEFAULT_RULE
from vetocore.core.scores import Figures, ScoredDict, percent, score
from vetocore.core.summary import WINNER_QUOTE, quote
from vetocore.deliberation.choosing.choice import FEW_IDS, Choice, brief, describe
from vetocore.deliberation.context import Desk
from vetocore.deliberation.hosting.deadline import deadline_notes
from vetocore.deliberation.ids import find_deliberation, find_poll
from vetocore.deliberation.polls.basis import Basis, load_basis
from vetocore.deliberation.polls.guiding import refit
from vetocore.deliberation.polls.lifecycle import POLL_RULE, close_unfinished
from vetocore.deliberation.polls.standing import PredictionCheck, Standing, covers, people_counts, prediction_check
from vetocore.deliberation.round import evidence, winner
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Ref
from vetocore.store.tables.polls import Poll, PollQuestion
from vetocore.store.tables.rounds import Announced
from vetocore.store.transaction import Transaction


class Refuted(TypedDict, total=False):
    """`proved` is false where it is only an estimate that prefers the `next` statement."""

    proved: bool
    sentence: str
    next: Figures


class PollState(TypedDict, total=False):
    """Until the poll is closed, `winner` is only its leader. It is scored for those who `answered`."""

    poll_id: str
    deliberation_id: str
    round: int
    status: str
    invited: int
    answered: int
    ratings: int
    comparisons: int
    comparisons_wanted: int
    winner: ScoredDict
    guarantee: str
    mass: str
    bound_answered: float
    bound_invited: float
    refuted: Refuted
    predictions: PredictionCheck
    summary: str
    ask_about: list[str]
    covers: str
    simulated: bool
    sources: dict[str, int]
    up_to_date: bool
    notes: list[str]
    next_step: str


@use_case
def manage_poll(
    desk: Desk,
    poll_id: Ref,
    action: Literal["status", "confirm", "close"] = "status",
    *,
    statement_id: Ref | None = None,
) -> PollState | Choice:
    """See a poll's progress and leader, `confirm` the leader (or `statement_id`) with comparisons, or `close` it."""
    if statement_id and action != "confirm":
        raise VetocoreError("`statement_id` names the statement to confirm. Set `action` to confirm, or leave it out.")
    with desk.db.read() as tx:
        poll = find_poll(tx, poll_id)
        if poll.status == "closed":
            if action == "confirm":
                raise VetocoreError(f"Poll p{poll.id} is closed. Start a new one; the answers so far still count.")
            return _closed(tx, poll)
        can_score = tx.voters.count_current(poll.deliberation) and tx.statements.count_current(poll.deliberation)
    if not can_score:
        return _empty(desk, poll, action)
    if action == "close":
        return _close(desk, poll)
    if action == "confirm":
        poll = _confirm(desk, poll, statement_id)
    if poll.leader:
        refit(desk, poll, exact=True)
    state = _View(desk, poll).while_open()
    with desk.db.read() as tx:
        state["notes"] += deadline_notes(tx, poll.deliberation)
    return state


def _empty(desk: Desk, poll: Poll, action: str) -> PollState:
    state: PollState = {
        "poll_id": f"p{poll.id}",
        "deliberation_id": f"d{poll.deliberation}",
        "status": poll.status,
        "summary": "There is no winner yet: the poll needs voters and statements.",
        "next_step": "Call add_voters and add_statements.",
    }
    if action == "close":
        state["status"] = "closed"
        with desk.db.write() as tx:
            close_unfinished(tx, poll, "it had no voters or no statements.")
    return state


class _View:
    """A poll on one version of the evidence."""

    def __init__(self, desk: Desk, poll: Poll) -> None:
        self.desk, self.poll = desk, poll
        self.basis: Basis = load_basis(desk, poll)
        with desk.db.read() as tx:
            answers = tx.poll_questions.answered_in(poll.id)
            self.planned = {part.voter for part in tx.proof_plans.all(poll.id)}
        self.answers: list[PollQuestion] = [each for each in answers if each.voter in self.basis.group.voters]
        self.ratings = sum(each.kind == "rate" for each in self.answers)

    def leader(self) -> int:
        """Its position. Raises `NoWinnerYet` if the answers are too few."""
        if self.poll.leader in self.basis.group.statements:
            return self.basis.numbers.index(self.poll.leader)
        # Once most have given all that the poll asks, "too early" would leave nothing to do.
        given = Counter(each.voter for each in self.answers if each.kind == "rate")
        asked = min(self.poll.per_person, len(self.basis.numbers))
        finished = sum(count >= asked for count in given.values())
        insist = bool(self.basis.rows) and 2 * finished >= len(self.basis.group.voters)
        return self.basis.best(self.basis.answered.profile, insist)

    def refutation(self, standing: Standing) -> Refutation | None:
        return standing.refutation(rated=bool(self.ratings)) if self.poll.leader else None

    def progress(self) -> PollState:
        answered, invited = people_counts(self.basis)
        about = self.basis.answered.about
        state: PollState = {
            "poll_id": f"p{self.poll.id}",
            "deliberation_id": f"d{self.poll.deliberation}",
            "round": self.poll.round,
            "status": self.poll.status,
            "invited": invited,
            "answered": answered,
            "ratings": self.ratings,
            "comparisons": len(self.answers) - self.ratings,
            "mass": self.poll.mass,
            "covers": covers(self.basis) + self.basis.group.open_link_note,
            "simulated": about["simulated"],
            "sources": about["sources"],
            "notes": [],
        }
        if check := prediction_check(self.basis, self.answers):
            state["predictions"] = check
            state["notes"].append(
                f"The model had predicted {check['right']:,} of {plural(check['checked'], 'comparison')} rightly "
                f"({percent(check['share'])}). Predictions only steered the questions, and are no part of the proof."
            )
        return state

    def with_leader(self, standing: Standing) -> PollState:
        state = self.progress()
        state["winner"] = standing.scored.to_dict(FEW_IDS)
        state["guarantee"] = standing.guarantee
        state["bound_answered"] = float(standing.bounds.answered)
        state["bound_invited"] = float(standing.bounds.invited)
        return state

    def too_early(self, reason: NoWinnerYet) -> PollState:
        state = self.progress()
        state["summary"], state["ask_about"] = str(reason), reason.ask_about
        state["next_step"] = "Call poll_questions for more voters, and answer_poll with what they say."
        return state

    def while_open(self) -> PollState:
        try:
            standing = Standing.of(self.basis, self.leader())
        except NoWinnerYet as reason:
            return self.too_early(reason)
        state = self.with_leader(standing)
        leads = "is being checked with a few more questions" if self.poll.leader else "leads so far, by an estimate"
        state["summary"] = (
            f"The poll is still open, and {state['answered']:,} of {state['invited']:,} have answered. "
            f"{quote(standing.scored.text, WINNER_QUOTE)} {leads}. It is not the winner until the poll closes."
        )
        if not self.poll.leader:
            state["next_step"] = (
                "Go on with poll_questions while voters come. Then call manage_poll with action confirm, to prove the "
                "leader with a few comparisons."
            )
            return state
        state["comparisons_wanted"] = len(self.planned)
        present = {self.basis.invited.voters[row] for row in self.basis.rows}
        if found := self.refutation(standing):
            state["refuted"] = self.refuted(standing, found)
            state["next_step"] = "Call manage_poll with action confirm again to try the next statement, or close."
        elif self.planned & present or (self.planned and not present):
            state["next_step"] = (
                "Call poll_questions for the comparisons, and answer_poll. Then close with manage_poll."
            )
        elif self.planned:
            state["next_step"] = "Only those who have not answered can add to the proof. Ask them, or close the poll."
        else:
            state["next_step"] = "No comparison can improve the proof. Call manage_poll with action close."
        return state

    def refuted(self, standing: Standing, found: Refutation) -> Refuted:
        id_ = standing.scored.id
        if found.reason == "blocked":
            sentence = f"The answers refute {id_}: a coalition blocks it, by at least {float(found.at_least):.3g}."
        else:
            sentence = f"By the estimate, {id_} is no longer the best statement."
        refuted: Refuted = {"proved": found.reason == "blocked", "sentence": sentence}
        if found.next is not None:
            (other,) = score(self.basis.answered.profile, [found.next], seed=self.poll.seed)
            refuted["next"] = brief(other, 2000)
            refuted["sentence"] += f" The next to try is {other.id}."
        return refuted


def _confirm(desk: Desk, poll: Poll, statement_id: str | None) -> Poll:
    view = _View(desk, poll)
    leader = view.basis.group.statement(statement_id) if statement_id else _to_confirm(view)
    with desk.db.write() as tx:
        latest = find_poll(tx, poll.id)
        # If another call got there first, its leader stands.
        if latest == poll and leader not in (None, poll.leader):
            tx.polls.set_leader(poll.id, leader)
            tx.transcript.log(poll.deliberation, "poll's leader fixed", statement_id=f"s{leader}")
        return tx.polls.get(poll.id)


def _to_confirm(view: _View) -> int | None:
    """The statement's number, or None if there is nothing to confirm yet."""
    basis, poll = view.basis, view.poll
    if poll.leader in basis.group.statements:
        found = view.refutation(Standing.of(basis, view.leader()))
        return basis.numbers[found.next] if found and found.next is not None else poll.leader
    with view.desk.db.read() as tx:
        announced = tx.rounds.find(poll.deliberation, poll.round)
    if not view.ratings and announced and announced.winner in basis.group.statements:
        return announced.winner
    with suppress(NoWinnerYet):
        return basis.numbers[view.leader()]
    if basis.predictions:
        with suppress(NoWinnerYet):
            return basis.numbers[basis.best(basis.predictions)]
    return None


def _close(desk: Desk, poll: Poll) -> PollState:
    view = _View(desk, poll)
    try:
        state = _result(view)
    except NoWinnerYet as reason:
        state = view.too_early(reason)
        state["next_step"] = "The answers are kept. To collect more, call start_poll again."
    state["status"] = "closed"
    version = view.basis.group.version
    with desk.db.write() as tx:
        if find_poll(tx, poll.id).status != "closed":
            if "winner" in state:
                winner.announce(tx, poll.deliberation, poll.round, version, cast(Announced, state))
            # Ids belong to one database, and the result also travels in exports.
            kept = {key: value for key, value in state.items() if key not in ("poll_id", "deliberation_id")}
            tx.polls.close(poll.id, {**kept, **version._asdict()})
            tx.transcript.log(poll.deliberation, "poll closed")
        return _closed(tx, tx.polls.get(poll.id))


def _result(view: _View) -> PollState:
    basis = view.basis
    if not basis.rows:
        raise NoWinnerYet("There is no winner yet: nobody has answered.", [f"s{n}" for n in basis.numbers[:8]])
    standing, notes = Standing.of(basis, view.leader()), []
    found = view.refutation(standing)
    if found:
        notes.append(view.refuted(standing, found)["sentence"])
    if found and found.reason == "blocked" and found.next is not None:
        standing = Standing.of(basis, found.next)
        notes.append(f"So {standing.scored.id} was chosen instead. It has had no comparisons of its own.")
    elif not view.poll.leader and standing.bounds.answered:
        notes.append("The poll was closed without confirming its leader, which leaves the proved bound loose.")
    position = standing.scored.index
    proved = Proved("poll", float(standing.bounds.answered), epsilon_invited=float(standing.bounds.invited))
    _, invited = people_counts(basis)
    choice = describe(
        view.desk,
        basis.answered,
        position,
        DEFAULT_RULE,
        view.poll.seed,
        [position],
        notes,
        proved=proved,
        invited=invited,
    )
    state = view.with_leader(standing)
    state["covers"] = covers(basis)  # The summary says what there is to say of an open link.
    return cast(PollState, {**choice, **state, "rule": POLL_RULE, "notes": state["notes"] + choice["notes"]})


def _closed(tx: Transaction, poll: Poll) -> PollState:
    stored = dict(poll.result or {})
    chosen_on = (stored.pop("revision", None), stored.pop("answer_revision", None))
    state = cast(PollState, {"poll_id": f"p{poll.id}", "deliberation_id": f"d{poll.deliberation}", **stored})
    if "winner" in state:
        state["up_to_date"] = chosen_on == evidence.version_of(find_deliberation(tx, poll.deliberation))
        if not state["up_to_date"]:
            state["summary"] = winner.dated(state["summary"])
    return state
