"""With answers missing, the tools estimate, and say when it is too early."""

import csv
import io

import numpy as np
import pytest
from support import DATA, check_result, needs_data, set_up, two_camps

import vetocore as vc


def sparse_group(ws):
    ranks, rng = two_camps(40, 12), np.random.default_rng(0)
    d = set_up(ws, ranks)
    ratings = [{f"s{j + 1}": -int(row[j]) for j in rng.choice(12, 5, replace=False)} for row in ranks]
    ws.submit_preferences(d, [{"voter_id": k, "ratings": given} for k, given in enumerate(ratings, 1)])
    return d


def test_an_estimate_follows_the_seed_and_is_never_stored_as_an_answer(ws):
    d = sparse_group(ws)
    before = ws.profile(d).ranks.copy()
    chosen = ws.select_statement(d, seed=5)
    check_result("select_statement", chosen)
    assert chosen["winner"] == vc.select(ws.profile(d), seed=5).winner.to_dict(12)
    with vc.Workspace(ws.db.path, model=None) as fresh:
        assert fresh.select_statement(d, seed=5) == chosen and (fresh.profile(d).ranks == before).all()
    assert ws.score_statements(d)["statements"][0]["id"] == ws.select_statement(d)["winner"]["id"]


def test_with_too_few_answers_there_is_no_winner_yet(ws):
    d = set_up(ws, np.zeros((40, 12)))
    ws.submit_preferences(d, [{"voter_id": "v1", "pairs": ["s1>s2"]}])
    voters = [{"pairs": ["s1>s2"]}] + [{}] * 39
    for tool, result in (
        ("select_statement", ws.select_statement(d)),
        ("find_common_ground", ws.find_common_ground("T", list("abcdefghijkl"), voters)),
    ):
        check_result(tool, result)
        assert result["status"] == "no_winner_yet" and result["ask_about"] and "winner" not in result
        assert "result" not in ws.get_deliberation(result["deliberation_id"])


@needs_data
@pytest.mark.parametrize("export", ["brexit-consensus", "london.youth.policing"])
def test_an_imported_polis_export_elects_what_most_agreed_with(ws, export):
    winner = ws.select_statement(ws.import_file(DATA / "polis" / export)["deliberation_id"])["winner"]
    assert winner["agree"] > winner["seen"] / 2


def test_a_model_is_never_shown_a_statement_that_nobody_judged(mws, mock):
    d = set_up(mws, two_camps(4, 3), ballots=True)
    mws.add_statements(d, ["Unjudged"])
    mock.place = lambda voter, text: text != "Unjudged"
    assert mws.select_statement(d, "full")["winner"]["text"] != "Unjudged"


def test_the_csv_keeps_estimates_apart_from_bounds(ws):
    d = sparse_group(ws)
    row = next(csv.DictReader(io.StringIO(ws.export(d, "csv"))))
    (scored,) = ws.score_statements(d, ["s1"])["statements"]
    assert all(float(row[key]) == scored[key] for key in ("epsilon", "epsilon_estimate", "seen"))
