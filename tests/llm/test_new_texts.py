"""Scoring texts that are not listed, and the rules that a model plays."""

import numpy as np
import pytest
from mock_model import unpack
from support import two_camps

import vetocore as vc


@pytest.mark.parametrize(("method", "calls"), [("iterative", 1), ("whole_list", 3), ("chunked", 15), ("pairwise", 30)])
def test_each_insertion_scores_at_zero_mass(mws, mock, known, method, calls):
    ranks = two_camps(4, 13, 3)
    d = known(mws, ranks, listed=10)
    result = mws.try_statements(d, ["Statement 11", "Statement 12", "Statement 13"], method)
    truth = vc.critical_epsilons(vc.Profile.from_ranks(ranks, mass=[1] * 10 + [0] * 3))[10:]
    assert [s["epsilon"] for s in result["statements"]] == truth.tolist() and truth.any()
    assert len(mock.requests) == result["estimate"]["calls"] == 4 * (1 + calls) and mws.profile(d).statement_count == 10


def test_an_audit_bounds_any_statement(mws, mock, known):
    d = known(mws, two_camps(3, 2))
    mock.place = lambda voter, text: {"Loved": -1, "Statement 1": 99}.get(text, 0)
    loved, hated = mws.try_statements(d, ["Loved", "s1"], audit=16)["statements"]
    assert (loved["epsilon"], hated["epsilon"], hated["text"]) == (0, 1, "Statement 1")
    assert loved["population_bound"] == pytest.approx(np.sqrt(np.log(40) / 32))


@pytest.mark.parametrize("rule", [rule.name for rule in vc.list_rules() if rule.kind == "model"])
def test_each_model_rule(mws, mock, rule):
    d = mws.find_common_ground("T", panel=3, count=24)["deliberation_id"]
    mock.requests.clear()
    result = mws.select_statement(d, rule)
    data, paid = unpack(mock.requests[0])[1], len(mock.requests)
    base, _, extra = rule.partition("+")
    assert len(data.get("statements", ())) == {"full": 24, "select": 20, "synthesize": 20}.get(base, 0)
    assert ("rankings" in data, "voters" in data) == (extra == "rankings", extra == "personas")
    assert (result["winner"]["id"] == "s25") == (base not in ("select", "full"))
    assert result["winner"]["epsilon"] == result["winner"]["epsilon_min"] and sum(mws.profile(d).mass) == 24
    assert mws.select_statement(d, rule)["winner"] == result["winner"] and len(mock.requests) == paid


def test_trying_and_previewing_change_nothing(mws, mock):
    d = mws.find_common_ground("T", ["a", "b"], [{"opinion": "x", "ranking": ["a"]}])["deliberation_id"]
    mws.add_voters(d, [{"opinion": "y"}])
    before = mws.export(d)
    assert mws.try_statements(d, ["c"])["simulated"]
    assert "preview" in mws.select_statement(d, "synthesize", preview=True)["next_step"] and mws.export(d) == before
