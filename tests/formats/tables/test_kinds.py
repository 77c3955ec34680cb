"""More tables of each kind that can be misread. A "/" between spaces ends a line."""

import pytest
from formats.tables.readings import outcome, read, written, wrong_suggestions
from support import run

import vetocore as vc
from vetocore.formats.options import Unsettled
from vetocore.formats.preview import describe_columns
from vetocore.formats.tables import text_rows

RIGHT = "Park>Pool>Gym Park>Gym>Pool Pool>Park>Gym"
NAMES = "Park,Pool,Gym / Park,Gym,Pool / Pool,Park,Gym"
RANKS = "1,2,3 / 1,3,2 / 2,1,3"
RATED = "5,3,1 / 5,1,2 / 4,5,1"


def table(header, rows, before=("", "", ""), after=("", "", "")):
    cells = zip(before, rows.split(" / "), after, strict=True)
    return " / ".join([header, *(",".join(filter(None, row)) for row in cells)])


def graded(best, middle, worst, header="Q [Park],Q [Pool],Q [Gym]"):
    return f"{header} / {best},{middle},{worst} / {best},{worst},{middle} / {middle},{best},{worst}"


def listed(heading, join, names=("Park", "Pool", "Gym")):
    orders = [[names[k] for k in order] for order in ((0, 1, 2), (0, 2, 1), (1, 0, 2))]
    cells = [join(order).replace('"', '""') for order in orders]
    return f"id,{heading}" + "".join(f' / {k},"{cell}"' for k, cell in enumerate(cells, 1))


def lines(text):
    return text.replace(" / ", "\n")


READ = [
    # Places.
    table("Favourite,2nd choice,3rd choice", NAMES),
    table("Your favourite plan,Your second favourite,Your least favourite", NAMES),
    table("Most preferred,Second most preferred,Third most preferred", NAMES),
    table("Which is your top pick?,And your second pick?,Last choice", NAMES),
    table("1st choice (best),2nd choice,3rd choice (worst)", NAMES),
    table("Erstwunsch,Zweitwunsch,Drittwunsch", NAMES),
    table("1. Wahl,2. Wahl,3. Wahl", NAMES),
    table("Premier choix,Deuxième choix,Troisième choix", NAMES),
    table("1ª opción,2ª opción,3ª opción", NAMES),
    table("第1希望,第2希望,第3希望", NAMES),
    table("Priority 1,Priority 2,Priority 3", NAMES),
    table("pref1,pref2,pref3", NAMES),
    table("Ordnen Sie [Rang 1],Ordnen Sie [Rang 2],Ordnen Sie [Rang 3]", NAMES),
    table(",".join(f"G1Q2[{k}]. Bitte ordnen [Rangfolge {k}]" for k in "123"), NAMES),
    table("Vos choix [Classement 1],Vos choix [Classement 2],Vos choix [Classement 3]", NAMES),
    table("Q [1 - best],Q [2],Q [3 - worst]", NAMES),
    table("Rank the plans - 1,Rank the plans - 2,Rank the plans - 3", NAMES),
    table("Q [1 (worst)],Q [2],Q [3 (best)]", "Gym,Pool,Park / Pool,Gym,Park / Gym,Park,Pool"),
    table("3rd choice,2nd choice,1st choice", "Gym,Pool,Park / Pool,Gym,Park / Gym,Park,Pool"),
    table("Top choice,Second choice,Third choice,Why is it your first choice?", NAMES, after=("Trees", "Near", "Fun")),
    table("1st choice,2nd choice,3rd choice,Thoughts on your 1st choice", NAMES, after=("Trees", "Near", "Fun")),
    table("Address 1,Address 2,Rank 1,Rank 2,Rank 3", NAMES, before=("Elm Rd,Bath", "Oak St,Bath", "Ash Ln,York")),
    "1st,2nd,3rd / Park,Pool,[skipped] / Park,Gym,No further preference / Pool,Park,0",
    # Scales.
    graded("Very likely", "Somewhat likely", "Unlikely"),
    graded("Extremely useful", "Slightly useful", "Not at all useful"),
    graded("High priority", "Medium priority", "Not a priority"),
    graded("Love it", "OK", "Hate it"),
    graded("Highest", "High", "Lowest"),
    graded("Definitely", "Probably", "Probably not"),
    graded("Maybe", "Probably not", "Definitely not"),
    graded("Stimme voll und ganz zu", "Stimme eher zu", "Stimme eher nicht zu"),
    graded("Tout à fait d'accord", "Plutôt pas d'accord", "Pas du tout d'accord"),
    graded("Muy de acuerdo", "Ni de acuerdo ni en desacuerdo", "En desacuerdo", "Park,Pool,Gym"),
    graded("Concordo totalmente", "Concordo parcialmente", "Discordo"),
    graded("Helemaal mee eens", "Neutraal", "Oneens"),
    graded("★★★", "★★☆", "★☆☆"),
    graded("1. Wahl", "2. Wahl", "3. Wahl"),
    graded("1er", "2e", "3e"),
    graded("1st (favourite)", "2nd", "3rd (least favourite)"),
    graded("3 (best)", "2", "1 (worst)"),
    graded("Strongly agree", "Agree", "Disagree", "Do you agree?.Park,Do you agree?.Pool,Do you agree?.Gym"),
    table("Rank the plans – Park,Rank the plans - Pool,Rank the plans - Gym", RANKS),
    table("Rank the plans >> Park,Rank the plans >> Pool,Rank the plans >> Gym", RANKS),
    table("G1[SQ001]. Rate each [Park],G1[SQ002]. Rate each [Pool],G1[SQ003]. Rate each [Gym]", RATED),
    table("Q [Park][Scale 1],Q [Pool][Scale 1],Q [Gym][Scale 1]", RANKS),
    "Scale: 1 = worst and 3 = best / Name,Park,Pool,Gym / a,3,2,1 / b,3,1,2 / c,2,3,1",
    # Not statements.
    table("Ikä,Park,Pool,Gym", RANKS, before=("34", "51", "29")),
    table("Tunnus,Park,Pool,Gym", RANKS, before=("10441", "10442", "10447")),
    table("Precinct,Park,Pool,Gym,Household size", RANKS, before="121", after="232"),
    table("StudentID,Park,Pool,Gym,How many children do you have?", RANKS, before="123", after="102"),
    table("Park,Pool,Gym,Huomautukset", RANKS),
    table("Park,Pool,Gym,Yhteensä", RANKS, after="666"),
    table("Park,Pool,Gym,Perustelu", RANKS, after=("It is near my home", "Trees", "My children swim a lot")),
    table("Rank [Park],Rank [Pool],Rank [Gym],Rank [Sonstiges]", RANKS, after=("", "Kino", "")),
    table("Days,Rank [Park],Rank [Pool],Rank [Gym]", RANKS, before=('"Mon, Tue"', "Tue", '"Tue, Wed"')),
    table("I consent,I live here,Rank [Park],Rank [Pool],Rank [Gym]", RANKS, before=("Yes,No", "Yes,Yes", "Yes,No")),
    table("Income,Born,Park,Pool,Gym", RANKS, before=(">50k,1980", "<20k,1975", ">50k,2001")),
    "Candidate,Ann,Bo,Cy / Park,1,1,2 / Pool,2,3,1 / Gym,3,2,3",
    "Rank,Ann,Bo,Cy / 1,Park,Park,Pool / 2,Pool,Gym,Park / 3,Gym,Pool,Gym",
    "Options,Judge 1,Judge 2,Judge 3,Total / Park,1st,1st,2nd,4 / Pool,2nd,3rd,1st,6 / Gym,3rd,2nd,3rd,8",
    "Wähler,Kandidat,Rang / a,Park,1 / a,Pool,2 / a,Gym,3 / b,Park,1 / b,Gym,2 / b,,3 / c,Pool,1 / c,Park,2",
    "ballot,rank,choice / a,1,Park / a,2,skipped / a,4,Pool / b,1,Park / b,2,Gym / c,1,Pool / c,2,Park",
    # Cells that hold a list.
    listed("Ranking", lambda names: " ".join(f"{k}. {name}" for k, name in enumerate(names, 1))),
    listed("Ranking", lambda names: ", ".join(f"{k}) {name}" for k, name in enumerate(names, 1))),
    listed("Ranking", lambda names: "\n".join(f"{k}: {name}" for k, name in enumerate(names, 1))),
    listed("Ranking", lambda names: "; ".join(f"{name}: {names.index(name) + 1}" for name in sorted(names))),
    listed("Scores", lambda names: str({name: 9 - names.index(name) for name in sorted(names)})),
    listed("Plans", lambda names: f"[{', '.join(names)}]"),
    listed("Plans", lambda names: str([[name] for name in names])),
    listed("Plans", " -> ".join),
    listed("Plans", " → ".join),
    listed("Plans", "/".join),
    listed("Plans", " ".join),
    # Headers.
    NAMES,
    "Park,Pool / Park,Gym,Pool / Pool,Park,Gym",
    "v1,Park,Pool,Gym / v2,Park,Gym,Pool / v3,Pool,Park,Gym",
    "1,Park,Pool,Gym / 2,Park,Gym,Pool / 3,Pool,Park,Gym",
    "Park>Pool>Gym / Park>Gym>Pool / Pool>Park>Gym",
    table("Respondent ID,Rate each plan,, / ,Park,Pool,Gym", RATED, before="789"),
    table("ID de la personne,Classez les projets,,,Remarques / ,Park,Pool,Gym,Réponse ouverte", RANKS, before="789"),
    "Respondent ID,Q,,,,, / ,Park - Yes,Park - No,Pool - Yes,Pool - No,Gym - Yes,Gym - No / 7,Yes,,,No,,No",
    table(
        "StartDate,Status,Q1_1,Q1_2,Q1_3,Q1_DO_1,Q1_DO_2 / Startdatum,Antworttyp,Rangfolge - Park,Rangfolge - Pool,"
        "Rangfolge - Gym,Anzeige - Park,Anzeige - Pool / 2026-01-01,1,3,2,1,1,2",
        RANKS,
        before=["2026-01-01,0"] * 3,
        after=["2,1"] * 3,
    ),
    table("#,Park,Pool,Gym,Response Type,Network ID", RANKS, before=("k3x", "9fa", "p0q"), after=["completed,c1"] * 3),
]


@pytest.mark.parametrize("text", READ)
def test_it_reads(text):
    expected = "Park>Gym=Pool" if "Park - Yes" in text else RIGHT
    assert outcome(lines(text)) == written(expected)


@pytest.mark.parametrize(
    ("names", "join"),
    [
        (("Park, with a pond", "Pool, with a pond", "Gym"), ", ".join),
        (("Roads, bridges, and paths", "Pool", "Gym"), ", ".join),
        (("Park (trees, Benches)", "Pool", "Gym"), ", ".join),
        (("Spend $1,000", "Spend $2,000", "Gym"), ", ".join),
        (("Ash, Ana", "Birch, Ben", "Cole, Cy"), ",".join),
        (("Ash, Ana", "Birch, Ben", "Cole, Cy"), "; ".join),
        (("Park; then a pond", "Pool", "Gym"), ";".join),
        (("1. Park", "2. Pool", "3. Gym"), ";".join),
        (("Bus 1", "Bus 2", "None"), " > ".join),
    ],
)
def test_a_statement_may_hold_the_separator(names, join):
    a, b, c = ([name] for name in names)
    assert outcome(lines(listed("Rank", join, names))) == [[a, b, c], [a, c, b], [b, a, c]]


ASKED = [
    (table("Valinta 1,Valinta 2,Valinta 3", NAMES), "may be statements", {"layout": "places"}),
    (table("Ensimmäinen valinta,Toinen valinta,Kolmas valinta", NAMES), "may be statements", {"layout": "places"}),
    (table("Valinta 1,Valinta 2,Valinta 3,Ikä", NAMES, after=("34", "51", "29")), "may be statements", None),
    (table("Park,Pool,Gym,Score", RATED, after="000"), "'Score'", None),
    (table("1st choice,2nd choice,And then?", NAMES), "gives no place", None),
    (
        graded("Erittäin tärkeä", "Tärkeä", "Ei tärkeä"),
        "`scale`",
        {"scale": ["Erittäin tärkeä", "tärkeä", "Ei tärkeä"]},
    ),
    (graded("Often", "Seldom", "None", "Park,Pool,Gym"), "`scale`", {"scale": ["Often", "Seldom", "None"]}),
    (graded("Agree", "Meh", "Disagree"), "holds 'Meh'", {"scale": ["Agree, Meh, Disagree"]}),
    (graded("Quite good", "Good", "Bad"), "not certain", {"scale": ["Quite good", "Good", "Bad"]}),
    (table("Ikä,Park,Pool,Gym", RATED, before=("34", "51", "29")), "'Ikä'", None),
    (table("Park,Pool,Gym,How long is your commute?,Any pets?", RATED, after=("5,1", "3,2", "4,2")), "pets", None),
    ("Hanke,Ann,Bo,Cy / Park,1,1,2 / Pool,2,3,1 / Gym,3,2,3", "`transpose`", None),
    ("Proposal,Ann,Bo,Cy / Park,5,5,4 / Pool,3,1,5 / Gym,1,2,1", "`transpose`", None),
    (
        "kuka,mikä,sija / a,Park,1 / a,Pool,2 / a,Gym,3 / b,Park,1 / b,Gym,2 / b,Pool,3 / c,Pool,1 / c,Park,2",
        "row per answer",
        None,
    ),
    (listed("Ranking", lambda names: " < ".join(names[::-1])), "`best`", None),
    (table("Rank [Park],Rank [Pool],Rank [Gym]", "1,2,x / 1,3,2 / 2,1,3"), "holds 'x'", None),
]


@pytest.mark.parametrize(("text", "message", "options"), ASKED)
def test_it_asks_and_no_suggestion_misleads(text, message, options):
    refusal = outcome(lines(text))
    assert isinstance(refusal, Unsettled) and message in str(refusal)
    assert not wrong_suggestions(lines(text), refusal, written(RIGHT), {})
    if options:
        assert outcome(lines(text), **options) == written(RIGHT)
    else:
        assert refusal.suggestions


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Name,2nd choice,3rd choice / a,Park,Pool / b,Pool,Park", "do not start at 1"),
        ("Rank 1,Rank 2,Rank 4 / Park,Pool,Gym / Pool,Park,Gym", "Place 3 is missing"),
        ("Candidate,Votes,Percent / Park,40,50% / Pool,24,30% / Gym,16,20%", "totals"),
        ("Plan,Round 1,Round 2 / Park,40,50 / Pool,24,30 / Gym,16,", "totals"),
        ("Ehdokas,Äänet,Osuus / Ann,400,44% / Bo,510,56%", "totals"),
        ("Option,1st,2nd,3rd / Park,4,2,1 / Pool,2,3,2 / Gym,1,2,4", "totals"),
        (",Park,Pool,Gym / Park,0,2,3 / Pool,1,0,2 / Gym,0,1,0", "totals"),
        ('id,Which do you like? / 1,"Park, Pool" / 2,"Gym, Pool, Park" / 3,"Pool, Gym"', "ticked boxes"),
        ("id,Pick any (select all that apply) / 1,Park;Pool; / 2,Pool;Park; / 3,Gym;Pool;", "ticked boxes"),
        ('"Park, north",Pool,Gym / "Park, north",,Gym / ,Pool, / "Park, north",Pool,', "ticked boxes"),
        ("Build a park,Build a pool,Build a gym / Agree,Disagree,4 / Disagree,Agree,2", "'Build a gym'"),
        ("Park,Pool,Gym / Agree,Disagree,Worth a try / Disagree,Agree,Not worth a try", "'Gym'"),
        ("Park,Gym,Pool / Agree,Yes,Disagree / Disagree,No,Agree", "'Gym'"),
        ("A (1 = best),B (1 = worst) / 1,2 / 2,1", "opposite ways"),
        ("Park 1st,Park 2nd,Pool 1st,Pool 2nd / 1,0,0,1 / 0,1,1,0", "marks"),
        ("id,Ranking / 1,3: Park>Pool / 2,2: Pool>Park", "count"),
        ("0 / \x01", "No rankings"),
        ("1st / \x01", "not text"),
    ],
)
def test_it_refuses_with_nothing_to_suggest(text, message):
    refusal = outcome(lines(text))
    assert isinstance(refusal, Unsettled) and message in str(refusal) and not refusal.suggestions


def test_a_suggestion_is_a_whole_call():
    text = "P [A],P [B],Rank [A],Rank [B],w\n5,2,2,1,1\n3,3,1,2,2\n"
    with pytest.raises(Unsettled) as raised:
        vc.parse_profile(text, "s.csv", weight="w")
    assert raised.value.suggestions == [
        {"weight": "w", "question": "2"},
        {"weight": "w", "question": "1", "best": "low"},
        {"weight": "w", "question": "1", "best": "high"},
    ]
    assert str(raised.value).startswith("s.csv: The file has several questions")
    offer = "`question`=\"2\": 'Rank' (2 voters and 2 statements; the first ballot likes 'B' best, and 'A' least)."
    assert offer in str(raised.value)


def test_the_command_takes_the_flag_that_it_suggests(tmp_path):
    path = tmp_path / "s.csv"
    path.write_text("Hanke,Ann,Bo,Cy\nPark,1,1,2\nPool,2,3,1\nGym,3,2,3\n", "utf-8")
    assert "With --transpose:" in run("score", path, code=1)
    assert run("score", path, "--transpose", "--json")["statements"][0]["text"] == "Park"


def test_pieces_that_always_come_together():
    text = lines(listed("Rank", ", ".join, ("Ash, Ana", "Birch, Ben", "Cole, Cy")))
    (options,) = outcome(text).suggestions
    assert read(text, **options).texts == ("Ash, Ana", "Birch, Ben", "Cole, Cy")
    assert len(read(text, verbatim=["Ash", "Birch", "Cole"]).texts) == 6


def test_a_marker_can_be_kept_as_a_statement():
    text = "1st,2nd\nYes,Abstain\nAbstain,Yes\n"
    assert "Taken as no answer: 'Abstain'" in " ".join(vc.parse_profile(text).reading)
    assert outcome(text, verbatim=["abstain"]) == written("Yes>Abstain Abstain>Yes")


@pytest.mark.parametrize("names", [["Park - north", "Park - south", "Pool"], ["Language", "Maths", "Art"]])
def test_statements_that_look_like_something_else(names):
    assert read(lines(table(",".join(names), RANKS))).texts == tuple(names)


def test_places_counted_from_both_ends_are_never_misordered():
    text = "Favourite,Second favourite,Second least favourite,Least favourite\nA,B,C,D\nB,A,D,C\nA,C,B,D\n"
    refusal = outcome(text)
    assert refusal.suggestions and not wrong_suggestions(text, refusal, written("A>B>C>D B>A>D>C A>C>B>D"), {})


@pytest.mark.parametrize("header", ["Veto 1,Veto 2,Veto 3", "Remove 1st,Remove 2nd,Remove 3rd"])
def test_places_that_may_count_from_the_worst_offer_both_ends(header):
    text = f"{header}\nA,B,C\nB,A,C\nA,C,B\n"
    readings = [outcome(text, **options) for options in outcome(text).suggestions]
    assert readings == [written("A>B>C B>A>C A>C>B"), written("C>B>A C>A>B B>C>A")]


def test_ties_in_lists():
    assert outcome('id,Ranking\n1,"1. A, 2. B, 2. C"\n2,"1. B, 1. C, 3. A"\n') == written("A>B=C B=C>A")
    assert outcome("id,Ranking\n1,A > B > C\n2,B > A ~ C\n") == written("A>B>C B>A=C")


def test_yes_to_a_question_against():
    text = "Which would you oppose? [A],Which would you oppose? [B]\nYes,No\n"
    assert outcome(text, **outcome(text).suggestions[0]) == written("B>A")


def test_a_grid_in_unknown_words_is_not_dropped_quietly():
    text = lines(table("Rank [Park],Rank [Pool],Rank [Gym],Use [Bus],Use [Car]", RANKS, after=["Daily,Daily"] * 3))
    assert "look like answers: 2 columns (Use [Bus], Use [Car])" in " ".join(vc.parse_profile(text).reading)


def test_a_question_asked_twice_is_two_questions():
    for header, rows in (("1st,2nd,1st,2nd", "A,B,B,A"), ("Q [A],Q [B],Q [A],Q [B]", "1st,2nd,2nd,1st")):
        text = f"{header}\n{rows}\n"
        assert [outcome(text, **options) for options in outcome(text).suggestions] == [written("A>B"), written("B>A")]


@pytest.mark.parametrize(
    "text",
    [
        "Name,A,B / ann@example.org,1,2 / bo@example.org,2,1",
        "Username,A,B / Ann <ann@example.org>,1,2 / Bo,2,1",
        "voter,statement,rank / ann@example.org,A,1 / ann@example.org,B,2",
        "Option,ann@example.org,bo@example.org / A,1,2 / B,2,1",
        "judge,winner,loser / ann@example.org,A,B",
    ],
)
def test_addresses_are_never_shown(text):
    profile = vc.parse_profile(lines(text))
    columns = describe_columns(text_rows(lines(text), {}), {})
    assert profile.texts == ("A", "B") and "example.org" not in str([profile.names, profile.reading, columns])


def test_columns_are_described_whether_or_not_the_table_is_read():
    rows = text_rows("Name,Mail,A,B,Why?\nx,x@example.org,5,1,Trees\ny,y@example.org,2,2,\n", {})
    described = describe_columns(rows, {"best": "high", "ignore": ["Why?"]})
    assert [(column["holds"], column["role"]) for column in described] == [
        ("text, 2 different", "voter"),
        ("e-mail addresses", "left out"),
        ("numbers from 2 to 5", "statement"),
        ("numbers from 1 to 2", "statement"),
        ("text, 1 different", "left out as asked"),
    ]
    assert [column["samples"] for column in describe_columns(rows, {})][2:] == [["5", "2"], ["1", "2"], ["Trees"]]
    assert len(describe_columns(rows, {"ignore": ["No such column"]})) == 5
