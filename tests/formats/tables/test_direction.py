"""Which end is best, as questions word it."""

import csv
import io

import pytest
from formats.tables.readings import outcome, written

from vetocore.formats.options import Unsettled

LOW, HIGH = written("A>B>C A>C>B B>A>C"), written("C>B>A B>C>A C>A>B")


def as_csv(rows):
    output = io.StringIO()
    csv.writer(output).writerows(rows)
    return output.getvalue()


def grid(question):
    return as_csv([[f"{question} [{name}]" for name in "ABC"], [1, 2, 3], [1, 3, 2], [2, 1, 3]])


def orders(question):
    return as_csv([["ID", question], [1, "A;B;C;"], [2, "A;C;B;"], [3, "B;A;C;"]])


def places(question):
    return as_csv([[f"{question} [{place}]" for place in ("1st", "2nd", "3rd")], "ABC", "ACB", "BAC"])


NUMBERS_LOW = """Rank these
3. Rank the 3 plans
Rank your top 3
Rank the 3 best plans
Rank 1-3 (no ties)
Rank from 1 to 3 (use each number once)
Rank from 1 to 3 for importance
Rank them. Do not give two the same rank
Rank at least two
Rank from most to least important
Rank from best to worst
Rank by priority, highest to lowest
Rank the tax rate options
Which tax rate do you prefer?
Rate in order of preference
Rate each, 1 being the best
Rate each (1 = love it, 3 = hate it)
Score each: 1 - very good, 3 - very bad
Score from best (1) to worst (3)
Rate them: best=1 worst=3
Rate (1) best (3) worst
Rate each, where 3 means least useful
Rank [1 = best]
Rank (1 = best and do not repeat a number)
Rank (1 = most fun)
Rank the plans against flooding (1 = highest)
Question 3
Score each (lower is better)
Rank, with 1 as your favourite
Rank these (1 = most preferred)
Give 1 star to your favourite
How much do you agree? 1 = strongly agree, 3 = strongly disagree
Bewerten Sie von 1 (sehr gut) bis 3 (schlecht)
Bitte in eine Rangfolge bringen (1 = am wichtigsten)
Notez de 1 (excellent) à 3 (mauvais)
Califique de 1 (mejor) a 3 (peor)
Aseta järjestykseen"""
NUMBERS_HIGH = """Rate each
How would you rate these?
Please rate each from 1 to 3
Give each plan points
Give more points to the plans you like
Rate each; low scores are bad
Give each 3 or fewer points
Rank (3 = best)
Rank them, 3 being the highest
Rank from 1 (least preferred) to 3 (most preferred)
Rank on a scale of 1-3, where 1 is the lowest priority
Rank: 1 = worst
Rank 1 (low) - 3 (high)
Rank from least liked (1) to most liked (3)
Rank, least favourite first
Rank them and give 3 points to your favourite
Rank; a higher number is better
How important? (1=not at all, 3=very)
Rate from 1 to 3, poor to excellent
Rangfolge: 1 = unwichtig, 3 = sehr wichtig
Classez de 1 (le moins important) à 3 (le plus important)
Ordene de 1 (nada importante) a 3 (muy importante)
Ordina da 1 (peggiore) a 3 (migliore)
Volgorde (3 = beste)"""
NUMBERS_UNCLEAR = """Rank (higher is better)
Rank from least to most important
Rank by how much you dislike them
Rank the worst plans
Rank, and give your favourite a 3
Rank (1 = least disruptive)
Rank from most to least expensive
Rank from 3 to 1, best to worst
Rate from best to worst
Rate how concerned you are about each
Rate the risk (1 = low, 3 = high)
How strongly do you oppose each? (1 = not at all, 3 = very much)
Give penalty points
Rate how much you disagree
Rank so that your favourite gets the biggest number
请打分，3分最高
Arvioi 1 (huonoin) - 3 (paras)
Arvioi (3 = paras)
Anna suosikillesi 3 pistettä
Bewerten Sie mit Schulnoten
Rate your resistance to each
Rate how much each would hurt you
Score the drawbacks of each
Rank the sites to close first
Rank the services we could do without
Rate how unhappy each would make you
Give each a score. Fewer points means you like it more
Rate each (a small score is good)
Rate each; high scores are bad
Rank them. Big numbers win
Rank the projects to cut (1 = most)
Rank the projects to cut first"""
LISTS_LOW = """Rank these
Drag and drop these
Rank the plans to cut traffic
Rank the plans to cut 20 tonnes of waste
Rank each tax cut
Put your favourite first
Drag the most important to the top
Order from most to least useful
Order from most to least fun
Order these, least favourite last
Rank at least two plans for the last quarter
Rank them (1 = best)
Favourite at the top and least favourite at the bottom
Ordnen Sie, das Wichtigste zuerst
Classez du plus important au moins important"""
LISTS_HIGH = """Order these, worst first
Order from least to most preferred
Order these, starting with the one you like least
Put your favourite last
Order these, ending with your top choice
Drag the best to the bottom
Order these (1 = least important)
Order these (top = worst)
Ordnen Sie, das Unwichtigste zuerst
Classez du moins important au plus important
Ordene de peor a mejor
Ordena, empezando por el menos importante"""
LISTS_UNCLEAR = """Sort in ascending order of preference
Rank the plans you dislike
Rank in reverse order
Rank which to cut first
In which order would you eliminate these?
Which should be dropped first?
Order of elimination
Was soll zuerst gestrichen werden?
Order from least to most disruptive"""


@pytest.mark.parametrize(
    ("table", "question", "ballots"),
    [(grid, question, LOW) for question in NUMBERS_LOW.split("\n")]
    + [(grid, question, HIGH) for question in NUMBERS_HIGH.split("\n")]
    + [(table, question, LOW) for question in LISTS_LOW.split("\n") for table in (orders, places)]
    + [(table, question, HIGH) for question in LISTS_HIGH.split("\n") for table in (orders, places)],
)
def test_the_question_settles_it(table, question, ballots):
    assert outcome(table(question)) == ballots


@pytest.mark.parametrize(
    ("table", "question"),
    [(grid, question) for question in NUMBERS_UNCLEAR.split("\n")]
    + [(table, question) for question in LISTS_UNCLEAR.split("\n") for table in (orders, places)],
)
def test_it_asks_and_offers_both_ends(table, question):
    refusal = outcome(table(question))
    assert isinstance(refusal, Unsettled) and refusal.suggestions == [{"best": "low"}, {"best": "high"}]
    assert [outcome(table(question), **options) for options in refusal.suggestions] == [LOW, HIGH]


def agreement(question):
    return as_csv([[f"{question} [{name}]" for name in "AB"], ["Agree", "Disagree"]])


@pytest.mark.parametrize(
    "question", ["We should NOT build this", "Do you oppose this?", "This should be scrapped", "It is a bad idea"]
)
def test_agreeing_with_a_claim_against_is_no_praise(question):
    text = agreement(question)
    assert [outcome(text, **options) for options in outcome(text).suggestions] == [written("B>A"), written("A>B")]


@pytest.mark.parametrize(
    "question",
    [
        "Do you agree or disagree?",
        "Do you oppose or support it?",
        "Skip it if you do not know",
        "This is a good idea",
        "Plans against floods",
    ],
)
def test_agreeing_is_otherwise_praise(question):
    assert outcome(agreement(question)) == written("A>B")
