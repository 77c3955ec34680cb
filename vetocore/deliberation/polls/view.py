"""What a poll shows while it is open: its progress, its leader, and whether the answers refute that."""

from typing import TypedDict

from vetocore.core.acceptance import Acceptance, Verdict
from vetocore.core.asking.leader import Refutation, choose_leader
from vetocore.core.errors import NoWinnerYet, some
from vetocore.core.figures import Figures, ScoredDict
from vetocore.core.notices import Notice, notice
from vetocore.core.result import NARROW_BOUND
from vetocore.deliberation.choosing.choice import FEW_IDS
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import voter_ids_of
from vetocore.deliberation.polls.standing import PredictionCheck, Standing, people_counts, prediction_check
from vetocore.deliberation.round.poll_snapshot import PollSnapshot, load_snapshot
from vetocore.results.scores import brief, score
from vetocore.store.tables.polls import PollQuestion, PollRow
from vetocore.wording.notices import said
from vetocore.wording.translator import translator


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
    verdict: Verdict
    winner: ScoredDict
    bridge: ScoredDict
    guarantee: str
    mass: str
    bound_answered: float
    bound_invited: float
    bound_careful: float
    judged: int
    bound_judged: float
    unjudged: list[str]
    headline: str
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


class View:
    """A poll on one version of the evidence."""

    def __init__(self, context: Context, poll: PollRow) -> None:
        self.context, self.poll = context, poll
        self.snapshot: PollSnapshot = load_snapshot(context, poll)
        with context.db.read() as tx:
            answers = tx.poll_questions.answered_in(poll.id)
            self.planned = {part.voter for part in tx.proof_plans.all(poll.id)}
        self.answers: list[PollQuestion] = [each for each in answers if each.voter in self.snapshot.group.voters]
        self.ratings = sum(each.kind == "rate" for each in self.answers)

    def leader(self) -> int:
        """Its position. Raises `NoWinnerYet` if the answers are too few."""
        if self.poll.leader in self.snapshot.group.statements:
            return self.snapshot.numbers.index(self.poll.leader)
        return self.best_so_far()

    def best_so_far(self) -> int:
        return choose_leader(self.snapshot.data)

    def refutation(self, standing: Standing) -> Refutation | None:
        return standing.refutation(self.answers) if self.poll.leader else None

    def predictions_failed(self, found: Refutation) -> bool:
        return found.reason != "blocked" and not self.ratings and self.snapshot.predictions is not None

    def counts(self) -> PollState:
        """How far the poll has come, in numbers."""
        answered, invited = people_counts(self.snapshot)
        counts: PollState = {
            "invited": invited,
            "answered": answered,
            "ratings": self.ratings,
            "comparisons": len(self.answers) - self.ratings,
            "mass": self.poll.mass,
        }
        if check := prediction_check(self.snapshot, self.answers):
            counts["predictions"] = check
        return counts

    def notices(self) -> list[Notice]:
        """What the caller should know of a model's part in the poll."""
        notices = []
        if check := prediction_check(self.snapshot, self.answers):
            notices.append(
                notice("note_predictions", right=check["right"], count=check["checked"], share=check["share"])
            )
        if guessed := self._guessed_for():
            notices.append(notice("note_guessed_for", ids=some(voter_ids_of(guessed))))
        return notices

    def progress(self) -> PollState:
        about = self.snapshot.answered.about
        return {
            "poll_id": f"p{self.poll.id}",
            "deliberation_id": f"d{self.poll.deliberation}",
            "round": self.poll.round,
            "status": self.poll.status,
            **self.counts(),
            "covers": about["covers"]
            if self.snapshot.rows
            else translator()("covers_nobody", invited=people_counts(self.snapshot)[1]),
            "simulated": about["simulated"],
            "sources": about["sources"],
            "notes": said(self.notices()),
        }

    def _guessed_for(self) -> list[int]:
        """The real people for whom only a model has answered, where that is left out."""
        counted = {self.snapshot.invited.voters[row] for row in self.snapshot.rows}
        return sorted({each.voter for each in self.answers if each.source == "model"} - counted)

    def with_leader(self, standing: Standing) -> PollState:
        state = self.progress()
        state["winner"] = standing.scored.to_dict(FEW_IDS)
        state["guarantee"] = standing.guarantee
        state.update(self._acceptance(standing.scored.index))
        state["bound_answered"] = float(standing.bounds.answered)
        state["bound_invited"] = float(standing.bounds.invited)
        return state

    def _acceptance(self, leader: int) -> PollState:
        """The verdict on the leader and any bridge, so that the organiser knows before announcing."""
        profile, seed = self.snapshot.answered.profile, self.poll.seed
        acceptance = Acceptance(profile, seed, self.snapshot.invited.profile.voter_count)
        state: PollState = {"verdict": acceptance.verdicts[leader]}
        if acceptance.accepted and leader not in acceptance.accepted:
            state["bridge"] = score(profile, acceptance.accepted[:1], seed=seed)[0].to_dict(FEW_IDS)
        return state

    def too_early(self, reason: NoWinnerYet) -> PollState:
        state = self.progress()
        state["summary"], state["ask_about"] = str(reason), reason.ask_about
        state["next_step"] = "Call poll_questions for more voters, and answer_poll with what they say."
        return state

    def while_open(self) -> PollState:
        try:
            standing = Standing.of(self.snapshot, self.leader())
        except NoWinnerYet as reason:
            return self.too_early(reason)
        state = self.with_leader(standing)
        if self.poll.leader:
            stands = self._while_confirming(standing, state)
        else:
            stands = "leads so far, by an estimate. It is not the winner until the poll closes."
            state["next_step"] = (
                "Go on with poll_questions while voters come. Then call manage_poll with action confirm, to prove the "
                "leader with a few comparisons."
            )
        state["summary"] = (
            f"The poll is still open, and {state['answered']:,} of {state['invited']:,} have answered. "
            f"{translator().format('{:quote}', standing.scored.text)} {stands}"
        )
        return state

    def _while_confirming(self, standing: Standing, state: PollState) -> str:
        """Add what the proof wants next, and return how the leader stands, as the end of a sentence."""
        state["comparisons_wanted"] = len(self.planned)
        if found := self.refutation(standing):
            state["refuted"] = self.refuted(standing, found)
            state["next_step"] = "Call manage_poll with action confirm again to try the next statement, or close."
            if found.reason == "blocked":
                return "was leading, but the answers prove that part of the group can block it."
            if not self.predictions_failed(found):
                return "was leading, but another statement now looks better."
            state["next_step"] = "The predictions failed. Close the poll, start another, and collect ratings."
            return "was chosen on predictions, and the answers do not bear them out."

        present = {self.snapshot.invited.voters[row] for row in self.snapshot.rows}
        if self.planned & present or (self.planned and not present):
            personas = self.context.model and any(self.snapshot.group.voters[voter].persona for voter in self.planned)
            or_model = " (for personas, elicit_preferences with this poll_id)" if personas else ""
            state["next_step"] = (
                f"Call poll_questions for the comparisons, and answer_poll{or_model}. Then close with manage_poll."
            )
            return "is being checked with a few more questions. It is not the winner until the poll closes."
        if self.planned:
            state["next_step"] = "Only those who have not answered can add to the proof. Ask them, or close the poll."
        else:
            state["next_step"] = "No comparison can improve the proof. Call manage_poll with action close."
        if standing.bounds.answered < NARROW_BOUND:
            return "leads, and has been checked. It is not the winner until the poll closes."
        state["next_step"] += " The bound is loose: for a better one, start another poll and ask more of each voter."
        return "leads, but the answers do not rule out a block of it. It is not the winner until the poll closes."

    def refuted(self, standing: Standing, found: Refutation) -> Refuted:
        id_ = standing.scored.id
        if found.reason == "blocked":
            sentence = f"The answers refute {id_}: a coalition blocks it, by at least {float(found.at_least):.3g}."
        elif not self.predictions_failed(found):
            sentence = f"By the estimate, {id_} is no longer the best statement."
        else:
            compared = standing.comparisons(self.answers)
            lost = sum(each.answer == each.leader for each in compared)
            sentence = f"The answers do not confirm {id_}: it lost {lost:,} of {len(compared):,} comparisons."
        refuted: Refuted = {"proved": found.reason == "blocked", "sentence": sentence}
        if found.next is not None:
            (other,) = score(self.snapshot.answered.profile, [found.next], seed=self.poll.seed)
            refuted["next"] = brief(other, 2000)
            refuted["sentence"] += f" The next to try is {other.id}."
        return refuted
