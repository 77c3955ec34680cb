"""Statements with a bar for each camp, as the page, the Markdown and the chart all show them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vetocore.core import limits
from vetocore.core.estimate.camps import EVERYONE, Camp
from vetocore.core.estimate.judgements import judgements
from vetocore.core.exact import shares
from vetocore.results.objections import certain_objection
from vetocore.results.overview import Overview
from vetocore.results.scores import ScoredStatement
from vetocore.results.wording import PLACE_SCALE, headcount
from vetocore.wording.text import shorten, whole_percent

MOST_NAMED = 40
# A text that is shown again is cut to this many characters.
REMINDER = 150


@dataclass(frozen=True)
class Bar:
    """`colour` numbers the camp. `length` runs from 0 to 1."""

    name: str
    colour: int
    length: float
    label: str


@dataclass(frozen=True)
class Row:
    """`tags` pairs a style with a few words on the statement. `text` is cut short if it stands in full above."""

    statement: ScoredStatement
    text: str
    tags: list[tuple[str, str]]
    bars: list[Bar]


@dataclass(frozen=True)
class Card:
    """What one camp wanted. `apart` is the statement that sets it apart, unless that is its favourite."""

    name: str
    colour: int
    size: str
    favourite: ScoredStatement
    apart: ScoredStatement | None
    winner: Bar
    members: list[str]
    too_small_to_show: bool


class Figures:
    """Small camps and members' names appear only with `names`."""

    def __init__(self, view: Overview, names: bool, copies: Sequence[Sequence[int]] = ()) -> None:
        self.view, self.names, self.copies = view, names, copies
        self.found = view.camps(anonymous=not names)
        self.camps = self.found.camps if self.found else []
        self.divided = len(self.camps) > 1
        self.voted = view.voted

    @property
    def scale(self) -> str:
        """What the bars measure."""
        if self.voted:
            return "Share who agreed, of those who voted on it"
        return "Estimated average place" if self.found and self.found.estimated else "Average place"

    @property
    def key(self) -> str:
        """The scale in a sentence, with what it means."""
        if self.voted:
            return "share who agreed, of those who voted on it or passed."
        return f"{self.scale.lower()}, where {PLACE_SCALE}."

    def bars(self, statement: ScoredStatement) -> list[Bar]:
        if not self.camps:
            return [self._whole_group_bar(statement)]
        return [self._bar(camp, colour, statement.index) for colour, camp in enumerate(self.camps)]

    def _whole_group_bar(self, statement: ScoredStatement) -> Bar:
        if self.voted:
            return _agreed(EVERYONE, 0, statement.agree or 0, statement.seen or 0)
        place = self.view.place(statement)
        return Bar(EVERYONE, 0, place, whole_percent(place))

    def _bar(self, camp: Camp, colour: int, j: int) -> Bar:
        if camp.votes:
            return _agreed(camp.name, colour, int(camp.votes.agree[j]), int(camp.votes.seen[j]))
        place = float(camp.places[j])
        return Bar(camp.name, colour, place, whole_percent(place))

    def row(self, statement: ScoredStatement, again: bool = False) -> Row:
        view, tags = self.view, []
        if statement.index == view.winner.index:
            tags.append(("chosen", "Chosen"))
        if view.majority and statement.index == view.majority.index:
            tags.append(("majority", "Majority's pick"))
        if view.rival and statement.index == view.rival.index:
            tags.append(("plain", "Highest average place"))
        if certain_objection(statement):
            tags.append(("majority", "Can be blocked"))
        text = shorten(statement.text, REMINDER) if again else statement.text
        return Row(statement, text, tags, self.bars(statement))

    @cached_property
    def cards(self) -> list[Card]:
        if not self.divided:
            return []
        view, cards = self.view, []
        people = view.profile.names or view.profile.voter_ids
        for colour, camp in enumerate(self.camps):
            apart = [j for j in camp.sets_it_apart if j != camp.favourites[0]]
            whole = "of those placed" if self.found and self.found.unplaced else "of the group"
            share = f"{whole_percent(camp.share)} {whole if view.profile.equal_voters else 'of the say'}"
            listed = self.names and len(camp.rows) <= MOST_NAMED
            card = Card(
                name=camp.name,
                colour=colour,
                size=f"{headcount(view, camp.people)}, {share}",
                favourite=view.scores[camp.favourites[0]],
                apart=view.scores[apart[0]] if apart else None,
                winner=self._bar(camp, colour, view.winner.index),
                members=[people[row] for row in camp.rows] if listed else [],
                too_small_to_show=camp.too_small_to_show,
            )
            cards.append(card)
        return cards

    @property
    def shortlist(self) -> list[Row]:
        return [self.row(statement, again=statement is self.view.winner) for statement in self.view.shortlist]

    @property
    def passed_over(self) -> Row | None:
        """The majority's pick, if it is not on the short list."""
        pick = self.view.majority
        if pick is None or pick.index in [statement.index for statement in self.view.shortlist]:
            return None
        return self.row(pick)

    @property
    def contrasts(self) -> list[tuple[str, list[Row]]]:
        """What unites and what divides the camps, under headings. No row is repeated from the short list."""
        if not self.found or not self.divided:
            return []
        view = self.view
        shown = {statement.index for statement in [*view.shortlist, view.majority] if statement}
        # From a short list, more than one or two would only repeat it.
        most = min(3, max(1, view.profile.statement_count // 4))
        uniting = [j for j in self.found.unite if self._liked_by_every_camp(j)]
        heading = "Every camp places these at or above the middle of the list"
        if self.voted:
            uniting, heading = list(view.agreed_by_all), "Most voters of every camp agreed with"
        sections = []
        for title, positions in ((heading, uniting), ("The camps differ most on", self.found.divide)):
            fresh = [j for j in positions if j not in shown][:most]
            if fresh != positions[:most]:
                title = f"Besides those above, {title[0].lower()}{title[1:]}"
            if fresh:
                sections.append((title, [self.row(view.scores[j], again=j == view.winner.index) for j in fresh]))
                shown.update(fresh)
        return sections

    def _liked_by_every_camp(self, j: int) -> bool:
        """A high place is not enough if it is a place above copies, or among statements that were all rated low."""
        profile = self.view.profile
        own = next((group for group in self.copies if j in group), [j])
        repeats = {copy for group in self.copies for copy in group[1:]}
        others = [k for k in range(profile.statement_count) if k not in repeats and k not in own]
        for camp in self.camps:
            if self.copies and np.sign(camp.places[j] - camp.places[others]).sum() < 0:
                return False
            if profile.ratings is not None and judgements(profile).agree is not None and not self.voted:
                ratings, weights = profile.ratings[camp.rows, j], shares([profile.whole_weights[i] for i in camp.rows])
                if weights @ (ratings > 3) <= weights @ (ratings < 3):
                    return False
        return True

    @property
    def by_consensus(self) -> list[tuple[ScoredStatement, int, float]]:
        """The top of Polis's ranking, and our winner wherever it stands: each with its rank and its score."""
        if not self.found or self.found.consensus is None:
            return []
        values = self.found.consensus
        ordered = sorted(self.view.scores, key=lambda statement: -values[statement.index])
        return [
            (statement, rank, float(values[statement.index]))
            for rank, statement in enumerate(ordered, 1)
            if rank <= 3 or statement.index == self.view.winner.index
        ]


def _agreed(name: str, colour: int, agree: int, seen: int) -> Bar:
    if seen < limits.SMALLEST_CAMP:
        return Bar(name, colour, 0, "few votes")
    return Bar(name, colour, agree / seen, f"{whole_percent(agree / seen)} of {seen:,}")
