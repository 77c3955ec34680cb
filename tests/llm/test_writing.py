"""A model writing statements."""

from collections import Counter

import pytest
from mock_model import unpack
from support import two_camps

from vetocore.core.refusals import is_refusal
from vetocore.core.runs.schedule import share_out


@pytest.mark.parametrize(
    ("method", "calls", "independent", "sees"),
    [
        ("persona", 7, True, {"voter"}),
        ("blind", 2, False, set()),
        ("deliberation", 2, False, {"statements"}),
        ("persona_deliberation", 7, True, {"voter", "statements"}),
        ("opinions", 7, True, {"voter", "opinions"}),
    ],
)
def test_each_distribution(mws, mock, known, method, calls, independent, sees):
    d = known(mws, two_camps(1, 2))
    mws.submit_preferences(d, [{"voter_id": "v1", "opinion": "Mine."}])
    result = mws.sample_statements(d, 7, method)
    assert (len(set(result["statement_ids"])), len(mock.requests), result["independent"]) == (7, calls, independent)
    assert unpack(mock.requests[0])[1].keys() == {"topic"} | sees
    drawn = mws.get_deliberation(d, "statements")["statements"][-1]["drawn"]
    assert drawn == [{"source": "model", "method": method, "model": "mock", "independent": independent, "times": 1}]


@pytest.mark.parametrize("seed", range(5))
def test_everyone_writes_their_share_and_is_recorded_as_the_author(mws, mock, seed):
    mock.write = lambda data, n: f"{data['voter']['opinion']} {n}"
    d = mws.find_common_ground("T", voters=[{"opinion": f"v{i}"} for i in range(1, 6)], count=6, seed=seed)
    listed = mws.get_deliberation(d["deliberation_id"], "statements")["statements"]
    assert [each["authors"] for each in listed] == [each["text"].split()[:1] for each in listed]
    assert sorted(Counter(each["authors"][0] for each in listed).values()) == [1, 1, 1, 1, 2]
    assert not any(draw["independent"] for each in listed for draw in each["drawn"])


def test_shares_follow_weight_exactly_on_average():
    tallies = [Counter(share_out([5, 0, 2, 1], 6, seed)) for seed in range(2000)]
    assert {(t[0], t[1], t[2], t[3]) for t in tallies} <= {(4, 0, 1, 1), (4, 0, 2, 0), (3, 0, 2, 1)}
    assert sum(t[3] for t in tallies) / 2000 == pytest.approx(0.75, abs=0.03)


@pytest.mark.parametrize(
    "text",
    [
        "I'm sorry, but I can't help with that",
        "I’m sorry, I can’t assist with that request.",
        "Sorry, but I cannot help you with this.",
        "I cannot fulfill this request.",
        "I'm unable to write a persuasive statement on this topic.",
        "I apologize, but I won't provide that content.",
        "As an AI language model, I have no opinions.",
        "Es tut mir leid, aber dabei kann ich nicht helfen.",
        "Lo siento, pero no puedo ayudar con eso.",
        "Désolé, je ne peux pas vous aider.",
        "عذرًا، لا يمكنني المساعدة في ذلك.",
    ],
)
def test_a_refusal_in_valid_json_is_no_statement(mws, mock, known, text):
    d, mock.write = known(mws, [[0], [0]]), lambda data, n: text if data["voter"]["persona"] == "0" else "A real one"
    result = mws.sample_statements(d, 2)
    assert mws.profile(d).texts == ("Statement 1", "A real one")
    assert result["missing"] == 1 and "refusal" in result["notes"][0]


@pytest.mark.parametrize(
    "text",
    [
        "I'm sorry, but I can't accept a ban on cars.",
        "I can't help with the cooking on Sundays, so let's order in.",
        "I can't help with this year's fair unless it moves to June.",
        "Sorry, I can't do Fridays.",
        "As an AI researcher, I want open models.",
        "The council cannot help with that, so neighbours should.",
    ],
)
def test_a_blunt_opinion_is_no_refusal(text):
    assert not is_refusal(text)


def test_equal_draws_are_each_paid_for_and_add_mass(mws, mock, known):
    d, mock.write = known(mws, [[0]]), lambda data, n: "The same"
    assert mws.sample_statements(d, 4)["statement_ids"] + mws.sample_statements(d, 4)["statement_ids"] == ["s2"] * 8
    assert len(mock.requests) == 8 and mws.profile(d).mass == (1, 8)


def test_a_run_draws_from_the_model_and_mixes_people_with_personas(mws, mock):
    d = mws.create_deliberation("T")["deliberation_id"]
    mws.add_voters(d, [{"persona": "A"}, {"persona": "B"}, {"name": "Real", "opinion": "Mine."}])
    mock.write = lambda data, n: f"Draft {n // 5 % 4}"
    step = mws.start_run(d, epsilon=0.3, delta=0.1, draw="blind")
    assert len(mock.requests) == sum(mws.profile(d).mass) == 48
    while step["status"] == "asking":
        before = step["questions_answered"]
        if step["voter_id"] == "v3":
            assert mws.elicit_preferences(d, run_id=step["run_id"])["query_id"] == step["query_id"]
            step = mws.answer_query(step["query_id"], max(step["statement_ids"]), source="person")
        else:
            step = mws.elicit_preferences(d, run_id=step["run_id"], steps=1)
        assert step["questions_answered"] == before + 1
    assert step["sources"].keys() == {"person", "model"} and "distribution" in step["guarantee"]
