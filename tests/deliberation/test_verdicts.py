"""What a result says of whether people accept it, and that every surface says the same."""

import html
import json
import re

import numpy as np
import pytest
from support import run, set_up, two_camps

import vetocore as vc
from vetocore.deliberation.participants.ballot_form import save
from vetocore.deliberation.participants.ballot_page import view
from vetocore.store import record
from vetocore.wording.card import card
from vetocore.wording.translator import translator

CARS, PARK = [0, 1, 2, 3], [3, 2, 1, 0]
# Seven plans of 26 people, three of 14, and last a trade that both camps accept.
PARTISAN = [[5] * 7 + [1] * 3 + [4]] * 26 + [[1] * 7 + [5] * 3 + [4]] * 14


def rate_in_poll(ws, poll, ratings, voters=None):
    voters = [f"v{k + 1}" for k in range(voters or len(ratings))]
    while questions := ws.poll_questions(poll, voters)["questions"]:
        answers = []
        for question in questions:
            own = ratings[int(question["voter_id"][1:]) - 1]
            stars = {id_: int(own[int(id_[1:]) - 1]) for id_ in question["statement_ids"]}
            said = (
                {"rating": max(stars.values())} if len(stars) == 1 else {"least_preferred": min(stars, key=stars.get)}
            )
            answers.append({"question_id": question["question_id"], **said})
        ws.answer_poll(poll, answers, source="person")


def polled(ws, ratings, voters=None):
    d = set_up(ws, np.array(ratings))
    poll = ws.start_poll(d)["poll_id"]
    rate_in_poll(ws, poll, ratings, voters)
    return d, ws.manage_poll(poll, "close")


def rated(ws, ratings, **options):
    voters = [{"ratings": own} for own in ratings]
    return ws.find_common_ground("T", [f"Plan {k}" for k in range(len(ratings[0]))], voters, source="person", **options)


def token_of(ws, d, voter="v1"):
    return ws.ballot_links(d, [voter])["links"][0]["url"].rpartition("/")[2]


def public_texts(ws, d):
    """What a participant's page and both forms of the report say."""
    page = json.dumps(card(view(ws, token_of(ws, d)).result.facts, translator()), default=vars, ensure_ascii=False)
    report = ws.report(d)
    return [page, report.markdown(), html.unescape(re.sub(r"(?s)<style.*?</style>|<[^>]*>", " ", report.html()))]


def test_the_best_of_a_disliked_lot_is_not_common_ground(ws):
    ratings = np.random.default_rng(0).integers(1, 3, (14, 4)).tolist()
    d, closed = polled(ws, ratings)
    for result in (closed, rated(ws, ratings)):
        assert (result["verdict"], result["winner"]["acceptance"]) == ("rejected", 0) and "bridge" not in result
        assert "collect new proposals" in result["summary"] and "What would you propose" in result["message"]
    for text in (closed["summary"], closed["message"], *public_texts(ws, d)):
        assert "common ground" not in text.lower()


def test_the_trade_is_named_as_the_bridge_and_is_the_one_proposal_of_the_message(ws):
    result = rated(ws, PARTISAN)
    assert (result["verdict"], result["bridge"]["id"], result["bridge"]["acceptance"]) == ("divided", "s11", 1)
    assert [group["acceptance"] for group in result["groups"]] == [1, 0] and result["winner"]["acceptance"] == 0.65
    assert "Plan 10" in result["summary"] and "too many people like others better" in result["summary"]
    assert re.findall(r"Plan \d+", result["message"]) == ["Plan 10"]
    prose = " ".join(text for text in result.values() if isinstance(text, str))
    assert prose.count(f"“{result['winner']['text']}”") == 1


def test_accepted_core_gives_epsilon_on_the_whole_list(ws):
    result = rated(ws, PARTISAN, rule="accepted_core")
    assert (result["verdict"], result["winner"]["id"]) == ("common_ground", "s11") and "bridge" not in result
    assert result["winner"]["epsilon"] == pytest.approx(26 / 40 + 7 / 11 - 1)


def test_lukewarm_acceptance_is_called_so(ws):
    assert "lukewarm" in rated(ws, [[3, 1]] * 7 + [[5, 1]] * 2)["headline"]


def test_what_people_can_live_with_stands_beside_their_ranking_and_updates_the_verdict(ws):
    d = set_up(ws, np.array([CARS] * 4 + [PARK] * 3), ballots=True)
    chosen, before = ws.select_statement(d), ws.profile(d).ranks.tolist()
    won = chosen["winner"]["id"]
    assert chosen["verdict"] == "unknown" and view(ws, token_of(ws, d)).result.asks_stance
    for voter in ("v5", "v6", "v7"):
        assert save(ws, token_of(ws, d, voter), {"stance": f"{won[1:]}:0"}).parts == ["stance"]
    result = ws.get_deliberation(d)["result"]
    assert (result["verdict"], result["up_to_date"]) == ("divided", True) and "3 of 7" in result["headline"]
    changed = ws.submit_preferences(d, [{"voter_id": k, "accepts": [won]} for k in range(1, 8)], source="person")
    assert changed["verdict"] == "common_ground" and ws.profile(d).ranks.tolist() == before
    assert all(changed["headline"] in text for text in public_texts(ws, d))
    assert [event["event"] for event in ws.get_deliberation(d, "transcript")["transcript"]].count("winner") == 1


def test_a_runs_winner_gets_a_verdict_too(ws):
    d = set_up(ws, np.array([CARS] * 4 + [PARK] * 3), ballots=True)
    done = ws.start_run(d)
    ws.submit_preferences(d, [{"voter_id": k, "rejects": [done["winner"]["id"]]} for k in range(1, 8)])
    assert done["verdict"] == "unknown" and ws.next_query(done["run_id"])["verdict"] == "rejected"
    assert ws.get_deliberation(d)["result"]["verdict"] == "rejected"


def test_a_models_guess_of_what_someone_accepts_never_joins_their_own_answers(ws):
    d = set_up(ws, np.array([CARS] * 4), ballots=True)
    ws.submit_preferences(d, [{"voter_id": k, "accepts": ["s1"]} for k in range(1, 5)], source="model")
    assert ws.select_statement(d)["verdict"] == "unknown"


def test_a_statement_cannot_be_both_accepted_and_rejected(ws):
    d = set_up(ws, np.array([CARS]))
    with pytest.raises(vc.VetocoreError, match="s2 is in both"):
        ws.submit_preferences(d, [{"voter_id": 1, "ranking": ["s1"], "accepts": ["s2"], "rejects": ["s2"]}])
    assert ws.get_deliberation(d, "ballots")["total"] == 0


def test_a_claim_about_those_who_answered_never_becomes_one_about_the_group(ws):
    d, closed = polled(ws, [[5, 3, 1]] * 40, voters=6)
    texts = [closed["how_decided"], ws.explain_statement(d)["summary"], ws.explain_statement(d, "s1")["summary"]]
    ws.add_voters(d, ["Late"])
    for text in (*texts, ws.explain_statement(d)["summary"], *public_texts(ws, d)):
        assert "no part of those who answered can block" in text and "of the group can block" not in text
        assert re.search(r"For all 4[01] together, too little is known", text)
    assert closed["verdict"] == "unknown" and "6 of 40 people answered" in closed["summary"]


def test_a_majority_is_not_said_to_prefer_one_of_two_that_everyone_rated_alike(ws):
    _, closed = polled(ws, [[5, 5, 2, 1]] * 60)
    assert "A majority vote could pick it too" in closed["how_decided"]


def test_comparisons_are_not_ratings(ws):
    ranks = two_camps(8, 5)
    d = set_up(ws, ranks)
    poll = ws.start_poll(d, per_person=2)["poll_id"]
    rate_in_poll(ws, poll, 5 - ranks)
    ws.add_statements(d, ["Late"])
    ws.manage_poll(poll, "confirm", statement_id="s6")
    rate_in_poll(ws, poll, np.c_[np.minimum(5 - ranks, 4), [5] * 8])
    closed = ws.manage_poll(poll, "close")
    assert (closed["winner"]["id"], closed["verdict"]) == ("s6", "unknown") and "acceptance" not in closed["winner"]
    assert view(ws, token_of(ws, d)).result.facts.winner.overall.tally is None


def test_a_poll_that_was_never_confirmed_had_fixed_no_leader(ws):
    d, closed = polled(ws, PARTISAN)
    assert "bridge" in closed and not any("fixed its leader" in text for text in (str(closed), *public_texts(ws, d)))


def test_two_who_object_are_not_counted_in_public(ws):
    d = set_up(ws, np.array([list(range(12))] * 18 + [list(range(11, -1, -1))] * 2), ballots=True)
    assert ws.select_statement(d, "plurality")["winner"]["objection"]["voter_count"] == 2
    for text in public_texts(ws, d):
        assert "can block it" in text and not re.search(r"\b(2|18) (people|voters)|\b10% of", text)


def test_a_merged_winner_stands_in_everywhere(ws):
    d = rated(ws, [[5, 4, 1]] * 6)["deliberation_id"]
    ws.merge_statements(d, ["s2", "s1"])
    told = [ws.get_deliberation(d)["result"]["summary"], ws.explain_statement(d)["summary"], *public_texts(ws, d)]
    assert all("It was chosen as “Plan 0”, and then merged" in text and "Plan 1" in text for text in told)
    begun = ws.next_round(d)
    assert begun["statement_ids"] == ["s2"] and begun["previous_winner"] == {"id": "s2", "text": "Plan 1"}


def test_a_withdrawn_winner_is_said_to_be_and_is_shown_no_more(ws):
    d, closed = polled(ws, [[5, 4, 1]] * 6)
    ws.withdraw(d, statement_ids=["s1"])
    results = [ws.get_deliberation(d)["result"], ws.manage_poll(closed["poll_id"])]
    assert [result["verdict"] for result in results] == ["unknown"] * 2
    for text in (
        *(result[key] for result in results for key in ("summary", "message", "guarantee")),
        *public_texts(ws, d),
    ):
        assert "the chosen statement was withdrawn" in text and closed["winner"]["text"] not in text
    assert ws.next_round(d)["statement_ids"] == ["s2", "s3"]


def test_worse_drafts_do_not_make_the_group_seem_to_move(ws):
    d = set_up(ws, np.array([CARS] * 4 + [PARK] * 3), ballots=True)
    won = ws.select_statement(d)["winner"]["id"]
    ws.next_round(d)
    ws.add_statements(d, ["Worse", "Worst"])
    ws.submit_preferences(d, [{"voter_id": k, "ranking": [won, "s5", "s6"]} for k in range(1, 8)])
    ws.select_statement(d)
    since = ws.report(d).markdown().partition("## Since round 1")[2].partition("##")[0]
    assert since.strip() == "The previous winner won again."


def test_a_ballot_that_replaces_a_fuller_one_says_so(ws):
    d = set_up(ws, np.array([CARS] * 2), ballots=True)
    (note,) = ws.submit_preferences(d, [{"voter_id": 1, "ratings": {"s2": 5}}], source="person")["notes"]
    assert "For v1, this replaced a ballot on more statements" in note and "send them together" in note
    assert not ws.submit_preferences(d, [{"voter_id": 2, "ranking": ["s4"]}], source="person")["notes"]


def test_our_json_keeps_authors_stances_and_a_polls_ratings(ws, tmp_path):
    d = set_up(ws, np.zeros((6, 2)))
    ws.add_statements(d, [{"text": "Mine", "author": "v2"}, {"text": "Mine", "author": "v3"}])
    poll = ws.start_poll(d)["poll_id"]
    rate_in_poll(ws, poll, [[2, 2, 4]] * 6)
    ws.submit_preferences(d, [{"voter_id": 1, "rejects": ["s3"]}], source="person")
    closed, profile = ws.manage_poll(poll, "close"), ws.profile(d)
    vc.write_profile(profile, tmp_path / "written.json")
    for read in (vc.read_profile(tmp_path / "written.json"), vc.parse_profile(ws.export(d), "export.json")):
        assert [author.id for author in read.authors[2]] == ["v2", "v3"] and read.authors == profile.authors
        assert (read.stances == profile.stances).all() and (read.ratings == profile.ratings).all()
        assert vc.select(read).headline == closed["headline"]


def test_ballots_export_whatever_mass_chose(ws):
    d = rated(ws, [[5, 4, 1], [1, 4, 5]])["deliberation_id"]
    before = ws.export(d, "preflib")
    ws.select_statement(d, mass="utility")
    assert ws.export(d, "preflib") == before


def test_a_report_on_one_ballot_of_twenty_says_that_there_is_no_winner_yet(ws):
    d = set_up(ws, np.zeros((20, 4)))
    ws.submit_preferences(d, [{"voter_id": 1, "ranking": ["s2"]}])
    for report in (ws.report(d), vc.make_report(ws.profile(d))):
        assert all(
            "no winner yet" in text and "No answer from 19" in text for text in (report.html(), report.markdown())
        )
        assert report.chart().startswith(b"\x89PNG")


def test_a_result_is_stored_as_facts_and_read_in_any_language(ws):
    d, closed = polled(ws, PARTISAN)
    with ws.db.read() as tx:
        stored = record.dump(tx, int(d[1:]))
    assert not re.search(
        "can block|accept this|Covers only|all prefer", json.dumps([stored["rounds"], stored["polls"]])
    )
    german = ws.manage_poll(closed["poll_id"], language="de-AT")
    assert all(german[key] != closed[key] for key in ("headline", "summary", "message", "how_decided", "guarantee"))
    assert german["headline"] in ws.export_report(d, language="de")["content"]
    assert german["headline"] in run("report", d, "--language", "de", "--db", ws.db.path)
    with pytest.raises(vc.VetocoreError, match=r"Unknown language 'xx'.*en, ar, de"):
        ws.select_statement(d, language="xx")


def test_one_persons_result_page_reads_no_more_in_a_larger_group(tmp_path):
    def steps_to_view(people):
        with vc.Workspace(tmp_path / f"{people}.db", model=None) as ws:
            token = token_of(ws, rated(ws, [[5, 4, 1]] * people)["deliberation_id"])
            said = {"opinion": "So I think.", "critique": "Fine.", "accepts": ["s1"]}
            ws.submit_preferences("d1", [{"voter_id": k + 1, **said} for k in range(people)], source="person")
            steps = []
            with ws.db.read() as tx:
                connection = tx.connection
            connection.set_progress_handler(lambda: steps.append(1), 10)
            assert view(ws, token).result.facts.verdict == "common_ground"
            return len(steps)

    assert 0 < steps_to_view(300) <= 1.2 * steps_to_view(30)


@pytest.mark.parametrize(("replies", "verdict"), [(4, "unknown"), (5, "common_ground")])
def test_the_first_few_to_accept_do_not_speak_for_seven(ws, replies, verdict):
    voters = [{"ranking": ["a", "b"], **({"accepts": ["a"]} if k < replies else {})} for k in range(7)]
    result = ws.find_common_ground("T", ["a", "b"], voters, source="person")
    assert result["verdict"] == verdict and "all " not in result["headline"]


def test_a_minority_is_not_told_to_adopt_it(ws):
    _, result = polled(ws, [[5, 2, 1]] * 40, voters=12)
    assert result["verdict"] == "common_ground" and "12 of 12 people" in result["headline"]
    assert "get more people to answer" in result["summary"]


def test_the_bridge_can_be_adopted_and_goes_on_to_the_next_round(ws):
    result = rated(ws, PARTISAN)
    assert "accepted_core" in result["next_step"]
    assert ws.next_round(result["deliberation_id"])["statement_ids"] == [result["winner"]["id"], "s11"]


def test_a_stray_rating_is_not_passed_over_in_silence(ws):
    result = rated(ws, [[5, 3, 1]] * 6 + [[55, 2, 4]])
    assert result["verdict"] == "unknown" and any("from 1 to 55" in note for note in result["notes"])


def test_a_dated_result_is_not_offered_for_adoption(ws):
    d = rated(ws, [[5, 2]] * 4)["deliberation_id"]
    ws.add_statements(d, ["Another"])
    summary = ws.get_deliberation(d)["result"]["summary"]
    assert "may no longer hold" in summary and "can adopt" not in summary


def test_the_report_does_not_say_that_a_camp_likes_what_it_rejects():
    ratings = [[5, 5, 5, 4, 4, 3]] * 9 + [[1, 1, 1, 1, 5, 2]] * 7
    report = vc.make_report(vc.Profile.from_ratings(ratings, texts=list("abcdef"))).markdown()
    assert "Its favourite is “e" in report and "it likes “f" not in report


def test_a_late_compromise_that_few_saw_is_the_next_thing_to_ask_about():
    ratings = np.array([[5, 4, 1, np.nan]] * 7 + [[1, 1, 5, np.nan]] * 5)
    ratings[[0, 1, 11], 3] = 4
    chosen = vc.select(vc.Profile.from_ratings(ratings, texts=["Beds", "More beds", "Meadow", "Half of each"]))
    assert chosen.verdict == "divided" and "ask everyone about “Half of each”" in chosen.summary
