"""A result in sentences that anyone can read aloud. They use no term of the method, and describe no small camp."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING

from vetocore.core import limits
from vetocore.core.errors import plural
from vetocore.core.estimate.camps import Camp
from vetocore.core.estimate.figures import tally
from vetocore.core.estimate.judgements import judgements
from vetocore.core.rules import RULES
from vetocore.results.alternatives import majority_sentence, rival_sentence
from vetocore.results.caveats import SOURCES, coverage, merges
from vetocore.results.objections import certain_objection, objectors
from vetocore.results.wording import PLACE_SCALE, WINNER_QUOTE, at_most, headcount, listed, quote
from vetocore.wording.text import whole_percent

if TYPE_CHECKING:
    from vetocore.results.overview import Overview, Proved

NARROW = 0.02
# An interval for ε that reaches this high leaves the result open.
SHAKY = 0.15
_BLOCKING = (
    "Any 30% of a group can block a statement by agreeing that over 70% of the list is better, any 60% by agreeing "
    "on over 40%, and so on."
)
COARSE = "On agree/disagree votes even an unpopular statement can seldom be blocked, so go by the counts."
_FEW_ANSWERS = "The answers are few, and more could well change the result."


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


def _blocking(view: Overview) -> str:
    if view.profile.equal_voters and max(view.profile.whole_mass) == 1:
        return _BLOCKING
    return f"{_BLOCKING} Those shares are by weight."


def _bound(epsilon: float, whom: str) -> str:
    """What a proved bound on ε says."""
    if not epsilon:
        return f"The answers prove that no part of {whom} can block this one."
    lost = f"fail if it lost {at_most(epsilon)} of {whom}"
    if epsilon < SHAKY:
        return f"The answers prove that any block of this one would be narrow: it would {lost}."
    return f"The answers do not rule out a block of this one. They prove only that such a block would {lost}."


def write(view: Overview) -> Sentences:
    chosen = chosen_sentence(view.winner.text)
    who, extra = coverage(view), " ".join(filter(None, view.extra))
    if view.profile.statement_count == 1:
        alone = "It was the only statement, so nothing was compared."
        return Sentences(chosen, merges(view), alone, "", "", who, extra)
    regard = " ".join(filter(None, [merges(view), _regard(view), _tie(view)]))
    return Sentences(chosen, regard, _sureness(view), majority_sentence(view), rival_sentence(view), who, extra)


def explain(view: Overview, least_content: str) -> str:
    """For a statement that need not have been chosen."""
    sentences = [f"The statement is {quote(view.winner.text, WINNER_QUOTE, '.')}", merges(view)]
    if view.profile.statement_count == 1:
        sentences.append("It is the only statement, so nothing was compared.")
    else:
        sentences += [_regard(view), least_content, _sureness(view)]
    return " ".join(filter(None, [*sentences, coverage(view)]))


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
        return _first_for_all(view)

    sentences = []
    if camps:
        shape = "camps" if found.distinct else "sides, with no sharp line between them"
        sizes = listed([f"{camp.name} ({_size(view, camp)})" for camp in camps])
        sentences.append(f"The group falls into {len(camps)} {shape}: {sizes}.")
        if found.unplaced:
            sentences.append(f"Another {found.unplaced:,} answered too little to be placed.")
    elif found.camps and (every := view.camps(anonymous=False)) and len(every.camps) > 1:
        sentences.append(
            "Opinion is divided, but the camps are not described, as one is small enough to identify people."
        )
    elif found.camps and found.camps[0].people >= 2 * limits.SMALLEST_CAMP:
        sentences.append("The answers do not split into clear camps.")

    if view.voted:
        return " ".join([*sentences, _votes(view, camps)])
    kind = "estimated average place" if found.estimated else "average place"
    places = [f"{whole_percent(camp.places[winner.index])} in {camp.name}" for camp in camps]
    figure = listed(places or [whole_percent(view.place(winner))])
    sentences.append(f"The statement's {kind} is {figure}, where {PLACE_SCALE}.")
    # The best of a disliked lot has a high place too, which the ratings themselves would belie.
    counts, j = judgements(view.profile), winner.index
    if counts.agree is not None and counts.disagree is not None and counts.seen[j] >= limits.SMALLEST_CAMP:
        high, low = counts.agree[j], counts.disagree[j]
        middle = counts.seen[j] - high - low
        sentences.append(f"Of those who rated it, {high:,} rated it high, {middle:,} in the middle and {low:,} low.")
    return " ".join(sentences)


def _first_for_all(view: Overview) -> str:
    merged = view.profile.merged_into(view.winner.index)
    if view.profile.voter_count == 1 and not merged:
        return "It is the only voter's first choice."
    who = "Everyone" if view.with_a_say == view.profile.voter_count else "Everyone with a say"
    return f"{who} put {'one of those wordings' if merged else 'it'} first."


def _size(view: Overview, camp: Camp) -> str:
    if view.profile.equal_voters:
        return headcount(view, camp.people)
    return f"{headcount(view, camp.people)}, with {whole_percent(camp.share)} of the say"


def _votes(view: Overview, camps: list[Camp]) -> str:
    counts, j = judgements(view.profile), view.winner.index
    assert counts.agree is not None and counts.disagree is not None
    seen, agree, disagree = int(counts.seen[j]), int(counts.agree[j]), int(counts.disagree[j])
    text = (
        f"Of the {headcount(view, seen)} who voted on the statement, {tally(agree, disagree, seen - agree - disagree)}."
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
    if view.profile.voter_count == 1 and view.profile.complete:
        return "With only one voter, there was no disagreement to settle."
    if view.voted and not certain_objection(winner):
        return _sureness_of_votes(view)
    if not winner.epsilon:
        text = f"{_blocking(view)} It is proved that no part of the group can block this one."
        return text if winner.support == 1 else f"{text} That does not mean that everyone likes it."
    if objection := certain_objection(winner):
        narrowly = "narrowly " if winner.epsilon <= NARROW else ""
        return f"It can {narrowly}be blocked, so it is not common ground: {objectors(view, objection)}."
    if winner.epsilon_estimate is None or winner.epsilon_interval is None:
        return f"{_blocking(view)} With answers missing, it is not known whether any part can block this one."

    if view.looks_unblocked(winner):
        guess = "no part can block this one"
    elif winner.epsilon_estimate <= NARROW:
        guess = "this one could be blocked narrowly at most"
    else:
        guess = "this one could be blocked"
    text = f"{_blocking(view)} It looks as if {guess}, but with answers missing that is an estimate and not a proof."
    if winner.epsilon_interval[1] >= SHAKY:
        text += f" {_FEW_ANSWERS}"
    return text


def _sureness_of_votes(view: Overview) -> str:
    if view.profile.complete:
        return f"Everyone voted on every statement. {COARSE}"
    text = "Not everyone voted on every statement, so how it compares with the others is an estimate and not a proof."
    text += f" {COARSE}"
    interval = view.winner.epsilon_interval
    return f"{text} {_FEW_ANSWERS}" if interval and interval[1] >= SHAKY else text


def _proof(view: Overview, proved: Proved) -> str:
    absent = proved.epsilon_invited is not None and proved.epsilon_invited > proved.epsilon
    whom = "those who answered" if absent else "the group"
    objection = certain_objection(view.winner)
    if proved.epsilon and objection:
        text = f"It can be blocked: {objectors(view, objection)}. The answers prove that any block would fail if it "
        text += f"lost {at_most(proved.epsilon)} of {whom}."
    else:
        text = f"{_blocking(view)} {_bound(proved.epsilon, whom)}"
    if proved.delta:
        text += f" That rests on a random sample, and has at most a {at_most(proved.delta)} chance of being wrong."
    if absent and proved.epsilon_invited is not None:
        text += " Counting everyone invited, whatever the absent think, a block would fail if it lost "
        text += f"{at_most(proved.epsilon_invited)} of them."
    return text
