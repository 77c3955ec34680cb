"""What a poll shows while it is open: its progress, its leader, and whether the answers refute that."""

from typing import TypedDict

from vetocore.core.acceptance import Verdict
from vetocore.core.asking.leader import Refutation, choose_leader, defeats
from vetocore.core.errors import NoWinnerYet, some
from vetocore.core.figures import Figures, ScoredDict
from vetocore.core.notices import Notice, notice
from vetocore.core.result import NARROW_BOUND, Claim
from vetocore.deliberation.choosing.choice import FEW_IDS
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import voter_ids_of
from vetocore.deliberation.polls.leader_status import LeaderStatus, PredictionCheck, prediction_check
from vetocore.deliberation.round.poll_snapshot import load_snapshot
from vetocore.results.scores import ScoredStatement, brief, score, with_acceptance_in
from vetocore.store.tables.polls import PollRow
from vetocore.wording import polls as words
from vetocore.wording.advice import offers
from vetocore.wording.claims import guarantee
from vetocore.wording.notices import said
from vetocore.wording.polls import LeaderStage
from vetocore.wording.reply import with_sentences
from vetocore.wording.translator import Translator


class Refuted(TypedDict, total=False):
    """Why the leader should give way to the `next` statement. `proved` says that a coalition surely blocks it."""

    proved: bool
    sentence: str
    next: Figures


class PollState(TypedDict, total=False):
    """A poll's progress. Until it is closed, `winner` is only its leader, scored for those who `answered`."""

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


_TRY_THE_NEXT = "Call manage_poll with action confirm again to try the next statement, or close."
_AFTER_REFUTATION = {
    "blocked": _TRY_THE_NEXT,
    "overtaken": _TRY_THE_NEXT,
    "unaccepted": _TRY_THE_NEXT,
    "mispredicted": "The predictions failed. Close the poll, start another, and collect ratings.",
}


def bounds_of(claim: Claim) -> PollState:
    """Put a poll's claim under the keys of a tool's reply."""
    state: PollState = {"bound_answered": claim.at_most, "unjudged": claim.unjudged}
    if claim.at_most_invited is not None:
        state["bound_invited"] = claim.at_most_invited
    if claim.careful is not None:
        state["bound_careful"] = claim.careful
    if claim.judged is not None:
        state["judged"] = claim.judged
    if claim.at_most_judged is not None:
        state["bound_judged"] = claim.at_most_judged
    return state


class PollInspector:
    """Describes a stored poll, on one version of the evidence and in the language of `t`."""

    def __init__(self, context: Context, poll: PollRow, t: Translator) -> None:
        self.context, self.poll, self._t = context, poll, t
        self.snapshot = load_snapshot(context, poll)
        self.data = self.snapshot.data
        self._answers = [each for each in self.snapshot.history if not each.skipped]
        self.ratings = sum(each.kind == "rate" for each in self._answers)

    @property
    def leader_is_fixed(self) -> bool:
        return self.poll.leader in self.data.column_of

    def leader(self) -> LeaderStatus:
        """Find the fixed leader, or else the one so far. Raises `NoWinnerYet` if the answers are too few."""
        fixed = self.data.column_of.get(self.poll.leader or 0)
        return LeaderStatus(self.snapshot, choose_leader(self.data) if fixed is None else fixed)

    def refutation(self, leader: LeaderStatus) -> Refutation | None:
        """Only a fixed leader can be refuted: any other has already given way."""
        return leader.refutation if self.leader_is_fixed else None

    def stage_after(self, found: Refutation) -> LeaderStage:
        return "mispredicted" if found.reason == "overtaken" and self.data.checks_predictions else found.reason

    def counts(self) -> PollState:
        """Say how far the poll has come, in numbers."""
        profile = self.data.invited
        counts: PollState = {
            "invited": profile.voter_count,
            "answered": sum(profile.counts[row] for row in self.data.present),
            "ratings": self.ratings,
            "comparisons": len(self._answers) - self.ratings,
            "mass": self.poll.mass,
        }
        if check := prediction_check(self.snapshot):
            counts["predictions"] = check
        return counts

    def notices(self) -> list[Notice]:
        """List what the caller should know of a model's part in the poll."""
        notices = []
        if check := prediction_check(self.snapshot):
            notices.append(
                notice("note_predictions", right=check["right"], count=check["checked"], share=check["share"])
            )
        # Real people for whom only a model has answered, where that is left out.
        guessed = {each.voter for each in self._answers if each.source == "model"} - self._present()
        if guessed:
            notices.append(notice("note_guessed_for", ids=some(voter_ids_of(sorted(guessed)))))
        return notices

    def too_early(self, reason: NoWinnerYet) -> PollState:
        """Describe a poll that has no leader."""
        state = self._progress()
        state["summary"] = self._t("headline_no_winner") if self._t.is_translation else str(reason)
        state["ask_about"] = reason.ask_about
        state["next_step"] = "Call poll_questions for more voters, and answer_poll with what they say."
        return state

    def while_open(self) -> PollState:
        """Describe an open poll, with its leader if it has one."""
        try:
            leader = self.leader()
        except NoWinnerYet as reason:
            return self.too_early(reason)
        state = self._progress(len(leader.claim.unjudged))
        state["winner"] = self._figures(leader.scored)
        state["guarantee"] = guarantee(self._t, leader.claim)
        state.update(bounds_of(leader.claim))
        state.update(self._acceptance(leader.position))
        stage = self._while_confirming(leader, state) if self.leader_is_fixed else self._while_rating(state)
        state["summary"] = words.open_summary(self._t, state["answered"], state["invited"], leader.scored.text, stage)
        return state

    def _progress(self, unjudged: int = 0) -> PollState:
        covered = self.snapshot.answered.coverage
        return {
            "poll_id": f"p{self.poll.id}",
            "deliberation_id": f"d{self.poll.deliberation}",
            "round": self.poll.round,
            "status": self.poll.status,
            **self.counts(),
            "covers": words.poll_covers(self._t, covered, unjudged),
            "simulated": covered.simulated,
            "sources": dict(covered.sources),
            "notes": said(self.notices()),
        }

    def _present(self) -> set[int]:
        return {self.data.voters[row] for row in self.data.present}

    def _figures(self, scored: ScoredStatement) -> ScoredDict:
        (scored,) = with_acceptance_in(self.data.invited, [scored])
        return with_sentences(scored.to_dict(FEW_IDS), self._t, self.snapshot.answered.coverage)

    def _acceptance(self, leader: int) -> PollState:
        """The verdict on the leader and any bridge, so that the organiser knows before announcing."""
        acceptance = self.data.acceptance
        state: PollState = {"verdict": acceptance.verdicts[leader]}
        if acceptance.accepted and leader not in acceptance.accepted:
            state["bridge"] = self._figures(score(self.data.answered, acceptance.accepted[:1], seed=self.poll.seed)[0])
        return state

    def _while_rating(self, state: PollState) -> LeaderStage:
        then = "close" if self.poll.one_visit else "confirm, to prove the leader with a few comparisons"
        state["next_step"] = f"Go on with poll_questions while voters come. Then call manage_poll with action {then}."
        return "leading"

    def _while_confirming(self, leader: LeaderStatus, state: PollState) -> LeaderStage:
        """Add what the proof wants next, and return how the leader stands."""
        with self.context.db.read() as tx:
            planned = tx.proof_plans.voters(self.poll.id) & self.data.row_of.keys()
        state["comparisons_wanted"] = len(planned)
        if found := leader.refutation:
            stage = self.stage_after(found)
            state["refuted"], state["next_step"] = self._refuted(leader, found), _AFTER_REFUTATION[stage]
            return stage

        present = self._present()
        if planned & present or (planned and not present):
            personas = self.context.model and any(self.snapshot.group.voters[voter].persona for voter in planned)
            or_model = (
                " (for personas, elicit_preferences with this poll_id)"
                if personas and offers("elicit_preferences")
                else ""
            )
            state["next_step"] = (
                f"Call poll_questions for the comparisons, and answer_poll{or_model}. Then close with manage_poll."
            )
            return "checking"
        if planned:
            state["next_step"] = "Only those who have not answered can add to the proof. Ask them, or close the poll."
        else:
            state["next_step"] = "No comparison can improve the proof. Call manage_poll with action close."
        if (leader.claim.careful or leader.claim.at_most) < NARROW_BOUND:
            return "checked"
        if not leader.bounds.at_least:
            state["next_step"] += " The bound is loose: for a better one, reopen the ratings and ask for more."
        return "unproved"

    def _refuted(self, leader: LeaderStatus, found: Refutation) -> Refuted:
        victors, compared = defeats(self.data, leader.position)
        refuted: Refuted = {"proved": found.reason == "blocked"}
        next_id = None
        if found.next is not None:
            (other,) = score(self.data.answered, [found.next], seed=self.poll.seed)
            refuted["next"], next_id = brief(other, 2000), other.id
        figures = {"at_least": float(found.at_least), "lost": victors.total(), "compared": compared}
        refuted["sentence"] = words.refutation(self._t, self.stage_after(found), leader.scored.id, next_id, **figures)
        return refuted
