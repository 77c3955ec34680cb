"""Known ballots, written in random layouts and wordings among junk columns."""

import csv
import io
import json
from dataclasses import dataclass

STATEMENTS = [
    ["Park", "Pool", "Library", "Gym", "Market", "Clinic"],
    ["Cut the tax rate", "Keep the tax rate", "Raise the tax rate", "Halve the tax rate", "Freeze the tax rate"],
    ["Build a park", "Build a pool", "Build a library", "Build a school", "Build a road"],
    ["Park, with a pond", "Pool", "Roads, bridges and paths", "Spend $1,000 on trees", "Café (open late, too)"],
    ["Mehr Radwege", "Weniger Autos", "Neue Schule", "Längere Öffnungszeiten", "Bessere Busse"],
    ["Require photo ID", "First aid courses", "Top up pensions", "A second bridge", "No change", "Rank and file vote"],
    ["Ash, Ana", "Birch, Ben", "Cole, Cy", "Dunn, Di", "Eng, Ed"],
    ["公園", "図書館", "プール", "学校", "病院"],
]
# Each wording, and whether the low numbers or the first named are best. {n} is the top number.
RANK_WORDINGS = [
    ("Rank the plans", True),
    ("Which do you prefer?", True),
    ("Rank from 1 (favourite) to {n} (least favourite)", True),
    ("Score them, 1 being best", True),
    ("Rank them ({n} = most wanted)", False),
    ("Rank from 1 (unimportant) to {n} (vital)", False),
    ("Rank from most liked ({n}) to least liked (1)", False),
    ("Rank by how much you dislike them", False),
    ("Ordnen Sie (1 = am besten)", True),
    ("Classez : 1 = le pire", False),
    ("Järjestä ({n} = paras)", False),
]
RATING_WORDINGS = [
    ("Rate each", False),
    ("How do you feel about each?", False),
    ("Rate each from 1 (excellent) to 5 (poor)", True),
    ("Rate each: 1 = awful, 5 = great", False),
    ("Score (1 = strongly agree, 5 = strongly disagree)", True),
    ("Bewerten Sie (1 = sehr gut, 5 = mangelhaft)", True),
    ("Rate how concerned you are", True),
    ("Oceń od 1 (świetny) do 5 (słaby)", True),
]
LIST_WORDINGS = [
    ("Ranking", True),
    ("Put these in order, favourite first", True),
    ("plans", True),
    ("Order these with the worst at the top", False),
    ("Order from least to most useful", False),
    ("Ordene de peor a mejor", False),
]
SCALES = [
    ["Strongly agree", "Agree", "Neither agree nor disagree", "Disagree", "Strongly disagree"],
    ["Very likely", "Likely", "Neutral", "Unlikely", "Very unlikely"],
    ["Essential", "Very important", "Fairly important", "Not very important", "Not at all important"],
    ["Sehr zufrieden", "Eher zufrieden", "Teils/teils", "Eher unzufrieden", "Sehr unzufrieden"],
    ["1 - Excellent", "2", "3", "4", "5 - Poor"],
    ["Erinomainen", "Hyvä", "Kohtalainen", "Huono", "Surkea"],
]
PLACES = [
    ["1st choice", "2nd choice", "3rd choice", "4th choice", "5th choice"],
    ["Top choice", "Second choice", "Third choice", "Fourth choice", "Fifth choice"],
    ["Your favourite", "Your 2nd favourite", "Your 3rd favourite", "Your 4th favourite", "Your 5th favourite"],
    ["What is your first choice?", "Second choice", "And your third choice?", "4th pick", "5th pick"],
    [f"Rank the plans [{k}]" for k in range(1, 6)],
    [f"Mayor Choice {k} ({k + 40})" for k in range(1, 6)],
    [f"{k}. Wahl" for k in range(1, 6)],
    ["Primera opción", "Segunda opción", "Tercera opción", "Cuarta opción", "Quinta opción"],
    [f"Valinta {k}" for k in range(1, 6)],
]
JOINS = [
    " > ".join,
    ", ".join,
    " | ".join,
    lambda names: ";".join(names) + ";",
    json.dumps,
    lambda names: " ".join(f"{k}. {name}" for k, name in enumerate(names, 1)),
]
REMARKS = ["", "", "It is near my home", "Cheaper, I think", "Good for the children, and for us", "No", "1 is enough"]
JUNK = {
    "Timestamp": lambda rng, k: f"2026/03/01 10:{k:02}:00",
    "Zeitstempel": lambda rng, k: f"01.03.2026 10:{k:02}:00",
    "Yhteystieto": lambda rng, k: f"person{k}@example.org",
    "Name": lambda rng, k: f"Person {k}",
    "ID": lambda rng, k: k + 1,
    "Tunnus": lambda rng, k: rng.randrange(10**5, 10**8),
    "Precinct": lambda rng, k: rng.randint(1, 4),
    "Ikä": lambda rng, k: rng.randint(18, 80),
    "Year of study": lambda rng, k: rng.randint(1, 4),
    "Department": lambda rng, k: rng.choice(["Sales", "Legal", "Kitchen"]),
    "Household income": lambda rng, k: rng.choice(["$25,000 - $49,999", "$50,000 - $99,999"]),
    "Which do you own?": lambda rng, k: ", ".join(rng.sample(["Car", "Bike", "Boat"], rng.randint(1, 3))),
    "Do you live here?": lambda rng, k: rng.choice(["Yes", "No"]),
    "Why was that your first choice?": lambda rng, k: rng.choice(REMARKS),
    "Lisätiedot": lambda rng, k: "",
}


@dataclass
class Written:
    layout: str
    text: str
    ballots: list


def _grid(rng, question, names):
    template = rng.choice(["{} [{}]", "{} - {}"])
    return [template.format(question, name) for name in names]


def _ranks(rng, names, orders):
    question, low = rng.choice(RANK_WORDINGS)
    rows = [[order.index(name) + 1 if low else len(names) - order.index(name) for name in names] for order in orders]
    return _grid(rng, question.format(n=len(names)), names), rows


def _plain_ranks(rng, names, orders):
    return names, [[order.index(name) + 1 for name in names] for order in orders]


def _places(rng, names, orders):
    marker = rng.choice(["", "", "undervote", "$UNDERVOTE", "Abstain", "Keine Angabe"])
    rows = [[*order[:-1], marker] if k and rng.random() < 0.3 else order for k, order in enumerate(orders)]
    return rng.choice(PLACES)[: len(names)], rows


def _lists(rng, names, orders):
    (question, best_first), join = rng.choice(LIST_WORDINGS), rng.choice(JOINS)
    return [question], [[join(order if best_first else order[::-1])] for order in orders]


def _ratings(rng, names, grades):
    question, low = rng.choice(RATING_WORDINGS)
    return _grid(rng, question, names), [[grade + 1 if low else 5 - grade for grade in row] for row in grades]


def _words(rng, names, grades):
    scale = rng.choice(SCALES)
    header = rng.choice([names, _grid(rng, "Your view", names)])
    return header, [[scale[grade] for grade in row] for row in grades]


def _long(rng, names, orders):
    header = rng.choice(
        [["voter", "statement", "rank"], ["ballot_id", "candidate", "position"], ["kuka", "mikä", "sija"]]
    )
    return header, [[f"v{k}", name, order.index(name) + 1] for k, order in enumerate(orders) for name in names]


def _pairs(rng, names, orders):
    rows = [[f"v{k}", *order[j : j + 2]] for k, order in enumerate(orders) for j in range(len(order) - 1)]
    return ["judge", "winner", "loser"], rows


def _sideways(rng, names, orders):
    # A square of ranks under unknown words can read equally well either way.
    template = "Member {}" if len(orders) == len(names) else rng.choice(["Member {}", "Henkilö {}"])
    voters = [template.format(k) for k in range(len(orders))]
    header = [rng.choice(["Candidates", "Proposal", "Hanke", ""]), *voters]
    return header, [[name, *(order.index(name) + 1 for order in orders)] for name in names]


def _no_header(rng, names, orders):
    return orders[0], orders[1:]


RANKED = [_ranks, _plain_ranks, _places, _lists, _long, _pairs, _sideways, _no_header]
RATED = [_ratings, _words]


def random_table(rng):
    names = rng.sample(rng.choice(STATEMENTS), rng.randint(3, 5))
    voters, layout = rng.choice([3, 4, 6, 10, 25]), rng.choice(RANKED + RATED + [_ranks, _places, _lists, _words])
    if layout in RATED:
        answers = [[rng.randrange(5) for _ in names] for _ in range(voters)]
        ballots = [
            [sorted(n for n, g in zip(names, row, strict=True) if g == grade) for grade in sorted(set(row))]
            for row in answers
        ]
    else:
        answers = [rng.sample(names, len(names)) for _ in range(voters)]
        ballots = [[[name] for name in order] for order in answers]
    header, rows = layout(rng, names, answers)
    if layout not in (_long, _pairs, _sideways, _no_header):
        for heading in rng.sample(sorted(JUNK), rng.randint(0, 4)):
            at = rng.choice([0, len(header)])
            header = [*header[:at], heading, *header[at:]]
            rows = [[*row[:at], JUNK[heading](rng, k), *row[at:]] for k, row in enumerate(rows)]
    output = io.StringIO()
    csv.writer(output, delimiter=rng.choice(",,;\t"), lineterminator="\n").writerows([header, *rows])
    return Written(layout.__name__.strip("_"), output.getvalue(), ballots)


UNRANKED = ["-1", "-9", "-99", "99", "888", "ei sijaa", "brak", "未選択"]
EMPTY_RANK = ["(ingen)", "nicht vergeben", "rank not used", "選択なし"]
TICKS = ["x", "OK", "✓", "1", "Yes", "Ja", "sopii"]


def _coded_ranks(rng, names, orders):
    code = rng.choice(UNRANKED)
    header = rng.choice([names, _grid(rng, "Rank the plans", names), _grid(rng, "Järjestä", names)])
    return header, [[order.index(name) + 1 if name in order else code for name in names] for order in orders]


def _labelled_places(rng, names, orders):
    label = rng.choice(EMPTY_RANK)
    return rng.choice(PLACES[:-1])[: len(names)], [order + [label] * (len(names) - len(order)) for order in orders]


def _ticks(rng, names, orders):
    mark = rng.choice(TICKS)
    header = rng.choice([names, _grid(rng, "Which suit you?", names)])
    return header, [[mark if name in order else "" for name in names] for order in orders]


def random_partial_table(rng):
    """Ballots that leave statements out, with a code, a label or a blank in their place."""
    names = rng.sample(rng.choice(STATEMENTS), rng.randint(4, 5))
    sizes = [len(names), 1, 2, *(rng.randint(1, len(names)) for _ in range(rng.choice([1, 5, 20])))]
    orders = [rng.sample(names, size) for size in sizes]
    layout = rng.choice([_coded_ranks, _coded_ranks, _labelled_places, _ticks])
    ballots = []
    for order in orders:
        tiers = [sorted(order)] if layout is _ticks else [[name] for name in order]
        ballots.append(list(filter(None, [*tiers, sorted(set(names) - set(order))])))
    header, rows = layout(rng, names, orders)
    heading = rng.choice(["Name", "Timestamp", "Yhteystieto", "Department"])
    output = io.StringIO()
    rows = [[JUNK[heading](rng, k), *row] for k, row in enumerate(rows)]
    csv.writer(output, delimiter=rng.choice(",;\t"), lineterminator="\n").writerows([[heading, *header], *rows])
    return Written(layout.__name__.strip("_"), output.getvalue(), ballots)


def random_totals(rng):
    """How many of one group gave each statement each grade, lying either way."""
    names, grades, people = rng.choice(STATEMENTS)[: rng.randint(3, 5)], rng.choice(SCALES), rng.randint(12, 90)
    answers = [rng.choices(grades, [rng.random() for _ in grades], k=people) for _ in names]
    rows = [[rng.choice(["", "Option", "Hanke"]), *grades]]
    rows += [[name, *map(given.count, grades)] for name, given in zip(names, answers, strict=True)]
    if rng.random() < 0.5:
        rows = [[rng.choice(["", "Answer"]), *names], *list(zip(*rows, strict=True))[1:]]
    output = io.StringIO()
    csv.writer(output).writerows(rows)
    return output.getvalue()
