"""A guarantee measured with another mass says so wherever it is shown."""

import pytest
from support import DEMO, run

from vetocore.deliberation.participants.ballot_page import view
from vetocore.wording.card import card
from vetocore.wording.translator import translator


@pytest.mark.parametrize("mass", ["uniform", "utility"])
def test_another_mass_is_stated_wherever_the_guarantee_is(ws, mass):
    statements = [{"text": "a", "mass": 20}, "b", "c"]
    voters = [{"ratings": [3, 2, 1], "weight": 51}, {"ratings": [1, 2, 3], "weight": 49}]
    d = ws.find_common_ground("T", statements, voters)["deliberation_id"]
    chosen = ws.select_statement(d, mass=mass)
    assert (chosen["winner"]["id"], chosen["winner"]["epsilon"]) == ("s2", 0)
    assert ws.score_statements(d, ["s2"])["statements"][0]["epsilon"] > 0
    token = ws.ballot_links(d)["links"][0]["url"].rpartition("/")[2]

    def shown():
        return [
            ws.get_deliberation(d, "rounds")["rounds"][0]["guarantee"],
            " ".join(card(view(ws, token).result.facts, translator()).method),
            *(ws.export(d, form, round=1) for form in ("markdown", "html", "csv")),
        ]

    notes = [" ".join(ws.score_statements(d, mass=kind)["notes"]) for kind in ("given", mass)]
    texts = [chosen["guarantee"], ws.get_deliberation(d)["result"]["guarantee"], *notes, *shown()]
    ws.submit_preferences(d, [{"voter_id": "v1", "ratings": [4, 2, 1]}])
    texts += shown()
    ws.next_round(d)
    assert all(f"{mass} mass" in text for text in [*texts, *shown()])
    assert ws.report(d, round=1).winner.epsilon == 0


def test_the_commands_state_another_mass():
    for command in (["find", "--method"], ["score"]):
        assert "uniform mass" in run(*command, DEMO, "--mass", "uniform")
        assert "uniform mass" not in run(*command, DEMO)
