"""A chosen statement among the others: its camps, who accepts what, the unblocked ones and the majority's pick."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from vetocore.core import limits
from vetocore.core.acceptance import Acceptance
from vetocore.core.coverage import Provenance, coverage_of
from vetocore.core.epsilon import critical_epsilon
from vetocore.core.estimate.camps import Camp, Camps, find_camps
from vetocore.core.estimate.judgements import centres_on_one, judgements
from vetocore.core.estimate.votes import has_votes
from vetocore.core.exact import Number
from vetocore.core.profile import Profile
from vetocore.core.result import Claim
from vetocore.core.rules import DEFAULT_RULE, RULES, Rule
from vetocore.core.selection import majority_picks
from vetocore.results.scores import ScoredStatement

# An estimated ε below the first rounds to 0, and one up to the second is a narrow block.
LOOKS_UNBLOCKED, LOOKS_NARROW = 0.005, 0.02
# This much more average place than the winner's needs explaining.
CLEARLY_MORE = 0.05
SHORTLIST = 4


@dataclass(frozen=True, eq=False, repr=False)
class Overview:
    """Each part is worked out when it is first asked for.

    Attributes:
        profile: The answers that the winner was chosen on.
        position: The winner's position.
        scores: Every statement's score, in order, from the same seed.
        rule: The name of what chose: a rule, a poll or a run.
        chooser: The rule that chose, or that stands in for it when asking what would have won otherwise.
        tied: The positions that the rule put first.
        epsilon: The ε-core that the rule was confined to.
        invited: For a poll, the profile of everyone invited, of whom `profile` holds those who answered.
        leader_fixed: Whether a poll chose the winner before its last answers came.
        own_claim: A run's or a poll's own claim, which the profile alone may not show.
    """

    profile: Profile
    position: int
    scores: Sequence[ScoredStatement]
    rule: str
    chooser: Rule
    seed: int = 0
    tied: Sequence[int] = ()
    epsilon: Number | None = None
    provenance: Provenance = field(default_factory=Provenance)
    invited: Profile | None = None
    leader_fixed: bool = False
    own_claim: Claim | None = None

    @property
    def winner(self) -> ScoredStatement:
        return self.scores[self.position]

    @cached_property
    def claim(self) -> Claim:
        """What is known of the winner's ε, and for whom."""
        if self.own_claim:
            return self.own_claim
        winner, mass = self.winner, self.profile.mass_kind
        covered = coverage_of(self.profile, self.provenance, self.invited.voter_count if self.invited else 0)
        if self.invited is None:
            return Claim("ballots", covered, winner.epsilon, winner.epsilon_min, estimate=self._estimate(), mass=mass)
        for_all = winner.epsilon
        if self.invited is not self.profile:
            for_all = float(critical_epsilon(self.invited, self.position))
        return Claim("poll", covered, winner.epsilon, winner.epsilon_min, at_most_invited=for_all, mass=mass)

    def _estimate(self) -> Literal["unblocked", "narrowly_blocked", "blocked"] | None:
        estimate = self.winner.epsilon_estimate
        if estimate is None or self.only_the_winner:
            return None
        if self.looks_unblocked(self.winner):
            return "unblocked"
        return "narrowly_blocked" if estimate <= LOOKS_NARROW else "blocked"

    @cached_property
    def only_the_winner(self) -> bool:
        """Whether the answers say nothing fair about camps or other statements.

        A run asks only what its winner needs. So does a poll that took no ratings, and only confirmed a winner.
        """
        profile = self.profile
        if profile.complete or judgements(profile).nearly_complete:
            return False
        if not any(profile.answer_counts):  # People have only said what they can live with.
            return True
        if self.own_claim and self.own_claim.basis == "run":
            return True
        if self.invited is None:
            return centres_on_one(profile)
        return profile.ratings is None and not (profile.ranks >= 0).any()

    @cached_property
    def voted(self) -> bool:
        """Whether the answers are agree/disagree votes, which tie so often that "unblocked" would mislead."""
        return has_votes(self.profile)

    @cached_property
    def with_a_say(self) -> int:
        """How many people have any weight."""
        return sum(count for count, weight in zip(self.profile.counts, self.profile.weights, strict=True) if weight)

    @cached_property
    def acceptance(self) -> Acceptance:
        return Acceptance(self.profile, self.seed, use_camps=not self.only_the_winner, everyone=self.invited)

    @property
    def bridge(self) -> ScoredStatement | None:
        """The statement that every camp accepts most surely, unless the winner is one that they accept."""
        accepted = self.acceptance.accepted
        return self.scores[accepted[0]] if accepted and self.position not in accepted else None

    def camps(self, anonymous: bool = True) -> Camps | None:
        """The camps, if the answers can show any. Only the facilitator may see them with `anonymous` off."""
        if self.only_the_winner:
            return None
        found = find_camps(self.profile, self.seed)
        return found.anonymous if anonymous else found

    @property
    def named_camps(self) -> list[Camp]:
        """The camps that may be named to anyone. There are none unless there are two."""
        found = self.camps()
        return found.camps if found and len(found.camps) > 1 else []

    @cached_property
    def majority_ties(self) -> list[int]:
        """The positions that a majority vote could pick."""
        return [] if self.only_the_winner else majority_picks(self.profile, self.seed)

    @property
    def majority(self) -> ScoredStatement | None:
        return self.scores[self.majority_ties[0]] if self.majority_ties else None

    def place(self, statement: ScoredStatement) -> float:
        """Its average place in the whole group: estimated, if answers are missing."""
        return statement.support if statement.support_estimate is None else statement.support_estimate

    def is_proved_unblocked(self, statement: ScoredStatement) -> bool:
        own = self.own_claim
        if statement.index == self.position and own and not (own.at_most or own.delta):
            return True
        return not statement.epsilon

    def looks_unblocked(self, statement: ScoredStatement) -> bool:
        """Whether it is proved so, or estimated so on enough answers."""
        if self.is_proved_unblocked(statement):
            return True
        if self.only_the_winner or statement.epsilon_min or statement.epsilon_estimate is None:
            return False
        well_judged = bool(judgements(self.profile).well_judged[statement.index])
        return well_judged and statement.epsilon_estimate < LOOKS_UNBLOCKED

    @cached_property
    def unblocked(self) -> int:
        """How many statements are proved unblocked."""
        return sum(map(self.is_proved_unblocked, self.scores))

    @cached_property
    def likely_core(self) -> list[ScoredStatement]:
        """The statements that look unblocked, by average place. The winner leads any that it ties with."""
        found = filter(self.looks_unblocked, self.scores)
        return sorted(found, key=lambda statement: (-self.place(statement), statement.index != self.position))

    @property
    def best_supported(self) -> ScoredStatement | None:
        return self.likely_core[0] if self.likely_core and not self.only_the_winner else None

    @property
    def rival(self) -> ScoredStatement | None:
        """The best supported statement, if it is clearly ahead of the winner."""
        best = self.best_supported
        if best and self.place(best) - self.place(self.winner) >= CLEARLY_MORE - 1e-9:
            return best
        return None

    @cached_property
    def agreed_by_all(self) -> dict[int, float]:
        """By position, the statements that most voters of every camp agreed with, and the lowest camp's share.

        The most surely agreed come first.
        """
        found = self.camps()
        votes = [camp.votes for camp in found.camps if camp.votes] if found else []
        if not votes:
            return {}
        agree, seen = np.array([each.agree for each in votes]), np.array([each.seen for each in votes])
        enough = judgements(self.profile).well_judged & (seen >= limits.SMALLEST_CAMP).all(axis=0)
        allowed = np.flatnonzero(enough & (2 * agree > seen).all(axis=0)).tolist()
        # Two made-up votes each way keep a handful of real ones from leading.
        cautious = ((agree + 2) / (seen + 4)).min(axis=0)
        allowed.sort(key=lambda j: -cautious[j])
        return {j: float((agree[:, j] / seen[:, j]).min()) for j in allowed if not self.scores[j].epsilon_min}

    @property
    def shortlist(self) -> list[ScoredStatement]:
        """The best of the unblocked or, on votes, of what every camp agreed with. The winner comes first."""
        if self.only_the_winner:
            return []
        best = [self.scores[j] for j in self.agreed_by_all] if self.voted else self.likely_core
        return sorted(best, key=lambda statement: statement.index != self.position)[:SHORTLIST]


def chooser_for(rule: str) -> Rule:
    """The rule to ask what would have won otherwise. The default stands in for a run, and for a model, which costs."""
    return RULES[rule if rule in RULES and RULES[rule].kind != "model" else DEFAULT_RULE]
