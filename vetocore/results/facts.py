"""Gathering the facts of a result from its profile."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np

from vetocore.core import limits
from vetocore.core.acceptance import Acceptance, Responses
from vetocore.core.errors import clip
from vetocore.core.estimate.camps import letter_of
from vetocore.core.notices import Notice, notice
from vetocore.core.result import Bridge, CampFacts, Reception, Result, StatementFacts, Tally
from vetocore.core.selection import majority_is_estimated
from vetocore.results import reasons
from vetocore.results.figures import selection_figures
from vetocore.results.flooding import Flooding
from vetocore.results.overview import Overview
from vetocore.results.scores import ScoredStatement, best_first, caveats

# A result keeps this many of the other statements, at this many characters each, so that showing it stays cheap.
MOST_OTHERS, OTHER_LENGTH = 20, 600
_BEST_FIRST = ("common_ground", "divided", "unknown", "rejected")


class FactFinder:
    """Works out what can be said of a chosen statement, and of the others beside it."""

    def __init__(self, view: Overview) -> None:
        self.view, self.flooding = view, Flooding(view)

    def result(self, notes: Sequence[Notice] = (), previous: str | None = None, most_ids: int | None = None) -> Result:
        """All the facts.

        Args:
            notes: What the rule or the poll has to tell the facilitator.
            previous: The id of the previous round's winner.
            most_ids: The most ids to list in an objection.
        """
        view, profile = self.view, self.view.profile
        notes = [*notes, *caveats(profile, view.scores)]
        if view.majority and majority_is_estimated(profile):
            notes.append(notice("note_majority_estimated"))
        if profile.ratings is not None and not view.acceptance.is_known and not np.isnan(profile.ratings).all():
            notes.append(
                notice("note_no_scale", low=np.nanmin(profile.ratings).item(), high=np.nanmax(profile.ratings).item())
            )
        reception, bridge = self.reception(), view.bridge
        return replace(
            reception,
            all_rejected=profile.statement_count > 1 and set(view.acceptance.verdicts) == {"rejected"},
            bridge=Bridge(self.statement(bridge), reasons.passed_over(view, bridge)) if bridge else None,
            others=[self.statement(other, OTHER_LENGTH) for other in self._others()],
            alerts=self._alerts(),
            contrast=self._contrast(),
            explanation=reasons.explanation(view),
            caveats=reception.caveats + self.flooding.notices,
            change=reasons.change(view, previous) if previous else [],
            notes=notes,
            figures=selection_figures(view, self.flooding, most_ids),
        )

    def reception(self) -> Result:
        """Only the facts about the statement itself, which hold whether or not it was chosen."""
        view, profile, found = self.view, self.view.profile, self.view.camps()
        return Result(
            topic=profile.topic,
            winner=self.statement(view.winner),
            claim=view.claim,
            rule=view.rule,
            seed=view.seed,
            scale=scale_of(view.acceptance),
            weighted=reasons.has_unequal_say(profile),
            estimated=found.estimated if found else not profile.complete,
            camps=self._camps(),
            blockers=reasons.blockers(view, view.winner),
            caveats=reasons.caveats(view),
        )

    def statement(self, scored: ScoredStatement, length: int = limits.TEXT_BYTES) -> StatementFacts:
        """How the group and each camp that may be named regard one statement."""
        view, j = self.view, scored.index
        by_camp = [
            Reception(round(float(camp.places[j]), 4), tally_of(said, j, fewest=limits.SMALLEST_CAMP))
            for camp, said in zip(view.named_camps, self._said_by_camps, strict=True)
        ]
        has_place = not view.only_the_winner and view.profile.statement_count > 1 and scored.seen != 0
        return StatementFacts(
            id=scored.id,
            text=clip(scored.text, length),
            verdict=view.acceptance.verdicts[j],
            overall=Reception(view.place(scored) if has_place else None, tally_of(view.acceptance.overall, j)),
            by_camp=by_camp,
            blocked=scored.proved_objection is not None,
            majority_pick=view.majority_ties == [j] and j != view.position,
        )

    @cached_property
    def _said_by_camps(self) -> list[Responses]:
        return [self.view.acceptance.among(camp.rows) for camp in self.view.named_camps]

    def _camps(self) -> list[CampFacts]:
        texts = self.view.profile.texts
        return [
            CampFacts(letter_of(camp.name), camp.people, camp.share, clip(texts[camp.favourites[0]], OTHER_LENGTH))
            for camp in self.view.named_camps
        ]

    def _others(self) -> list[ScoredStatement]:
        """The best accepted first or, where that is not known, in the order that a veto rule would choose."""
        view, acceptance = self.view, self.view.acceptance
        if view.only_the_winner:
            return []
        others = [each for each in best_first(view.scores) if each is not view.winner and each is not view.bridge]
        if acceptance.is_known and scale_of(acceptance) != "said":
            lowest = acceptance.in_coolest_camp
            others.sort(key=lambda each: (_BEST_FIRST.index(acceptance.verdicts[each.index]), -lowest[each.index]))
        return others[:MOST_OTHERS]

    def _alerts(self) -> list[Notice]:
        """The few caveats that may have decided the result, or its verdict, each in a line."""
        applies = {
            "copies_decided": self.flooding.winner_if_merged is not None,
            "author_decided": any(each.code == "one_author" for each in self.flooding.notices),
            "stands_for_others": bool(self.view.profile.merged_into(self.view.position)),
        }
        return [notice(code) for code in applies if applies[code]]

    def _contrast(self) -> Notice | None:
        view, pick = self.view, self.view.majority
        if pick is None or view.position in view.majority_ties or not pick.proved_objection:
            return None
        return notice(
            "contrast_blocked" if reasons.majority_is_sure(view) else "contrast_blocked_maybe", text=pick.text
        )


def scale_of(acceptance: Acceptance) -> Literal["graded", "votes", "said"] | None:
    """How people showed whether they accept statements, if they did. A few ratings among rankings are only "said"."""
    profile = acceptance.profile
    if acceptance.scale and profile.ratings is not None:
        people, rated = np.array(profile.counts), ~np.isnan(profile.ratings).all(axis=1)
        if 2 * people[rated].sum() >= people[np.array(profile.answer_counts) > 0].sum():
            return acceptance.scale.kind
    return "said" if acceptance.is_known else None


def tally_of(said: Responses, j: int, fewest: int = 1) -> Tally | None:
    """What was said of one statement, unless fewer people than this said it."""
    if said.judged[j] < fewest:
        return None
    counts = (int(count[j]) for count in (said.agree, said.neutral, said.disagree, said.passed))
    agree, neutral, disagree, passed = counts
    return Tally(agree, neutral, disagree, passed, round(float(said.share[j]), 4))
