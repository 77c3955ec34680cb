"""What the formats that write a count before each ballot have in common."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from vetocore.core import limits
from vetocore.core.errors import VetocoreError
from vetocore.core.exact import whole
from vetocore.core.profile import Profile
from vetocore.formats.ballots import tiers_by

SOURCES = ("person", "agent", "model")


def counted_ballots(profile: Profile, title: str, write: Callable[[int], str]) -> list[tuple[str, int]]:
    """Count each ballot as `write` puts its row, commonest first. Refuses a profile that such a file would change."""
    if any(order.pairs or order.ties for order in profile.orders.values()):
        raise VetocoreError(f"{title} cannot hold pairwise answers that fall short of a ranking. Export JSON instead.")
    if len(set(profile.mass)) > 1:
        raise VetocoreError(
            f"{title} cannot hold unequal statement mass, and ε would change without it. Export JSON instead."
        )
    ballots: Counter[str] = Counter()
    for row, count in enumerate(profile.counts if profile.equal_voters else whole(profile.weights)):
        ballots[write(row)] += count
    if max(ballots.values()) > limits.BALLOT_COUNT:
        raise VetocoreError("These weights are too fine to write as whole ballot counts. Export JSON instead.")
    return (+ballots).most_common()


def numbered_tiers(profile: Profile, row: int) -> list[list[int]]:
    """A row's ranking, best first, with the statements numbered from 1."""
    return tiers_by({number: place for number, place in enumerate(profile.ranks[row].tolist(), 1) if place >= 0})


def one_source(profile: Profile) -> str:
    """A single word for who gave the preferences. Any that a model gave must not pass for people's."""
    sources = set(profile.sources)
    if "model" in sources:
        return "model"
    return sources.pop() if len(sources) == 1 else "unstated"


def distinct_names(texts: Sequence[str], changes: Mapping[int, int] | None = None) -> list[str]:
    """Put each text on one line, with a format's `changes` of characters. Names that would be the same get a number."""
    names = [one_line(text).translate(changes or {}) for text in texts]
    taken, seen = set(names), Counter[str]()
    for k, name in enumerate(names):
        seen[name] += 1
        if seen[name] > 1:
            while (numbered := f"{name} ({seen[name]})") in taken:
                seen[name] += 1
            names[k] = numbered
    return names


def one_line(text: str) -> str:
    return " ".join(text.split())
