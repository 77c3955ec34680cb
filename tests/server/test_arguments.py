"""Whatever a tool is given, it returns a result that fits its schema, or one clear error."""

import json
import shutil
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import check_result
from valid_calls import VALID, build_world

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
    return build_world(tmp_path_factory.mktemp("world") / "world.db")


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
        key = draw(st.sampled_from([key for key in schema["properties"] if key not in ("ask_user", "literal")]))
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
