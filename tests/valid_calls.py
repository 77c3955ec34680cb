"""A call of every tool that succeeds, and the database in which it does."""

from mock_model import MockModel
from support import answer_all, propose_by_link, set_up, two_camps

import vetocore as vc


def build_world(path):
    """A database in which every kind of id names something alive. Each call gets a copy.

    d1 has a winner, personas, job j1, and run r1 with q1 answered and q2 open.
    d2 has poll p1 with ratings pq1 answered and pq2 open, s4 merged into s3, and pr1 to pr3 waiting.
    d3 has poll p2, which is confirming, with the comparison pq16 open, and a brief waiting for its reply.
    """
    ranks = two_camps(6, 5)
    with MockModel() as mock, vc.Workspace(path, model=vc.Model("mock", mock.url)) as ws:
        ws.find_common_ground("T", ["a", "b", "c"], [{"ranking": ["s1"]}, {"persona": "p"}, {"name": "Silent"}])
        ws.add_voters("d1", [{"persona": "q"}])
        ws.answer_query(ws.start_run("d1")["query_id"], "s2")
        ws.start_poll(set_up(ws, ranks[:2, :4], ballots=True))
        ws.merge_statements("d2", ["s3", "s4"])
        ws.add_voters("d2", [{"persona": "p"}])
        ws.poll_questions("p1", ["v1", "v2", "v3"])
        ws.answer_poll("p1", [{"question_id": "pq1", "rating": 4}])
        for text in ("x", "y", "z"):
            propose_by_link(ws, ws.ballot_links("d2", kind="join")["join_url"], text)
        answer_all(ws, ws.start_poll(set_up(ws, ranks), 2)["poll_id"], ranks)
        ws.manage_poll("p2", "confirm", statement_id="s1")
        comparison = ws.poll_questions("p2", [f"v{k + 1}" for k in range(6)])["questions"][0]
        assert (comparison["question_id"], comparison["kind"]) == ("pq16", "compare")
    with vc.Workspace(path, model=None) as ws:
        assert ws.mediate("d3")["brief"]["judge"] == [{"id": "t1.2"}]
    return path


D1, D2, D3 = ({"deliberation_id": f"d{k}"} for k in (1, 2, 3))
PAGE, BUDGET = {"offset": 1, "limit": 2}, {"estimate_only": False, "max_calls": 60}
TABLE = "Name,A,B,W,Note\nx,1,2,1,t\ny,2,1,2,u\nz,2,99,1,v\n"
RATINGS = [{"statement_id": "s1", "rating": 2}, {"statement_id": "s2", "rating": 5}]
PAIRS = [{"better": "s1", "worse": "s2", "tie": True}]
# Calls that succeed in that world. Every tool needs one without shorthand, which a strict model can send.
VALID = {
    "find_common_ground": [
        {
            "topic": "T",
            "statements": ["a", {"text": "b", "mass": 2, "author": "v1"}],
            "voters": [{"name": "n", "weight": 2, "ranking": ["s2"]}, {"ratings": RATINGS}, {"pairs": PAIRS}],
        },
        {"topic": "T", "panel": 2, "count": 2, **BUDGET},
    ],
    "score_statements": [{**D1, "statement_ids": ["s1", "s2"], **PAGE}, {**D3, "mass": "authors"}],
    "select_statement": [{**D1, "rule": "borda", "seed": 1}, {**D2, "mass": "authors", "preview": True}],
    "explain_statement": [D1, {**D2, "statement_id": "s3", **PAGE}, {**D3, "statement_id": "s2"}],
    "next_round": [{**D1, "keep": ["s2", "s3"]}],
    "create_deliberation": [{"topic": "T", "rule": "borda", "seed": 1}],
    "get_deliberation": [D2, {**D1, "view": "ballots", **PAGE}],
    "list_deliberations": [PAGE],
    "delete_deliberation": [D1, D2],
    "add_voters": [{**D2, "voters": [{"name": "n", "opinion": "o", "weight": 2}]}, {**D1, "panel": 2}],
    "add_statements": [{**D2, "statements": [{"text": "t", "mass": 2, "author": "v1"}, {"text": "Statement 4"}]}],
    "submit_preferences": [
        {**D1, "preferences": [{"voter_id": "v3", "ranking": ["s2=s3"], "opinion": "o", "critique": "c"}]},
        {**D3, "preferences": [{"voter_id": "v1", "ratings": RATINGS}, {"voter_id": "v2", "pairs": PAIRS}]},
    ],
    "withdraw": [
        {**D3, "statement_ids": ["s1"], "voter_ids": ["v1"]},
        {**D1, "run_id": "r1"},
        {**D2, "statement_ids": ["s4"], "restore": True},
    ],
    "merge_statements": [
        {**D1, "statement_ids": ["s1", "s2"]},
        {**D3, "statement_ids": ["s2", "s1"]},
        {**D2, "statement_ids": ["s4"], "undo": True},
    ],
    "ballot_links": [
        {**D2, "voter_ids": ["v1", "v2"], "csv": True, **PAGE},
        {**D2, "path": "links.csv", "overwrite": True},
        {**D2, "kind": "join", "cap": 2, "closed": True, "ask_name": False},
        {**D1, "kind": "organiser", "revoke": True},
    ],
    "moderate": [
        {**D2, "approve": ["pr1"], "reject": ["pr2"], "merge": ["pr3"], "into": "s5"},
        {**D2, "deadline": "2030-06-01 18:00 Europe/Paris", **PAGE},
    ],
    "start_poll": [{**D1, "per_person": 2, "follow_up": 1, "seed": 1}, D2],
    "poll_questions": [{"poll_id": "p1", "voter_ids": ["v1", "v2"]}, {"poll_id": "p2", "voter_ids": ["v1", "v3"]}],
    "answer_poll": [
        {"poll_id": "p1", "answers": [{"question_id": "pq2", "rating": 3}, {"question_id": "pq3", "ratings": [1]}]},
        {"poll_id": "p2", "answers": [{"question_id": "pq16", "least_preferred": "s1"}], "source": "person"},
    ],
    "manage_poll": [
        {"poll_id": "p1", "action": "confirm", "statement_id": "s2"},
        {"poll_id": "p1", "action": "close"},
        {"poll_id": "p2"},
    ],
    "plan_run": [{"epsilon": 0.3, "delta": 0.1}, {**D1, "budget": 500, "delta": 0.1, "max_statements": 2}],
    "start_run": [{**D3, "query": "pairwise", "seed": 1}, {**D2, "epsilon": 0.5, "delta": 0.3, "max_statements": 2}],
    "next_query": [{"run_id": "r1"}],
    "answer_query": [
        {"query_id": "q1", "least_preferred": "s2", "source": "person"},
        {"query_id": "q2", "least_preferred": "s1"},
    ],
    "undo_answer": [{"query_id": "q1"}, {"query_id": "pq1"}],
    "sample_statements": [{**D1, "count": 2, **BUDGET}, {**D1, "count": 1, "method": "brief", "statement_id": "s1"}],
    "elicit_preferences": [
        {**D1, "method": "direct", "voter_ids": ["v4"], **BUDGET},
        {**D1, "run_id": "r1", "steps": 1},
        {**D2, "poll_id": "p1"},
    ],
    "mediate": [
        {**D1, "steps": 1, "drafts": 2, "language": "de", **BUDGET},
        {
            **D3,
            "reply": [
                {"text": "t", "change": "c", "accept": [80] * 6, "objection": "o"},
                {"id": "t1.2", "accept": [50] * 6},
            ],
        },
    ],
    "try_statements": [
        {**D1, "texts": ["t"], **BUDGET},
        {**D2, "texts": ["t", "u"], "guesses": [{"voter_id": "v1", "places": [1, 4]}]},
        {**D3, "texts": ["t"], "guesses": [{"voter_id": "v1", "places": [2]}, {"voter_id": "v2", "places": [6]}]},
    ],
    "manage_job": [{"job_id": "j1", "action": "resume", "max_calls": 9, "max_tokens": 99_999}],
    "import_file": [
        {"content": TABLE, "options": {"best": "low", "weight": "W", "ignore": ["Note"], "blank": ["99"]}},
        {"content": TABLE, "name": "t.csv", "preview": True, "options": {"columns": ["A", "B"], "header_row": 1}},
        {"content": '2 1\n1 1 2 0\n0\n"A"\n"B"\n"T"\n', "name": "e.blt", "topic": "T"},
    ],
    "export_report": [{**D1, "format": "markdown", "round": 1}, {**D2, "format": "preflib"}, {**D3, "format": "json"}],
    "evaluate_rules": [
        {"deliberation_ids": ["d2"], "rules": ["borda"], "sample": "2x2", "repeats": 2, "mass": "authors"}
    ],
}
