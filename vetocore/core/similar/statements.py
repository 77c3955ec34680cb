"""Weighing wording and ballots together: the less two statements share in words, the more the ballots must show.

Close wording alone marks a copy, unless voters keep the two far apart (`apart`). Ballots add these groups:

- A loosely worded pair whose places correlate closely, and of which neither is regularly preferred.
- Three or more, worded alike, between which voters put nothing.
- A block that voters keep together but order as if by lot, or that they all tie on purpose (`blocks`).
- A run with some shared wording, which the camps put on opposite sides of other statements (`runs`).
- A cluster that many voters answer far more like each other than like any other statement (`clusters`).
"""

import numpy as np

from vetocore.core.profile import Profile, require_profile
from vetocore.core.similar.apart import share_apart
from vetocore.core.similar.ballots import BallotPlaces
from vetocore.core.similar.blocks import broken_share, contested, neighbours, shuffled_blocks, tied_blocks
from vetocore.core.similar.clusters import isolated_clusters
from vetocore.core.similar.runs import runs_in_one_order, runs_worded_alike
from vetocore.core.similar.wording import CLOSE, AlikePair, Grouping, TextLikeness

# Likeness at which statements are copies if ballots back it up.
LOOSE = 0.3
# The sum of likeness and agreement that marks a pair, and the least agreement.
PAIR_EVIDENCE = 1.2
LEAST_AGREEMENT = 0.55
# Likeness at which three or more are copies if ballots merely keep them side by side.
ALIKE = 0.4
# Mean likeness that settles a block which ballots leave in doubt.
FAINT = 0.15
# The share of the weight that overrules wording by keeping two statements apart.
OVERRULES = 0.66


def similar_statements(profile: Profile) -> list[list[int]]:
    """Find the statements that look like one proposal, from their wording and from ballots that keep them together.

    Args:
        profile: The statements and the answers on them, complete or not.

    Returns:
        Groups of two or more positions, in order. A statement is in at most one group.
    """
    require_profile(profile)
    if profile.statement_count < 2:
        return []
    wording, ballots = TextLikeness(profile.texts), BallotPlaces.of(profile)
    links = wording.links(LOOSE)
    close, answered_alike = [link for link in links if link.likeness >= CLOSE], _answered_alike(links, ballots)
    blocks = [
        *_side_by_side(links, wording, ballots),
        *_blocks(wording, ballots),
        *runs_in_one_order(wording, ballots, FAINT),
        *runs_worded_alike(links, wording, ballots),
        *tied_blocks(ballots),
        *isolated_clusters(ballots),
    ]

    def groups_with(worded: list[AlikePair]) -> list[list[int]]:
        grouping = Grouping(wording)
        grouping.link(worded)
        grouping.link(answered_alike, swaps=True)
        for block in blocks:
            grouping.join(block)
        return grouping.groups()

    groups = groups_with(close)
    overruled = _kept_apart(close, groups, ballots)
    if not overruled:
        return groups
    return groups_with([link for link in close if link not in overruled])


def _kept_apart(links: list[AlikePair], groups: list[list[int]], ballots: BallotPlaces) -> set[AlikePair]:
    """The pairs within these groups that most voters keep far apart, however alike their wording."""
    group_of = {statement: k for k, group in enumerate(groups) for statement in group}
    inside: dict[int, list[AlikePair]] = {}
    for link in links:
        if link.first in group_of and group_of[link.first] == group_of.get(link.second):
            inside.setdefault(group_of[link.first], []).append(link)
    found: set[AlikePair] = set()
    for k, own in inside.items():
        shares = share_apart(ballots, groups[k], [(link.first, link.second) for link in own])
        found.update(link for link, share in zip(own, shares, strict=True) if share >= OVERRULES)
    return found


def _answered_alike(links: list[AlikePair], ballots: BallotPlaces) -> list[AlikePair]:
    """The pairs that voters answer alike enough to make up for what their wording lacks."""
    agreement = ballots.agreement([link.first for link in links], [link.second for link in links])
    return [
        link
        for link, value in zip(links, agreement.tolist(), strict=True)
        if value >= max(LEAST_AGREEMENT, PAIR_EVIDENCE - link.likeness)
    ]


def _side_by_side(links: list[AlikePair], wording: TextLikeness, ballots: BallotPlaces) -> list[list[int]]:
    """Groups of three or more, loosely alike in wording, that voters keep next to each other."""
    alike = Grouping(wording)
    alike.link(link for link in links if link.likeness >= ALIKE)
    return [group for group in alike.groups() if len(group) >= 3 and ballots.keep_together(group)]


def _is_marked(ballots: BallotPlaces, block: list[int]) -> bool:
    """Whether a block is too large and too clean to be a few statements that happen to be liked alike."""
    share = len(block) / ballots.place.shape[1]
    if len(block) < 4:
        return False
    return share > 1 / 2 or (broken_share(ballots, block) <= 0.05 and (len(block) >= 6 or share > 1 / 3))


def _blocks(wording: TextLikeness, ballots: BallotPlaces) -> list[list[int]]:
    """The shuffled blocks that stand out from the list or share wording, each with its likely original."""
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
