"""A group's hidden true opinions, what it has told, and what follows by the definitions. No product code is used."""

from collections import Counter
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import combinations


def subsets(items):
    return [set(some) for size in range(len(items) + 1) for some in combinations(sorted(items), size)]


@dataclass
class Told:
    """What one voter has answered about in this round. `ballot` is the latest only, which replaces the others."""

    ballot: set = field(default_factory=set)
    ballot_rates: bool = False
    rated: set = field(default_factory=set)
    compared: set = field(default_factory=set)
    stances: set = field(default_factory=set)

    @property
    def ratings(self):
        return self.rated | (self.ballot if self.ballot_rates else set())

    @property
    def named(self):
        return self.ballot | self.rated | {statement for pair in self.compared for statement in pair}


@dataclass(frozen=True)
class Count:
    """Who accepts a statement and who rejects it, of those who said."""

    agree: frozenset
    neutral: frozenset
    disagree: frozenset

    @property
    def accept(self):
        return self.agree | self.neutral

    @property
    def judged(self):
        return self.accept | self.disagree


@dataclass
class Truth:
    """`liking[voter][statement]` is from 0.5 to 5.5 and never ties. It rounds to the true rating.

    `weights` and `texts` hold everyone and everything so far, `out` those withdrawn or retired, and `into` the
    statement that each copy was merged into.
    """

    weights: dict = field(default_factory=dict)
    texts: dict = field(default_factory=dict)
    liking: dict = field(default_factory=dict)
    authors: dict = field(default_factory=dict)
    into: dict = field(default_factory=dict)
    out: set = field(default_factory=set)
    told: dict = field(default_factory=dict)

    @property
    def voters(self):
        return [voter for voter in self.weights if voter not in self.out]

    @property
    def statements(self):
        return [statement for statement in self.texts if statement not in self.out and statement not in self.into]

    def kept(self, statement):
        while statement in self.into:
            statement = self.into[statement]
        return statement

    def wordings(self, statement):
        return {each for each in self.texts if self.kept(each) == statement}

    def rating(self, voter, statement):
        return round(self.liking[voter][statement])

    def place(self, voter, statement):
        """A merged proposal stands at the best of the wordings that the voter answered about, or else at its own."""
        answered = self.wordings(statement) & self.told[voter].named
        return max(self.liking[voter][each] for each in answered or [statement])

    def mass(self, kind):
        if kind == "given":
            return dict.fromkeys(self.statements, 1)
        average = Fraction(sum(self.weights[voter] for voter in self.voters), len(self.voters))
        written = Counter(self.authors.get(statement) for statement in self.statements)
        return {
            statement: self.weights[author] / average / written[author]
            if (author := self.authors.get(statement))
            else 1
            for statement in self.statements
        }

    def preferred_to(self, statement, voter):
        own = self.place(voter, statement)
        return {other for other in self.statements if self.place(voter, other) > own}

    def coalitions(self, statement, among, silent_oppose=False):
        """Every coalition, with the statements that all of it prefers to this one.

        With `silent_oppose`, those who never placed it are taken to put it last, as a proof must allow for.
        """
        found = [(frozenset(), set(self.statements))]
        for voter in sorted(among):
            better = self.preferred_to(statement, voter)
            if silent_oppose and voter not in self.who_placed(statement):
                better = set(self.statements) - {statement}
            found += [(members | {voter}, shared & better) for members, shared in found if shared & better]
        return found[1:]

    def share(self, some, among):
        return Fraction(sum(self.weights[voter] for voter in some), sum(self.weights[voter] for voter in among))

    def epsilon(self, statement, among, kind, silent_oppose=False):
        """The critical ε: the most by which a coalition's share and that of what it prefers exceed the whole."""
        mass = self.mass(kind)
        margins = [
            self.share(members, among) + Fraction(sum(mass[each] for each in shared)) / sum(mass.values()) - 1
            for members, shared in self.coalitions(statement, among, silent_oppose)
        ]
        return max([0, *margins])

    def who_answered(self):
        """Each set of people that "those who answered" can mean.

        It may leave out someone who only said what they can live with, or whose comparisons have lost their other side.
        """
        current, sure, perhaps = set(self.statements), set(), set()
        for voter in self.voters:
            told = self.told[voter]
            sides = [set(map(self.kept, some)) & current for some in [told.ballot, *told.compared]]
            has_copies = any(each in self.into for each in told.named)
            if current & set(map(self.kept, told.ratings)) or (max(map(len, sides)) > 1 and not has_copies):
                sure.add(voter)
            elif current & set(map(self.kept, told.named | told.stances)):
                perhaps.add(voter)
        return [sure | some for some in subsets(perhaps)]

    def who_placed(self, statement):
        """Those who rated or compared it."""
        return {voter for voter in self.voters if self.wordings(statement) & self.told[voter].named}

    def count(self, statement):
        """Only ratings and what people said count. What they said of the kept text overrules the rest."""
        sides = {"agree": set(), "neutral": set(), "disagree": set()}
        wordings = self.wordings(statement)
        for voter in self.voters:
            told = self.told[voter]
            rating = max((self.rating(voter, each) for each in wordings & told.ratings), default=None)
            if said := {statement} & told.stances or wordings & told.stances:
                accepts = any(self.rating(voter, each) >= 3 for each in said)
                rating = (3 if rating == 3 else 5) if accepts else 1
            if rating:
                sides["agree" if rating > 3 else "neutral" if rating == 3 else "disagree"].add(voter)
        return Count(**{side: frozenset(voters) for side, voters in sides.items()})

    def verdict_without_camps(self, statement):
        """Ten people are enough to judge, and so is half the group. Camps can only take common ground away."""
        count = self.count(statement)
        if not count.judged:
            return "unknown"
        rejecting = self.share(count.disagree, count.judged)
        if len(count.judged) < min(10, len(self.voters) / 2):
            return "divided" if self.share(count.disagree, self.voters) >= Fraction(1, 3) else "unknown"
        if rejecting > Fraction(1, 2):
            return "rejected"
        return "divided" if rejecting >= Fraction(1, 3) else "common_ground"

    def accepted_by_all(self, statement):
        return self.count(statement).accept == set(self.voters)

    def differs_only_by_newcomers(self, earlier):
        """Whether nothing has happened since, but that people have joined and said nothing, and others gave stances."""
        newcomers = [voter for voter in self.voters if voter not in earlier.told]
        told = {voter: replace(own, stances=self.told.get(voter, own).stances) for voter, own in earlier.told.items()}
        told |= dict.fromkeys(newcomers, Told())
        then = earlier.voters + newcomers, earlier.statements, earlier.into, told
        return then == (self.voters, self.statements, self.into, self.told) and bool(newcomers)

    def order_evidence(self):
        """All that a choice rests on. What people say they can live with changes only the verdict."""
        told = [(each.ballot, each.ratings, each.compared) for each in map(self.told.get, self.voters)]
        return self.voters, self.statements, self.into, told
