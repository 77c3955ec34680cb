"""A model doing every step."""

from mock_model import unpack
from support import run


def test_ask_takes_forty_calls(mock, monkeypatch):
    assert "nothing was sent" in run("ask", "A topic", code=1)
    for name, value in mock.env.items():
        monkeypatch.setenv(name, value)
    assert "40 calls" in run("ask", "A topic", "--estimate") and "d1" not in run("list") and not mock.requests
    result = run("ask", "A topic", "--json")
    assert len(mock.requests) == result["cost"]["calls"] == 40 and len(result["runners_up"]) == 3
    assert "simulated by a model" in result["covers"] and "not representative" in result["covers"]
    assert "vetocore job j2 resume" in run(
        "ask", "T", "--opinion", "Yes.", "--opinion", "No.", "--max-calls", 3, code=1
    )
    assert "2 voters answered, on 20 statements" in run("job", "j2", "resume")


def test_the_model_can_do_every_step_of_a_round(mws, mock):
    d = mws.find_common_ground("T", voters=[{"opinion": "Yes."}, {"persona": "A farmer"}], count=3)["deliberation_id"]
    assert mws.elicit_preferences(d, "opinion")["answered"] == 1
    mws.submit_preferences(d, [{"voter_id": "v1", "critique": "Too vague."}], source="person")
    assert mws.elicit_preferences(d, "critique")["answered"] == 1
    winner = mws.next_round(d)["previous_winner"]
    assert mws.sample_statements(d, 2)["method"] == "revise"
    data = unpack(mock.requests[-1])[1]
    assert (data["winner"], sorted(data["critiques"])) == (winner["text"], ["A simulated critique.", "Too vague."])
    mws.submit_preferences(d, [{"voter_id": "v1", "ranking": [winner["id"]]}], source="person")
    assert mws.elicit_preferences(d)["answered"] == 1 and "change" in mws.select_statement(d)
