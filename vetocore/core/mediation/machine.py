"""The loop: keep the two best texts, write drafts from them, judge those by audience, and repeat.

It starts from the last winner and the statement nearest to pleasing everyone. Each draft is written for an audience
that still objects. The best text has the highest sum of its lowest acceptance and half its overall acceptance.
"""

from dataclasses import replace

import numpy as np

from vetocore.core.acceptance import Verdict, verdict_on_shares
from vetocore.core.errors import VetocoreError
from vetocore.core.mediation.audiences import WORDS_SHOWN, Audience, Brief, Dispute, page_of
from vetocore.core.mediation.candidates import FINALISTS, Candidate, CandidatePool, Shares
from vetocore.core.mediation.grouping import MOST_CAMPS
from vetocore.core.mediation.outcome import (
    JudgeCheck,
    MediationOutcome,
    StopReason,
)
from vetocore.core.mediation.turns import MediationEffort, MediationTurn, TurnReply

KEPT = 2
# Drafting stops early only if every audience is predicted to accept by this much. A bare half is too often luck.
COMFORTABLE = 0.7
# It gives up after this many steps in a row in which no draft beat a kept text by this much.
PATIENCE, PROGRESS = 2, 0.02


class Mediation:
    """A mediation as a state machine. Do the work of `turn` and `record` it, until `turn` is None; then see `outcome`.

    The same dispute, effort and replies always give the same turns, so one is resumed by recording its replies again.
    """

    def __init__(self, dispute: Dispute, effort: MediationEffort | None = None) -> None:
        self.dispute, self.effort = dispute, effort or MediationEffort()
        self.steps = self.calls = 0
        self._pool = CandidatePool(dispute, self.effort.afresh)
        self._check: JudgeCheck | None = None
        self._stopped: StopReason | None = None
        self._turns = self._briefs = self._steps_without_progress = 0
        self._reviewed = False
        self._critiques_read: set[str] = set()
        if self._drafts_affordable() < 1:
            raise VetocoreError(
                f"Mediating this group takes at least {self._calls_besides_drafts() + 1} calls. Raise `max_calls`."
            )
        self.turn: MediationTurn | None = self._drafting_turn()

    @property
    def audiences(self) -> list[Audience]:
        """Whom texts are judged for. Inferred ones are joined into camps after the first step."""
        return self._pool.audiences

    def record(self, reply: TurnReply) -> None:
        """Take in the work of the current turn, and move on to the next."""
        turn = self.turn
        assert turn
        kept = self._pool.ranked()[:KEPT]
        new = self._take_in(turn, reply)
        if not turn.briefs:
            self.turn = self._after_review()
            return
        self.steps += 1
        if self.steps == 1:
            self._check = self._check_judge(reply)
            if self.dispute.kind == "inferred":
                self._pool.join_audiences()
        to_beat = self._pool.score(kept[-1]) + PROGRESS if kept and self.steps > 1 else -1
        improved = any(self._pool.score(draft) > to_beat for draft in new if draft.judged)
        self._steps_without_progress = 0 if improved else self._steps_without_progress + 1
        self.turn = self._after_drafting()

    def _take_in(self, turn: MediationTurn, reply: TurnReply) -> list[Candidate]:
        """Returns the new drafts."""
        self.calls += len(turn.briefs) + len(turn.audiences) + (self.effort.vetted and bool(turn.briefs))
        new = []
        for draft in reply.drafts:
            if draft.text not in self._pool.by_text and draft.text not in self.dispute.hidden:
                parent = self._pool.by_text.get(draft.based_on or "")
                new.append(Candidate(draft.text, parent=parent, change=draft.change))
                self._pool.by_text[draft.text] = new[-1]
        for text, candidate in self._pool.by_text.items():
            if text in reply.faults and candidate.id is None:
                candidate.faulty = True
            elif predictions := reply.predictions.get(text):
                candidate.judged.append(np.array([each.share for each in predictions]))
                candidate.objections = [each.objection for each in predictions]
        return new

    # What comes next

    def _after_drafting(self) -> MediationTurn | None:
        finalists = self._pool.ranked(drafts_only=True)[:FINALISTS]
        self._stopped = self._reason_to_give_up()
        if finalists and len(finalists[0].judged) > 1 and self._is_accepted(finalists[0].later_shares):
            self._stopped = "accepted"
        if not finalists or not self.effort.afresh:
            return None if self._stopped else self._drafting_turn()
        looks_accepted = self._is_accepted(self._pool.shares(finalists[0]))
        if self._stopped or (looks_accepted and not self._reviewed):
            self._reviewed = True
            return self._turn([], [finalist.text for finalist in finalists])
        return self._drafting_turn()

    def _after_review(self) -> MediationTurn | None:
        if self._is_accepted(self._pool.finalists()[0].later_shares):
            self._stopped = "accepted"
        elif self._stopped is None:
            self._stopped = self._reason_to_give_up()
        elif self._stopped == "accepted":  # The fresh look was less sure than the two before it.
            self._stopped = self._reason_to_give_up() or "stalled"
        return None if self._stopped else self._drafting_turn()

    def _reason_to_give_up(self) -> StopReason | None:
        if self._briefs >= self.effort.steps * self.effort.drafts:
            return "steps"
        if self._steps_without_progress >= PATIENCE:
            return "stalled"
        return "budget" if self._drafts_affordable() < 1 else None

    def _calls_besides_drafts(self) -> int:
        """A step's judging and vetting, and the review that must still be possible after it."""
        return len(self.audiences) * (1 + self.effort.afresh) + self.effort.vetted

    def _drafts_affordable(self) -> int:
        effort = self.effort
        count = min(effort.drafts, effort.steps * effort.drafts - self._briefs)
        if not self.steps:
            count = _opening_drafts(self.dispute, effort)
        if effort.max_calls is None:
            return count
        return min(count, effort.max_calls - self.calls - self._calls_besides_drafts())

    def _drafting_turn(self) -> MediationTurn:
        kept = self._pool.ranked()[:KEPT] if self.steps else list(self._pool.by_text.values())
        pattern = [*kept, kept[0] if kept else None]  # The best gets two drafts in three.
        parents = [pattern[k % len(pattern)] for k in range(self._drafts_affordable())]
        if not self.steps and len(parents) > len(pattern):
            parents[-1] = None  # One starts afresh, in case nothing on the list is worth building on.
        briefs = [self._brief(parent, parents[:k].count(parent)) for k, parent in enumerate(parents)]
        texts = [candidate.text for candidate in kept if self._pool.real_shares(candidate) is None]
        return self._turn(briefs, texts if self.steps else texts + self.dispute.hidden)

    def _turn(self, briefs: list[Brief], texts: list[str]) -> MediationTurn:
        self._turns += 1
        hidden = [] if self.steps else self.dispute.hidden
        audiences = [audience.without(hidden).excerpt(self._turns - 1) for audience in self.audiences]
        return MediationTurn(self._turns, self.dispute.topic, briefs, texts, audiences, self.dispute.last_winner)

    def _brief(self, parent: Candidate | None, sibling: int) -> Brief:
        """The brief for one of several drafts from a parent. They take turns to focus on those who hold it back."""
        number, self._briefs = self._briefs, self._briefs + 1
        audiences = [audience.excerpt(number) for audience in self.audiences]
        if parent and (parent.judged or self._pool.real_shares(parent) is not None):
            objections = parent.objections or [""] * len(audiences)
            audiences = [
                replace(audience, acceptance=float(share), objection=objection)
                for audience, share, objection in zip(audiences, self._pool.shares(parent), objections, strict=True)
            ]
            coolest_first = sorted(audiences, key=lambda audience: audience.acceptance or 0)
            doubters = [each for each in coolest_first if (each.acceptance or 0) < COMFORTABLE] or coolest_first
            focus = doubters[sibling % len(doubters)]
        else:
            focus = audiences[number % len(audiences)]
        self._critiques_read.update(critique for audience in audiences for critique in audience.critiques)
        return Brief(
            self.dispute.topic,
            parent.text if parent else None,
            audiences,
            focus=focus.name,
            number=number,
            last_winner=self.dispute.last_winner,
            other_voices=page_of(self.dispute.other_voices, number, WORDS_SHOWN),
            language=self.effort.language,
            origin=parent.origin.text if parent and parent.origin else None,
        )

    # How far to trust the predictions

    def _verdict(self, shares: Shares) -> Verdict:
        if self._check and not self._check.passed:
            return "unknown"
        verdict = verdict_on_shares(self._pool.overall(shares), shares.tolist())
        too_close = self._check is not None and shares.min() - self._check.error < 0.5
        return "unknown" if verdict == "common_ground" and too_close else verdict

    def _is_accepted(self, shares: Shares) -> bool:
        return bool(shares.min() >= COMFORTABLE) and self._verdict(shares) == "common_ground"

    def _check_judge(self, reply: TurnReply) -> JudgeCheck | None:
        errors, baselines, checked = [], [], set()
        for text in self.dispute.hidden:
            for audience, prediction in zip(self.audiences, reply.predictions[text], strict=True):
                if text in audience.rated and audience.usual is not None:
                    errors.append(abs(prediction.share - audience.rated[text]))
                    baselines.append(abs(audience.usual - audience.rated[text]))
                    checked.add(text)
        return JudgeCheck(float(np.mean(errors)), float(np.mean(baselines)), len(checked)) if errors else None

    # The end

    def outcome(self) -> MediationOutcome:
        """What it found. It is an error if no draft could be used."""
        assert self._stopped
        finalists = self._pool.finalists()
        drafts = [candidate for candidate in self._pool.by_text.values() if candidate.id is None]
        if not finalists:
            raise VetocoreError(
                "No usable draft was written: each was refused, vague, off the topic or already on the list. "
                "Reword the topic as a question to decide, or try a stronger model."
            )
        verdict = self._verdict(finalists[0].later_shares)
        held = sum(len(audience.critiques) for audience in self.audiences)
        sampled = any(len(audience.critiques) > WORDS_SHOWN for audience in self.audiences)
        return MediationOutcome(
            finalists=[self._pool.describe(finalist) for finalist in finalists],
            verdict=verdict,
            stopped=self._stopped,
            judge_check=self._check,
            disagreements=[] if verdict == "common_ground" else self._pool.disagreements(),
            kind=self.dispute.kind,
            started_from=next(iter(self.dispute.starts), None),
            steps=self.steps,
            drafts=len(drafts),
            discarded=sum(draft.faulty for draft in drafts),
            vetted=self.effort.vetted,
            calls=self.calls,
            simulated=self.dispute.simulated,
            silent=self.dispute.silent,
            unread_critiques=max(held, self.dispute.critiques) - len(self._critiques_read) if sampled else 0,
        )


def _opening_drafts(dispute: Dispute, effort: MediationEffort) -> int:
    """With nothing to start from, the first step only has to find something. What it saves goes to a last step."""
    if dispute.starts or effort.steps == 1 or not effort.afresh:
        return effort.drafts
    return min(effort.drafts, FINALISTS)


def most_calls(dispute: Dispute, effort: MediationEffort) -> tuple[int, int]:
    """The most drafts, and the most calls to the judge, that a mediation can ask for."""
    first = len(dispute.audiences)
    later = min(first, MOST_CAMPS) if dispute.kind == "inferred" else first
    steps = effort.steps + (_opening_drafts(dispute, effort) < effort.drafts)
    reviews = min(2, steps) if effort.afresh else 0
    return effort.steps * effort.drafts, first + later * (steps - 1 + reviews)
