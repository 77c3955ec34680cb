"""Whatever a tool is given, it returns a result that fits its schema, or one clear error."""

import json
import shutil
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mock_model import MockModel
from support import answer_all, check_result, propose_by_link, set_up, two_camps

import vetocore as vc
from vetocore.core import limits
from vetocore.store import record
from vetocore.tools import TOOLS

EXAMPLES = 30
JUNK = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-2, 4)
    | st.sampled_from([0.3, 1e308, 10**30, float("nan"), "", "s1", "[", "\ud800", "a\0"])
    | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["text", "name", "s1", "voter_id"]), inner, max_size=2)
    ),
    max_leaves=5,
)


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    """A database in which every kind of id names something alive. Each call gets a copy.

    d1 has a winner, personas, job j1, and run r1 with q1 answered and q2 open.
    d2 has poll p1 with ratings pq1 answered and pq2 open, s4 merged into s3, and pr1 to pr3 waiting.
    d3 has poll p2, which is confirming, with the comparison pq16 open.
    """
    path, ranks = tmp_path_factory.mktemp("world") / "world.db", two_camps(6, 5)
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
    return path


D1, D2, D3 = ({"deliberation_id": f"d{k}"} for k in (1, 2, 3))
PAGE, BUDGET = {"offset": 1, "limit": 2}, {"estimate_only": False, "max_calls": 60}
TABLE = "Name,A,B,W,Note\nx,1,2,1,t\ny,2,1,2,u\nz,2,99,1,v\n"
RATINGS = [{"statement_id": "s1", "rating": 2}, {"statement_id": "s2", "rating": 5}]
PAIRS = [{"better": "s1", "worse": "s2", "tie": True}]
# Calls that succeed in that world. The random ones start from these, so they get past the checks of ids.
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
# Ids that are alive, perhaps in another deliberation, or just past the last one.
IDS = {
    "deliberation": ["d1", "d2", "d3", "d4"],
    "voter": ["v1", "v2", "v3", "v4", "v9"],
    "poll": ["p1", "p2", "p3"],
    "question": ["pq1", "pq2", "pq4", "pq16", "pq99"],
    "run": ["r1", "r2"],
    "query": ["q1", "q2", "q3", "pq1", "pq16"],
    "job": ["j1", "j2"],
    "statement": ["s1", "s2", "s3", "s4", "s9"],
    "proposal": ["pr1", "pr2", "pr3", "pr4"],
}
TEXTS = {
    "author": IDS["voter"],
    **dict.fromkeys(["approve", "reject", "merge"], IDS["proposal"]),
    **dict.fromkeys(["into", "keep", "ranking", "better", "worse", "least_preferred"], IDS["statement"]),
    "deadline": [
        "now",
        "none",
        "2h",
        "999999d",
        "2030-03-31 02:30 Europe/Paris",
        "2999-12-31 23:59 local",
        "0001-01-01T00:00Z",
    ],
}
OTHER_TEXTS = ["s1", "A", "borda", "2x2", "A,B\n1,2", "select", "é" * 4_001]
SCALARS = {"number": [0, 0.3, 0.9, 2, 1e18], "integer": [0, 1, 2, 3, 10**12], "boolean": [False, True]}


def values(name, schema):
    """Mostly what the schema asks for."""
    kind = schema["type"]
    if "enum" in schema:
        likely = st.sampled_from(schema["enum"])
    elif kind == "object":
        fields = {key: values(key, value) for key, value in schema["properties"].items()}
        required = {key: fields.pop(key) for key in schema.get("required", ())}
        likely = st.fixed_dictionaries(required, optional=fields)
    elif kind == "array":
        likely = st.lists(values(name, schema["items"]), max_size=3)
    elif kind != "string":
        likely = st.sampled_from(SCALARS[kind])
    elif "_id" in name:
        likely = st.sampled_from(IDS[name.partition("_")[0]])
    else:
        likely = st.sampled_from(TEXTS.get(name, OTHER_TEXTS))
    return st.integers(0, 5).flatmap(lambda k: likely if k < 5 else JUNK)


@st.composite
def changed(draw, value, name, schema):
    """The value with one part of it, however deep, replaced or added."""
    kind = schema["type"]
    if kind == "object" and isinstance(value, dict):
        key = draw(st.sampled_from([key for key in schema["properties"] if key != "ask_user"]))
        return {**value, key: draw(changed(value.get(key), key, schema["properties"][key]))}
    if kind == "array" and isinstance(value, list) and value and draw(st.booleans()):
        k = draw(st.integers(0, len(value) - 1))
        return [*value[:k], draw(changed(value[k], name, schema["items"])), *value[k + 1 :]]
    return draw(values(name, schema))


@pytest.fixture
def attempt(world, mock, tmp_path):
    """Makes one call in a fresh copy of the world, and checks what comes of it."""

    def stored(ws):
        with ws.db.read() as tx:
            return [record.dump(tx, row.id) for row in tx.deliberations.newest(0, 9)]

    def attempt(name, arguments):
        shutil.copy(world, tmp_path / "copy.db")
        with vc.Workspace(
            tmp_path / "copy.db", model=vc.Model("mock", mock.url, max_calls=20), folders=[tmp_path]
        ) as ws:
            before, paid = stored(ws), len(mock.requests)
            try:
                result = TOOLS[name].function(ws, **arguments)
            except vc.VetocoreError as error:
                assert "has a fault" not in str(error) and len(str(error)) < 2_000
                assert len(mock.requests) > paid or stored(ws) == before, "A refused call changed something."
                raise
            json.dumps(result, allow_nan=False, ensure_ascii=False).encode()
            check_result(name, result)

    return attempt


@pytest.mark.parametrize("name", TOOLS)
def test_any_arguments_give_a_result_or_a_clear_error(name, attempt):
    for arguments in VALID[name]:
        attempt(name, arguments)
    schema = TOOLS[name].definition()["inputSchema"]
    near = st.sampled_from(VALID[name]).flatmap(lambda call: changed(call, "", schema))
    farther = near.flatmap(lambda call: changed(call, "", schema))
    anything = values("", schema).filter(lambda value: isinstance(value, dict))

    @given(st.one_of(near, farther, anything))
    @settings(max_examples=EXAMPLES)
    def try_it(arguments):
        with suppress(vc.VetocoreError):
            attempt(name, arguments)

    try_it()


def past(limit):
    """Items that are themselves wrong, to show that the length is checked first."""
    return [None] * (limit + 1)


@pytest.mark.parametrize(
    ("name", "arguments", "limit"),
    [
        ("poll_questions", {"voter_ids": past(10_000)}, "10,000"),
        ("answer_poll", {"answers": json.dumps(past(10_000))}, "10,000"),
        ("start_poll", {"per_person": 101}, "100"),
        ("start_poll", {"follow_up": 101}, "100"),
        ("merge_statements", {"statement_ids": past(10_000)}, "10,000"),
        ("moderate", {"approve": past(1_000)}, "1,000"),
        ("moderate", {"reject": past(1_000)}, "1,000"),
        ("moderate", {"merge": past(1_000)}, "1,000"),
        ("moderate", {"deadline": "9" * 401}, "400"),
        ("ballot_links", {"kind": "join", "voter_ids": None, "csv": False, "cap": 200_001}, "200,000"),
        ("try_statements", {"texts": ["t"] * 51}, "50"),
        ("try_statements", {"guesses": past(200_000)}, "200,000"),
        ("try_statements", {"guesses": [{"voter_id": "v1", "places": past(50)}]}, "50"),
        ("add_statements", {"statements": [{"text": "t", "author": "v" * 8_001}]}, "8,000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_call_past_a_limit_is_refused_by_its_figure(attempt, name, arguments, limit):
    with pytest.raises(vc.VetocoreError, match=f"(limit of|to) {limit}[ .]"):
        attempt(name, {**VALID[name][0], **arguments})


def test_the_comments_beside_a_file_have_its_limit(ws, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    with pytest.raises(vc.VetocoreError, match="`comments` is past the limit of 100 bytes"):
        ws.import_file(content="A,B\n1st,2nd", comments="x" * 101)
