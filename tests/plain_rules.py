"""Which answers count in a round, written from the rules and sharing no code with the product."""

from copy import copy
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import permutations, product

from support import brute_force

DIRECTNESS = {"person": 3, "agent": 2, "unstated": 1, "model": 0}
# Between ballots, the agent's and an unstated one stand level.
STANDING = {"person": 2, "agent": 1, "unstated": 1, "model": 0}


@dataclass
class Ballot:
    """`content` is a score for each statement named (higher is better), or a list of (better, worse) pairs."""

    voter: str
    source: str
    kind: str
    content: dict | list

    @classmethod
    def of_tiers(cls, voter, source, tiers):
        return cls(voter, source, "ranking", {s: -place for place, tier in enumerate(tiers) for s in tier})

    def piece(self):
        if self.kind == "pairs":
            return Piece(self.source, set(self.content), ballot=self)
        score = self.content
        better = {(a, b) for a, b in permutations(score, 2) if score[a] > score[b]}
        tied = {(a, b) for a, b in permutations(score, 2) if score[a] == score[b]}
        return Piece(self.source, better, tied, self)

    def names_all(self, statements):
        return self.kind != "pairs" and set(statements) <= set(self.content)


@dataclass
class Answer:
    query: str
    voter: str
    shown: list
    least: str
    source: str

    def pairs(self):
        return {(other, self.least) for other in self.shown if other != self.least}


@dataclass
class Run:
    """`read` holds the ballots that it may rely on. `answers` are in the order given, without those undone."""

    id: str
    round: int
    read: dict
    answers: list = field(default_factory=list)

    def undo(self, answer):
        start = self.answers.index(answer)
        self.answers[start:] = [later for later in self.answers[start:] if later.voter != answer.voter]

    def resend(self, answer, least, source):
        if least != answer.least:
            self.undo(answer)
            self.answers.append(Answer(answer.query, answer.voter, answer.shown, least, source))
        elif source == "person" or (answer.source, source) == ("agent", "model"):
            answer.source = source


@dataclass
class Piece:
    source: str
    better: set
    tied: set = field(default_factory=set)
    ballot: Ballot | None = None


def closure(pairs):
    pairs = set(pairs)
    for middle in {a for a, _ in pairs}:
        before = [a for a, b in pairs if b == middle]
        after = [b for a, b in pairs if a == middle]
        pairs.update(product(before, after))
    return pairs


def answers_in(pieces):
    return {pair for p in pieces for pair in p.better}, {pair for p in pieces for pair in p.tied}


def on_cycles(pieces):
    """Every two statements that lead to each other, by a way that is not all ties."""
    better, tied = answers_in(pieces)
    reach = closure(better | tied)
    mutual = {(a, b) for a, b in reach if (b, a) in reach}
    broken = {a for a, _ in better & mutual}
    return {(a, b) for a, b in mutual if a in broken}


def implied(pieces, statements):
    """The (better, worse) pairs and the ties, both ways round, that follow from the answers on no cycle."""
    better, tied = answers_in(pieces)
    reach = closure((better | tied) - on_cycles(pieces))
    known = {pair for pair in permutations(statements, 2) if pair in reach}
    ties = {(a, b) for a, b in known if (b, a) in known}
    return known - ties, ties


def comparisons(pieces, statements):
    """What is known of these statements. A cycle through a withdrawn one is broken, so the rest of it counts again."""
    better, tied = implied(pieces, statements)
    given_better, given_tied = answers_in(pieces)
    doubted = on_cycles(pieces) & set(permutations(statements, 2))
    return implied([Piece("", better | (given_better & doubted), tied | (given_tied & doubted))], statements)


@dataclass(frozen=True)
class Evidence:
    """All that a result rests on. `sources` leaves out the voters of whom nothing is known."""

    weights: dict
    mass: dict
    better: dict
    tied: dict
    sources: dict
    ratings: dict = field(compare=False)

    def counts(self, answer):
        """Whether all that it says of the present statements is known. One by a voter who has left does no harm."""
        said = {pair for pair in answer.pairs() if set(pair) <= set(self.mass)}
        return answer.voter not in self.weights or said <= self.better[answer.voter]

    def mass_of_kind(self, kind):
        if kind == "uniform":
            return dict.fromkeys(self.mass, 1)
        if kind == "given":
            return self.mass
        mass = dict.fromkeys(self.mass, 0)
        for voter, weight in self.weights.items():
            total = sum(self.ratings[voter][s] for s in mass)
            for s in mass:
                mass[s] += Fraction(weight * self.ratings[voter][s], total)
        return mass

    def epsilon(self, winner, kind="given"):
        """By the definition, with every unknown comparison counted against the winner."""
        prefers = []
        for voter in self.weights:
            no_better = self.better[voter] | self.tied[voter]
            prefers.append([s != winner and (winner, s) not in no_better for s in self.mass])
        return brute_force(prefers, list(self.weights.values()), list(self.mass_of_kind(kind).values()))


class Deliberation:
    """`weights` and `mass` hold everyone and everything so far; `out` holds those withdrawn or retired."""

    def __init__(self):
        self.round = 1
        self.weights, self.mass = {}, {}
        self.personas, self.out = set(), set()
        self.ballots, self.runs = [], []

    @property
    def voters(self):
        return [voter for voter in self.weights if voter not in self.out]

    @property
    def statements(self):
        return [statement for statement in self.mass if statement not in self.out]

    def runs_of_round(self):
        return [run for run in self.runs if run.round == self.round]

    def candidate(self, voter):
        latest_first = [ballot for ballot in reversed(self.ballots) if ballot.voter == voter]
        return max(latest_first, key=lambda ballot: STANDING[ballot.source], default=None)

    def group(self):
        """A copy of what a run is planned on: everything but the answers in runs."""
        ballots = {voter: copy(self.candidate(voter)) for voter in self.voters}
        return ballots, {statement: self.mass[statement] for statement in self.statements}

    def submit(self, ballot):
        """Says whether this relabelled the agent's ballots."""
        current = self.candidate(ballot.voter)
        relabels = ballot.source == "model" and current == Ballot(ballot.voter, "agent", ballot.kind, ballot.content)
        if relabels:
            for earlier in self.ballots:
                if (earlier.voter, earlier.source) == (ballot.voter, "agent"):
                    earlier.source = "model"
        self.ballots.append(ballot)
        return relabels

    def start_run(self, run_id):
        read, evidence = {}, self.evidence()
        for voter in self.voters:
            ballot = self.candidate(voter)
            if ballot and (ballot.source != "model" or voter in self.personas):
                better, tied = comparisons([ballot.piece()], self.statements)
                if better <= evidence.better[voter] and tied <= evidence.tied[voter]:
                    read[voter] = ballot
        self.runs.append(Run(run_id, self.round, read))

    def next_round(self, winner, keep):
        self.out |= set(self.statements) - {winner, *keep}
        self.mass[winner] = self.mass[winner] or 1
        self.round += 1
        self.ballots = []

    def pieces(self, voter):
        """Most direct first; then the ballot, then newer runs."""
        ballot = self.candidate(voter)
        pieces = [ballot.piece()] if ballot else []
        for run, source in product(reversed(self.runs_of_round()), DIRECTNESS):
            answers = [answer for answer in run.answers if (answer.voter, answer.source) == (voter, source)]
            if answers:
                pieces.append(Piece(source, {pair for answer in answers for pair in answer.pairs()}))
        return sorted(pieces, key=lambda piece: -DIRECTNESS[piece.source])

    def counting(self, voter):
        pieces = self.pieces(voter)
        if not pieces:
            return []
        first, *later = pieces
        joined = [first]
        if first.ballot and first.ballot.names_all(self.statements):
            return joined
        for piece in later:
            if piece.source == "model" and first.source != "model":
                continue
            if on_cycles([*joined, piece]) == on_cycles(joined):
                joined.append(piece)
        return joined

    def evidence(self):
        better, tied, sources, ratings = {}, {}, {}, {}
        for voter in self.voters:
            joined = self.counting(voter)
            better[voter], tied[voter] = comparisons(joined, self.statements)
            if better[voter] or tied[voter]:
                sources[voter] = joined[-1].source
            for piece in joined:
                if piece.ballot and piece.ballot.kind == "ratings":
                    ratings[voter] = piece.ballot.content
        weights = {voter: self.weights[voter] for voter in self.voters}
        mass = {statement: self.mass[statement] for statement in self.statements}
        return Evidence(weights, mass, better, tied, sources, ratings)
