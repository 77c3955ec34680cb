"""What leads to a mediation, and what follows it."""

from types import SimpleNamespace

import pytest
from mock_model import unpack
from world import World

import vetocore
from vetocore.llm.mediator import all_words

OPINIONS = [{"name": "Ann", "opinion": "Cars out."}, {"name": "Bo", "opinion": "I need to park."}]


def poll_truly(ws, d, world):
    poll, voters = ws.start_poll(d)["poll_id"], list(ws.profile(d).voter_ids)
    while (asked := ws.poll_questions(poll, voters))["questions"]:
        ratings = {each["id"]: world.ratings(each["text"]) for each in asked["statements"]}
        answers = [
            {
                "question_id": q["question_id"],
                "rating": int(ratings[q["statement_ids"][0]][voters.index(q["voter_id"])]),
            }
            for q in asked["questions"]
        ]
        ws.answer_poll(poll, answers, source="person")
    return ws.manage_poll(poll, "close")


@pytest.mark.parametrize("rule", ["accepted_core", "veto_by_consumption"])
def test_a_divided_group_is_led_through_a_short_poll_to_common_ground(with_functions, gather, rule):
    world = World(40, seed=2)
    ws = with_functions(world.writer, world.judge)
    d = gather(ws, world, rule=rule)
    first = ws.select_statement(d)
    assert first["verdict"] == "divided" and "call mediate" in first["next_step"]
    unblocked = {each["id"] for each in ws.score_statements(d)["statements"] if each["epsilon"] == 0}

    mediated = ws.mediate(d)
    finalists = {each["id"]: each for each in mediated["finalists"]}
    assert "next_round" in mediated["next_step"] and "next_round" in ws.get_deliberation(d)["next_step"]
    begun = ws.next_round(d)
    rivals = set(begun["statement_ids"]) - finalists.keys() - {first["winner"]["id"]}
    assert len(begun["statement_ids"]) == 4 + len(rivals) and rivals and rivals <= unblocked and len(rivals) <= 4
    assert begun["notes"] == [] and begun["next_step"].startswith("Call start_poll") and all(ws.profile(d).mass)

    result = poll_truly(ws, d, world)
    # Under the paper's rule, the larger camp may still block a trade with its own plans. It is then the bridge.
    assert result["winner" if rule == "accepted_core" else "bridge"]["id"] in finalists
    tested = finalists.get(result["winner"]["id"], mediated["finalists"][0])
    real = (world.ratings(tested["text"]) >= 3).mean()
    assert f"predicted that {tested['overall']:.0%} would" in result["summary"]
    assert f"and {real:.0%} do" in result["summary"] and not ws.mediation_status(d).result["predicted"]
    assert ws.next_round(d)["statement_ids"] == [result[key]["id"] for key in ("winner", "bridge") if key in result]


def test_a_models_ratings_do_not_test_the_prediction(mws, gather):
    d = gather(mws, World(3), rated=False)
    mws.mediate(d)
    mws.elicit_preferences(d, "agreement")
    assert (
        "mediator predicted" not in mws.select_statement(d)["summary"] and mws.mediation_status(d).result["predicted"]
    )


def test_one_call_mediates_pasted_opinions_with_a_model(mws, mock):
    assert mws.find_common_ground("T", voters=OPINIONS, mediate=True, estimate_only=True)["estimate"]["calls"]
    assert not mock.requests and not mws.list_deliberations()["deliberations"]
    result = mws.find_common_ground("T", voters=OPINIONS, mediate=True)
    assert result["finalists"] and result["predicted"] and "rank" not in mock.tasks()


def test_one_call_gives_an_assistant_the_first_brief(ws):
    step = ws.find_common_ground("T", voters=OPINIONS, mediate=True)
    assert [each["opinions"] for each in step["brief"]["audiences"]] == [["Cars out."], ["I need to park."]]
    assert "mediate" in ws.get_deliberation(step["deliberation_id"])["next_step"]


@pytest.mark.parametrize(("second", "key"), [([4, 1], "winner"), ([1, 5], "finalists")])
def test_one_call_mediates_only_where_there_is_no_common_ground_yet(mws, second, key):
    assert key in mws.find_common_ground("T", ["a", "b"], [{"ratings": [5, 1]}, {"ratings": second}], mediate=True)


def test_one_call_writes_in_a_language_that_the_catalogue_lacks(mws, mock):
    assert mws.find_common_ground("T", voters=OPINIONS, count=2, language="it")["winner"]
    assert unpack(mock.requests[0])[1]["language"] == "Italian"


def test_real_words_and_imagined_ballots_each_keep_their_source(ws):
    voters = [{**voter, "ranking": ["s1", "s2"]} for voter in OPINIONS]
    result = ws.find_common_ground("T", ["a", "b"], voters, source="model", opinion_source="person")
    d = result["deliberation_id"]
    ws.submit_preferences(
        d, [{"voter_id": "Bo", "ranking": ["s1"], "critique": "No."}], source="model", opinion_source="person"
    )
    (entry,) = ws.explain_statement(d)["least_content"]
    assert result["simulated"] and entry["opinion"]["source"] == entry["critique"]["source"] == "person"


@pytest.mark.parametrize(("source", "key"), [("model", "least_content"), ("agent", "other_critiques")])
def test_a_real_objection_is_shown_wherever_a_ranking_places_its_author(ws, source, key):
    rankings = ["abc", "abc", "abc", "bac", "bca", "cba"]
    d = ws.find_common_ground(
        "T", list("abc"), [{"ranking": list(r)} for r in rankings], source=source, rule="plurality"
    )
    d = d["deliberation_id"]
    ws.submit_preferences(d, [{"voter_id": "v4", "critique": "I hate it"}], source="person")
    first = ws.explain_statement(d)[key][0]
    assert first["voter_id"] == "v4" and "I hate it" in str(first)


def test_asking_for_input_leaves_no_deliberation_behind(ws):
    step = ws.find_common_ground("T")
    assert ws.find_common_ground("T") == step and "`accepts` and `rejects`" in step["next_step"]
    assert "call mediate" in ws.find_common_ground("T", voters=OPINIONS)["next_step"]
    voters = [{**voter, "ratings": [5, 1]} for voter in OPINIONS]
    result = ws.find_common_ground("T", ["a", "b"], voters, source="model", opinion_source="person")
    assert result["deliberation_id"] == step["deliberation_id"] and len(ws.list_deliberations()["deliberations"]) == 1
    assert ws.profile("d1").names == ("Ann", "Bo") and result["verdict"] == "common_ground"


def test_a_deliberation_that_is_in_use_or_holds_other_people_is_not_taken_over(ws):
    ws.find_common_ground("T", voters=OPINIONS)
    assert ws.find_common_ground("T", voters=OPINIONS[:1])["deliberation_id"] == "d2"
    ws.add_statements("d2", ["a"])
    assert ws.find_common_ground("T", voters=OPINIONS[:1])["deliberation_id"] == "d3"


@pytest.mark.parametrize("people", [5, 40])
def test_replies_to_the_message_give_a_verdict_or_a_redraft(with_functions, gather, people):
    world, briefs = World(people, seed=2), []
    ws = with_functions(lambda brief: briefs.append(brief) or world.writer(brief), world.judge)
    d = gather(ws, world, rated=False)
    first = ws.mediate(d)["finalists"][0]
    replies = [{"voter_id": f"v{k + 1}", "rejects" if world.camp[k] else "accepts": first["id"]} for k in range(people)]
    replies[-1]["critique"] = "Too dear"
    assert "call mediate" in ws.submit_preferences(d, replies, source="person")["next_step"]
    assert ws.mediation_status(d).result["verdict"] == "divided"
    briefs.clear()
    second = ws.mediate(d)["finalists"][0]
    assert briefs[0].draft == first["text"] and ["Too dear"] in [each.critiques for each in briefs[0].audiences]

    ws.submit_preferences(d, [{"voter_id": each["voter_id"], "accepts": second["id"]} for each in replies])
    briefs.clear()
    done = ws.mediate(d)
    assert (done["verdict"], done["predicted"], briefs) == ("common_ground", False, [])


def test_one_early_answer_does_not_displace_the_round_before(with_functions, gather):
    world = World(40, seed=2)
    ws = with_functions(world.writer, world.judge)
    d = gather(ws, world)
    winner = ws.select_statement(d)["winner"]["id"]
    ws.next_round(d)
    ws.submit_preferences(d, [{"voter_id": "v1", "accepts": winner}])
    assert ws.mediate(d)["judge_check"]["statements"] == 3


@pytest.mark.parametrize("rated", [False, True])
def test_an_accepted_draft_becomes_the_winner_once_enough_have_replied(with_functions, gather, rated):
    world, briefs = World(12, seed=2), []
    ws = with_functions(lambda brief: briefs.append(brief) or world.writer(brief), world.judge)
    d = gather(ws, world, rated=rated)
    if rated:
        assert ws.select_statement(d)["verdict"] != "common_ground"
    draft = ws.mediate(d)["finalists"][0]["id"]
    briefs.clear()
    ws.submit_preferences(d, [{"voter_id": f"v{k}", "accepts": draft} for k in range(1, 7)], source="person")
    waiting = ws.mediate(d)
    assert waiting["predicted"] and "6 of 12 have accepted" in waiting["next_step"]

    ws.submit_preferences(d, [{"voter_id": f"v{k}", "accepts": draft} for k in range(7, 13)], source="person")
    assert "all 12 people accept" in ws.mediate(d)["message"] and not briefs
    result = ws.get_deliberation(d)["result"]
    assert (result["winner"]["id"], result["verdict"], result["up_to_date"]) == (draft, "common_ground", True)
    report = ws.export_report(d)["content"]
    assert result["headline"] in report and "lost 100%" not in report and "answers are few" not in report
    assert ws.explain_statement(d, draft)["verdict"] == "common_ground"
    assert ws.next_round(d)["previous_winner"]["id"] == draft


def test_the_vetter_is_not_told_that_a_camp_likes_what_it_rejects():
    audience = vetocore.Audience("Group A", 1, 9, likes=["a"], dislikes=["b"], rated={"a": 1, "b": 0})
    (shown,) = all_words([SimpleNamespace(audiences=[audience])])
    assert (shown.likes, shown.dislikes) == (["a"], ["b"])


def test_one_critic_does_not_undo_an_accepted_draft_but_changes_of_mind_do(with_functions, gather):
    world, briefs = World(6, seed=2), []
    ws = with_functions(lambda brief: briefs.append(brief) or world.writer(brief), world.judge)
    d = gather(ws, world, rated=False)
    draft = ws.mediate(d)["finalists"][0]["id"]
    briefs.clear()
    replies = [{"voter_id": f"v{k}", "accepts": draft} for k in range(1, 6)]
    ws.submit_preferences(d, [*replies, {"voter_id": "v6", "rejects": draft, "critique": "No"}], source="person")
    agreed = ws.mediate(d)
    assert agreed["verdict"] == "common_ground" and "`steps`" in agreed["next_step"] and not briefs
    assert agreed["headline"] == "Common ground: 5 of 6 people accept this draft." and agreed["acceptance"] == 0.83
    assert "hear those who object" in agreed["summary"]

    ws.submit_preferences(d, [{"voter_id": f"v{k}", "rejects": draft} for k in (1, 2, 3)], source="person")
    result = ws.get_deliberation(d)["result"]
    assert result["verdict"] == "rejected" and "and 33% do" in result["summary"] and "83% do" not in result["summary"]


def test_a_new_round_after_an_accepted_draft_drafts_again(with_functions, gather):
    world = World(6, seed=2)
    ws = with_functions(world.writer, world.judge)
    d = gather(ws, world, rated=False)
    draft = ws.mediate(d)["finalists"][0]["id"]
    ws.submit_preferences(d, [{"voter_id": f"v{k}", "accepts": draft} for k in range(1, 7)], source="person")
    ws.mediate(d)
    ws.next_round(d)
    assert ws.mediate(d)["predicted"]


@pytest.mark.parametrize("seed", range(6))
def test_an_assistants_brief_shows_every_camp_something_that_it_likes(ws, seed):
    voters = [{"ratings": [5, 5, 4, 4, 1, 1]}] * 11 + [{"ratings": [1, 1, 1, 1, 5, 5]}] * 7
    d = ws.find_common_ground("T", list("abcdef"), voters, source="person", seed=seed)["deliberation_id"]
    for audience in ws.mediate(d)["brief"]["audiences"]:
        assert any(each["accept"] == 100 for each in audience["rated"])


def test_those_who_accept_a_draft_are_told_apart_from_those_who_replied(with_functions, gather):
    world = World(5, seed=2)
    ws = with_functions(world.writer, world.judge)
    d = gather(ws, world, rated=False)
    draft = ws.mediate(d)["finalists"][0]["id"]
    replies = [{"voter_id": f"v{k}", "accepts": draft} for k in (1, 2, 3)] + [{"voter_id": "v4", "rejects": draft}]
    ws.submit_preferences(d, replies, source="person")
    yet_to = ws.get_deliberation(d)["yet_to"]
    assert [voter["id"] for voter in yet_to["judge_the_draft"]["voters"]] == ["v5"] and not yet_to["rank"]["count"]
    with pytest.raises(vetocore.VetocoreError, match=r"only what they can live with.*call mediate"):
        ws.select_statement(d)
    assert "3 of 4 people accept this draft. Only 4 of the 5 have said" in ws.mediate(d)["message"]


def say(ws, d, **said):
    """Relays that these voters accept or reject the statements named, as in v1="+s1 -s2"."""

    def signed(text, sign):
        return [word[1:] for word in text.split() if word[0] == sign]

    replies = [{"voter_id": v, "accepts": signed(text, "+"), "rejects": signed(text, "-")} for v, text in said.items()]
    return ws.submit_preferences(d, replies, source="person")


@pytest.fixture
def four(with_functions, gather):
    """Four people, and the ids of the finalists of a mediation among them."""
    world = World(4, seed=2)
    ws = with_functions(world.writer, world.judge)
    d = gather(ws, world, rated=False)
    return ws, d, [finalist["id"] for finalist in ws.mediate(d, language="de")["finalists"]]


def test_a_redraft_that_more_accept_takes_the_place_of_the_winner(four):
    ws, d, (first, *_) = four
    say(ws, d, v1=f"+{first}", v2=f"+{first}", v3=f"+{first}", v4=f"-{first}")
    assert ws.mediate(d)["verdict"] == "common_ground"
    second = next(each["id"] for each in ws.mediate(d, steps=2)["finalists"] if each["id"] != first)
    say(ws, d, **dict.fromkeys(["v1", "v2", "v3", "v4"], f"+{second}"))
    assert ws.mediate(d)["finalists"][0]["id"] == second
    result = ws.get_deliberation(d)["result"]
    assert (result["winner"]["id"], result["up_to_date"]) == (second, True) and "all 4 people" in result["headline"]


def test_people_may_accept_another_finalist_than_the_first(four):
    ws, d, (first, second, *_) = four
    say(ws, d, **dict.fromkeys(["v1", "v2", "v3", "v4"], f"-{first} +{second}"))
    for result in (ws.mediate(d), ws.mediation_status(d).result):
        assert (result["verdict"], result["predicted"], result["finalists"][0]["id"]) == (
            "common_ground",
            False,
            second,
        )
        assert result["finalists"][0]["text"] in result["message"]
    assert ws.get_deliberation(d)["result"]["winner"]["id"] == second


def test_a_redraft_keeps_the_language(four):
    ws, d, _ = four
    assert "Vorschlag" in ws.mediate(d, steps=1)["message"]


def test_a_latecomer_is_added_only_on_request_and_with_all_that_was_sent(four):
    ws, d, (draft, *_) = four
    late = [{"voter_id": "Nur", "rejects": [draft]}, {"voter_id": "nur", "critique": "No"}]
    with pytest.raises(vetocore.VetocoreError, match="set `newcomers`"):
        ws.submit_preferences(d, late)
    for wrong in ({"voter_id": "v9", "accepts": [draft]}, {"voter_id": "Eve", "accepts": ["s99"]}):
        with pytest.raises(vetocore.VetocoreError, match="not a current"):
            ws.submit_preferences(d, [*late, wrong], newcomers=True)
    assert ws.get_deliberation(d)["voters"] == 4
    assert ws.submit_preferences(d, late, source="person", newcomers=True)["notes"] == ["Added to the group: v5."]
    assert not ws.submit_preferences(d, late, source="person", newcomers=True)["notes"]
    step = say(ws, d, **dict.fromkeys(["v1", "v2", "v3", "v4"], f"+{draft}"))["next_step"]
    assert "call mediate" in step and "No ballot" not in step
    assert "4 of 5 people" in ws.mediate(d, language="en")["headline"]


def test_a_critique_alone_is_not_taken_for_a_verdict(four):
    ws, d, (draft, *_) = four
    (note,) = ws.submit_preferences(d, [{"voter_id": "v4", "critique": "Never!"}], source="person")["notes"]
    assert "`rejects` for v4" in note
    say(ws, d, **dict.fromkeys(["v1", "v2", "v3"], f"+{draft}"))
    assert "Only 3 of the 4 have said whether they accept it" in ws.mediate(d, language="en")["message"]
