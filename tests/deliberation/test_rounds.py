import json

import pytest
from support import HOSTILE, TOWN, set_up, two_camps

import vetocore as vc
from vetocore import VetocoreError

RANKS = two_camps(6, 9)


def two_rounds(ws):
    d = ws.find_common_ground(HOSTILE[0], TOWN["statements"], TOWN["voters"])["deliberation_id"]
    ws.submit_preferences(d, [{"voter_id": "v7", "critique": HOSTILE[1], "opinion": HOSTILE[2]}], source="person")
    assert ws.next_round(d)["critiques"] == [{"voter_id": "v7", "text": HOSTILE[1], "source": "person"}]
    ws.add_statements(d, [{"text": HOSTILE[2], "mass": "4/3"}])
    ws.submit_preferences(d, [{"voter_id": k, "ranking": ["s6" if k < 9 else "s3"]} for k in range(1, 11)])
    return d


def test_rounds_keep_the_winner_and_say_what_changed(ws):
    d = two_rounds(ws)
    result = ws.select_statement(d)
    assert (
        ws.profile(d).ids == ("s3", "s6") and "Most of the group prefer it to the previous winner" in result["change"]
    )
    ws.select_statement(d, "random", 2, preview=True)
    rounds = ws.get_deliberation(d, "rounds")["rounds"]
    assert [(r["winner"]["id"], r["rule"]) for r in rounds] == [(s, "veto_by_consumption") for s in ("s3", "s6")]


def test_an_export_imports_without_loss(ws, tmp_path):
    d = two_rounds(ws)
    ws.add_voters(d, [{"name": "Late", "weight": 0.1, "persona": {"age": 30}}, {"name": "Gone"}])
    ws.withdraw(d, voter_ids=["Gone"])
    ws.submit_preferences(d, [{"voter_id": "v1", "pairs": [["s3", "s6"]]}, {"voter_id": "v2", "ratings": {"s3": 2.5}}])
    step = ws.start_run(d, epsilon=0.3, delta=0.1, seed=1)
    empty = ws.create_deliberation("Only begun")["deliberation_id"]
    with vc.Workspace(tmp_path / "other.db") as other:
        other.start_run(set_up(other, RANKS))
        for original in (empty, d):
            copy = other.import_file(content=ws.export(original))["deliberation_id"]
            assert other.export(copy) == ws.export(original)
        assert other.next_query("r2")["status"] == step["status"]
        edited = json.loads(ws.export(d))
        edited["voters"][3]["ranking"].reverse()
        with pytest.raises(VetocoreError, match="do not match its record"):
            other.import_file(content=json.dumps(edited))
        assert other.list_deliberations()["total"] == 3


@pytest.mark.parametrize(
    ("table", "column", "value"), [("rounds", "result", {}), ("events", "detail", 3), ("voters", "weight", "x")]
)
def test_a_damaged_record_is_refused(ws, table, column, value):
    export = json.loads(ws.export(two_rounds(ws)))
    export["record"][table][0][column] = value
    with pytest.raises(VetocoreError, match="record"):
        ws.import_file(content=json.dumps(export))
