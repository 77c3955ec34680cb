"""Why the winner won, what else could have, and what could have tilted it. No notice here singles anybody out."""

from fractions import Fraction

import numpy as np

from vetocore.core import limits
from vetocore.core.coverage import mostly_unlisted
from vetocore.core.estimate.camps import letter_of
from vetocore.core.exact import shares
from vetocore.core.notices import Notice, notice
from vetocore.core.profile import Profile
from vetocore.core.result import NARROW_BOUND, singles_out
from vetocore.core.rules import RULES
from vetocore.core.selection import ACCEPTED_CORE
from vetocore.results.overview import Overview
from vetocore.results.scores import ScoredStatement


def explanation(view: Overview) -> list[Notice]:
    """How the winner was chosen, how the group falls into camps, and why other statements lost."""
    if view.profile.statement_count == 1:
        return []
    notices = [_how_chosen(view), *_tie(view), *_camps(view)]
    if view.profile.complete and view.winner.support == 1:
        return [
            *notices,
            notice("first_for_all_merged" if view.profile.merged_into(view.position) else "first_for_all"),
        ]
    return notices + _majority(view) + _rival(view)


def _by_a_veto(view: Overview) -> bool:
    return view.chooser.kind == "veto" and not _by_a_model(view)


def _by_a_model(view: Overview) -> bool:
    return view.rule in RULES and RULES[view.rule].kind == "model"


def _among_accepted(view: Overview) -> bool:
    return view.chooser.name == ACCEPTED_CORE and view.position in view.acceptance.accepted


def _how_chosen(view: Overview) -> Notice:
    if _by_a_model(view):
        return notice("chosen_by_model")
    if not _by_a_veto(view):
        return notice("chosen_by_rule", rule=view.chooser.name)
    return notice("chosen_among_accepted" if _among_accepted(view) else "chosen_by_veto")


def _tie(view: Overview) -> list[Notice]:
    level = [view.scores[j] for j in view.tied if j != view.position]
    if _by_a_veto(view):  # These rules settle a tie by average place first.
        level = [statement for statement in level if statement.support == view.winner.support]
    return [notice("chosen_by_lot", count=len(level))] if level else []


def _camps(view: Overview) -> list[Notice]:
    found, every = view.camps(), view.camps(anonymous=False)
    if found is None or every is None:
        return [notice("camps_not_asked")]
    if view.named_camps:
        notices = [notice("camps_found" if found.distinct else "sides_found", count=len(found.camps))]
        return notices + ([notice("camps_unplaced", count=found.unplaced)] if found.unplaced else [])
    if found.camps and len(every.camps) > 1:
        return [notice("camps_hidden")]
    return [notice("camps_none")] if found.camps and found.camps[0].people >= 2 * limits.SMALLEST_CAMP else []


def blockers(view: Overview, statement: ScoredStatement) -> list[Notice]:
    """Who is proved to block a statement. A coalition of one or two people, or of all but those, has no size."""
    objection = statement.proved_objection
    if objection is None:
        return []
    if singles_out(view.with_a_say, objection.voter_count):
        return [notice("blockers_hidden")]
    better = len(objection.statements)
    code = "blockers_last" if better == view.profile.statement_count - 1 else "blockers"
    notices = [notice(code, people=objection.voter_count, share=objection.voter_share, count=better)]
    for camp in view.named_camps:
        inside = sum(view.profile.counts[row] for row in np.intersect1d(objection.voters, camp.rows))
        if inside >= 0.75 * objection.voter_count:
            code = "blockers_in_camp" if inside == objection.voter_count else "blockers_mostly_in_camp"
            notices.append(notice(code, letter=letter_of(camp.name)))
    return notices


def majority_is_sure(view: Overview) -> bool:
    """Whether a majority vote has one winner, on complete ballots, that beats or is the chosen statement."""
    profile, pick = view.profile, view.majority
    if pick is None or len(view.majority_ties) > 1 or not profile.complete:
        return False
    lead = np.sign(profile.ranks[:, view.position] - profile.ranks[:, pick.index]).tolist()
    return pick is view.winner or sum(w * side for w, side in zip(profile.whole_weights, lead, strict=True)) > 0


def _majority(view: Overview) -> list[Notice]:
    pick = view.majority
    if pick is None:
        return []
    if majority_is_sure(view):
        hedge = ""
    else:
        hedge = "_could" if len(view.majority_ties) > 1 or view.profile.complete else "_probably"
    if view.position in view.majority_ties:
        return [notice(f"majority_same{hedge}")]
    picked = notice(f"majority_other{hedge}", text=pick.text)
    if pick.proved_objection:
        return [picked, notice("other_blocked"), *blockers(view, pick)]
    if not view.voted and not view.looks_unblocked(pick) and not _among_accepted(view):
        return [picked, notice("other_looks_blocked")]
    return [picked, *_why_it_lost(view, pick)]


def _rival(view: Overview) -> list[Notice]:
    rival = view.rival
    if rival is None or view.voted or (rival is view.majority and view.position not in view.majority_ties):
        return []
    higher = notice("other_placed_higher", text=rival.text, place=view.place(rival), winner=view.place(view.winner))
    return [higher, *_why_it_lost(view, rival)]


def _why_it_lost(view: Overview, other: ScoredStatement) -> list[Notice]:
    if _among_accepted(view) and other.index not in view.acceptance.accepted:
        return [notice("lost_not_accepted")]
    if view.leader_fixed:
        return [notice("lost_leader_fixed")]
    if not _by_a_veto(view):
        return [notice("lost_other_rule")]
    if view.profile.complete or view.claim.basis == "run":
        return [notice("lost_tie" if other.index in view.tied else "lost_struck_out")]
    # With answers missing, the choice is by average place, marked down for doubt and for the risk of a block.
    notices = [notice("lost_doubt" if view.place(other) > view.place(view.winner) else "lost_no_higher")]
    if other.seen and view.winner.seen and other.seen <= 0.75 * view.winner.seen:
        notices.append(notice("lost_seen_less", seen=other.seen, winner=view.winner.seen))
    return notices


def passed_over(view: Overview, bridge: ScoredStatement) -> Notice:
    """Why the statement that every camp accepts did not win."""
    if view.chooser.name == ACCEPTED_CORE and view.epsilon is None and view.claim.basis != "run":
        return notice("passed_over_leader" if view.leader_fixed else "passed_over_later")
    if _by_a_veto(view) and bridge.proved_objection:
        return notice("passed_over_blocked")
    if _by_a_veto(view) and not view.only_the_winner and not view.looks_unblocked(bridge):
        return notice("passed_over_likely")
    return notice("passed_over_leader" if view.leader_fixed else "passed_over_order")


def caveats(view: Overview) -> list[Notice]:
    """Merges, weights, mass, and whatever else could have tilted the result."""
    profile, scale, interval = view.profile, view.acceptance.scale, view.winner.epsilon_interval
    notices = _merges(profile, view.position)
    if view.claim.basis == "ballots" and view.winner.epsilon and interval and interval[1] >= NARROW_BOUND:
        notices.append(notice("answers_few"))
    if scale and scale.assumed:
        notices.append(notice("scale_assumed"))
    if mostly_unlisted(profile):
        notices.append(notice("short_ballots"))
    if view.with_a_say < profile.voter_count:
        notices.append(notice("no_say", count=profile.voter_count - view.with_a_say))
    if has_unequal_say(profile):
        notices.append(notice("unequal_say"))
    return notices + _mass(profile)


def has_unequal_say(profile: Profile) -> bool:
    """Whether some people have more weight than others who have any."""
    if profile.equal_voters:
        return False
    return len({Fraction(w, count) for w, count in zip(profile.weights, profile.counts, strict=True) if w}) > 1


def _merges(profile: Profile, winner: int) -> list[Notice]:
    """A merged statement can look better liked than its own text is, so every merge is disclosed."""
    own, notices = profile.merged_into(winner), []
    if own:
        notices.append(notice("merged_with_more" if len(own) > 1 else "merged_with", text=own[0], count=len(own) - 1))
    if elsewhere := sum(map(len, profile.merged_texts)) - len(own):
        notices.append(notice("merged_elsewhere", count=elsewhere))
    return notices


def _mass(profile: Profile) -> list[Notice]:
    if profile.mass_kind == "authors":
        unknown = sum(1 for own, mass in zip(profile.authors, profile.mass, strict=True) if mass and not own)
        if unknown:
            return [notice("mass_authors_in_part", count=unknown)]
    if profile.mass_kind != "given" or max(profile.whole_mass) > 1:
        return [notice(f"mass_{profile.mass_kind}")]
    return []


def change(view: Overview, previous: str) -> list[Notice]:
    """How the winner compares with the previous round's, given by its id, on this round's answers."""
    profile, news = view.profile, who_won(view.winner.id, previous)
    if previous == view.winner.id or previous not in profile.ids:
        return [news]
    old, weights = profile.ids.index(previous), shares(profile.whole_weights)
    sides = [table[:, view.position] for table in profile.compare(old)]
    above, below = (float(weights[rows].sum().round(12)) for rows in sides)
    people = [int(np.array(profile.counts) @ (rows & (weights > 0))) for rows in sides]
    if singles_out(view.with_a_say, *people):
        preference = notice("change_most" if above > 0.5 else "change_no_majority")
    else:
        preference = notice("change_shares", above=above, below=below)
    code = "change_epsilon" if profile.complete else "change_epsilon_at_most"
    return [news, preference, notice(code, epsilon=view.scores[old].epsilon)]


def who_won(winner: str, previous: str) -> Notice:
    return notice("won_again" if winner == previous else "won_anew")
