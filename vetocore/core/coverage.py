"""Whom and which statements a result covers, who gave the answers, and what limits them."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from vetocore.core.exact import shares
from vetocore.core.profile import Profile


@dataclass(frozen=True)
class Provenance:
    """Who the voters are. `personas` counts those who are made up, and `panel` says that some are the built-in ones."""

    personas: int = 0
    panel: bool = False
    open_link: bool = False


@dataclass(frozen=True)
class Coverage:
    """The figures are about `voters` people, of whom `answered` did, out of `invited` who were asked.

    `sources` counts voters by who gave their answers or, in a run, the answers themselves. `distribution` names what a
    model drew a run's statements from.
    """

    voters: int
    answered: int
    invited: int
    statements: int
    sources: dict[str, int]
    provenance: Provenance = field(default_factory=Provenance)
    distribution: str | None = None

    @property
    def simulated(self) -> bool:
        """Whether any answer or voter is made up."""
        return "model" in self.sources or self.provenance.personas > 0

    @property
    def from_people(self) -> bool:
        """Whether every answer is known to be a person's own."""
        return not self.simulated and self.sources.keys() <= {"person", "missing"}


def coverage_of(profile: Profile, provenance: Provenance | None = None, invited: int = 0) -> Coverage:
    """What a profile covers. `invited` counts everyone who was asked, if the profile leaves some out."""
    sources, voters = source_counts(profile), profile.voter_count
    answered = voters - sources.get("missing", 0)
    return Coverage(
        voters, answered, max(voters, invited), profile.statement_count, sources, provenance or Provenance()
    )


def source_counts(profile: Profile) -> dict[str, int]:
    """How many voters' answers came from each source. Voters with no answer count as missing."""
    answered = np.array(profile.answer_counts) > 0
    if profile.stances is not None:
        answered |= profile.stances.any(axis=1)
    counts: Counter[str] = Counter()
    for row in np.flatnonzero(answered).tolist():
        counts[profile.sources[row]] += profile.counts[row]
    counts["missing"] = profile.voter_count - counts.total()
    return dict(+counts)


def mostly_unlisted(profile: Profile) -> bool:
    """Whether a quarter of the group ranked in a way that leaves at least half of the statements tied for last."""
    last = profile.ranks.max(axis=1)
    tied = profile.statement_count - last
    short = (profile.ranks.min(axis=1) >= 0) & (last > 0) & (tied > 1) & (tied >= last)
    if profile.ratings is not None:
        short &= np.isnan(profile.ratings).all(axis=1)
    return bool(short.any() and shares(profile.whole_weights)[short].sum() >= 0.25)
