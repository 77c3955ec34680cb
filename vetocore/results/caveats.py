"""The sentences that say whom and what a result covers, and what could have tilted it."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from vetocore.core.errors import plural
from vetocore.core.profile import Profile
from vetocore.results.scores import mostly_unlisted, source_counts
from vetocore.results.wording import OTHER_QUOTE, headcount, quote

if TYPE_CHECKING:
    from vetocore.results.overview import Overview

UNLISTED = (
    "Many ballots listed only a few statements, and the rest were counted as last: the result does not hold if those "
    "were simply not seen."
)
SOURCES = {
    "person": "came from people",
    "agent": "were entered by an assistant, and are not marked as people's own",
    "model": "were simulated by a model, not given by real people",
    "unstated": "could be from people or from a model, as their source is not recorded",
}
_MASSES = {
    "uniform": "Every statement counted the same here, whatever weight it had been given.",
    "utility": "Each statement counted by how highly it was rated.",
}


def merge_notice(count: int) -> str:
    return (
        f"{plural(count, 'statement')} {'was' if count == 1 else 'were'} merged into others, which count at the best "
        "place that each voter gave to any of their wordings."
    )


def merges(view: Overview) -> str:
    """A merged statement can look better liked than its own text is, so every merge is disclosed."""
    own = view.profile.merged_into(view.winner.index)
    elsewhere = sum(map(len, view.profile.merged_texts)) - len(own)
    if not own:
        return merge_notice(elsewhere) if elsewhere else ""
    others = quote(own[0], OTHER_QUOTE)
    if len(own) > 1:
        others += f" and {len(own) - 1:,} more"
    text = f"It was merged with {others}, and counts at the best place that each voter gave to any of them."
    return f"{text} Other statements were merged too." if elsewhere else text


def _mass(profile: Profile) -> str:
    if profile.mass_kind == "authors":
        shared = "Each person's proposals shared that person's weight"
        unknown = sum(1 for own, mass in zip(profile.authors, profile.mass, strict=True) if mass and not own)
        if unknown:
            return f"{shared}, but {plural(unknown, 'statement')} with no known proposer counted in full."
        return f"{shared}, so writing more gained nothing."
    if profile.mass_kind in _MASSES:
        return _MASSES[profile.mass_kind]
    return "Some statements counted for more than others." if max(profile.whole_mass) > 1 else ""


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
    if view.with_a_say < profile.voter_count:
        sentences.append(f"{headcount(view, profile.voter_count - view.with_a_say)} had no say, and did not count.")
    each = {Fraction(weight, count) for weight, count in zip(profile.weights, profile.counts, strict=True) if weight}
    if len(each) > 1 and not view.named_camps:
        sentences.append("Some voters had more say than others.")
    sentences.append(_mass(profile))
    return " ".join(filter(None, sentences))
