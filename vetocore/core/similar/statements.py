"""Weighing wording and ballots together: the less two statements share in words, the more the ballots must show."""

import numpy as np

from vetocore.core.profile import Profile, require_profile
from vetocore.core.similar.ballots import Ballots
from vetocore.core.similar.blocks import broken_share, contested, neighbours, shuffled_blocks, tied_blocks
from vetocore.core.similar.clusters import isolated_clusters
from vetocore.core.similar.wording import CLOSE, Grouping, Link, Wording

# Likeness at which statements are copies if ballots back it up.
LOOSE = 0.3
# The sum of likeness and agreement that marks a pair, and the least agreement.
PAIR_EVIDENCE = 1.2
LEAST_AGREEMENT = 0.55
# Likeness at which three or more are copies if ballots merely keep them side by side.
ALIKE = 0.4
# Mean likeness that settles a block which ballots leave in doubt.
FAINT = 0.15


def similar_statements(profile: Profile) -> list[list[int]]:
    """Groups of positions that look like one proposal, from their wording and from ballots that keep them together."""
    require_profile(profile)
    if profile.statement_count < 2:
        return []
    wording, ballots = Wording(profile.texts), Ballots.of(profile)
    links = wording.links(LOOSE)
    grouping = Grouping(wording)
    grouping.link(link for link in links if link.likeness >= CLOSE)
    grouping.link(_answered_alike(links, ballots), swaps=True)
    kept_together = _side_by_side(links, wording, ballots) + _blocks(wording, ballots)
    for group in kept_together + tied_blocks(ballots) + isolated_clusters(ballots):
        grouping.join(group)
    return grouping.groups()


def _answered_alike(links: list[Link], ballots: Ballots) -> list[Link]:
    agreement = ballots.agreement([link.first for link in links], [link.second for link in links])
    return [
        link
        for link, value in zip(links, agreement.tolist(), strict=True)
        if value >= max(LEAST_AGREEMENT, PAIR_EVIDENCE - link.likeness)
    ]


def _side_by_side(links: list[Link], wording: Wording, ballots: Ballots) -> list[list[int]]:
    alike = Grouping(wording)
    alike.link(link for link in links if link.likeness >= ALIKE)
    return [group for group in alike.groups() if len(group) >= 3 and ballots.keep_together(group)]


def _is_marked(ballots: Ballots, block: list[int]) -> bool:
    """Whether a block is too large and too clean to be a few statements that happen to be liked alike."""
    share = len(block) / ballots.place.shape[1]
    if len(block) < 4:
        return False
    return share > 1 / 2 or (broken_share(ballots, block) <= 0.05 and (len(block) >= 6 or share > 1 / 3))


def _blocks(wording: Wording, ballots: Ballots) -> list[list[int]]:
    blocks = shuffled_blocks(ballots)
    in_blocks = [j for block in blocks for j in block]
    found = []
    for block in blocks:
        disputed = contested(ballots, block)
        # A block among single statements stands out. Two camps' blocks facing each other are ordinary politics.
        stands_out = _is_marked(ballots, block) and np.delete(disputed, in_blocks).sum() >= 2
        likeness = wording.likeness(block).mean(axis=0)
        inside = likeness[block].sum() / (len(block) - 1)
        enough = max(FAINT, 2 * np.median(np.delete(likeness, block)))
        if not stands_out and inside < enough:
            continue
        # The original may keep one end of its copies. A rival next to them changes sides with the camp.
        beside = [j for j in neighbours(ballots, block) if j not in in_blocks]
        original = [j for j in beside if likeness[j] >= max(enough, inside) or (stands_out and not disputed[j])]
        found.append(block + original)
    return found
