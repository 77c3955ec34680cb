"""Answers as ballots, and what two ballots say together. Which of them count is for `evidence` to say."""

from collections.abc import Iterable, Mapping, Set

from vetocore.core.asking.steering import rating_pairs
from vetocore.core.merging import merge_pairs
from vetocore.core.orders import PartialOrder, close
from vetocore.formats.ballots import Ballot, as_pairs, tiers_ballot, tiers_by, tiers_of
from vetocore.store.tables.polls import PollQuestion
from vetocore.store.tables.runs import Query


def ballot_from(queries: Iterable[Query]) -> Ballot:
    """What answers in a run say: every other statement shown is better than the least liked."""
    pairs = [[other, query.least] for query in queries for other in query.shown if other != query.least]
    return {"pairs": pairs, "ties": []}


def ballot_from_ratings(questions: Iterable[PollQuestion]) -> Ballot:
    """Equal ratings leave the order unknown, so that a proof holds for whatever order the person really has."""
    ratings = {question.statement: question.answer or 0 for question in questions}
    return {"pairs": rating_pairs(ratings), "ties": [], "rated": list(ratings.items())}


def ballot_from_comparisons(questions: Iterable[PollQuestion]) -> Ballot:
    return {"pairs": [(question.preferred, question.answer) for question in questions], "ties": []}


def joined(first: Ballot, second: Ballot) -> Ballot:
    """What both say together. Where both rate a statement, the first one's rating stands."""
    rated = [pair for ballot in (second, first) for pair in ballot.get("ratings") or ballot.get("rated", [])]
    first, second = as_pairs(first), as_pairs(second)
    both = {"pairs": first["pairs"] + second["pairs"], "ties": first["ties"] + second["ties"]}
    if rated:
        both["rated"] = list(dict(rated).items())
    return both


def off_the_cycles(ballot: Ballot, contested: Iterable[Iterable[int]]) -> Ballot:
    """A poll's answers without those inside one of these sets of statements, and without the ratings of any."""
    cycle_of = {number: k for k, cycle in enumerate(contested) for number in cycle}
    pairs = [(a, b) for a, b in ballot["pairs"] if a not in cycle_of or cycle_of[a] != cycle_of.get(b)]
    rated = [(number, rating) for number, rating in ballot.get("rated", []) if number not in cycle_of]
    return {"pairs": pairs, "ties": [], "rated": rated}


def merged(ballot: Ballot, into: Mapping[int, int]) -> Ballot:
    """With each copy in `into` read as the statement that was kept, which takes the best of their places."""
    if not into:
        return ballot
    if "ratings" in ballot:
        return {"ratings": _best_ratings(ballot["ratings"], into)}
    if "tiers" in ballot:
        places: dict[int, float] = {}
        for place, tier in enumerate(tiers_of(ballot)):
            for number in tier:
                places.setdefault(into.get(number, number), place)
        rated = {"rated": _best_ratings(ballot["rated"], into)} if "rated" in ballot else {}
        return {**tiers_ballot(tiers_by(places)), **rated}
    pairs, ties = merge_pairs(ballot["pairs"], ballot["ties"], into, [number for number, _ in ballot.get("rated", [])])
    return {"pairs": pairs, "ties": ties, "rated": _best_ratings(ballot.get("rated", []), into)}


def _best_ratings(ratings: Iterable[tuple[int, float]], into: Mapping[int, int]) -> list[tuple[int, float]]:
    best: dict[int, float] = {}
    for number, rating in ratings:
        kept = into.get(number, number)
        best[kept] = max(rating, best.get(kept, rating))
    return list(best.items())


def named_in(ballot: Ballot) -> set[int]:
    """The statements that a ballot says anything about."""
    groups = [*tiers_of(ballot), *ballot.get("pairs", ()), *ballot.get("ties", ())]
    return {number for numbers in groups for number in numbers} | {number for number, _ in ballot.get("rated", ())}


def names_all(ballot: Ballot, statements: Set[int]) -> bool:
    """Whether it is a ranking, or ratings, of every one of these."""
    return statements <= {number for tier in tiers_of(ballot) for number in tier}


def cycles(ballot: Ballot) -> tuple[tuple[int, ...], ...]:
    """The sets of statements on which a ballot contradicts itself."""
    return _order(ballot).cycles if "pairs" in ballot else ()


def implies(ballot: Ballot, other: Ballot, statements: Set[int]) -> bool:
    """Whether the ballot says all that the other does about these statements."""
    if ballot == other:
        return True
    kept = {number: number for number in statements}
    known, said = _order(ballot).renumbered(kept), _order(other).renumbered(kept)
    if not set(said.cycles) <= set(known.cycles):
        return False
    for number in said.above:
        if said.above[number] & ~known.above.get(number, 0) or said.not_above(number) & ~known.not_above(number):
            return False
    return True


def _order(ballot: Ballot) -> PartialOrder:
    edges = as_pairs(ballot)
    return close([(a, b) for a, b in edges["pairs"]], [(a, b) for a, b in edges["ties"]])
