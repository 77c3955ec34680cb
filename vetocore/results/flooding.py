"""Warning that repetition, or one person's many proposals, may have decided a result."""

from collections import Counter
from collections.abc import Sequence

from vetocore.core.errors import NoWinnerYet, plural
from vetocore.core.exact import Number
from vetocore.core.mass import shared_by_authors
from vetocore.core.profile import Profile
from vetocore.core.rules import Rule
from vetocore.core.selection import decide
from vetocore.results.scores import ScoredStatement, score
from vetocore.results.wording import OTHER_QUOTE, quote

# One person has written much of the list with this many statements, if they are a third of it.
MANY = 3


def copies_warning(
    profile: Profile, copies: Sequence[Sequence[int]], winner: ScoredStatement, if_merged: ScoredStatement | None
) -> str:
    """Empty unless the likely copies bear on the result: they hold the winner, or merging them would change it."""
    own = next((group for group in copies if winner.index in group), None)
    if own:
        text = f"The chosen statement and {plural(len(own) - 1, 'other')} look like copies of one proposal"
    elif if_merged:
        text = f"{sum(map(len, copies)):,} statements look like copies of each other"
    else:
        return ""
    text += ", and repeating a proposal makes it harder to block."
    if not if_merged:
        return text
    text += f" With copies counted once, the choice would be {quote(if_merged.text, OTHER_QUOTE, '.')}"
    # The rest of a summary speaks of the list as it is, and may call this very statement blockable.
    (as_listed,) = score(profile, [profile.position(if_merged.id)], estimates=False)
    if as_listed.epsilon_min and not if_merged.epsilon:
        text += " That one can be blocked only while each copy counts separately."
    return text


def author_warning(profile: Profile, winner: int, rule: Rule, seed: int, epsilon: Number | None = None) -> str:
    """Empty unless one person proposed much of the list, and authors' mass would elect another statement."""
    if profile.mass_kind != "given" or rule.kind == "model":
        return ""
    listed = [own for own, mass in zip(profile.authors, profile.mass, strict=False) if mass]
    most = max(Counter(author.id for own in listed for author in own).values(), default=0)
    if most < MANY or 3 * most < len(listed):
        return ""
    if not any(shared_by_authors(profile.mass, profile.authors)):  # Every proposer has weight 0.
        return ""
    try:
        other, _ = decide(profile.with_mass("authors"), rule, seed, epsilon)
        if other == winner or decide(profile, rule, seed, epsilon)[0] != winner:
            return ""
    except NoWinnerYet:
        return ""
    return (
        f"One person proposed {most:,} of the {plural(len(listed), 'statement')}, and each counted in full. If each "
        "person's proposals shared that person's weight, the choice would be "
        f"{quote(profile.texts[other], OTHER_QUOTE, '.')}"
    )
