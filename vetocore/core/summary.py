"""A result in sentences that anyone can read aloud. They use no term of the method, and describe no small camp."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING

import numpy as np

from vetocore.core import limits
from vetocore.core.caveats import SOURCES, coverage
from vetocore.core.errors import plural
from vetocore.core.estimate.camps import Camp
from vetocore.core.estimate.judgements import judgements
from vetocore.core.estimate.votes import has_votes
from vetocore.core.profile import Profile
from vetocore.core.rules import RULES
from vetocore.core.scores import Objection, ScoredStatement
from vetocore.core.selection import majority_is_estimated
from vetocore.core.wording import OTHER_QUOTE, WINNER_QUOTE, at_most, headcount, listed, quote, whole_percent

if TYPE_CHECKING:
    from vetocore.core.overview import Overview, Proved

NARROW = 0.02
# An interval for ε that reaches this high leaves the result open.
SHAKY = 0.15
_SCALE = "where 100% is everyone's first choice and 0% everyone's last"
_BLOCKING = "Part of a group can block a choice if it is large enough and agrees on enough better ones."


@dataclass(frozen=True)
class Sentences:
    """The parts of a summary, in order. Any may be empty."""

    chosen: str
    regard: str
    sureness: str
    majority: str
    rival: str
    who: str
    extra: str

    def __str__(self) -> str:
        return " ".join(filter(None, astuple(self)))


def chosen_sentence(text: str) -> str:
    return f"The chosen statement is {quote(text, WINNER_QUOTE, '.')}"


def of_a_run(text: str, voters: int, proved: Proved, sources: Iterable[str], label: str) -> str:
    """For a run as it ends, from its own terms alone."""
    sentences = [chosen_sentence(text), _BLOCKING, _bound(proved.epsilon, "the group")]
    if proved.delta:
        sentences.append(
            f"That rests on a random sample, and has at most a {at_most(proved.delta)} chance of being wrong."
        )
    sentences.append(
        f"That does not mean that everyone likes it, and it covers only the {plural(voters, 'voter')} here."
    )
    kinds = [SOURCES[source] for source in sources]
    if len(kinds) == 1:
        sentences.append(f"The answers {kinds[0]}.")
    elif kinds:
        sentences.append(f"Some answers {'; some '.join(kinds)}.")
    return " ".join(sentences) + label


def _bound(epsilon: float, whom: str) -> str:
    """What a proved bound on ε says."""
    if not epsilon:
        return f"The answers prove that no part of {whom} can block this one."
    lost = f"fail if it lost {at_most(epsilon)} of {whom}"
    if epsilon < SHAKY:
        return f"The answers prove that any block of this one would be narrow: it would {lost}."
    return f"The answers do not rule out a block of this one. They prove only that it would {lost}."


def write(view: Overview) -> Sentences:
    chosen = chosen_sentence(view.winner.text)
    who, extra = coverage(view), " ".join(filter(None, view.extra))
    if view.profile.statement_count == 1:
        return Sentences(chosen, "", "It was the only statement, so nothing was compared.", "", "", who, extra)
    regard = " ".join(filter(None, [_regard(view), _tie(view)]))
    sureness = _sureness(view)
    if has_votes(view.profile) and len(view.common_ground) >= 0.8 * view.profile.statement_count:
        sureness += " On agree/disagree votes hardly anything can be blocked, so the counts say more."
    return Sentences(chosen, regard, sureness, _majority(view), _rival(view), who, extra)


def explain(view: Overview, least_content: str) -> str:
    """For a statement that need not have been chosen."""
    about = f"The statement is {quote(view.winner.text, WINNER_QUOTE, '.')}"
    if view.profile.statement_count == 1:
        return f"{about} It is the only statement, so nothing was compared. {coverage(view)}"
    return " ".join(filter(None, [about, _regard(view), least_content, _sureness(view), coverage(view)]))


def _regard(view: Overview) -> str:
    found, winner, camps = view.camps(), view.winner, view.named_camps
    if found is None and not view.proved:
        return (
            "The answers mostly compare one statement with a few others, so they show neither camps nor a majority's "
            "pick."
        )
    if found is None:
        return (
            "Only the questions needed to find it were asked, so the answers show neither camps nor a majority's pick."
        )
    if view.profile.complete and winner.support == 1:
        return "It is the only voter's first choice." if view.profile.voter_count == 1 else "Everyone put it first."

    sentences = []
    if camps:
        shape = "camps" if found.distinct else "sides, with no sharp line between them"
        sizes = listed([f"{camp.name} ({_size(view, camp)})" for camp in camps])
        sentences.append(f"The group falls into {len(camps)} {shape}: {sizes}.")
        if found.unplaced:
            sentences.append(f"Another {found.unplaced:,} answered too little to be placed.")
    elif found.camps and found.camps[0].people >= 2 * limits.SMALLEST_CAMP:
        sentences.append(f"The answers do not split into clear camps of {limits.SMALLEST_CAMP} or more.")

    if has_votes(view.profile):
        return " ".join([*sentences, _votes(view, camps)])
    kind = "estimated average place" if found.estimated else "average place"
    places = [f"{whole_percent(camp.places[winner.index])} in {camp.name}" for camp in camps]
    figure = listed(places or [whole_percent(view.place(winner))])
    sentences.append(f"The statement's {kind} is {figure}, {_SCALE}.")
    # The best of a disliked lot has a high place too, which the ratings themselves would belie.
    if winner.agree is not None and winner.disagree is not None and (winner.seen or 0) >= limits.SMALLEST_CAMP:
        sentences.append(
            f"On a scale of 1 to 5, {winner.agree:,} gave it a 4 or a 5, and {winner.disagree:,} a 1 or a 2."
        )
    return " ".join(sentences)


def _size(view: Overview, camp: Camp) -> str:
    if view.profile.equal_voters:
        return headcount(view, camp.people)
    return f"{headcount(view, camp.people)}, with {whole_percent(camp.share)} of the say"


def _votes(view: Overview, camps: list[Camp]) -> str:
    counts, j = judgements(view.profile), view.winner.index
    assert counts.agree is not None and counts.disagree is not None
    voted = headcount(view, int(counts.seen[j]))
    text = (
        f"Of the {voted} who voted on the statement, {counts.agree[j]:,} agreed and {counts.disagree[j]:,} disagreed."
    )
    cast = [(camp.name, camp.votes.agree[j], camp.votes.seen[j]) for camp in camps if camp.votes]
    if cast and all(seen >= limits.SMALLEST_CAMP for _, _, seen in cast):
        each = [f"{agree:,} of {seen:,} in {name}" for name, agree, seen in cast]
        text += f" Those who agreed were {listed(each)}."
    return text


def _tie(view: Overview) -> str:
    level = [view.scores[j] for j in view.tied if j != view.winner.index]
    if view.rule in RULES and RULES[view.rule].kind == "veto":
        # These rules settle a tie by average place first.
        level = [statement for statement in level if statement.support == view.winner.support]
    return f"It tied with {plural(len(level), 'other statement')}, and was drawn by lot." if level else ""


def _sureness(view: Overview) -> str:
    winner = view.winner
    if view.proved and (winner.epsilon or view.proved.by == "poll"):
        return _proof(view, view.proved)
    if not winner.epsilon:
        text = f"{_BLOCKING} It is proved that no part of the group can block this one."
        return text if winner.support == 1 else f"{text} That does not mean that everyone likes it."
    if objection := certain_objection(winner):
        narrowly = "narrowly " if winner.epsilon <= NARROW else ""
        return f"It can {narrowly}be blocked, so it is not common ground: {objectors(view, objection)}."
    if winner.epsilon_estimate is None or winner.epsilon_interval is None:
        return f"{_BLOCKING} With answers missing, it is not known whether any part can block this one."

    if view.looks_unblocked(winner):
        guess = "no part can block this one"
    elif winner.epsilon_estimate <= NARROW:
        guess = "this one could be blocked narrowly at most"
    else:
        guess = "this one could be blocked"
    text = f"{_BLOCKING} It looks as if {guess}, but with answers missing that is an estimate and not a proof."
    if winner.epsilon_interval[1] >= SHAKY:
        text += " The answers are few, and more could well change the result."
    return text


def _proof(view: Overview, proved: Proved) -> str:
    absent = proved.epsilon_invited is not None and proved.epsilon_invited > proved.epsilon
    whom = "those who answered" if absent else "the group"
    objection = certain_objection(view.winner)
    if proved.epsilon and objection:
        text = f"It can be blocked: {objectors(view, objection)}. The answers prove that any block would fail if it "
        text += f"lost {at_most(proved.epsilon)} of {whom}."
    else:
        text = f"{_BLOCKING} {_bound(proved.epsilon, whom)}"
    if proved.delta:
        text += f" That rests on a random sample, and has at most a {at_most(proved.delta)} chance of being wrong."
    if absent and proved.epsilon_invited is not None:
        text += " Counting everyone invited, whatever the absent think, a block would fail if it lost "
        text += f"{at_most(proved.epsilon_invited)} of them."
    return text


def certain_objection(statement: ScoredStatement) -> Objection | None:
    """The objection that the answers prove, if there is one."""
    found = (statement.certain_objection, statement.objection)
    return next((objection for objection in found if objection and objection.certain), None)


def objectors(view: Overview, objection: Objection) -> str:
    """Who blocks a statement, as a clause."""
    if objection.voter_count < limits.SMALLEST_CAMP:
        return "part of the group prefers enough other statements to overrule it"
    who = f"{headcount(view, objection.voter_count)} ({whole_percent(objection.voter_share)} of the "
    who += "group" if view.profile.equal_voters else "say"
    for camp in view.named_camps:
        inside = sum(view.profile.counts[row] for row in np.intersect1d(objection.voters, camp.rows))
        if inside == objection.voter_count:
            who += f", in {camp.name}"
        elif inside >= 0.75 * objection.voter_count:
            who += f", mostly in {camp.name}"
    better = len(objection.statements)
    if better == view.profile.statement_count - 1:
        return f"{who}) all put it last"
    if better == 1:
        return f"{who}) all prefer the same other statement to it"
    return f"{who}) all prefer the same {better:,} other statements to it"


def _majority(view: Overview) -> str:
    pick, winner = view.majority, view.winner
    if pick is None or winner.support == 1:
        return ""
    vote = "A majority vote would probably" if majority_is_estimated(view.profile) else "A majority vote would"
    if pick.index == winner.index:
        return "A majority vote could pick it too." if len(view.tied) > 1 else f"{vote} pick it too."
    if view.profile.complete and not _beats(view.profile, pick, winner):
        vote = "A majority vote could"
    text = f"{vote} pick {quote(pick.text, OTHER_QUOTE, '.')}"
    if objection := certain_objection(pick):
        return f"{text} But that one can be blocked: {objectors(view, objection)}."
    if view.rival and view.rival.index == pick.index:
        return text
    if view.is_proved_unblocked(pick):
        return f"{text} Nobody can block that one, and its average place is {whole_percent(view.place(pick))}."
    if view.looks_unblocked(pick):
        return f"{text} That one also looks safe from being blocked."
    return f"{text} But that one looks open to being blocked."


def _beats(profile: Profile, one: ScoredStatement, other: ScoredStatement) -> bool:
    lead = np.sign(profile.ranks[:, other.index] - profile.ranks[:, one.index]).tolist()
    return bool(sum(weight * side for weight, side in zip(profile.whole_weights, lead, strict=True)) > 0)


def _rival(view: Overview) -> str:
    rival, winner = view.rival, view.winner
    if rival is None:
        return ""
    is_pick = view.majority is not None and view.majority.index == rival.index
    subject = "That one" if is_pick else f"Another statement, {quote(rival.text, OTHER_QUOTE)},"
    safe = "cannot be blocked" if view.is_proved_unblocked(rival) else "looks safe from being blocked"
    places = f"{whole_percent(view.place(rival))} against {whole_percent(view.place(winner))}"
    kind = "average place" if view.profile.complete else "estimated average place"
    return f"{subject} {safe}, and has a higher {kind}: {places}. {_why_not(view, rival)}"


def _why_not(view: Overview, rival: ScoredStatement) -> str:
    if view.proved and view.proved.by == "poll":
        return "The poll had already fixed its leader, and asked for the proof of that one alone."
    if not view.proved and not (view.rule in RULES and RULES[view.rule].kind == "veto"):
        return "The voting method that was asked for does not go by average place."
    if not view.proved and not view.profile.complete:
        return "It was not chosen because the answers so far leave more doubt about it."
    text = "It lost because the method ignores averages: voters strike out what they like least until one is left."
    for camp in sorted(view.named_camps, key=lambda camp: camp.places[rival.index]):
        its, winners = camp.places[rival.index], camp.places[view.winner.index]
        if its <= winners - 0.05:
            return f"{text} {camp.name} places it lower, at {whole_percent(its)}."
    return f"{text} The group could as well take that one."
