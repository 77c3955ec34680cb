"""A model writing statements."""

import pytest
from mock_model import unpack
from support import two_camps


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
