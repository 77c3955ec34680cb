"""What a reader can tell from a report, and what an anonymous one keeps to itself."""

import html
import re
import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from support import DEMO, cases, finish, run, set_up, two_camps

import vetocore as vc
from vetocore.report.opinion_map import opinion_map
from vetocore.report.rounds import edits

OFFICE = [
    "Everyone works in the office five days a week.",
    "Four office days, with Fridays at home.",
    "Three office days a week, chosen by the manager.",
    "One day together for meetings.",
    "Work from anywhere.",
]
REVISED = "Three office days a week, chosen by each team, with exceptions for carers."
CRITIQUES = {
    "v2": "The team should pick the days, and parking is a nightmare.",
    "v5": "I look after my mother; carers need an exception. Ask Colleague 6.",
    "v6": "Too many with my commute. Help with parking, as my colleague says.",
    "v7": "The commute costs me two hours.",
}


def plain_parts(report):
    """The text of each form, up to the section on the method."""
    page = html.unescape(re.sub(r"(?s)<style.*?</style>|<[^>]*>", "", report.html()))
    return [text.partition("How this was decided")[0] for text in (page, report.markdown())]


def ranking(numbers):
    return [f"s{number}" for number in numbers]


@pytest.fixture
def second_round(ws):
    first = [[1, 2, 3, 4, 5]] * 4 + [[5, 4, 3, 2, 1]] * 3
    voters = [{"name": f"Colleague {k}", "ranking": ranking(order)} for k, order in enumerate(first, 1)]
    d = ws.find_common_ground("Office days", OFFICE, voters, source="person")["deliberation_id"]
    ws.submit_preferences(d, [{"voter_id": v, "critique": text} for v, text in CRITIQUES.items()], source="person")
    ws.next_round(d, keep=["s1", "s5"])
    ws.add_statements(d, [REVISED])
    second = [[1, 6, 3, 5]] * 3 + [[1, 3, 6, 5]] + [[5, 6, 3, 1]] * 3
    ballots = [{"voter_id": f"v{k}", "ranking": ranking(order)} for k, order in enumerate(second, 1)]
    ws.submit_preferences(d, ballots, source="person")
    ws.select_statement(d)
    return d


def test_it_leads_with_plain_words():
    for text in plain_parts(vc.make_report(vc.read_profile(DEMO))):
        assert not re.search(r"ε|coalition|Schulze|consumption|[Ss]upport|\bs\d", text)
        order = ["Common ground", "Put parking", "6 of 6 accept", "The other statements", "Who wanted what"]
        assert sorted(order, key=text.index) == order
        assert text.count("Simulated") == 1


@settings(max_examples=40, deadline=None, derandomize=True)
@given(cases(missing=True))
def test_any_profile_has_a_report(case):
    ranks, weights, mass = case
    profile = vc.Profile.from_ranks(ranks * 3, weights * 3, mass)
    scored = vc.score(profile)
    for names in (False, True):
        for text in plain_parts(vc.Report(profile, scored, scored[-1], "borda", names=names)):
            assert " answered, on " in text and not re.search(r"\bnan\b|None|ε", text)


def test_the_library_and_the_command_give_the_same_plain_result():
    selection, result = vc.select(vc.read_profile(DEMO)), run("find", DEMO, "--json")
    assert (selection.summary, selection.groups) == (result["summary"], result["groups"])
    assert selection.unblocked == result["unblocked"] == 2
    assert selection.best_supported.id == result["best_supported"]["id"] == "s3"
    assert selection.similar == result["similar"] == [] and selection.winner_if_merged is None
    printed = run("find", DEMO)
    assert printed.startswith(selection.headline) and "ε" not in printed and "ε" in run("find", DEMO, "--method")
    assert "Average place" in run("score", DEMO) and "Support" not in run("score", DEMO)


def test_select_does_no_more_than_choose():
    profile = vc.read_profile(DEMO)
    selection = vc.select(profile)
    assert "camps" not in profile.memo and selection.groups and "camps" in profile.memo


def test_copies_that_decide_the_result_are_flagged():
    texts = [f"Pave the whole yard for parking{end}" for end in (".", "!", " now.", " please.", ", really.")]
    ranks = [[0, 1, 2, 3, 4, 5, 6]] * 4 + [[2, 3, 4, 5, 6, 1, 0]] * 3
    profile = vc.Profile.from_ranks(ranks, texts=[*texts, "Half and half.", "A park."])
    selection = vc.select(profile)
    assert selection.similar == [ranking(range(1, 6))] and selection.winner_if_merged.id == "s6"
    report = vc.make_report(profile)
    assert all("Repeated proposals may have decided this" in text for text in (selection.summary, *plain_parts(report)))
    for text in (selection.how_decided, report.html(), report.markdown()):
        assert "look like copies" in text and "the choice would be “Half and half.”" in text


def test_votes_are_counted_and_empty_panels_dropped():
    votes = np.array([[1, 1, -1, 1, -1, 0]] * 30 + [[1, -1, 1, -1, 1, 0]] * 20, float)
    votes[np.arange(50), np.arange(50) % 6] = np.nan
    report = vc.make_report(vc.Profile.from_ratings(votes, texts=list("ABCDEF"), source="person"))
    for text in (report.html(), report.markdown()):
        assert "41 of 41 people accept" in text and "25 of 25 accept" in text and "group-informed consensus" in text
        assert "other rules" not in text and "Where voters ranked" not in text


def test_after_a_run_nothing_is_said_of_other_rules(ws):
    ranks = two_camps(30, 8)
    d = set_up(ws, ranks)
    finish(ws, ws.start_run(d), ranks)
    report = ws.report(d)
    assert report.majority is None
    for text in (report.html(), report.markdown()):
        assert "no part of the group can block it" in text
        assert not re.search("other rules|Schulze|majority vote|Group A|Majority's pick|[Ee]stimate", text)


def test_a_polls_report_gives_both_bounds(ws):
    ranks = two_camps(24, 6)
    poll = ws.start_poll(set_up(ws, ranks), per_person=4)["poll_id"]
    while asked := ws.poll_questions(poll, [f"v{k}" for k in range(1, 19)])["questions"]:
        answers = []
        for question in asked:
            places = [ranks[int(question["voter_id"][1:]) - 1, int(s[1:]) - 1] for s in question["statement_ids"]]
            answers.append({"question_id": question["question_id"], "ratings": [max(1, 5 - int(p)) for p in places]})
        ws.answer_poll(poll, answers, source="person")
    closed = ws.manage_poll(poll, "close")
    for text in (ws.report("d1").html(), ws.report("d1").markdown()):
        assert (
            "18 of 24 people answered" in text and f"lost {np.ceil(closed['bound_invited'] * 100):.0f}% of them" in text
        )


def test_a_small_camp_shows_only_with_names():
    profile = vc.Profile.from_ranks([[0, 1, 2, 3]] * 5 + [[3, 2, 1, 0]] * 2)
    report, named = vc.make_report(profile), vc.make_report(profile, names=True)
    for text in (report.html(), report.markdown(), report.chart("svg").decode()):
        assert not re.search(r"Group B|\b2 voters|28\.6%|<circle", text)
    assert "Group B" in named.html() and "2 voters can block it" in named.markdown()


def test_no_dot_on_an_anonymous_map_is_one_or_two_people():
    profile = vc.Profile.from_ranks(two_camps(60, 15))
    found = vc.find_camps(profile)
    areas = np.array([dot.radius**2 for dot in opinion_map(profile, found, "AB", anonymous=True).dots])
    assert len(found.camps) == 2 and len(areas) > 10 and (areas / areas.sum() * 60).round().min() >= 3
    assert len(opinion_map(profile, found, "AB", anonymous=False).dots) > 50


def test_round_two_shows_what_was_asked_what_changed_and_who_moved(ws, second_round):
    report = ws.report(second_round)
    text = report.markdown()
    assert "drew 4 critiques. Critiques are written for the organiser alone" in text
    assert "- Removed: the manager\n- Added: each team, with exceptions for carers\n" in text
    assert "Group A (4 people): most put the new statement above the old." in text
    assert "Group B (3 people): 3 put the new statement above the old, and 0" in text
    assert "<del>the manager</del><ins>each team" in report.html()
    assert not re.search("mother|nightmare|hours|commute|parking|[Cc]olleague", text + report.html())
    named = ws.report(second_round, names=True)
    assert all(critique in named.html() and critique in named.markdown() for critique in CRITIQUES.values())


def test_an_edit_rebuilds_both_texts():
    for old, new in ((OFFICE[2], REVISED), ("每周三天在办公室工作", "每周两天在办公室工作")):
        found = edits(old, new)
        assert "".join(edit.text for edit in found if edit.kind != "added").strip() == old
        assert "".join(edit.text for edit in found if edit.kind != "removed").strip() == new
    assert edits(OFFICE[0], OFFICE[4]) == []


def test_the_picture_uses_words_where_its_font_can():
    profile = vc.Profile.from_ranks([[0, 1, 2]] * 4 + [[2, 1, 0]] * 3, texts=["Pay $5 or $6", "שלום", "停车"])
    report = vc.make_report(profile)
    drawn = report.chart("svg").decode()
    assert all(words in drawn for words in ("Pay $5 or $6", "Group B", "Statement s2", "Statement s3"))
    assert "ids stand for them" in drawn
    assert report.chart("pdf").startswith(b"%PDF") and "“Pay $5 or $6”" in report.html()
    hebrew = vc.Profile.from_ranks([[0, 1, 2]] * 4 + [[2, 1, 0]] * 3, texts=["שלום", "B", "C"])
    assert "“\u2068שלום\u2069”" in vc.make_report(hebrew).html()


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_it_fits_a_phone(ws, second_round):
    from playwright.sync_api import sync_playwright

    ranks = np.repeat([np.roll(np.arange(15), 3 * k) for k in range(5)], 4, axis=0)
    texts = ["x" * 300, "مرحبا بالعالم " * 9, *(f"Plan {k}" for k in range(13))]
    reports = [ws.report(second_round, names=True), vc.make_report(vc.Profile.from_ranks(ranks, texts=texts))]
    pages = [report.html().replace("<details", "<details open") for report in reports]
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_viewport_size({"width": 320, "height": 800})
        for content in pages:
            page.set_content(content)
            assert page.evaluate("document.documentElement.scrollWidth") == 320
