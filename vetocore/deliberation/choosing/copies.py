"""Warning of statements that look like one proposal. They are never merged unasked."""

from dataclasses import dataclass

from vetocore.core.errors import some
from vetocore.core.profile import Profile
from vetocore.core.rules import DEFAULT_RULE, get_rule
from vetocore.core.similar import similar_statements
from vetocore.results.flooding import author_warning, copies_warning
from vetocore.results.scores import ScoredStatement
from vetocore.results.selection import winner_if_merged


@dataclass(frozen=True)
class Copies:
    """`winner` is what merging them would elect, if that is another proposal. The warnings are for the summary."""

    ids: list[list[str]]
    winner: ScoredStatement | None
    warning: str
    author_warning: str

    @property
    def notes(self) -> list[str]:
        notes = []
        if self.ids and self.winner:
            notes.append(f"{copies_note(self.ids)} Merged, {self.winner.id} would win.")
        elif self.ids:
            notes.append(copies_note(self.ids))
        if self.author_warning:
            notes.append("So that writing more gains nothing, call select_statement with `mass` set to authors.")
        return notes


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
    return Copies(
        [[profile.ids[j] for j in group] for group in groups],
        other,
        copies_warning(profile, groups, winner, other),
        author_warning(profile, winner.index, get_rule(rule), seed, epsilon),
    )
