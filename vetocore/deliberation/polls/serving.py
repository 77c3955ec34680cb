"""Serving a stored poll's questions. Nothing here reads the whole group, so 10,000 voters cost no more than ten."""

from dataclasses import replace

from vetocore.core.asking.one_visit import RivalGuide
from vetocore.core.asking.policy import NewQuestion, QuestionPicker, next_in_plan
from vetocore.deliberation.round import evidence
from vetocore.store.tables.polls import PollQuestion, PollRow
from vetocore.store.transaction import Transaction


class QuestionServer:
    """Finds each voter's waiting question, or stores the one that the policy picks, within one transaction."""

    def __init__(self, tx: Transaction, poll: PollRow) -> None:
        self._tx, self._poll = tx, poll
        self._fit = tx.poll_fits.of(poll.id)
        times_shown = tx.poll_questions.times_shown(poll)
        self._current = times_shown.keys()
        self._picker = QuestionPicker(poll.terms, times_shown, self._fit.contenders, self._rival_guide)

    def asked(self, voter: int) -> list[PollQuestion]:
        """List the questions put to a voter so far. Any that wait but can no longer be asked lapse here."""
        own = []
        for question in self._tx.poll_questions.of_voter(self._poll.id, voter):
            if question.waiting and not self.can_ask(question):
                self._tx.poll_questions.set_status(question.id, "void")
            elif question.status != "void":
                own.append(question)
        return own

    def can_ask(self, question: PollQuestion) -> bool:
        """Whether it is about current statements and, for a comparison, a leader that the poll still asks about."""
        if question.statement not in self._current:
            return False
        if question.leader is None or self._poll.leader:
            return question.leader in (None, self._poll.leader)
        return self._poll.one_visit and question.leader in self._current

    def next_for(self, voter: int, own: list[PollQuestion] | None = None) -> PollQuestion | None:
        """Get a voter's next question, if they have one now. A caller who has read `asked` can pass it as `own`."""
        if self._poll.status == "closed":
            return None
        own = self.asked(voter) if own is None else own
        for question in own:
            # Once a leader is fixed, a rating already on someone's screen is taken but not asked for again.
            ended = self._poll.leader and not question.leader and question.status == "open"
            if question.waiting and not ended:
                return question
        if self._poll.leader:
            return self._store(voter, self._next_in_plan(voter, self._poll.leader, own))
        return None if self._has_ranked_all(voter, own) else self._store(voter, self._picker.next_question(voter, own))

    def all_for(self, voter: int) -> list[PollQuestion]:
        """Get every rating that a voter has left, at once, or else their next comparison."""
        first = self.next_for(voter)
        if not first or first.leader or self._poll.leader:
            return [first] if first else []
        own = self._fill(voter, self.asked(voter), None)
        return [question for question in own if question.waiting and not question.leader]

    def rate_more(self, voter: int) -> None:
        """Put more statements to a voter who has no rating left, up to `per_person` of them."""
        own = self.asked(voter)
        ratings = [question for question in own if not question.leader]
        finished = len(ratings) >= self._poll.per_person and not any(question.waiting for question in ratings)
        if finished and self.unseen(voter, own):
            self._fill(voter, own, self._picker.allowance_with_more(own))

    def unseen(self, voter: int, own: list[PollQuestion]) -> int:
        """Count the statements that a voter has not been shown and could still rate."""
        if self._poll.status != "rating" or self._has_ranked_all(voter, own):
            return 0
        return len(self._current) - sum(not each.leader and each.statement in self._current for each in own)

    def progress(self, own: list[PollQuestion], leader: int | None = None) -> tuple[int, int]:
        """Count a voter's ratings so far and in all; or, with a `leader`, their comparisons so far and at most."""
        if leader is None:
            alike = [question for question in own if not question.leader]
            total = min(self._poll.per_person, len(self._current))
        elif self._poll.leader:
            alike, total = [question for question in own if question.leader == leader], self._poll.follow_up
        else:
            alike, total = [question for question in own if question.leader], self._picker.comparisons_allowed(own)
        return sum(not question.waiting for question in alike), max(total, len(alike))

    def _rival_guide(self) -> RivalGuide | None:
        return self._tx.poll_fits.rival_guide(self._poll.id)

    def _fill(self, voter: int, own: list[PollQuestion], allowance: int | None) -> list[PollQuestion]:
        while question := self._store(voter, self._picker.next_rating(voter, own, allowance)):
            own.append(question)
        return own

    def _next_in_plan(self, voter: int, leader: int, own: list[PollQuestion]) -> NewQuestion | None:
        part = self._tx.proof_plans.of(self._poll.id, voter)
        if not part or self._fit.leader != leader:
            return None
        rivals = [number for number in part.rivals if number in self._current]
        rival = next_in_plan(replace(part, rivals=rivals), leader, own, self._poll.follow_up)
        return None if rival is None else NewQuestion(rival, leader)

    def _has_ranked_all(self, voter: int, own: list[PollQuestion]) -> bool:
        poll = self._poll
        return not own and evidence.has_ranked_all(self._tx, poll.deliberation, poll.round, voter, self._current)

    def _store(self, voter: int, new: NewQuestion | None) -> PollQuestion | None:
        return self._tx.poll_questions.add(self._poll, voter, *new) if new else None
