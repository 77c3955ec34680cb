import contextlib
import sqlite3

import pytest
from support import DEMO, run

import vetocore as vc
from vetocore import VetocoreError
from vetocore.core.cancelling import Cancellation
from vetocore.core.rules import RULES
from vetocore.deliberation.jobs.starting import adopt
from vetocore.store import schema

SECRETS = ["Secret name", "Secret opinion", "Secret statement", "Secret topic"]


def private_group(ws):
    voters = [{"name": "Secret name", "opinion": "Secret opinion", "ranking": ["s1"]}]
    return ws.find_common_ground("Secret topic", ["Secret statement", "Other"], voters)["deliberation_id"]


def traces(ws):
    """The secrets that are in the database's bytes, its log included."""
    stored = b"".join(path.read_bytes() for path in ws.db.path.parent.glob(f"{ws.db.path.name}*") if path.is_file())
    return [secret for secret in SECRETS if secret.encode() in stored]


def test_deleting_leaves_nothing_and_never_reuses_the_id(ws):
    d = private_group(ws)
    ws.submit_preferences(d, [{"voter_id": "v1", "critique": "Secret opinion"}])
    ws.next_round(d, keep=["s2"])
    ws.start_run(d)
    ws.ballot_links(d)
    assert traces(ws) == SECRETS
    ws.delete_deliberation(d)
    assert traces(ws) == []
    assert ws.create_deliberation("Next")["deliberation_id"] != d


def test_jobs_that_hold_its_data_go_with_it(mws):
    d, kept = private_group(mws), mws.find_common_ground("T", ["a", "b"], [{"ranking": ["a"]}])["deliberation_id"]
    jobs = [
        mws.evaluate_rules(deliberation_ids=[d, kept], rules=["select"]),
        adopt(mws, "score_statements", {"deliberation_id": 1.0}, lambda: mws.score_statements(d), Cancellation()),
        adopt(mws, "find_common_ground", {}, lambda: mws.select_statement(d), Cancellation()),
    ]
    other = mws.evaluate_rules(deliberation_ids=[kept], rules=["select"])
    assert all(mws.manage_job(job["job_id"])["status"] == "done" for job in jobs)
    mws.delete_deliberation(d)
    assert traces(mws) == [] and mws.manage_job(other["job_id"])["rules"] == other["rules"]
    for job in jobs:
        with pytest.raises(VetocoreError, match="There is no job"):
            mws.manage_job(job["job_id"])


def test_jobs_stored_by_format_1_go_with_it_too(tmp_path, mock, monkeypatch):
    path = tmp_path / "old.db"
    with monkeypatch.context() as patch:
        patch.setattr(schema, "MIGRATIONS", schema.MIGRATIONS[:1])
        with vc.Workspace(path) as old, old.db.write():
            pass
    with contextlib.closing(sqlite3.connect(path)) as connection:
        connection.executescript("""
            INSERT INTO deliberations (topic, rule, seed, created_at) VALUES ('Secret topic', 'borda', 0, '');
            INSERT INTO jobs (kind, fingerprint, status, budget, estimate, usage, result, created_at) VALUES
                ('evaluate_rules', '', 'done', '{}', '{}', '{}', '{}', ''),
                ('call score_statements', '', 'done', '{}', '{}', '{}', '{"text": "Secret statement"}', ''),
                ('evaluate_rules', '', 'done', '{}', '{}', '{}', '{"covers": "A file"}', '');
            INSERT INTO steps VALUES
                (1, 'arguments', '{"cases": [{"name": "d1", "group": "deliberations", "voices": "Secret opinion"}]}'),
                (3, 'arguments', '{"cases": [{"name": "d1.soc", "group": "deliberations"}]}');
        """)
    with vc.Workspace(path) as ws:
        ws.delete_deliberation("d1")
        assert traces(ws) == [] and ws.manage_job("j3")["covers"] == "A file"


def test_a_refused_call_leaves_no_deliberation_behind(mws, mock, monkeypatch):
    many = [f"Statement {k}" for k in range(2_001)]
    for arguments in ({"statements": many, "voters": [{"ranking": ["s1"]}]}, {"count": 2_001}):
        with pytest.raises(VetocoreError, match="at most 2,000 statements"):
            mws.find_common_ground("T", rule="schulze", **arguments)
    monkeypatch.setitem(RULES, "broken", vc.Rule("broken", "", lambda profile: []))
    with pytest.raises(VetocoreError, match="returned no statement"):
        mws.find_common_ground("T", ["a", "b"], [{"ranking": ["a"]}], rule="broken")
    for name, value in mock.env.items():
        monkeypatch.setenv(name, value)
    assert "do not apply" in run("find", DEMO, "--rule", "select", "--epsilon", 0.1, "--db", mws.db.path, code=1)
    assert mws.list_deliberations()["total"] == 0 and not mock.requests
