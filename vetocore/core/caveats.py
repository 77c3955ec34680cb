"""The sentences that say whom and what a result covers, and what could have tilted it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from vetocore.core.errors import plural
from vetocore.core.scores import ScoredStatement, mostly_unlisted, source_counts
from vetocore.core.wording import OTHER_QUOTE, headcount, quote

if TYPE_CHECKING:
    from vetocore.core.overview import Overview

UNLISTED = (
    "Many ballots listed only a few statements, and the rest were counted as last: the result does not hold if those "
    "were simply not seen."
)
SOURCES = {
    "person": "came from people",
    "agent": "were entered by an assistant, and are not marked as people's own",
    "model": "were simulated by a model, not given by real people",
    "unstated": "came from data that does not say whether people or a model gave them",
}
_MASSES = {
    "uniform": "Every statement counted the same here, whatever weight it had been given.",
    "utility": "Each statement counted by how highly it was rated.",
    "authors": "Each person's proposals shared that person's weight, so writing more gained nothing.",
}


def copies_warning(copies: Sequence[Sequence[int]], winner: ScoredStatement, if_merged: ScoredStatement | None) -> str:
    """Empty unless the likely copies bear on the result: they hold the winner, or merging them would change it."""
    own = next((group for group in copies if winner.index in group), None)
    if own:
        text = f"The chosen statement and {plural(len(own) - 1, 'other')} look like copies of one proposal"
    elif if_merged:
        text = f"{sum(map(len, copies)):,} statements look like copies of each other"
    else:
        return ""
    text += ", and repeating a proposal makes it harder to block."
    if if_merged:
        text += f" With copies counted once, the choice would be {quote(if_merged.text, OTHER_QUOTE, '.')}"
    return text


def coverage(view: Overview) -> str:
    profile = view.profile
    sources = source_counts(profile)
    answered = profile.voter_count - sources.pop("missing", 0)
    everyone = max(profile.voter_count, view.invited or 0)
    statements = plural(profile.statement_count, "statement")
    if view.invited and answered < everyone:
        text = f"the {headcount(view, answered)} who answered, of {everyone:,} invited, and the {statements} here"
    else:
        text = f"the {headcount(view, everyone)} and {statements} here"
        if answered < everyone and view.only_the_winner:
            text += f"; {answered:,} of them answered"
        elif answered < everyone:
            text += f"; {everyone - answered:,} gave no answer"
    sentences = [f"This covers only {text}."]
    if mostly_unlisted(profile):
        sentences.append(UNLISTED)
    if len(sources) == 1:
        sentences.append(f"The answers {SOURCES[next(iter(sources))]}.")
    elif sources:
        parts = [f"{plural(count, 'voter')} {SOURCES[source]}" for source, count in sources.items()]
        sentences.append(f"The answers of {'; those of '.join(parts)}.")
    sentences += [view.label.strip(), view.caution.strip()]
    if not profile.equal_voters and not view.named_camps:
        sentences.append("Some voters had more say than others.")
    if profile.mass_kind in _MASSES:
        sentences.append(_MASSES[profile.mass_kind])
    elif max(profile.whole_mass) > 1:
        sentences.append("Some statements counted for more than others.")
    return " ".join(filter(None, sentences))
