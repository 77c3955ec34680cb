"""Warning of statements that look like one proposal. They are never merged unasked."""

from dataclasses import dataclass

from vetocore.core.caveats import copies_warning
from vetocore.core.errors import some
from vetocore.core.merging import winner_if_merged
from vetocore.core.profile import Profile
from vetocore.core.rules import DEFAULT_RULE, get_rule
from vetocore.core.scores import ScoredStatement
from vetocore.core.similar import similar_statements


@dataclass(frozen=True)
class Copies:
    """`winner` is what merging them would elect, if that is another proposal. `warning` is for the summary."""

    ids: list[list[str]]
    winner: ScoredStatement | None
    warning: str

    @property
    def notes(self) -> list[str]:
        if not self.ids:
            return []
        if self.winner:
            return [f"{copies_note(self.ids)} Merged, {self.winner.id} would win."]
        return [copies_note(self.ids)]


def copies_note(ids: list[list[str]]) -> str:
    listed = some((f"({some(group, 12)})" for group in ids), 5, 200)
    return (
        f"These look like copies of one proposal: {listed}. Copies weaken the veto of those who oppose it. "
        "If the user agrees that they are the same, call merge_statements."
    )


def find_copies(profile: Profile, winner: ScoredStatement, rule: str, seed: int, epsilon: float | None) -> Copies:
    groups = similar_statements(profile)
    # Asking a model again would cost money, so the default rule stands in for it.
    plain_rule = DEFAULT_RULE if get_rule(rule).kind == "model" else rule
    other = winner_if_merged(profile, groups, winner.index, plain_rule, seed, epsilon)
    return Copies([[profile.ids[j] for j in group] for group in groups], other, copies_warning(groups, winner, other))
