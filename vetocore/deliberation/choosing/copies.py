"""Warning of statements that look like one proposal. They are never merged unasked."""

from dataclasses import dataclass

from vetocore.core.errors import plural, some
from vetocore.core.merging import winner_if_merged
from vetocore.core.profile import Profile
from vetocore.core.rules import DEFAULT_RULE, get_rule
from vetocore.core.scores import ScoredStatement
from vetocore.core.similar import similar_statements
from vetocore.core.summary import OTHER_QUOTE, quote


@dataclass(frozen=True)
class Copies:
    """`winner` is what merging them would elect, if that is another proposal."""

    ids: list[list[str]]
    winner: ScoredStatement | None

    @property
    def notes(self) -> list[str]:
        if not self.ids:
            return []
        if self.winner:
            return [f"{copies_note(self.ids)} Merged, {self.winner.id} would win."]
        return [copies_note(self.ids)]

    @property
    def sentences(self) -> list[str]:
        """For the summary, which mentions copies only if they decide the result."""
        if not self.winner:
            return []
        count = plural(sum(map(len, self.ids)), "statement")
        return [
            f"Be careful: {count} look like repeats of one another, which gives their view extra weight. Counting each "
            f"proposal once, the choice would be {quote(self.winner.text, OTHER_QUOTE, '.')}"
        ]


def copies_note(ids: list[list[str]]) -> str:
    listed = some((f"({some(group, 12)})" for group in ids), 5, 200)
    return (
        f"These look like copies of one proposal: {listed}. Copies weaken the veto of those who oppose it. "
        "If the user agrees that they are the same, call merge_statements."
    )


def find_copies(profile: Profile, winner: int, rule: str, seed: int, epsilon: float | None) -> Copies:
    groups = similar_statements(profile)
    # Asking a model again would cost money, so the default rule stands in for it.
    plain_rule = DEFAULT_RULE if get_rule(rule).kind == "model" else rule
    other = winner_if_merged(profile, groups, winner, plain_rule, seed, epsilon)
    return Copies([[profile.ids[j] for j in group] for group in groups], other)
